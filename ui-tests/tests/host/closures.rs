//! Functions as parameters, results and fields.

use std::rc::Rc;

effc_macros::eff! {
    pub effect Ask : int
    pub type stream = Nil | Cons of int * (unit -> stream)
    extern sort_by : (int -> int -> bool) -> int list -> int list = {
        |before, mut items| {
            items.sort_by(|a, b| before(*b, *a).cmp(&before(*a, *b)));
            items
        }
    }

    pub let twice (f : int -> int) x = f (f x)
    pub let repeat n (action : unit -> unit) = iter (fun _ -> action ()) (range 1 n)
    pub let adder n = fun x -> x + n
    pub let doubler () = fun x -> 2 * x
    pub let chain (f : int -> string) (g : string -> int) = fun x -> g (f x)
    pub let operators () = [(+); ( * ); fun a _ -> a]
    pub let apply_all (fs : (int -> int) list) x = map (fun f -> f x) fs
    pub let with_double (use : (int -> int) -> int) = use (fun x -> 2 * x)
    pub let asking (f : int -> int) = f (perform Ask)
    pub let descending xs = sort_by (>) xs
    pub let counter () = let n = ref 0 in fun () -> n := !n + 1; !n

    pub let rec from n = Cons (n, fun () -> from (n + 1))
    pub let rec first n = function
        | Cons (x, rest) when n > 0 -> x :: first (n - 1) (rest ())
        | _ -> []

    let hook = ref (fun (n : int) -> n)
    pub let set_hook (f : int -> int) = hook := f
    pub let run_hook n : int = !hook (n + 0)
}

#[test]
fn a_parameter_that_is_only_called_may_borrow() {
    let (offset, mut calls) = (10, 0);
    assert_eq!(twice(|x| x + offset, 1), 21);
    repeat(3, || calls += 1);
    assert_eq!(calls, 3);
}

#[test]
fn results_are_closures() {
    let (add, chained, next) =
        (adder(1), chain(|n| "x".repeat(n as usize), |text| text.len() as i64 + 1), counter());
    assert_eq!((add(2), add.clone()(3), doubler()(4), chained(3)), (3, 4, 8, 4));
    assert_eq!((next(), next(), counter()()), (1, 2, 1));
}

#[test]
fn closures_pass_inside_data_in_both_directions() {
    assert_eq!(operators().iter().map(|operator| operator(3, 4)).collect::<Vec<_>>(), [7, 12, 3]);
    let functions: [Rc<dyn Fn(i64) -> i64>; 2] = [Rc::new(i64::abs), Rc::new(adder(1))];
    assert_eq!(apply_all(functions, -5), [5, -4]);
    assert_eq!(first(3, Stream::Cons(0, Rc::new(|| from(7)))), [0, 7, 8]);
    assert_eq!(with_double(|double| double(double(1))), 4);
}

#[test]
fn a_continuation_keeps_a_closure() {
    let asking::Step::Ask(k) = asking::start(|n| n + 1) else { panic!() };
    assert!(matches!(k.resume(1), asking::Step::Done(2)));
    assert_eq!(asking(&mut || 1, |n| n + 2), 3);
}

#[test]
fn an_extern_takes_a_callback() {
    assert_eq!(descending([2, 3, 1]), [3, 2, 1]);
}

#[test]
fn a_reference_keeps_a_closure() {
    set_hook(|n| -n);
    assert_eq!(run_hook(2), -2);
}
