//! The life of a server, its positions, and its diagnostics.

use libtest_mimic::Trial;
use serde_json::{Value, json};

use super::{Client, Editor, NONE, each, list};
use crate::support::{Sandbox, assert_contains, trials};

pub fn trials() -> Vec<Trial> {
    trials!["lsp":
        requests_out_of_turn_are_refused,
        a_malformed_message_gets_an_error,
        a_waiting_request_can_be_cancelled,
        columns_are_in_the_agreed_encoding,
        importers_follow_unsaved_edits,
        an_error_loses_nothing_after_it,
        the_program_is_never_run,
    ]
}

fn requests_out_of_turn_are_refused() {
    let sandbox = Sandbox::new();
    let mut client = Client::start(&mut sandbox.command(&["lsp", "--stdio"]));
    client.open("untitled:early", "oops");
    assert_eq!(client.call("shutdown", Value::Null)["error"]["code"], -32002);
    let introduction = client.request("initialize", json!({ "capabilities": {} }));
    assert_eq!(introduction["capabilities"]["positionEncoding"], "utf-16");
    assert_eq!(client.call("initialize", json!({ "capabilities": {} }))["error"]["code"], -32600);
    client.open("untitled:new", "oops");
    assert_eq!(client.request("shutdown", Value::Null), Value::Null);
    assert_eq!(Vec::from_iter(client.diagnostics.keys()), ["untitled:new"]);
    assert_eq!(client.call("workspace/symbol", json!({ "query": "" }))["error"]["code"], -32600);
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(0));

    let mut client = Client::start(&mut sandbox.command(&["lsp"]));
    client.request("initialize", json!({ "capabilities": {} }));
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(1));
}

