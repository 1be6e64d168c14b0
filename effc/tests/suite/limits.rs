//! Programs that are large in one way. Below the stated limits they work, and past them they get an
//! error at once.

use libtest_mimic::Trial;

use crate::support::{Outcome, Sandbox, assert_contains, assert_same, trials};

pub fn trials() -> Vec<Trial> {
    trials!["limits":
        a_list_of_20000_items,
        a_list_of_2000_computed_tuples,
        a_row_of_20000_lets,
        a_file_of_5000_values,
        a_sequence_of_20000_steps,
        a_file_of_2000_phrases,
        a_match_of_2000_cases,
        a_sum_of_2000_terms,
        nesting_just_below_the_limit,
        a_million_open_parentheses,
        a_chain_of_operators_past_the_limit,
        a_file_past_16_mib,
        an_alias_that_doubles_30_times,
        a_type_that_doubles_30_times,
        a_cycle_of_uses,
        uses_that_multiply,
        uses_past_64_mib,
        thousands_of_errors,
        endless_recursion,
        a_loop_through_handlers_is_not_recursion,
        any_shape_is_dropped_in_the_least_stack,
    ]
}

fn repeat(count: usize, piece: impl Fn(usize) -> String) -> String {
    (1..=count).map(piece).collect()
}

/// `zero` is 0 in `program`, but the optimiser cannot know.
fn works(program: &str, expected: &str) {
    let sandbox = Sandbox::with(&format!("let zero = length (args ())\n{program}"));
    for runner in ["eval", "run"] {
        assert_same(expected, &sandbox.effc(&format!("{runner} main.eff")).success());
    }
}

fn a_list_of_20000_items() {
    works(&format!(";; fold_left (+) zero [{}]", repeat(20_000, |i| format!("{i}; "))), "200010000\n");
}

fn a_list_of_2000_computed_tuples() {
    let items = repeat(2000, |i| format!("(f {i}, [\"a\"; \"{i}\" ^ to_string zero], [{i}]); "));
    let add = "fun sum (n, texts, m) -> sum * 3 mod 1009 + n - hd m + string_length (join \"\" texts)";
    let expected = (1..=2000).fold(0, |sum, i: usize| sum * 3 % 1009 + 2 + i.to_string().len());
    let program = format!("let rec f n = if zero > 0 then f 0 else n\n;; fold_left ({add}) 0 [{items}]");
    works(&program, &format!("{expected}\n"));
}

fn a_file_of_5000_values() {
    let values = repeat(5000, |i| format!("let x{i} = x{} + {i}\n", i - 1));
    works(
        &format!("let x0 = zero\n{values}let late () = x2500\n;; (x5000, late ())"),
        "(12502500, 3126250)\n",
    );
}

fn a_row_of_20000_lets() {
    let lets = repeat(20_000, |i| format!("let x{i} = x{} + {i} in\n", i - 1));
    works(&format!(";; let x0 = zero in\n{lets}x20000"), "200010000\n");
}

fn a_sequence_of_20000_steps() {
    works(
        &format!(";; {}print zero", repeat(20_000, |_| "print_string \"a\";\n".to_owned())),
        &("a".repeat(20_000) + "0"),
    );
}

fn a_file_of_2000_phrases() {
    let phrases = repeat(1000, |i| format!("let f{i} x = f{} x + 1\n;; f{i} zero\n;;\n", i - 1));
    works(&format!("let f0 x = x\n{phrases}"), &repeat(1000, |i| format!("{i}\n")));
}

fn a_match_of_2000_cases() {
    let cases = repeat(2000, |i| format!("| {i} -> \"n{i}\"\n"));
    works(&format!(";; match zero + 1999 with\n{cases}| _ -> \"\""), "\"n1999\"\n");
}

fn a_sum_of_2000_terms() {
    works(&format!(";; zero{}", repeat(2000, |i| format!(" + {i}"))), "2001000\n");
}

fn nesting_just_below_the_limit() {
    works(&format!(";; {}zero{}", "(".repeat(9900), ")".repeat(9900)), "0\n");
}

fn is_refused(program: &str, reason: &str) {
    let complaint = Sandbox::with(program).effc("check main.eff").failure();
    assert_contains(&complaint, reason);
    assert_contains(&complaint, "--> main.eff:");
    assert!(complaint.len() < 4000, "the complaint is {} bytes long", complaint.len());
}

fn a_million_open_parentheses() {
    is_refused(&"(".repeat(1_000_000), "the limit of 10000 levels");
}

