//! Source files as people save them, and `#use`.

use libtest_mimic::Trial;

use crate::support::{Outcome, Sandbox, assert_contains, assert_same, trials};

pub fn trials() -> Vec<Trial> {
    trials!["sources":
        every_encoding_and_line_end_gives_the_same,
        other_bytes_are_windows_1252,
        what_is_not_text_is_refused,
        columns_count_characters,
        uses_are_relative_to_their_file,
        a_folder_need_not_be_named_in_utf8,
        a_file_that_is_used_twice_declares_once,
        a_variable_from_another_file_starts_no_loop,
        an_error_in_a_used_file_is_shown_there,
        typographic_characters_are_named,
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

fn a_folder_need_not_be_named_in_utf8() {
    // Other systems refuse such a name.
    #[cfg(target_os = "linux")]
    let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(b"caf\xe9");
    #[cfg(not(target_os = "linux"))]
    let name = "café";
    let sandbox = Sandbox::new();
    sandbox.write("old/main.eff", "#use \"lib/a.eff\";; a");
    sandbox.write("old/lib/a.eff", "#use \"../b.eff\";; let a = b + 1");
    sandbox.write("old/b.eff", "let b = 1");
    let folder = sandbox.path("").join(name);
    std::fs::rename(sandbox.path("old"), &folder).unwrap();
    assert_same("2\n", &Outcome::of(sandbox.command(&["eval"]).arg(folder.join("main.eff")), "").success());
}

fn a_file_that_is_used_twice_declares_once() {
    let sandbox = Sandbox::with("#use \"shared.eff\";; let a = One\n#use \"./shared.eff\";; a = One");
    sandbox.write("shared.eff", "type one = One effect Op : int let () = print_string \"run \"");
    assert_same("run run true\n", &sandbox.effc("eval main.eff").success());
}

fn a_variable_from_another_file_starts_no_loop() {
    let sandbox = Sandbox::with(
        "import Counting (..)\nwhile false do () done\n#use \"waiting.eff\";; (for 1, while 1 do 3 done)",
    );
    sandbox.write("counting.eff", "pub let for n = n + 1");
    sandbox.write("waiting.eff", "let while a b c d = [a; b; c; d] and do = for 1 and done = 4");
    assert_same("(2, [1; 2; 3; 4])\n", &sandbox.effc("eval main.eff").success());
}

fn an_error_in_a_used_file_is_shown_there() {
    let sandbox = Sandbox::with("#use \"other.eff\";; f 1");
    sandbox.write("other.eff", "\nlet f x = (x");
    let complaint = sandbox.effc("check main.eff").failure();
    assert_contains(&complaint, "--> other.eff:2:11");
    assert_eq!(complaint.matches("-->").count(), 1, "{complaint}");
}

fn typographic_characters_are_named() {
    for (program, plain) in [("print “a”", '"'), ("type ‘a t = T", '\''), ("3 – 1", '-'), ("3 − 1", '-')]
    {
        let complaint = eval(program).failure();
        assert_contains(&complaint, "is a typographic");
        assert_contains(&complaint, &format!("write `{plain}` here"));
    }
    assert_same("“a” – b", &eval("(* ‘c’ *) print_string \"“a” – b\"").success());
}
