//! Hover, hints, navigation and symbols.

use effc::source::Sources;
use effc::syntax::ast::{PhraseKind, TypeBody};
use effc::syntax::{lex, parse};
use libtest_mimic::Trial;
use serde_json::json;

use super::{Editor, NONE, each, list, string};
use crate::support::{assert_contains, read, trials};

pub fn trials() -> Vec<Trial> {
    trials!["lsp": hover_and_hints_show_types, comments_go_with_what_they_describe, names_lead_across_modules, the_library_can_be_opened, symbols_nest]
}

pub const SHAPES: &str = "(** Figures. *)

(** A plane figure. *)
pub type shape = Circle of float | Square of float
pub type point = { x : int; y : int }
pub effect 'a Draw : 'a -> unit

(** How much paint
    it takes. *)
pub let area = function Circle r -> 3. *. r *. r | Square side -> side *. side
pub let origin = { x = 0; y = 0 }
let secret = 1
;; area (Square 1.)
";

pub const MAIN: &str = "import Geometry.Shapes (Circle, area)
effect Ask : int
let twice f x = f (f x)
let paint radius =
  let scaled = radius *. float (perform Ask) in
  perform (Shapes.Draw scaled);
  area (Circle scaled) +. Shapes.area (Circle 1.)
let count : int = List.length [Shapes.origin.Shapes.x]
let answer = handler | effect Ask k -> k 1 + 1
let either = function Left n | Right n -> n + 1
";