fn a_malformed_message_gets_an_error() {
    let mut editor = Editor::new(&[("main.eff", "let x = 1")]);
    let bodies = [
        ("{ no json", json!(null), -32700),
        ("[]", json!(null), -32600),
        (r#"{"id": "a", "method": 5}"#, json!("a"), -32600),
        (r#"{"id": "b"}"#, json!("b"), -32600),
        (r#"{"id": "c", "method": "no/such"}"#, json!("c"), -32601),
        (r#"{"id": "d", "method": "textDocument/hover", "params": {"position": -1}}"#, json!("d"), -32602),
        (r#"{"id": "e", "method": "textDocument/codeLens"}"#, json!("e"), -32602),
        (
            r#"{"id": "f", "method": "workspace/executeCommand", "params": {"command": "x"}}"#,
            json!("f"),
            -32602,
        ),
    ];
    for (body, id, code) in bodies {
        editor.client.send(&[body.to_owned()]);
        let response = editor.client.receive(|message| message.get("error").is_some());
        assert_eq!((&response["id"], &response["error"]["code"]), (&id, &json!(code)), "{body}");
    }
    editor.client.notify("textDocument/didChange", json!({ "textDocument": 1 }));
    let mut far = editor.at("main.eff", "‸x");
    far["position"] = json!({ "line": 99, "character": 99 });
    editor.client.request("textDocument/definition", far.clone());
    far["textDocument"]["uri"] = editor.uri("absent.eff").into();
    assert_eq!(editor.client.call("textDocument/hover", far)["error"]["code"], -32602);
    assert_eq!(editor.hover("main.eff", "‸x"), "val x : int");
}

/// The request may have been answered before its cancellation is read. Either way it has one response.
fn a_waiting_request_can_be_cancelled() {
    let mut editor = Editor::new(&[("main.eff", ";; handle print 1 with effect (Print _) k -> k ()")]);
    for method in ["textDocument/hover", "textDocument/codeLens"] {
        let request = json!({ "id": method, "method": method, "params": editor.at("main.eff", "‸print") });
        let cancellation = json!({ "method": "$/cancelRequest", "params": { "id": method } });
        editor.client.send(&[&request, &cancellation, &cancellation].map(Value::to_string));
        let response = editor.client.receive(|message| message.get("id").is_some());
        assert!(
            response["id"] == method
                && (response["error"]["code"] == -32800 || !response["result"].is_null())
        );
    }
    editor.client.send(&[json!({ "id": "last", "method": "shutdown" }).to_string()]);
    assert_eq!(editor.client.receive(|message| message.get("id").is_some())["id"], "last");
}

fn columns_are_in_the_agreed_encoding() {
    let text = "\u{feff}(* é *)\r\nlet s = \"é𝄞\" ^ oops\r\n";
    for (offered, column) in
        [(json!(null), 16), (json!(["utf-8", "utf-16"]), 19), (json!(["other", "utf-32"]), 15)]
    {
        let mut editor =
            Editor::with(json!({ "general": { "positionEncodings": offered } }), &[("my dir/é.eff", text)]);
        let uri = editor.uri("my dir/é.eff");
        let range =
            editor.client.receive(|it| it["params"]["uri"] == uri)["params"]["diagnostics"][0]["range"]
                .take();
        assert_eq!(
            range,
            json!({ "start": { "line": 1, "character": column }, "end": { "line": 1, "character": column + 4 } })
        );
        let below = json!({ "line": 2, "character": 0 });
        let changes = json!([{ "range": range, "text": "\"\"\r\nlet t = s" }, { "range": { "start": below, "end": below }, "text": "pub " }]);
        let document = json!({ "uri": uri, "version": 7 });
        editor
            .client
            .notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": changes }));
        let published = editor.client.receive(|it| it["params"]["uri"] == uri)["params"].take();
        assert_eq!((&published["version"], &published["diagnostics"]), (&json!(7), &json!([])));
        let place = json!({ "textDocument": document, "position": { "line": 2, "character": 8 } });
        assert_contains(&editor.client.request("textDocument/hover", place).to_string(), "val t : string");
    }
}

fn importers_follow_unsaved_edits() {
    let (main, half) = ("import Lib.Half\n;; Half.half 4", "import Base\npub let half n = n / Base.two");
    let mut editor =
        Editor::new(&[("main.eff", main), ("lib/half.eff", half), ("base.eff", "pub let two = 2")]);
    editor.set("lib/half.eff", half);
    assert_eq!([editor.diagnostics("main.eff"), editor.diagnostics("lib/half.eff")], [NONE; 2]);

    editor.set("lib/half.eff", "pub let half n = n /. 2.");
    assert_eq!(
        editor.diagnostics("main.eff"),
        ["main.eff:2 4: `Half.half` expects a `float`, but this is an `int`"]
    );
    let related = list(&editor.client.diagnostics[&editor.uri("main.eff")][0]["relatedInformation"]);
    assert_eq!(editor.show(&related[0]["location"]), "lib/half.eff:1 n");
    assert_eq!(each(&related, "/message"), ["a `float` is required here"]);

    editor
        .client
        .notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("lib/half.eff") } }));
    assert_eq!(editor.diagnostics("main.eff"), NONE);
    editor.sandbox.write("base.eff", "pub let two = deux");
    editor.client.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!(editor.diagnostics("base.eff"), ["base.eff:1 deux: unknown variable `deux`"]);
    editor.set("main.eff", "import Fresh\n;; Fresh.x");
    assert_eq!(editor.diagnostics("base.eff"), NONE);
    assert_eq!(editor.diagnostics("main.eff"), ["main.eff:1 Fresh: cannot find the module `Fresh`"]);
    editor.set("fresh.eff", "pub let x = 1");
    assert_eq!(editor.diagnostics("main.eff"), NONE);
}

const HALF_WRITTEN: &str = r#"effect Ask : int
let gap n =
  let first = n + in
  let second = perform Ask in
  lenght [first] + second
let open_bracket n = (n * 2
let no_in word =
  let twice = word ^ word
  string_length twice
let unfinished x =
let swallowed = 2.5
type shape = Dot | Line of
let unknown m = mystery m + "one"
let ill_typed v = if v > 0 then v + true else 0
let stray = handler | effect Asq k -> let inner = 'c' in k inner
let text = "never closed
(* nor is this
let users = (open_bracket 1, no_in "a", ill_typed 2, swallowed, Dot)
let last () = gap 1 ^ "!"
let no_do () = while true print 1 done
let no_semicolon () = print 1 for i = 1 to 3 do print i done
"#;

fn an_error_loses_nothing_after_it() {
    let mut editor = Editor::new(&[("main.eff", HALF_WRITTEN)]);
    let lines: Vec<_> =
        editor.diagnostics("main.eff").iter().map(|it| it.split(": ").next().unwrap().to_owned()).collect();
    let expected = [
        "3 in",
        "5 lenght",
        "6 (",
        "9 twice",
        "10 =",
        "12 of",
        "13 mystery",
        "13 \"one\"",
        "14 true",
        "15 Asq",
        "16 \"",
        "17 (*",
        "19 gap 1",
        "20 while",
        "21 for",
    ];
    assert_eq!(lines, expected.map(|it| format!("main.eff:{it}")));
    for (place, shown) in [
        ("let ‸gap", "val gap : int -> int ! {Ask}"),
        ("+ ‸second", "val second : int"),
        ("string_length ‸twice", "val twice : string"),
        ("k ‸inner", "val inner : char"),
        ("‸users", "val users : int * int * int * float * empty"),
    ] {
        assert_eq!(editor.hover("main.eff", place), shown);
    }
    assert_eq!(editor.places("definition", "main.eff", "[‸first]"), ["main.eff:3 first"]);
    assert_eq!(editor.places("definition", "main.eff", "‸Dot)"), ["main.eff:12 Dot"]);
}

/// `effc run` would give this program a trial, and then only warn.
fn the_program_is_never_run() {
    let text =
        "effect Ask : int\n;; handle (if 1 < 2 then 0 else perform Ask) with effect (Print _) k -> k ()";
    let mut editor = Editor::new(&[("main.eff", text)]);
    assert_eq!(each(&editor.about("codeLens", "main.eff"), "/command/title"), ["Print: unused"]);
    assert_eq!(editor.client.diagnostics[&editor.uri("main.eff")][0]["severity"], 1);
}
