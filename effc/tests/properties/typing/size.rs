//! Types stay small where they can, and get an error at once where they cannot.

use effc::on_large_stack;

use super::{accepted, refused};

fn chain(count: usize, link: impl Fn(usize, usize) -> String) -> String {
    (1..=count).map(|index| link(index, index - 1) + "\n").collect()
}

#[test]
fn each_definition_may_use_the_one_before_it_twice() {
    let links =
        chain(200, |i, j| format!("let f{i} g x = handle f{j} g (f{j} g x) with effect Ask k -> k {i}"));
    let checked = accepted(&format!("let f0 g x = g (x + perform Ask)\n{links}"));
    assert_eq!(checked.type_of("f200"), checked.type_of("f3"));
}

#[test]
fn hidden_dirt_parameters_do_not_double() {
    let links = chain(60, |i, j| format!("type t{i} = T{i} of t{j} * t{j}"));
    let checked = accepted(&format!("type t0 = T0 of (unit -> unit)\n{links}let f (T60 (a, _)) = a"));
    assert_eq!(checked.type_of("f"), "t60 -> t59");
}

#[test]
fn a_type_that_doubles_is_refused_however_it_does() {
    let programs = [
        format!("let x0 = 1\n{}", chain(30, |i, j| format!("let x{i} = (x{j}, x{j})"))),
        format!("let x0 = id\n{}", chain(30, |i, j| format!("let x{i} = (x{j}, x{j})"))),
        format!("let f x0 =\n{}0", chain(30, |i, j| format!("let x{i} = (x{j}, x{j}) in"))),
        format!("let f0 x = (x, x) in\n{}0", chain(30, |i, j| format!("let f{i} x = f{j} (f{j} x) in"))),
        format!("let d x = (x, x) ;; ignore ({}1{})", "d (".repeat(30), ")".repeat(30)),
        format!("let f0 (a, b) = a + b\n{}", chain(30, |i, j| format!("let f{i} (a, b) = f{j} a + f{j} b"))),
    ];
    on_large_stack(|| programs.iter().for_each(|program| refused(program, "too large")));
}

/// Past a few, the values that a variable receives are joined, and that must lose none of them.
#[test]
fn a_reference_remembers_every_write() {
    let writes = chain(30, |i, _| format!(";; cell := [({i}, fun () -> {i})]"));
    let program = |last: &str| {
        format!("let cell = ref []\n{writes};; cell := [{last}]\n;; map (fun (n, f) -> n + f ()) !cell")
    };
    accepted(&program("(0, fun () -> 0)"));
    refused(&program("(\"a\", fun () -> 0)"), "`+` expects an `int`");
    refused(&program("(0, fun () -> perform Ask)"), "`Ask` may reach the top level");
}
