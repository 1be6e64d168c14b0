//! Blocks that end in an expression.

use std::path::PathBuf;

use effc_macros::eff;

#[test]
fn a_block_searches_with_a_local() {
    let limit = 20;
    let triples: Vec<(i64, i64, i64)> = eff! {
        extern limit : int = { limit }
        effect Pick : int * int -> int
        effect Fail : empty
        ;;
        handle
            let a = perform (Pick (1, limit)) in
            let b = perform (Pick (a, limit)) in
            let c = perform (Pick (b, limit)) in
            if a * a + b * b = c * c then (a, b, c) else perform Fail
        with
        | x -> [x]
        | effect Fail _ -> []
        | effect (Pick (low, high)) k -> concat_map k (range low high)
    };
    assert_eq!(triples, [(3, 4, 5), (5, 12, 13), (6, 8, 10), (8, 15, 17), (9, 12, 15), (12, 16, 20)]);
}

#[test]
fn externs_borrow_and_change_locals() {
    let (mut log, names) = (Vec::new(), vec!["a".to_owned(), "b".to_owned()]);
    let mut ticks = 0;
    let last = eff! {
        extern names : string list = { names }
        extern note : string -> int -> unit = { |name, n| log.push(format!("{name}{n}")) }
        extern tick : unit -> int = { || { ticks += 1; ticks } }
        extern unused : float -> float -> float = { f64::hypot }
        extern unused_callback : (int -> unit) -> unit = { |visit| visit(1) }
        ;; iter (fun name -> note name (tick ())) names; tick ()
    };
    assert_eq!((log, ticks, last), (vec!["a1".to_owned(), "b2".to_owned()], 3, 3));
}

#[test]
fn an_extern_calls_back_into_the_block() {
    let (items, mut seen) = ([1, 2], Vec::new());
    eff! {
        extern each : (int -> unit) -> unit = { |visit| items.into_iter().for_each(visit) }
        extern see : int -> unit = { |n| seen.push(n) }
        ;; each (fun a -> each (fun b -> see (10 * a + b)))
    };
    assert_eq!(seen, [11, 12, 21, 22]);
}

#[test]
fn a_block_may_run_again_while_it_runs() {
    fn factorial(n: i64) -> i64 {
        eff! {
            extern n : int = { n }
            extern again : int -> int = { factorial }
            let times x = n * x
            ;; if n = 0 then 1 else times (again (n - 1))
        }
    }
    assert_eq!(factorial(10), 3_628_800);
}

#[test]
fn each_closure_keeps_the_values_of_its_own_run() {
    let adders: Vec<_> = (1..=2).map(|n| eff! { extern n : int = { n } ;; fun x -> x + n }).collect();
    assert_eq!((adders[0](10), adders[1](10)), (11, 12));
}

#[test]
fn opaque_values_pass_through() {
    #[derive(Clone, Debug, PartialEq)]
    struct Local(u8);
    let root = PathBuf::from("a");
    let (path, local) = eff! {
        extern type path = { PathBuf }
        extern type local = { Local }
        extern root : path = { root }
        extern local : local = { Local(7) }
        extern child : path -> string -> path = { |path, name| path.join(name) }
        ;; (fold_left child root ["b"; "c"], local)
    };
    assert_eq!((path, local), (["a", "b", "c"].iter().collect(), Local(7)));
}

#[test]
fn tokens_are_divided_as_eff_divides_them() {
    let (floats, text, cell) = eff! {
        // A Rust comment, and (* an Eff (* nested *) one *) on the next line.
        (* let times = 1 *)
        let times = ( * )
        let ( >>= ) x f = f x
        ;;
        ([1. +. 2.5e-1; abs_float -3.5; ~-. 1.; float_of_int (times 0x10 2 >>= fun n -> n-1)],
         "a\t\u{e9}\0" ^ r#"\"q""#,
         runscope s -> let r = ref_in s 1 in let cell = r in r#put (cell #get () + 1); !r)
    };
    assert_eq!((floats, text, cell), (vec![1.25, 3.5, -1.0, 31.0], "a\t\u{e9}\0\\\"q\"".to_owned(), 2));
}

#[test]
fn a_block_can_come_from_another_macro() {
    macro_rules! doubled {
        ($name:ident, $value:expr, $factor:literal) => {
            eff! { extern $name : int = { $value } ;; $name * $factor }
        };
    }
    let n = 4;
    assert_eq!(doubled!(n, n + 1, 2), 10);
}