fn a_chain_of_operators_past_the_limit() {
    is_refused(&format!("0{}", " + 1".repeat(10_001)), "the limit of 10000 levels");
}

fn a_file_past_16_mib() {
    is_refused(&" ".repeat((16 << 20) + 1), "the limit of 16 MiB");
}

fn an_alias_that_doubles_30_times() {
    let aliases = repeat(30, |i| format!("type t{i} = t{0} * t{0}\n", i - 1));
    is_refused(&format!("type t0 = int\n{aliases}"), "the limit of 10000 parts");
}

fn a_type_that_doubles_30_times() {
    is_refused(
        &format!("let f0 x = (x, x)\n{}", repeat(30, |i| format!("let f{i} x = f{0} (f{0} x)\n", i - 1))),
        "too large",
    );
}

fn a_cycle_of_uses() {
    let sandbox = Sandbox::with("#use \"other.eff\";;");
    sandbox.write("other.eff", "#use \"./main.eff\";;");
    assert_contains(&sandbox.effc("check main.eff").failure(), "is used in a cycle");
}

fn uses_that_multiply() {
    let sandbox = Sandbox::with("#use \"0.eff\"");
    for n in 0..30 {
        sandbox.write(&format!("{n}.eff"), format!("#use \"{0}.eff\";; #use \"{0}.eff\"", n + 1));
    }
    sandbox.write("30.eff", "");
    assert_contains(&sandbox.effc("check main.eff").failure(), "uses too many files");
}

fn uses_past_64_mib() {
    let sandbox = Sandbox::with(&"#use \"large.eff\";;\n".repeat(5));
    sandbox.write("large.eff", " ".repeat(13 << 20));
    assert_contains(&sandbox.effc("check main.eff").failure(), "uses too many files\n --> main.eff:5:");
}

fn thousands_of_errors() {
    for line in ["let x = unknown\n", "let x = )\n", "let x = ¿\n", "let x = not 1\n"] {
        let complaint = Sandbox::with(&line.repeat(5000)).effc("check main.eff").failure();
        assert_eq!(complaint.matches("-->").count(), 100);
        assert_contains(&complaint, "effc stops after 100 errors");
    }
}

fn endless_recursion() {
    // All but the first become loops, in LLVM or in effc.
    let bodies = [
        "to_string (dive (n + 1))",
        "if n < 0 then 0 else 1 + dive (n + 1)",
        "if n < 0 then [] else n :: dive (n + 1)",
        "dive (n + 1); ()",
        "handle dive (n + 1) with effect (Failure _) _ -> ()",
        "handle (print n; dive (n + 1)) with effect (Print _) k -> k ()",
        "runscope _s -> dive (n + 1)",
    ];
    for body in bodies {
        let sandbox = Sandbox::with(&format!("let rec dive n = {body} ;; print 1; dive 0"));
        for runner in ["eval", "run"] {
            let outcome = Outcome::of(sandbox.command(&[runner, "main.eff"]).env("EFFC_STACK", "16M"), "");
            assert_same("1", &outcome.stdout);
            assert_contains(&outcome.failure(), "the limit of 16 MiB; set EFFC_STACK to raise it");
        }
    }
}

fn a_loop_through_handlers_is_not_recursion() {
    let sandbox = Sandbox::with(
        "let rec spin n = handle (if n = 3000000 then exit 0 else failwith \"again\") with
           | effect (Failure _) _ -> spin (n + 1)
         ;; print 1; spin 0",
    );
    let outcome = Outcome::of(sandbox.command(&["run", "main.eff"]).env("EFFC_STACK", "1M"), "");
    assert_same("1", &outcome.success());
}

/// Every other block is a leaf or a string, so those could take all the looks at the stack.
fn any_shape_is_dropped_in_the_least_stack() {
    let sandbox = Sandbox::with(
        "type t = Leaf | Node of t * t | Text of string * t * t | Cells of t array * t
         let rec grow n t = if n = 0 then t else
           let leaf = Node (Leaf, Leaf) in
           grow (n - 1) (match n / 50000 with
             | 0 -> if n mod 2 = 0 then Node (t, leaf) else Node (leaf, t)
             | 1 -> Text (\"long enough \" ^ string_of_int n, t, leaf)
             | 2 -> Cells (array_make 1 t, leaf)
             | _ -> Node (t, leaf))
         let is_leaf n = match grow n Leaf with Leaf -> true | _ -> false
         ;; map is_leaf [200000; 200001]",
    );
    let outcome = Outcome::of(sandbox.command(&["run", "main.eff"]).env("EFFC_STACK", "64K"), "");
    assert_same("[false; false]\n", &outcome.success());
}
