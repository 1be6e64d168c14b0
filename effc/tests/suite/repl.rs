//! The top level, fed through a pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use libtest_mimic::Trial;

use crate::support::{Outcome, Sandbox, assert_contains, assert_same, files, read, trials};

pub fn trials() -> Vec<Trial> {
    trials!["repl":
        phrases_end_at_double_semicolons,
        directives_work,
        a_wrong_phrase_defines_nothing,
        a_failure_keeps_what_ran_before_it,
        a_failed_phrase_still_settles_a_reference,
        a_phrase_that_did_not_run_settles_nothing,
        errors_quote_only_what_was_typed,
        a_failed_use_keeps_what_ran_before_it,
        an_edited_file_is_used_again,
        a_module_runs_again_only_if_it_has_changed,
        a_module_that_fails_is_forgotten,
        an_extern_is_refused_once,
        piped_input_is_decoded_as_a_file_is,
        ctrl_c_stops_only_the_running_phrase,
        it_behaves_as_files_do,
    ]
}

fn session(input: impl AsRef<[u8]>) -> Outcome {
    Outcome::of(&mut Sandbox::with("let used = 7").command(&["repl"]), input)
}

fn phrases_end_at_double_semicolons() {
    let input = "let f = function\n | 0 -> \";;\" (* ;; *)\n\n | _ -> \"b\";; f 0;; f\n 1";
    assert_same(
        "val f : int -> string = <fun>\n- : string = \";;\"\n- : string = \"b\"\n",
        &session(input).success(),
    );
}

fn directives_work() {
    let input = "effect Ask : int;;\n#type perform Ask\n#use \"main.eff\"\n#quit\n1;;";
    assert_same("- : int ! {Ask}\nval used : int = 7\n", &session(input).success());
    assert_contains(&session("#help").success(), "#use");
    assert_eq!(session("exit 3;; 1;;").status, Some(3));
}

fn a_wrong_phrase_defines_nothing() {
    let outcome = session(
        "let x = 1;;\nlet x = 1 + true;;\ntype t = A of missing;;\nlet x = (;;\ntype t = A;;\n(x, A);;",
    );
    assert_same("val x : int = 1\n- : int * t = (1, A)\n", &outcome.stdout);
    assert_eq!(outcome.stderr.lines().filter(|line| line.starts_with("error")).count(), 3);
}

fn a_failure_keeps_what_ran_before_it() {
    let outcome = session("let x = 1;;\nlet y = 2 let x = hd [] let z = 3;;\nlet w = 4;;\n(x, y, w);;\nz;;");
    let expected = "val x : int = 1\nval y : int = 2\nval w : int = 4\n- : int * int * int = (1, 2, 4)\n";
    assert_same(expected, &outcome.stdout);
    assert_contains(&outcome.stderr, "head: empty list");
    assert_contains(&outcome.stderr, "`z`");
}

fn a_failed_phrase_still_settles_a_reference() {
    for failing in ["r := [1]; failwith \"no\"", "let x = r := [1]; failwith \"no\""] {
        let outcome = session(format!("let r = ref [];;\n{failing};;\nhd !r ^ \"a\";;\nto_string !r;;"));
        assert!(outcome.stdout.ends_with("- : string = \"[1]\"\n"), "{}", outcome.stdout);
        assert!(!outcome.stderr.contains("stuck"), "{}", outcome.stderr);
    }
}

fn a_phrase_that_did_not_run_settles_nothing() {
    for input in ["r := [1]; 1 + true", "let _ = hd [] let _ = r := [1]", "#type r := [1]"] {
        let outcome = session(format!("let r = ref [];;\n{input};;\nr := [\"a\"]; hd !r ^ \"b\";;"));
        assert!(outcome.stdout.ends_with("- : string = \"ab\"\n"), "{}", outcome.stderr);
    }
}

fn errors_quote_only_what_was_typed() {
    let outcome =
        session("let r = ref [];;\nlet x = (r := [1]; failwith \"no\");;\nmap (fun s -> s ^ \"b\") !r;;");
    assert_contains(&outcome.stderr, "1 | let x = (r := [1]; failwith \"no\");;\n");
}

