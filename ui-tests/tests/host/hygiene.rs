//! Generated code and the host's names do not meet.

mod shadowed {
    pub struct Option;
    pub struct Vec;
    pub struct Rc;
    pub struct Some;
    pub struct Box;
    pub struct String;
    pub struct Clone;
    pub struct FnMut;
    pub mod std {}
    pub mod core {}
    pub mod effc_runtime {}

    effc_macros::eff! {
        pub type result = Ok of int list | Err of string option
        pub effect Host : result -> bool
        extern square : int -> int = { |n| n * n }
        pub let host host = if perform (Host (Ok [square host])) then Some "yes" else None
    }

    effc_macros::eff! {
        pub type step = { list : step list }
        extern square : int -> int = { |n| n * n * n }
        pub let cube n = square n
    }

    effc_macros::eff! { let private = 1 }
    effc_macros::eff! { let private = 1 }

    pub fn inline(argument_1: i64, function: i64) -> i64 {
        let _ = (Option, Vec, Rc, Some, Box, String, Clone, FnMut);
        effc_macros::eff! {
            extern add : int -> int = { |n| n + argument_1 + function }
            ;; match map add [1] with [n] -> n | _ -> 0
        }
    }
}

mod named_like_rust {
    effc_macros::eff! {
        pub type vec = { x : float; items : string list }
        pub type 'a option = Nothing | Just of 'a
        pub type box = Empty | Box of box
        pub type string_ = String of string
        pub type rc = Rc of (int -> int)
        pub effect Clone : vec -> box
        pub let std (v : vec) = (Just (perform (Clone v)), assoc 1 [(1, String "a")], Rc abs)
    }
}

#[test]
fn the_hosts_items_may_have_any_names() {
    assert_eq!(
        shadowed::host(&mut |result| result == shadowed::Result::Ok(vec![9]), 3).as_deref(),
        Some("yes")
    );
    assert_eq!((shadowed::cube(2), shadowed::inline(10, 100)), (8, 111));
    assert!(shadowed::Step { list: vec![] }.list.is_empty());
}

#[test]
fn so_may_the_programs() {
    use named_like_rust as eff;
    let (boxed, text, eff::Rc::Rc(abs)) =
        eff::std(&mut |_| eff::Box::Empty, eff::Vec { x: 1.0, items: vec![] });
    assert_eq!(
        (boxed, text, abs(-1)),
        (eff::Option::Just(eff::Box::Empty), Some(eff::String::String("a".into())), 1)
    );
}

#[test]
fn items_may_stand_inside_a_function() {
    fn local(n: i64) -> i64 {
        n + 1
    }
    effc_macros::eff! {
        extern local : int -> int = { local }
        pub let both n = (local n, local (local n))
    }
    assert_eq!(both(0), (1, 2));
}
