//! From a `perform` to its clauses and back, the tiers of handlers, and Rust.

use libtest_mimic::Trial;
use serde_json::{Value, json};

use super::{Editor, NONE, each, string};
use crate::support::{assert_contains, read, trials};

pub fn trials() -> Vec<Trial> {
    trials!["lsp": performs_and_clauses_find_each_other, lenses_have_the_tiers_of_explain, a_command_shows_rust]
}

const ASKING: &str = "pub effect Ask : int -> int
pub let ask n = perform (Ask n)
pub let answering body = handle body () with effect (Ask 0) k -> k 0 | effect (Ask n) k -> k n
";

const ROUTES: &str = "import Asking (..)
let first () = iter (fun _ -> ignore (perform (Ask 1))) [1]
let second () = iter (fun _ -> ignore (perform (Ask 2))) [1]
;; handle (handle first () with effect (Ask a) k -> k (perform (Ask 3))) with effect (Ask b) k -> k b
;; answering (fun () -> second (); ask 4)
let later = ref (fun () -> 0)
;; later := (fun () -> perform (Ask 5)); handle !later () with effect (Ask c) k -> k c
let unused () = perform (Ask 6)
;; handle failwith \"no\" with effect (Failure _) _ -> ()
;; perform (Failure \"free\")
effect log = { write : int -> unit }
;; handle one : log in (handle two : log in one#write 1 with effect (write t) k -> k ()) with effect (write o) k -> k ()
";

fn performs_and_clauses_find_each_other() {
    let mut editor = Editor::new(&[("main.eff", ROUTES), ("asking.eff", ASKING)]);
    assert_eq!(editor.diagnostics("main.eff"), NONE);
    let answering = ["asking.eff:3 effect (Ask 0) k", "asking.eff:3 effect (Ask n) k"];
    for (place, found) in [
        ("‸Ask 1", &["main.eff:4 effect (Ask a) k"][..]),
        ("‸Ask 2", &answering),
        ("‸Ask 3", &["main.eff:4 effect (Ask b) k"]),
        ("‸Ask 5", &["main.eff:7 effect (Ask c) k"]),
        ("‸Ask b", &["main.eff:4 (perform (Ask 3))", "main.eff:8 perform (Ask 6)"]),
        ("‸failwith", &["main.eff:9 effect (Failure _) _"]),
        ("‸Failure _", &["<prelude.eff> perform (Failure message)", "main.eff:9 failwith"]),
        ("‸Failure \"free", &[]),
        ("one#‸write", &["main.eff:12 effect (write o) k"]),
    ] {
        assert_eq!(editor.places("implementation", "main.eff", place), found, "{place}");
    }
    assert_eq!(editor.places("implementation", "main.eff", "‸Ask 6").len(), 5);
    assert_eq!(editor.places("definition", "asking.eff", "‸perform"), answering);
    let performs =
        ["asking.eff:2 perform (Ask n)", "main.eff:3 (perform (Ask 2))", "main.eff:8 perform (Ask 6)"];
    assert_eq!(editor.places("references", "asking.eff", "‸effect (Ask n)"), performs);
    assert_eq!(editor.places("definition", "main.eff", "‸Ask 1"), ["asking.eff:1 Ask"]);
}

const TIERS: &str = "import Asking (..)
effect Flip : bool
let rec nest n =
  if n = 0 then (if perform Flip then 1 else 0)
  else handle nest (n - 1) with effect Flip k -> if perform Flip then k true + k false else 0
let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
let small n = n + 1
let spare = handler effect Flip k -> k true
;; answering (fun () -> ask (fib (small (length (args ())))))
;; handle nest 2 with effect Flip k -> k true
";

fn lenses_have_the_tiers_of_explain() {
    let mut editor = Editor::new(&[("main.eff", TIERS), ("asking.eff", ASKING)]);
    let explanation = editor.sandbox.effc("explain main.eff").success();
    let lines: Vec<_> = explanation.lines().collect();
    let tier =
        |place| lines.windows(2).find(|it| it[1].contains(place)).unwrap()[0].rsplit(": ").next().unwrap();
    let lenses = editor.about("codeLens", "main.eff");
    let expected =
        [tier("main.eff:5:"), "unused", tier("main.eff:10:23")].map(|tier| format!("Flip: {tier}"));
    assert_eq!(each(&lenses, "/command/title"), expected);
    assert_eq!(expected[0], "Flip: general");
    assert_eq!(lenses[0]["range"]["start"], editor.at("main.eff", "‸handle nest")["position"]);
    let in_module = each(&editor.about("codeLens", "asking.eff"), "/command/title");
    assert_eq!(in_module, [format!("Ask: {} (in main.eff)", tier("asking.eff:3:"))]);
    editor.set("main.eff", &format!("{TIERS};; 1 +"));
    assert_eq!(
        each(&editor.about("codeLens", "main.eff"), "/command/title")[0],
        "Flip: not compiled while there are errors"
    );
}

fn a_command_shows_rust() {
    let capabilities = json!({ "window": { "showDocument": { "support": true } } });
    let mut editor = Editor::with(capabilities, &[("main.eff", TIERS), ("asking.eff", ASKING)]);
    let command = |editor: &Editor, place| -> Value {
        let mut place = editor.at("main.eff", place);
        json!({ "command": "effc.showRust", "arguments": [place["textDocument"]["uri"].take(), place["position"].take()] })
    };
    let request =
        json!({ "id": "rust", "method": "workspace/executeCommand", "params": command(&editor, "n ‸< 2") });
    editor.client.send(&[request.to_string()]);
    let shown = editor.client.receive(|it| it["method"] == "window/showDocument");
    let rust = string(&editor.client.receive(|it| it["id"] == "rust")["result"]);
    assert_contains(&rust, &editor.sandbox.effc("emit main.eff --only fib").success());
    assert_eq!(read(editor.name(&shown["params"]["uri"]).as_ref()), rust);

    let inlined = string(&editor.client.request("workspace/executeCommand", command(&editor, "let ‸small")));
    assert_contains(&inlined, "`small` has no function of its own");
    assert_contains(&inlined, "fn ");
    assert_eq!(
        editor.client.call("workspace/executeCommand", command(&editor, "‸import"))["error"]["code"],
        -32803
    );
}
