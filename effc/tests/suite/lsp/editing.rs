//! Quick fixes, rename and completion.

use libtest_mimic::Trial;
use serde_json::{Value, json};

use super::reading::{MAIN, SHAPES, project};
use super::{Editor, NONE, each, list, string};
use crate::support::{assert_contains, assert_same, trials};

pub fn trials() -> Vec<Trial> {
    trials!["lsp": each_fix_mends_its_diagnostic, renaming_keeps_the_meaning, imports_follow_their_files, completion_knows_what_may_stand_there]
}

/// A text, the title of its first fix, and the text after that.
const FIXES: [[&str; 3]; 17] = [
    ["import Shapes", "Write `Geometry.Shapes`", "import Geometry.Shapes"],
    ["import Geometry.Shaps as S", "Write `Geometry.Shapes`", "import Geometry.Shapes as S"],
    [
        "let f = function\n  | None -> 1 (* none *)",
        "Add the missing cases",
        "let f = function\n  | None -> 1 (* none *)\n  | Some _ -> failwith \"todo\"",
    ],
    ["let n = lenght []", "Write `length`", "let n = length []"],
    ["let n = Lst.length []", "Write `List`", "let n = List.length []"],
    ["let n = List.lenght []", "Write `List.length`", "let n = List.length []"],
    [
        "(* Head. *)\n\n(** Doc. *)\nlet p = Shapes.origin",
        "Import `Geometry.Shapes`",
        "(* Head. *)\n\nimport Geometry.Shapes\n\n(** Doc. *)\nlet p = Shapes.origin",
    ],
    [
        "import Set\r\nlet p = origin",
        "Import `origin` from `Geometry.Shapes`",
        "import Set\r\nimport Geometry.Shapes (origin)\r\nlet p = origin",
    ],
    ["let b = is_none None", "Write `Option.is_none`", "let b = Option.is_none None"],
    ["let f n = f (n + 1)", "Add `rec`", "let rec f n = f (n + 1)"],
    [
        "import Geometry.Shapes\nlet f = function\n  | (Shapes.Circle _, true) -> 1",
        "Add the missing cases",
        "import Geometry.Shapes\nlet f = function\n  | (Shapes.Circle _, true) -> 1\n  \
         | (Shapes.Square _, _) -> failwith \"todo\"\n  | (Shapes.Circle _, false) -> failwith \"todo\"",
    ],
    [
        "let f a b = match a with 0 -> match b with true -> 1 | false -> 2",
        "Add the missing cases",
        "let f a b = match a with 0 -> (match b with true -> 1 | false -> 2)\n  | _ -> failwith \"todo\"",
    ],
    [
        "effect Op : int option -> unit\nlet h = handler\n| effect (Op None) k -> k ()",
        "Add the missing cases",
        "effect Op : int option -> unit\nlet h = handler\n| effect (Op None) k -> k ()\n\
         | effect (Op (Some _)) _ -> failwith \"todo\"",
    ],
    [
        "instance n : int state\nlet h = handler\n  | effect (n#put _) k -> k ()",
        "Add the missing clauses",
        "instance n : int state\nlet h = handler\n  | effect (n#get _) k -> k (failwith \"todo\")\n  \
         | effect (n#put _) k -> k ()",
    ],
    [
        "effect Ask : int\nlet n = perform Ask + 1",
        "Handle `Ask`",
        "effect Ask : int\nlet n = handle perform Ask + 1 with\n  | effect Ask k -> k (failwith \"todo\")",
    ],
    [
        "effect Say : int -> unit\n;; handle perform (Say 1) with\n   | effect Not_found _ -> ()",
        "Handle `Say`",
        "effect Say : int -> unit\n;; handle perform (Say 1) with\n   | effect (Say _) k -> k ()\n   \
         | effect Not_found _ -> ()",
    ],
    [
        "import Geometry.Shapes\n;; Shapes.secret",
        "Make `secret` `pub`",
        "import Geometry.Shapes\n;; Shapes.secret",
    ],
];

fn each_fix_mends_its_diagnostic() {
    let mut editor = Editor::new(&[("main.eff", ""), ("geometry/shapes.eff", SHAPES)]);
    for [before, title, after] in FIXES {
        editor.set("main.eff", before);
        let actions = editor.about("codeAction", "main.eff");
        assert_eq!(each(&actions, "/title").first().map(String::as_str), Some(title), "{before}");
        editor.apply(&actions[0]["edit"]);
        assert_same(after, &editor.text("main.eff"));
        assert_eq!(editor.diagnostics("main.eff"), NONE);
    }
    assert_contains(&editor.text("geometry/shapes.eff"), "\npub let secret");
    assert!(editor.about("codeAction", "main.eff").is_empty());
}

fn rename(editor: &mut Editor, name: &str, place: &str, new: &str) -> Value {
    let mut params = editor.at(name, place);
    params["newName"] = new.into();
    editor.client.call("textDocument/rename", params)
}