fn a_failed_use_keeps_what_ran_before_it() {
    let file =
        "type t = A let step = 41 let _ = r := (fun () -> step) let _ = hd !todo type u = B let late = B";
    let input = "let r = ref (fun () -> 0) let todo = ref [];;\n#use \"main.eff\"\nlet other = 7;; (!r (), step, A);;\n\
                 B;; todo := [1];;\n#use \"main.eff\"\n(A, late);;";
    let outcome = Outcome::of(&mut Sandbox::with(file).command(&["repl"]), input);
    assert_contains(&outcome.stdout, "- : int * int * t = (41, 41, A)\n");
    assert!(outcome.stdout.ends_with("- : t * u = (A, B)\n"), "{}", outcome.stderr);
    assert_eq!(outcome.stderr.lines().filter(|line| line.starts_with("error")).count(), 2);
}

fn an_edited_file_is_used_again() {
    let write = |name: &str, text: &str| format!("perform (Write ({name:?}, {text:?}));;\n");
    let input = [
        &write("shapes", "type t = A | B effect E : t let v = A\n"),
        &write("boxes", "#use \"shapes\"\ntype box = Box of t let boxed = Box v\n"),
        "#use \"boxes\"\nlet old = boxed;;\n#use \"boxes\"\n[old; boxed];;\n",
        &write("shapes", "let w = B\n"),
        "#use \"boxes\"\n[boxed; Box w];;",
    ];
    let output = session(input.concat()).success();
    assert_contains(&output, "- : box list = [Box A; Box A]\n");
    assert!(output.ends_with("- : box list = [Box A; Box B]\n"), "{output}");
}

fn append_to(name: &str, text: &str) -> String {
    format!("ignore (perform (Write ({name:?}, {text:?})));;\n")
}

fn a_module_runs_again_only_if_it_has_changed() {
    let input = [
        &append_to("inner.eff", "let () = print_endline \"starts\" pub let n = 1\n"),
        &append_to("outer.eff", "import Inner pub type t = T of int pub let v = T Inner.n\n"),
        "import Outer (v);;\nimport Outer as O;;\n[v; O.v];;\n",
        &append_to("inner.eff", "pub let n = 2\n"),
        "import Outer;;\nOuter.v;;\nList.length [v];;",
    ];
    let output = session(input.concat()).success().replace("- : unit = ()\n", "");
    assert_same("starts\n- : O.t list = [T 1; T 1]\nstarts\n- : Outer.t = T 2\n- : int = 1\n", &output);
}

fn a_module_that_fails_is_forgotten() {
    let input = [
        &append_to("part.eff", "pub let lines = read_file \"later\"\n"),
        "import Part;;\nPart.lines;;\nList.length [1] + true;;\n",
        &append_to("later", "here"),
        "import Part;;\n(Part.lines, List.length [1]);;",
    ];
    let outcome = session(input.concat());
    assert_contains(&outcome.stderr, "unknown module `Part`");
    assert!(outcome.stdout.ends_with("- : string * int = (\"here\", 1)\n"), "{}", outcome.stdout);
}

fn an_extern_is_refused_once() {
    let outcome = session("extern run : (unit -> int) * int -> (int -> int) * int = { f };;\n1;;");
    assert_contains(&outcome.stderr, "the `extern` `run`");
    assert_same("- : int = 1\n", &outcome.stdout);
}

fn piped_input_is_decoded_as_a_file_is() {
    for line_end in ["\n", "\r\n", "\r"] {
        let input = "\u{feff}#type 1\n\"é\nĊ\";;\n".replace('\n', line_end);
        let utf16 = |unit: fn(u16) -> [u8; 2]| input.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), input.clone().into()] {
            assert_same("- : int\n- : string = \"é\\nĊ\"\n", &session(bytes).success());
        }
    }
}

fn ctrl_c_stops_only_the_running_phrase() {
    if cfg!(not(unix)) {
        return;
    }
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&["repl"]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let input = "let r = ref 0;; let rec spin () = r := 1; spin ();;\nr := 1; eprint_endline \"go\"; spin ();;\n!r + 1;;";
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let mut errors = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(errors.next().as_deref(), Some("go"));
    assert!(
        Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success()
    );
    assert_eq!(errors.next().as_deref(), Some("error: interrupted"));
    assert!(child.wait_with_output().unwrap().stdout.ends_with(b"- : int = 2\n"));
}

fn it_behaves_as_files_do() {
    for path in files("examples", "eff").into_iter().filter(|path| !path.ends_with("word_count.eff")) {
        let text = read(&path);
        assert_same(&Sandbox::with(&text).effc("eval --echo main.eff").success(), &session(&text).success());
    }
}
