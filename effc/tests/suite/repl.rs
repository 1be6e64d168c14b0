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
