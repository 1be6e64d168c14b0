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

mod by_chance {
    effc_macros::eff! {
        pub effect Ask : int -> int
        extern unrelated : int = { 0 }

        let rates = map (fun i -> i * i) (range 0 100)
        let names = map to_string (range 1 3)
        let table = Array.init 10 (fun i -> i + 1)

        pub let rate n = let a = perform (Ask n) in nth rates a
        pub let scaled n = fun i -> n * nth rates i
        pub let describe () = join "," names ^ to_string (unrelated + table.(0))

        pub type tree = Leaf | Node of tree * int * tree
        pub let build n = fold_left (fun t i -> Node (t, i, Leaf)) Leaf (range 1 n)
    }
}

#[test]
fn what_is_send_by_chance_is_right_on_a_new_thread() {
    let by_chance::rate::Step::Ask(_, k) = by_chance::rate::start(0) else { panic!() };
    assert!(matches!(thread::spawn(|| k.resume(3)).join().unwrap(), by_chance::rate::Step::Done(9)));
    let scale = by_chance::scaled(2);
    assert_eq!(thread::spawn(move || scale(4)).join().unwrap(), 32);
}

#[test]
fn the_destructor_of_a_thread_local_may_call_eff() {
    struct Session(std::sync::mpsc::Sender<String>);
    impl Drop for Session {
        fn drop(&mut self) {
            self.0.send(by_chance::describe()).unwrap();
        }
    }
    thread_local! {
        static BEFORE: std::cell::Cell<Option<Session>> = const { std::cell::Cell::new(None) };
        static AFTER: std::cell::Cell<Option<Session>> = const { std::cell::Cell::new(None) };
    }
    let (sender, receiver) = std::sync::mpsc::channel();
    let session = move || {
        BEFORE.set(Some(Session(sender.clone())));
        by_chance::describe();
        AFTER.set(Some(Session(sender)));
    };
    thread::spawn(session).join().unwrap();
    assert_eq!(Vec::from_iter(receiver), ["1,2,31"; 2]);
}

#[test]
fn a_deep_tree_is_cloned_compared_and_dropped() {
    let deep = || {
        let tree = effc_runtime::Deep::new(by_chance::build(100_000));
        assert!(tree == tree.clone());
    };
    thread::Builder::new().stack_size(64 << 10).spawn(deep).unwrap().join().unwrap();
}
