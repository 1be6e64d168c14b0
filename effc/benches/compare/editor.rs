//! Times the language server from an edit to its diagnostics, in the generated application, and watches its memory.

#[path = "../../tests/common/client.rs"]
mod client;

use std::fs;
use std::path::Path;
use std::time::Instant;

use serde_json::{Value, json};

use crate::contestants::{effc, scratch};
use crate::{Result, application, table};
use client::{Client, uri};

/// That many make 3,000 lines.
const DEPOTS: usize = 11;

/// It is typed at the end of a file a character at a time, so most edits leave an error, and is then deleted.
const LINE: &str = "\nlet probe items = List.length items + (if items = [] then 0 else 1)";

struct Session {
    client: Client,
    main: String,
    /// The document that is being edited, and its text before that.
    edited: (String, String),
    edits: usize,
}

impl Session {
    /// Opens `main.eff`, and the file to be `edited`.
    fn start(folder: &Path, edited: &str) -> Result<Session> {
        let mut client = Client::start(effc().arg("lsp"));
        client.request("initialize", json!({ "capabilities": {}, "rootUri": uri(folder) }));
        let document =
            |name| fs::read_to_string(folder.join(name)).map(|text| (uri(&folder.join(name)), text));
        let (main, edited) = (document("main.eff")?, document(edited)?);
        [&main, &edited].into_iter().for_each(|(uri, text)| client.open(uri, text));
        client.request("workspace/symbol", json!({ "query": "probe" }));
        if let Some(problem) = client.diagnostics.values().flatten().next() {
            return Err(format!("the application is not clean: {problem}").into());
        }
        Ok(Session { client, main: main.0, edited, edits: 0 })
    }

    /// Gives the milliseconds until both open files have their diagnostics. Those of `main.eff` come last.
    fn edit(&mut self) -> f64 {
        let ((uri, text), typed) = (&self.edited, self.edits % (LINE.len() + 1));
        self.edits += 1;
        let start = Instant::now();
        match LINE.get(typed..=typed) {
            Some(next) => self.client.edit(uri, self.edits, &[text, &LINE[..typed]].concat(), "", next),
            None => self.client.edit(uri, self.edits, text, LINE, ""),
        }
        self.client.receive(|message| message["params"]["uri"] == self.main);
        start.elapsed().as_secs_f64() * 1e3
    }

    /// As an editor does after each edit. The answer is not waited for.
    fn ask_for_lenses(&mut self) {
        let (id, params) =
            (format!("lens {}", self.edits), json!({ "textDocument": { "uri": self.edited.0 } }));
        self.client
            .send(&[json!({ "id": id, "method": "textDocument/codeLens", "params": params }).to_string()]);
    }

    /// Resident memory, where the system tells it as Linux does.
    fn megabytes(&self) -> String {
        let status =
            fs::read_to_string(format!("/proc/{}/status", self.client.server.id())).unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmRSS:")?.trim_end_matches("kB").trim().parse().ok());
        kilobytes.map_or("unknown".to_owned(), |it: f64| format!("{:.0}", it / 1024.0))
    }
}

fn latency(what: &str, mut times: Vec<f64>) -> Vec<String> {
    times.sort_by(f64::total_cmp);
    let percentiles = [50, 95, 100].map(|percent| format!("{:.0}", times[(times.len() - 1) * percent / 100]));
    table::labelled(what, [times.len().to_string()].into_iter().chain(percentiles))
}

pub fn tables(is_small: bool) -> Result<String> {
    let (folder, edits) = (scratch().join("editor"), if is_small { 100 } else { 1000 });
    application::write(&folder, DEPOTS)?;
    let mut times =
        vec![table::row(&["from an edit to all diagnostics", "edits", "median ms", "95% ms", "most ms"])];
    let mut memory = vec![table::row(&["edits", "resident MB"])];

    let (mut session, mut all) = (Session::start(&folder, "main.eff")?, Vec::new());
    for count in 1..=edits {
        all.push(session.edit());
        if count == edits / 10 || count % (edits / 4) == 0 {
            memory.push(table::labelled(&count.to_string(), [session.megabytes()]));
        }
    }
    times.push(latency("in the main file", all));

    for (what, file, has_lenses) in [
        ("in a module, with the main file open", "depot_5/day.eff", false),
        ("in one that all the others import", "journal.eff", false),
        ("the same, while lenses are compiled", "journal.eff", true),
    ] {
        let mut session = Session::start(&folder, file)?;
        let edit = |_| {
            has_lenses.then(|| session.ask_for_lenses());
            session.edit()
        };
        times.push(latency(what, (0..edits / 10).map(edit).collect()));
        session.client.request("shutdown", Value::Null);
    }
    Ok(table::markdown(&times) + &table::markdown(&memory))
}
