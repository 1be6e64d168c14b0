//! The language server, driven through its protocol. A place is named by some text around it, with `‸` for the cursor.

#[path = "../../common/client.rs"]
mod client;
mod editing;
mod effects;
mod neovim;
mod protocol;
mod reading;
mod typing;

use std::collections::BTreeMap;
use std::process::Stdio;

use libtest_mimic::Trial;
use serde_json::{Value, json};

use crate::support::{Sandbox, read};
use client::{Client, position, uri};

pub fn trials() -> Vec<Trial> {
    let groups = [
        protocol::trials(),
        reading::trials(),
        editing::trials(),
        effects::trials(),
        typing::trials(),
        neovim::trials(),
    ];
    groups.into_iter().flatten().collect()
}

/// A server, and the folder that it has been given.
struct Editor {
    client: Client,
    sandbox: Sandbox,
    /// The texts of the open documents, by their names.
    open: BTreeMap<String, String>,
}

impl Editor {
    /// Saves the `files`, and opens the first.
    fn new(files: &[(&str, &str)]) -> Editor {
        Editor::with(json!({}), files)
    }

    fn with(capabilities: Value, files: &[(&str, &str)]) -> Editor {
        let sandbox = Sandbox::new();
        files.iter().for_each(|(name, text)| _ = sandbox.write(name, text));
        let mut client = Client::start(sandbox.command(&["lsp"]).stderr(Stdio::null()));
        client.request(
            "initialize",
            json!({ "capabilities": capabilities, "rootUri": uri(&sandbox.path("")) }),
        );
        client.notify("initialized", json!({}));
        let mut editor = Editor { client, sandbox, open: BTreeMap::new() };
        editor.set(files[0].0, files[0].1);
        editor
    }

    fn uri(&self, name: &str) -> String {
        uri(&self.sandbox.path(name))
    }

    fn text(&self, name: &str) -> String {
        self.open.get(name).cloned().unwrap_or_else(|| read(&self.sandbox.path(name)))
    }

    /// Opens a document or replaces its text, and does not save it.
    fn set(&mut self, name: &str, text: &str) {
        if self.open.insert(name.to_owned(), text.to_owned()).is_none() {
            return self.client.open(&self.uri(name), text);
        }
        let document = json!({ "uri": self.uri(name), "version": 1 });
        self.client.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [{ "text": text }] }),
        );
    }

    #[track_caller]
    fn at(&self, name: &str, place: &str) -> Value {
        let (text, (before, _)) = (self.text(name), place.split_once('‸').expect("a cursor"));
        let start =
            text.find(&place.replace('‸', "")).unwrap_or_else(|| panic!("`{place}` is not in {name}"));
        json!({ "textDocument": { "uri": self.uri(name) }, "position": position(&text[..start + before.len()]) })
    }

    #[track_caller]
    fn ask(&mut self, method: &str, name: &str, place: &str) -> Value {
        let mut params = self.at(name, place);
        params["context"] = json!({ "includeDeclaration": true, "triggerKind": 1 });
        self.client.request(&format!("textDocument/{method}"), params)
    }

    /// A request about a whole document.
    #[track_caller]
    fn about(&mut self, method: &str, name: &str) -> Vec<Value> {
        let range = json!({ "start": position(""), "end": position(&self.text(name)) });
        let params = json!({ "textDocument": { "uri": self.uri(name) }, "range": range, "context": { "diagnostics": [] } });
        list(&self.client.request(&format!("textDocument/{method}"), params))
    }

    #[track_caller]
    fn hover(&mut self, name: &str, place: &str) -> String {
        string(&self.ask("hover", name, place)["contents"]["value"])
            .replace("```eff\n", "")
            .replace("\n```", "")
    }

    /// The path that a URI stands for, from the folder if it is in that.
    fn name(&self, uri: &Value) -> String {
        let uri = string(uri);
        let path =
            percent_encoding::percent_decode_str(uri.strip_prefix("file://").unwrap()).decode_utf8().unwrap();
        path.strip_prefix(self.sandbox.path("").to_str().unwrap()).unwrap_or(&path).to_owned()
    }

    /// A location as `file:line text`. Of a file in the library, the line is left out.
    fn show(&self, location: &Value) -> String {
        let (name, range) = (self.name(&location["uri"]), &location["range"]);
        let (text, line) = (self.text(&name), range["start"]["line"].as_u64().unwrap() + 1);
        let words = &text[offset(&text, &range["start"])..offset(&text, &range["end"])];
        match name.rsplit_once('/').filter(|_| name.starts_with('/')) {
            Some((_, file)) => format!("<{file}> {words}"),
            None => format!("{name}:{line} {words}"),
        }
    }

    /// The locations that a request gives.
    #[track_caller]
    fn places(&mut self, method: &str, name: &str, place: &str) -> Vec<String> {
        let mut places: Vec<_> =
            list(&self.ask(method, name, place)).iter().map(|it| self.show(it)).collect();
        places.sort();
        places
    }

    /// Each as its location and the first line of its message. They are published before any request is answered.
    fn diagnostics(&mut self, name: &str) -> Vec<String> {
        self.client.call("effc/none", Value::Null);
        let show = |it: &Value| {
            let place = self.show(&json!({ "uri": self.uri(name), "range": it["range"] }));
            format!("{place}: {}", string(&it["message"]).lines().next().unwrap())
        };
        self.client.diagnostics.get(&self.uri(name)).into_iter().flatten().map(show).collect()
    }

    fn apply(&mut self, edit: &Value) {
        for (uri, edits) in edit["changes"].as_object().unwrap() {
            let name = self.name(&json!(uri));
            let mut text = self.text(&name);
            let span = |it: &Value| offset(&text, &it["range"]["start"])..offset(&text, &it["range"]["end"]);
            let mut edits: Vec<_> = list(edits).iter().map(|it| (span(it), string(&it["newText"]))).collect();
            edits.sort_by_key(|(span, _)| span.start);
            edits.into_iter().rev().for_each(|(span, new)| text.replace_range(span, &new));
            self.set(&name, &text);
        }
    }
}

fn offset(text: &str, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    start + String::from_utf16(&text[start..].encode_utf16().take(column).collect::<Vec<_>>()).unwrap().len()
}

fn list(value: &Value) -> Vec<Value> {
    value.as_array().cloned().unwrap_or_default()
}

fn string(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

/// What each of the `values` has at this JSON pointer.
fn each(values: &[Value], pointer: &str) -> Vec<String> {
    values.iter().map(|value| string(value.pointer(pointer).unwrap_or(&Value::Null))).collect()
}

const NONE: [&str; 0] = [];
