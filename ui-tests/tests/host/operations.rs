//! Operations that Rust handles, by a closure or step by step.

use std::collections::HashMap;
use std::convert::Infallible;

mod shop {
    effc_macros::eff! {
        pub type item = { name : string; count : int }
        pub effect Price : string -> int
        pub let total items =
            fold_left (fun sum i -> sum + i.count * perform (Price i.name)) 0 items
    }
}

effc_macros::eff! {
    pub effect Put : int -> unit
    pub effect Get : int
    pub effect Abort : string -> empty
    pub effect Between : int * int -> bool

    pub let rec count_down () =
        let n = perform Get in
        if n < 0 then perform (Abort "negative")
        else if n > 0 then (perform (Put (n - 1)); count_down ())
        else ()

    pub let tally (pairs : (int * int) list) = runscope s ->
        let hits = ref_in s 0 in
        iter (fun pair -> if perform (Between pair) then hits := !hits + 1 else ()) pairs;
        (!hits, length pairs)

    pub let reply offset = fun factor -> factor * perform Get + offset
    pub let shielded () = handle perform Get + perform Get with effect Get k -> k (10 * perform Get)
}

fn items() -> Vec<shop::Item> {
    [("tea", 2), ("milk", 3)].map(|(name, count)| shop::Item { name: name.into(), count }).into()
}

#[test]
fn a_closure_borrows_and_changes_locals() {
    let (prices, items) = (HashMap::from([("tea".to_owned(), 5), ("milk".to_owned(), 1)]), items());
    let mut asked = 0;
    let sum = shop::total(
        &mut |name: String| {
            asked += 1;
            prices[&name]
        },
        items.clone(),
    );
    assert_eq!((sum, asked), (13, 2));
}

#[test]
fn a_type_or_a_trait_object_is_a_handler_too() {
    struct Flat(i64);
    impl shop::Price for Flat {
        fn price(&mut self, _: String) -> i64 {
            self.0
        }
    }
    let object: &mut dyn shop::Price = &mut Flat(1);
    assert_eq!((shop::total(&mut Flat(2), items()), shop::total(object, items())), (10, 5));
}

#[test]
fn handlers_come_in_alphabetical_order() {
    let state = std::cell::Cell::new(3);
    count_down(&mut |why: String| -> Infallible { panic!("{why}") }, &mut || state.get(), &mut |n| {
        state.set(n)
    });
    assert_eq!(state.get(), 0);
}

#[test]
fn rust_drives_the_steps() {
    let mut step = shop::total::start(items());
    let sum = loop {
        match step {
            shop::total::Step::Done(sum) => break sum,
            shop::total::Step::Price(name, k) => step = k.resume(name.len() as i64),
        }
    };
    assert_eq!(sum, 18);
}

#[test]
fn steps_leave_out_units_and_impossible_continuations() {
    let count_down::Step::Get(k) = count_down::start() else { panic!() };
    assert!(matches!(k.clone().resume(-1), count_down::Step::Abort(why) if why == "negative"));
    assert!(matches!(k.clone().resume(0), count_down::Step::Done(())));
    let count_down::Step::Put(4, k) = k.resume(5) else { panic!() };
    assert_eq!(format!("{:?}", k.resume()), "Get(GetContinuation { .. })");
}

#[test]
fn each_resumption_has_its_own_scoped_references() {
    fn outcomes(step: tally::Step) -> Vec<(i64, i64)> {
        match step {
            tally::Step::Done(result) => vec![result],
            tally::Step::Between(_, k) => {
                [outcomes(k.clone().resume(true)), outcomes(k.resume(false))].concat()
            }
        }
    }
    assert_eq!(outcomes(tally::start([(1, 2), (3, 4)])), [(2, 2), (1, 2), (1, 2), (0, 2)]);
    assert_eq!(tally(&mut |(low, high): (i64, i64)| low < high, [(1, 2), (4, 3)]), (1, 2));
}

#[test]
fn a_function_takes_the_arguments_that_lead_to_its_operations() {
    assert_eq!(reply(&mut || 10, 1, 2), 21);
}

#[test]
fn a_clause_in_eff_reaches_the_handler_in_rust() {
    assert_eq!(shielded(&mut || 2), 40);
}

mod fatal {
    effc_macros::eff! {
        pub effect Reject : string -> empty
        pub let checked (n : int) = if n > 0 then n else perform (Reject "too small")
    }
}

#[test]
fn a_future_may_have_no_operation_that_resumes() {
    let run = |n| crate::block_on(fatal::checked::run_async(async |why: String| panic!("{why}"), n));
    assert_eq!(run(1), 1);
    assert_eq!(crate::panic_message(|| _ = run(0)), "too small");
}