fn renaming_keeps_the_meaning() {
    let mut editor = project();
    for (place, new, reason) in [
        ("let ‸scaled", "area", "would clash"),
        ("twice ‸f", "x", "would clash"),
        ("effect ‸Ask", "ask", "must start with a capital"),
        ("let ‸paint", "match", "cannot be a name"),
        ("List.‸length", "size", "standard library"),
    ] {
        assert_contains(&string(&rename(&mut editor, "main.eff", place, new)["error"]["message"]), reason);
    }
    let edit = rename(&mut editor, "main.eff", "Shapes.‸area", "surface")["result"].take();
    editor.apply(&edit);
    assert_same(&MAIN.replace("area", "surface"), &editor.text("main.eff"));
    assert_same(&SHAPES.replace("area", "surface"), &editor.text("geometry/shapes.eff"));
    assert_contains(&editor.text("other.eff"), "let area = S.surface");

    editor.set("main.eff", "type p = { a : int; b : int }\nlet f { a; b } = { a; b }.a + b");
    for (place, new) in [("{ ‸a : int", "first"), ("+ ‸b", "other")] {
        let edit = rename(&mut editor, "main.eff", place, new)["result"].take();
        editor.apply(&edit);
    }
    let renamed = "type p = { first : int; b : int }\nlet f { first = a; b = other } = { first = a; b = other }.first + other";
    assert_same(renamed, &editor.text("main.eff"));

    editor.set("main.eff", "import Set as S\nlet s : int S.t = S.of_list (List.rev [])");
    assert_contains(
        &string(&rename(&mut editor, "main.eff", "‸S.t", "List")["error"]["message"]),
        "another module",
    );
    let edit = rename(&mut editor, "main.eff", "‸S.t", "Ints")["result"].take();
    editor.apply(&edit);
    assert_same(
        "import Set as Ints\nlet s : int Ints.t = Ints.of_list (List.rev [])",
        &editor.text("main.eff"),
    );
}

fn imports_follow_their_files() {
    let files = [
        ("main.eff", "import Shop.Cart\nimport Shop.Item as I\nimport Log\n;; List.rev [Cart.n; I.n; Log.n]"),
        ("shop/cart.eff", "import Item (n)\nimport Log\npub let n = n + Item.n + Log.n"),
        ("shop/item.eff", "pub let n = 1"),
        ("log.eff", "pub let n = 2"),
    ];
    let mut editor = Editor::new(&files);
    // What is moved and where to, and what that replaces in each of the first two files.
    for (old, new, replacements) in [
        ("log.eff", "util/trace.eff", [&[("t Log", "t Util.Trace"), ("Log", "Trace")][..]; 2]),
        ("log.eff", "list.eff", [&[("t Log", "t List as Log")], &[("Log", "List")]]),
        ("log.eff", "My log.eff", [&[], &[]]),
        ("shop", "store", [&[("Shop", "Store")], &[]]),
        ("shop/item.eff", "shop/ware.eff", [&[("Item", "Ware")]; 2]),
        ("shop/cart.eff", "cart.eff", [&[("Shop.Cart", "Cart")], &[("t Item", "t Shop.Item")]]),
    ] {
        let moved = json!({ "files": [{ "oldUri": editor.uri(old), "newUri": editor.uri(new) }] });
        let edit = editor.client.request("workspace/willRenameFiles", moved);
        if !edit.is_null() {
            editor.apply(&edit);
        }
        for ((name, text), replacements) in files.into_iter().zip(replacements) {
            let expected =
                replacements.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new));
            assert_same(&expected, &editor.text(name));
            editor.set(name, text);
        }
    }
}

const BEFORE: &str =
    "import Geometry.Shapes\neffect Ask : int\ntype pet = { legs : int }\ninstance hits : int state\n";

/// A text with the cursor, some names that are offered there, and some that are not.
const COMPLETIONS: [[&str; 3]; 18] = [
    ["let p = { Shapes.‸", "x y", "legs Circle"],
    ["let p = { Shapes.x = (1; 2); ‸ }", "y", "x legs"],
    ["let p = { ‸; Shapes.x = 1 }", "y", "x legs"],
    ["let f { Shapes.y; ‸", "x", "y legs"],
    ["let f (p : pet) = { p with ‸", "legs", "x"],
    [
        "let f first =\n  let second = 1 in\n  ‸\nlet later = 1",
        "first second length Some Shapes List match",
        "later f Ask",
    ],
    ["let f = (fun gone -> 1) + le‸", "length", "gone"],
    ["let f = Shapes.‸\nlet g = 1", "area Circle", "secret length Draw shape"],
    ["let f = String.up‸ \"a\"", "uppercase_ascii", "area"],
    ["let f () = Shapes.origin.‸", "x y", "legs length"],
    ["let f p = p.legs + p.‸", "legs", "x"],
    ["let f = { le‸", "legs", "Some"],
    ["let f () = 1 + perform (‸", "Ask Print Shapes", "Some length"],
    ["let h = handler\n  | effect (Shapes.‸\n  | x -> x", "Draw", "area Ask"],
    ["let f = function None -> 1 | ‸", "Some", "length"],
    ["let f (x : ‸) = hits#get ()", "int pet", "length"],
    ["let f () = hits#‸", "get put", "length"],
    ["let f = \"le‸\" (* *)", "", "length"],
];

fn completion_knows_what_may_stand_there() {
    let mut editor = Editor::new(&[("main.eff", ""), ("geometry/shapes.eff", SHAPES)]);
    let mut complete = |text: &str| {
        editor.set("main.eff", &text.replace('‸', ""));
        list(&editor.ask("completion", "main.eff", text))
    };
    let in_imports =
        [["import Geometry.‸", "Shapes", "List"], ["import Geometry.Shapes (area, ‸", "origin", "secret"]];
    let in_code = COMPLETIONS.map(|[text, offered, absent]| (BEFORE.to_owned() + text, offered, absent));
    for (text, offered, absent) in in_code.into_iter().chain(in_imports.map(|[a, b, c]| (a.to_owned(), b, c)))
    {
        let labels = each(&complete(&text), "/label");
        let is_there = |word: &str| labels.iter().any(|label| label == word);
        assert!(
            offered.split_whitespace().all(is_there) && !absent.split(' ').any(is_there),
            "{text}\n{labels:?}"
        );
    }
    let field = complete("import Geometry.Shapes\n;; Shapes.origin.‸").swap_remove(0);
    assert_eq!([&field["detail"], &field["textEdit"]["newText"]], ["x : int", "Shapes.x"]);
}
