//! Eff code leaves its host's process and threads alone.

use std::rc::Rc;
use std::thread;

use crate::panic_message;

effc_macros::eff! {
    pub effect Ask : int -> int
    extern type witness = { Rc<()> }
    extern touch : witness -> unit = { drop }

    let calls = ref 0
    pub let call () = calls := !calls + 1; !calls

    pub let rec depth n = if n = 0 then 0 else 1 + depth (n - 1) * 1 mod 2000000
    pub let rec ask_deep n = if n = 0 then perform (Ask 0) else 1 + ask_deep (n - 1)
    pub let long n = fold_right (fun x sum -> x + sum) (map (fun x -> 2 * x) (range 1 n)) 0
    pub let holding witness = runscope s ->
        let kept = ref_in s [witness] in
        let answer = perform (Ask 1) in
        iter touch !kept; answer
    pub let divide a b = a / b
    pub let leave () : unit = exit 3
}

#[test]
fn recursion_goes_a_million_deep_on_a_small_thread() {
    let deep = || {
        let ask_deep::Step::Ask(_, k) = ask_deep::start(1_000_000) else { panic!() };
        drop(k.clone());
        assert!(matches!(k.resume(1), ask_deep::Step::Done(1_000_001)));
        (depth(1_000_000), ask_deep(&mut |_| 1, 1_000_000), long(1_000_000))
    };
    let results = thread::Builder::new().stack_size(2 << 20).spawn(deep).unwrap().join().unwrap();
    assert_eq!(results, (1_000_000, 1_000_001, 1_000_001_000_000));
}

#[test]
fn threads_share_no_state() {
    assert_eq!((call(), call()), (1, 2));
    assert_eq!(thread::spawn(call).join().unwrap(), 1);
    assert_eq!(call(), 3);
}

#[test]
fn a_panic_in_a_handler_unwinds_and_frees_what_eff_holds() {
    let witness = Rc::new(());
    let message = panic_message(|| _ = holding(&mut |n| panic!("refused {n}"), witness.clone()));
    assert_eq!((&*message, Rc::strong_count(&witness)), ("refused 1", 1));
    assert_eq!(holding(&mut |n| n + 1, witness), 2);
}

#[test]
fn a_handler_may_call_eff_again() {
    assert_eq!(ask_deep(&mut |_| ask_deep(&mut |_| depth(5), 3), 2), 10);
}

#[test]
fn a_failure_is_a_panic_with_its_place() {
    let message = panic_message(|| _ = divide(1, 0));
    assert!(message.starts_with("division by zero") && message.contains("isolation.rs:23:"), "{message}");
    assert!(panic_message(leave).contains("exit 3"));
}
