//! A client of `effc lsp`, which shares no code with the server.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

/// Only a server that hangs is silent for this long.
const PATIENCE: Duration = Duration::from_secs(300);

pub struct Client {
    pub server: Child,
    messages: Receiver<Value>,
    requests: i64,
    /// The latest for each URI.
    pub diagnostics: BTreeMap<String, Vec<Value>>,
}

pub fn uri(path: &Path) -> String {
    let escaped = |byte: u8| match byte.is_ascii_alphanumeric() || b"/.-_".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    format!("file://{}", path.to_string_lossy().bytes().map(escaped).collect::<String>())
}

/// The line and the UTF-16 column at the end of `before`.
pub fn position(before: &str) -> Value {
    let line = before.rsplit('\n').next().unwrap_or_default();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

impl Client {
    pub fn start(command: &mut Command) -> Client {
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) = (BufReader::new(server.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            while let Some(Ok(header)) = output.by_ref().lines().next() {
                let length: usize =
                    header.strip_prefix("Content-Length: ").expect("a header").parse().unwrap();
                let mut body = vec![0; "\r\n".len() + length];
                output.read_exact(&mut body).unwrap();
                let _ = sender.send(serde_json::from_slice(&body).unwrap());
            }
        });
        Client { server, messages, requests: 0, diagnostics: BTreeMap::new() }
    }

    /// Sends all the `bodies` in one write.
    pub fn send(&mut self, bodies: &[String]) {
        let framed: String =
            bodies.iter().map(|it| format!("Content-Length: {}\r\n\r\n{it}", it.len())).collect();
        self.server.stdin.as_mut().unwrap().write_all(framed.as_bytes()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&[json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string()]);
    }

    /// Reads on to the next message that is `wanted`.
    pub fn receive(&mut self, mut wanted: impl FnMut(&Value) -> bool) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("the server answers");
            if let (Some(uri), Some(all)) =
                (message["params"]["uri"].as_str(), message["params"]["diagnostics"].as_array())
            {
                self.diagnostics.insert(uri.to_owned(), all.clone());
            }
            if wanted(&message) {
                return message;
            }
        }
    }

    /// Gives the whole response.
    pub fn call(&mut self, method: &str, params: Value) -> Value {
        self.requests += 1;
        let id = self.requests;
        self.send(&[json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string()]);
        self.receive(|message| message["id"] == id)
    }

    /// Gives the result of a request that must succeed.
    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.call(method, params);
        assert!(response.get("result").is_some(), "{method}: {response}");
        response["result"].take()
    }

    pub fn open(&mut self, uri: &str, text: &str) {
        let document = json!({ "uri": uri, "languageId": "eff", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    /// Puts `new` in place of `old`, which comes after the text `before`.
    pub fn edit(&mut self, uri: &str, version: usize, before: &str, old: &str, new: &str) {
        let range = json!({ "start": position(before), "end": position(&[before, old].concat()) });
        let (document, change) =
            (json!({ "uri": uri, "version": version }), json!({ "range": range, "text": new }));
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        );
    }
}

impl Drop for Client {
    /// The server ends with its input.
    fn drop(&mut self) {
        let _ = self.server.wait();
    }
}
