//! Messages in and out. `lsp-server`'s own reader stops at the first that is malformed, and this one answers it.

use std::io::{self, BufRead, Read, Write};
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::mpsc::{Receiver, channel};

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::{notification, request};
use serde_json::{Value, json};

use super::locations::with_escapes;
use super::{Reply, refusal};

/// The well-formed messages of standard input, until it ends.
pub fn listen() -> Receiver<Message> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(body) = read_body(&mut input) {
            if parse(&body).is_some_and(|message| sender.send(message).is_err()) {
                break;
            }
        }
    });
    receiver
}

/// Skips whatever comes before a `Content-Length`, and so finds its place again after a wrong one.
fn read_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = Some(number.trim().parse().unwrap_or(0));
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            return (input.take(length).read_to_end(&mut body).ok()? as u64 == length).then_some(body);
        }
    }
}

/// `None` for a response, which nothing waits for, and for what has been refused.
fn parse(body: &[u8]) -> Option<Message> {
    let refuse = |id: &Value, code, message: String| {
        let text = json!({ "jsonrpc": "2.0", "id": id, "error": refusal(code, message) }).to_string();
        let mut output = io::stdout().lock();
        let _ = write!(output, "Content-Length: {}\r\n\r\n{text}", text.len()).and_then(|()| output.flush());
    };
    let mut value: Value = serde_json::from_slice(body)
        .map_err(|error| refuse(&Value::Null, ErrorCode::ParseError, error.to_string()))
        .ok()?;
    if let Some(Value::String(uri)) = value.pointer_mut("/params/textDocument/uri") {
        *uri = with_escapes(uri);
    }
    let id = value.get("id").cloned();
    let message = match (&id, value.get("method")) {
        (Some(_), None) if value.get("result").or(value.get("error")).is_some() => return None,
        (Some(_), _) => serde_json::from_value(value).map(Message::Request),
        (None, _) => serde_json::from_value(value).map(Message::Notification),
    };
    let id = id.filter(|id| id.is_number() || id.is_string()).unwrap_or_default();
    message.map_err(|error| refuse(&id, ErrorCode::InvalidRequest, error.to_string())).ok()
}

/// If the client has gone, its input ends too.
fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

pub fn respond(id: RequestId, response_result: Reply<Value>) {
    send(Response { id, response_result });
}

pub fn notify<N: notification::Notification>(params: N::Params) {
    send(Notification::new(N::METHOD.to_owned(), params));
}

pub fn ask<R: request::Request>(params: R::Params) {
    static NEXT: AtomicI32 = AtomicI32::new(0);
    let id = format!("effc-{}", NEXT.fetch_add(1, Ordering::Relaxed));
    send(Request::new(id.into(), R::METHOD.to_owned(), params));
}