pub fn project() -> Editor {
    let other = "import Geometry.Shapes as S\nlet area = S.area";
    let capabilities =
        json!({ "textDocument": { "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } } });
    Editor::with(capabilities, &[("main.eff", MAIN), ("geometry/shapes.eff", SHAPES), ("other.eff", other)])
}

fn hover_and_hints_show_types() {
    let mut editor = project();
    for (place, shown) in [
        ("pa‸int", "val paint : float -> float ! {Ask, float Shapes.Draw}"),
        ("Shapes.area‸", "val area : Shapes.shape -> float\n\nHow much paint\nit takes."),
        ("‸Shapes.area", "module Geometry.Shapes\n\nFigures."),
        ("= ‸radius", "val radius : float"),
        ("Draw ‸scaled", "val scaled : float"),
        ("‸Circle 1.", "Circle of float\n\nA constructor of `shape`."),
        ("Shapes.‸x", "x : int\n\nA field of `point`."),
        ("‸perform (Shapes", "effect 'a Draw : 'a -> unit"),
        ("‸k 1", "val k : int -> int ! {'e1}"),
        ("‸handler", "- : int ! {Ask, 'e1} => int ! {'e1}"),
        ("1 ‸+ 1", "val (+) : int -> int -> int"),
        ("count ‸: int", ""),
    ] {
        assert_eq!(editor.hover("main.eff", place), shown, "{place}");
    }
    let shape = editor.hover("geometry/shapes.eff", "type ‸shape");
    assert_eq!(shape, "type shape = Circle of float | Square of float\n\nA plane figure.");

    let types = editor.sandbox.effc("types main.eff").success();
    let mut expected: Vec<_> =
        types.lines().map(|line| format!(": {}", line.split_once(" : ").unwrap().1)).collect();
    // The local definition has a hint, and the annotated one has none.
    expected[2] = ": float".to_owned();
    let hints = editor.about("inlayHint", "main.eff");
    assert_eq!(each(&hints, "/label"), expected);
    assert_eq!(hints[0]["position"], editor.at("main.eff", "twice‸")["position"]);
}

const DOCUMENTED: &str = r#"type kind = (** First. *)
  | Food
  | Tool of (int * int)  (** Its size. *)
  | Book  (** Last. *)
type item = { name : string;  (** Unique. *)
              kind : kind; (** In cents. *) price : int (** Net. *) }  (** For sale. *)
effect log = {
  write : string -> unit;  (** One line. *)
  flush : unit -> unit
}
let limit = 3  (** At most. *)
let other = 4
(** Whether `n` is over. *)
let exceeds (n : int) () = n > limit
let row = Printf.sprintf "%d %s"
let show b = Printf.bprintf b "%c" 'c'; Printf.printf "."; sub "abc" 0 1
"#;

fn comments_go_with_what_they_describe() {
    let mut editor = Editor::new(&[("main.eff", DOCUMENTED)]);
    for (place, shown) in [
        ("type ‸kind", ""),
        ("‸Food", "First.\n\nA constructor of `kind`."),
        ("‸Tool", "Its size.\n\nA constructor of `kind`."),
        ("‸Book", "Last.\n\nA constructor of `kind`."),
        ("‸item", "For sale."),
        ("‸name", "Unique.\n\nA field of `item`."),
        ("‸kind :", "A field of `item`."),
        ("‸price", "In cents.\nNet.\n\nA field of `item`."),
        ("‸write", "One line.\n\nAn operation of `log`."),
        ("‸flush", "An operation of `log`."),
        ("‸limit", "At most."),
        ("‸other", ""),
        ("‸exceeds", "`exceeds n ()`: Whether `n` is over."),
        ("‸sub", "`sub s start count`"),
        ("‸sprintf", "`sprintf \"format\" a b …` gives the formatted text."),
    ] {
        assert_eq!(
            editor.hover("main.eff", place).split_once("\n\n").unwrap_or_default().1,
            shown,
            "{place}"
        );
    }
    for (place, shown) in [
        ("‸sprintf", r#"Printf.sprintf "%d %s" : int -> string -> string"#),
        ("‸bprintf", r#"Printf.bprintf b "%c" : char -> unit ! {'e1}"#),
        (".‸printf", r#"Printf.printf "." : unit"#),
    ] {
        assert_eq!(editor.hover("main.eff", place).lines().next(), Some(shown));
    }

    // The parser, whose comments go into the Rust of a library, reads them in the same way.
    let file = Sources::new().add_text("", DOCUMENTED.to_owned());
    let mut docs = Vec::new();
    for phrase in parse(&lex(file, DOCUMENTED, &mut Vec::new()), &mut Vec::new()) {
        let PhraseKind::Types(group, _) = &phrase.kind else {
            docs.push(phrase.docs.concat());
            continue;
        };
        docs.push(group[0].docs.concat());
        match &group[0].body {
            TypeBody::Variant(members) => docs.extend(members.iter().map(|it| it.docs.concat())),
            TypeBody::Record(members) => docs.extend(members.iter().map(|it| it.docs.concat())),
            TypeBody::Alias(_) => {}
        }
    }
    let expected =
        "| First.| Its size.| Last.| For sale.| Unique.|| In cents. Net.|| At most.|| Whether `n` is over.||";
    assert_eq!(docs.join("|"), expected);
}

fn names_lead_across_modules() {
    let mut editor = project();
    for (place, found) in [
        ("Shapes.‸area", "geometry/shapes.eff:10 area"),
        ("(‸Circle, area)", "geometry/shapes.eff:4 Circle"),
        ("Shapes.‸Draw", "geometry/shapes.eff:6 Draw"),
        ("Shapes.‸x", "geometry/shapes.eff:5 x"),
        ("Geometry.‸Shapes", "geometry/shapes.eff:1 "),
        ("(f ‸x)", "main.eff:3 x"),
        ("‸n + 1", "main.eff:10 n"),
    ] {
        assert_eq!(editor.places("definition", "main.eff", place), [found], "{place}");
    }
    let uses = [
        "geometry/shapes.eff:10",
        "geometry/shapes.eff:13",
        "main.eff:1",
        "main.eff:7",
        "main.eff:7",
        "other.eff:2",
    ];
    assert_eq!(editor.places("references", "main.eff", "  ‸area"), uses.map(|it| format!("{it} area")));
    assert_eq!(editor.places("references", "main.eff", "Right ‸n").len(), 3);
    assert_eq!(list(&editor.ask("documentHighlight", "main.eff", "let ‸scaled")).len(), 3);
}

fn the_library_can_be_opened() {
    let mut editor = project();
    assert_eq!(editor.places("definition", "main.eff", "‸float ("), ["<prelude.eff> float"]);
    assert_eq!(editor.places("definition", "main.eff", "List.‸length"), ["<list.eff> length"]);
    let found = editor.ask("definition", "main.eff", "List.‸length");
    let path = editor.name(&found[0]["uri"]);
    editor.set(&path, &read(path.as_ref()));
    assert_eq!(editor.diagnostics(&path), NONE);
    assert_contains(&editor.hover(&path, "let ‸length"), "list -> int");
    assert!(editor.places("references", &path, "let ‸length").contains(&"main.eff:8 length".to_owned()));
}

fn symbols_nest() {
    let mut editor = project();
    let symbols = editor.about("documentSymbol", "geometry/shapes.eff");
    assert_eq!(each(&symbols, "/name"), ["shape", "point", "Draw", "area", "origin", "secret"]);
    assert_eq!(each(&list(&symbols[1]["children"]), "/name"), ["x", "y"]);
    assert_eq!(string(&symbols[3]["detail"]), "shape -> float");
    let found = list(&editor.client.request("workspace/symbol", json!({ "query": "sqre" })));
    assert_eq!(
        Vec::from_iter(found.iter().map(|it| editor.show(&it["location"]))),
        ["geometry/shapes.eff:4 Square"]
    );
}
