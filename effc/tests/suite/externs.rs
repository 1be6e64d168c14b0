//! The Rust inside a program that the command line compiles.

use libtest_mimic::Trial;

use crate::support::{Outcome, Sandbox, assert_contains, assert_same, trials};

pub fn trials() -> Vec<Trial> {
    trials!["externs":
        the_interpreter_refuses_externs,
        a_mistake_in_an_extern_is_shown_at_its_braces,
        externs_take_and_give_closures,
        externs_borrow_and_use_rusts_types,
        unused_externs_draw_no_warnings,
        externs_keep_the_order_of_output_and_lose_none,
    ]
}

fn the_interpreter_refuses_externs() {
    let sandbox = Sandbox::with("extern hypot : float -> float -> float = { f64::hypot }\n;; hypot 3.0 4.0");
    assert_contains(
        &sandbox.effc("eval main.eff").failure(),
        "cannot run the Rust code of the `extern` `hypot`",
    );
    assert_same("5.\n", &sandbox.effc("run main.eff").success());
}

fn a_mistake_in_an_extern_is_shown_at_its_braces() {
    let complaint = Sandbox::with("\nextern n : int = { true }\n;; n").effc("run main.eff").failure();
    assert!(complaint.starts_with("error: mismatched types\n --> main.eff:2:"), "{complaint}");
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

fn externs_borrow_and_use_rusts_types() {
    let program = r#"
        extern type table = { Vec<i64> }
        #[rust(std::ops::Range<u32>)] type span = { start : int; #[rust(end)] stop : int }
        pub opaque type secret = Secret of int array
        extern fresh : u8 -> table = { |n| vec![1; n.into()] }
        extern size : &table -> &string -> usize = { |table, text| table.len() + text.len() }
        extern parse : string -> (i32, unit) result = { |text| text.parse().map_err(drop) }
        extern widen : span -> span = { |span| span.start..span.end + 1 }
        extern copy : secret -> secret = { |secret| secret.clone() }
        pub type atom = Flag of bool | Whole of int
        extern count : atom -> atom = { |atom| if let Atom::Flag(it) = atom { Atom::Whole(it.into()) } else { Atom::Flag(true) } }
        let Secret items = copy (Secret [| 7 |])
        ;; (size (fresh 3) "ab", parse "1", parse "x", widen { start = 1; stop = 2 }, items.(0), count (count (Whole 0)))"#;
    let expected = "(5, Ok 1, Error (), {start = 1; stop = 3}, 7, Whole 1)\n";
    assert_same(expected, &Sandbox::with(program).effc("run main.eff").success());
}

fn unused_externs_draw_no_warnings() {
    let sandbox = Sandbox::with(
        "extern each : (int -> unit) -> unit = { |visit| (0..2).for_each(visit) }
         extern adders : int -> (int -> int) list = { |n| vec![std::rc::Rc::new(move |x| x + n)] }
         ;; 6 * 7",
    );
    let mut command = sandbox.command(&["run", "main.eff"]);
    assert_same("42\n", &Outcome::of(command.env("EFFC_RUSTFLAGS", "-Dwarnings"), "").success());
}

fn externs_keep_the_order_of_output_and_lose_none() {
    let sandbox = Sandbox::with(
        r#"extern say : string -> unit = { |text| print!("{text}") }
           extern around : (unit -> unit) -> unit = { |inner| { print!("("); inner(); println!(")") } }
           extern finish : string -> unit = { |how| {
               fn deep(n: u64) -> u64 { if n == 0 { 0 } else { std::hint::black_box(deep(n + 1)) + 1 } }
               match &*how {
                   "exit" => std::process::exit(0),
                   "panic" => drop(std::thread::spawn(|| panic!("in a worker")).join()),
                   _ => drop(std::thread::spawn(|| deep(1)).join()),
               }
           } }
           ;; print_string "1"; say "2"; around (fun () -> print_string "3");
              Out_channel.output_string (Out_channel.open_text (hd (args ()))) "kept";
              print_string "so far"; finish (hd (args ()))"#,
    );
    for (how, complaint) in [("exit", ""), ("panic", "in a worker"), ("overflow", "overflowed its stack")] {
        let output = sandbox.command(&["run", "main.eff", "--", how]).output().unwrap();
        assert_same("12(3)\nso far", &String::from_utf8_lossy(&output.stdout));
        assert_contains(&String::from_utf8_lossy(&output.stderr), complaint);
        assert_eq!(output.status.success(), how == "exit");
        if how != "overflow" {
            assert_same("kept", &std::fs::read_to_string(sandbox.path(how)).unwrap());
        }
    }
}
