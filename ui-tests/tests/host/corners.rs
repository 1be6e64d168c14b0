//! Exports whose values have an unusual representation, or none.

use std::convert::Infallible;

use crate::panic_message;

effc_macros::eff! {}

effc_macros::eff! {
    pub type only = Only
    pub type wrapper = { inner : only }
    pub type 'a phantom = Phantom of int
    pub type ('a, 'b) either = Left of 'a | Right of 'b
    pub type forest = Forest of (branch, int) either list and branch = Branch of forest * (branch, unit) either
    pub effect Later : (unit -> int) -> (int -> int)
    pub effect Unused : int
    pub effect Pair : only * string -> (int, wrapper) either
    pub extern magnitude : int -> int = { i64::abs }

    pub let (low, high) = (1, "two")
    pub let rec even n = n = 0 || odd (n - 1) and odd n = n <> 0 && even (n - 1)
    pub let wrap (inner : only) = { inner }
    pub let haunt (Phantom n : float phantom) = n
    pub let echo (forest : forest) = forest
    pub let stop () = failwith "stop"
    pub let never_made (n : int) : bool -> bool = failwith "no closure"
    pub let thrower () = fun (n : int) -> exit n
    pub let nothing () () = ()
    pub let no_function () : (int -> string) option = None
    pub let seemingly n = if false then perform Unused else n + 0
    pub let defer n = perform (Later (fun () -> n + 1)) 10
    pub let ask () = perform (Pair (Only, "a"))
    pub let printed (xs : int list) = (hd xs, to_string (if even (hd xs) then xs else ["odd"]))
}

#[test]
fn definitions_of_every_form_are_exported() {
    assert_eq!((low(), high(), even(4), odd(4), magnitude(-2)), (1, "two".into(), true, false, 2));
}

#[test]
fn types_without_contents_pass() {
    assert_eq!((wrap(Only::Only), haunt(Phantom::Phantom(1))), (Wrapper { inner: Only::Only }, 1));
    nothing((), ());
    assert!(no_function().is_none());
}

#[test]
fn mutually_recursive_types_pass() {
    let leaf = Branch::Branch(Forest::Forest(vec![Either::Right(1)]), Box::new(Either::Right(())));
    let branch = Branch::Branch(Forest::Forest(vec![]), Box::new(Either::Left(leaf)));
    let forest = Forest::Forest(vec![Either::Left(branch)]);
    assert_eq!(echo(forest.clone()), forest);
}

#[test]
fn a_union_inside_does_not_reach_the_boundary() {
    assert_eq!((printed([2, 3]), printed([1])), ((2, "[2; 3]".into()), (1, r#"["odd"]"#.into())));
}

#[test]
fn operations_carry_data_and_closures() {
    let mut later = |first: std::rc::Rc<dyn Fn() -> i64>| std::rc::Rc::new(move |n| n * first()) as _;
    assert_eq!(defer(&mut later, 1), 20);
    assert_eq!(
        ask(&mut |(Only::Only, text): (Only, String)| Either::Left(text.len() as i64)),
        Either::Left(1)
    );
}

#[test]
fn an_operation_in_the_type_need_not_happen() {
    assert_eq!(seemingly(&mut || 0, 1), 1);
    assert!(matches!(seemingly::start(1), seemingly::Step::Done(1)));
}

#[test]
fn what_never_returns_has_a_type_too() {
    let stop: fn() -> Infallible = stop;
    let block = || -> String {
        effc_macros::eff! { failwith "no text" }
    };
    assert!(panic_message(|| _ = stop()).starts_with("failure: stop"));
    assert!(panic_message(|| _ = never_made(1)(true)).starts_with("failure: no closure"));
    assert!(panic_message(|| _ = thrower()(1)).contains("exit 1"));
    assert!(panic_message(|| _ = block()).starts_with("failure: no text"));
}

/// Brackets from one place around tokens from another have no spacing to go by, like all that rust-analyzer gives.
#[test]
fn a_comment_is_one_though_its_tokens_have_no_places() {
    macro_rules! bracketed {
        ($($first:tt)*) => { effc_macros::eff! { ($($first)*) max 2 3 } };
    }
    macro_rules! applied {
        ($($operator:tt)*) => { effc_macros::eff! { ($($operator)*) 2 3 } };
    }
    assert_eq!([bracketed!(* a comment *), bracketed!(* - *), bracketed!(******), applied!(*)], [3, 3, 3, 6]);
}
