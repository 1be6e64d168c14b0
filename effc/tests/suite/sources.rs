//! Source files as people save them, `#use`, and the Rust inside them.

use libtest_mimic::Trial;

use crate::support::{Outcome, Sandbox, assert_contains, assert_same, trials};

pub fn trials() -> Vec<Trial> {
    trials!["sources":
        every_encoding_and_line_end_gives_the_same,
        other_bytes_are_windows_1252,
        what_is_not_text_is_refused,
        columns_count_characters,
        uses_are_relative_to_their_file,
        a_file_that_is_used_twice_declares_once,
        an_error_in_a_used_file_is_shown_there,
        uses_that_multiply_meet_a_limit,
        errors_stop_at_a_limit,
        externs_take_and_give_closures,
    ]
}

fn eval(bytes: impl AsRef<[u8]>) -> Outcome {
    let sandbox = Sandbox::new();
    sandbox.write("main.eff", bytes);
    sandbox.effc("eval main.eff")
}

fn every_encoding_and_line_end_gives_the_same() {
    let program = "#!/usr/bin/env effc\nlet\u{a0}text = \"é𝄞\nb\" (* ü *)\n;; text\n;; hd []\n";
    for line_end in ["\n", "\r\n", "\r"] {
        let plain = program.replace('\n', line_end);
        let marked = format!("\u{feff}{plain}");
        let utf16 = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), plain.into(), marked.clone().into()] {
            let outcome = eval(bytes);
            assert_same("\"é𝄞\\nb\"\n", &outcome.stdout);
            assert_contains(&outcome.failure(), "main.eff:5:4");
        }
    }
}

fn other_bytes_are_windows_1252() {
    let outcome = eval(b"\r\nprint_string \"caf\xe9 \x80\x9f \xc3\xa9\"");
    assert_same("café €Ÿ é", &outcome.stdout);
    assert_contains(&outcome.stderr, "read as Windows-1252\n --> main.eff:2:18");
}

fn what_is_not_text_is_refused() {
    assert_contains(&eval(b"1\0+\0").failure(), "UTF-16 without a byte-order mark");
    assert_contains(&eval(b"\xff\xfe1\0+").failure(), "not valid UTF-16");
    assert_contains(&eval(b"\xff\xfe\0\0").failure(), "UTF-32");
    assert_contains(&eval(vec![b' '; (16 << 20) + 1]).failure(), "the limit of 16 MiB");
}

fn columns_count_characters() {
    let complaint = eval("\t\"日本\" ^ oops").failure();
    assert_contains(&complaint, "main.eff:1:9");
    assert_contains(&complaint, "1 |     \"日本\" ^ oops\n  |              ^^^^");
}

fn uses_are_relative_to_their_file() {
    let sandbox = Sandbox::with("#use \"my lib/é.eff\"\nlet c = b + 1\n;; c");
    sandbox.write("my lib/é.eff", "#use \"../first.eff\";; let b = a + 1");
    sandbox.write("first.eff", "let a = 1");
    assert_same("3\n", &sandbox.effc("eval main.eff").success());
}

fn a_file_that_is_used_twice_declares_once() {
    let sandbox = Sandbox::with("#use \"shared.eff\";; let a = One\n#use \"./shared.eff\";; a = One");
    sandbox.write("shared.eff", "type one = One effect Op : int let () = print_string \"run \"");
    assert_same("run run true\n", &sandbox.effc("eval main.eff").success());
}

fn an_error_in_a_used_file_is_shown_there() {
    let sandbox = Sandbox::with("#use \"other.eff\";; f 1");
    sandbox.write("other.eff", "\nlet f x = (x");
    let complaint = sandbox.effc("check main.eff").failure();
    assert_contains(&complaint, "--> other.eff:2:11");
    assert_eq!(complaint.matches("-->").count(), 1, "{complaint}");
}

fn uses_that_multiply_meet_a_limit() {
    let sandbox = Sandbox::with("#use \"0.eff\"");
    for n in 0..30 {
        sandbox.write(&format!("{n}.eff"), format!("#use \"{0}.eff\";; #use \"{0}.eff\"", n + 1));
    }
    sandbox.write("30.eff", "");
    assert_contains(&sandbox.effc("check main.eff").failure(), "uses too many files");
}

fn errors_stop_at_a_limit() {
    for line in ["let x = unknown\n", "let x = )\n", "let x = ¿\n", "let x = not 1\n"] {
        let complaint = eval(line.repeat(5000)).failure();
        assert_eq!(complaint.matches("-->").count(), 100);
        assert_contains(&complaint, "effc stops after 100 errors");
    }
}

fn externs_take_and_give_closures() {
    let program = r#"
        extern twice : (int -> int) -> int = { |f| f(f('}' as i64 - 124)) /* ' " /* nested */ } */ }
        extern counter : string -> (unit -> int) * int = {
            |text| { let n = text.len() as i64; (std::rc::Rc::new(move || n), r"\".len() as i64) }
        }
        let (next, one) = counter "four"
        ;; twice (fun n -> print n; n * next () + one)"#;
    assert_same("1521\n", &Sandbox::with(program).effc("run main.eff").success());
}
