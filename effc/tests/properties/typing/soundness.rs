//! Attempts at a program that is accepted and yet performs an operation with no handler, or uses a value at
//! the wrong type. Each is refused, or else runs safely.

use super::{accepted, refused};

const UNHANDLED: &str = "may reach the top level";
const OUTLIVES: &str = "would outlive it";
const OWN_SCOPE: &str = "the handler of a new instance cannot use scope";
const LEAVES_HANDLER: &str = "would leave that handler";

#[track_caller]
fn prints(source: &str, expected: &str) {
    let behaviour = accepted(source).run(100_000).expect("it is safe").expect("it ends");
    assert_eq!((&*behaviour.stdout, behaviour.status), (expected, Some(0)), "{source}");
}

#[test]
fn an_operation_cannot_slip_past_its_handler() {
    for source in [
        "(handle (fun () -> perform Ask) with effect Ask k -> k 1) ()",
        "handle perform Ask with effect Ask k -> k (perform Ask)",
        "handle 1 with effect Ask k -> k 1 | _ -> perform Ask",
        "handle 1 with effect Ask k -> k 1 | finally _ -> perform Ask",
        "with (perform Ask; handler effect Ask k -> k 1) handle 1",
        "match 1 with n when perform Ask = n -> 1 | _ -> 2 | effect Ask k -> k 1",
        "shallow handle perform Ask + perform Ask with effect Ask k -> k 1",
        "with (if 1 = 2 then (handler effect Ask k -> k 1) else (handler x -> x)) handle perform Ask",
        "let r = ref (fun () -> 0) ;; handle r := (fun () -> perform Ask) with effect Ask k -> k 1 ;; !r ()",
        "let r = ref (fun () -> 0) let call () = !r () ;; r := (fun () -> perform Ask) ;; call ()",
        "let a = array_make 1 (fun () -> 0) ;; array_set a 0 (fun () -> perform Ask); array_get a 0 ()",
        "let k = handle (handle (perform (Tell 1); fun () -> perform Ask) with effect (Tell _) k -> fun () -> k () ()) \
         with effect Ask k -> k 1 ;; k ()",
        "let f : unit -> int = fun () -> perform Ask ;; f ()",
        "let f : unit -> int ! {'e} = fun () -> perform Ask ;; f ()",
        "let pick (f : unit -> int ! {'d}) (g : unit -> int ! {'e}) = (g : unit -> int ! {'d, 'e}) \
         ;; pick (fun () -> 1) (fun () -> perform Ask) ()",
        "let fix f = (fun x -> f (fun v -> x x v)) (fun x -> f (fun v -> x x v)) ;; fix (fun _ _ -> perform Ask) 1",
    ] {
        refused(source, UNHANDLED);
    }
}

#[test]
fn an_operation_cannot_hide_in_a_declaration() {
    for source in [
        "type t = T of (unit -> int) type u = U of t list ;; match U [T (fun () -> perform Ask)] with U [T f] -> f () | _ -> 0",
        "type t = T of ((unit -> int) -> int) ;; match T (fun f -> f ()) with T g -> g (fun () -> perform Ask)",
        "type a = A of b and b = B of (unit -> int) | C of a ;; match A (B (fun () -> perform Ask)) with A (B f) -> f () | _ -> 0",
        "type t = {h : int => int} ;; with {h = handler x -> x}.h handle perform Ask",
        "type 'a t = E of 'a | N of (unit -> 'a) t ;; match N (E (fun () -> perform Ask)) with N (E f) -> f () | _ -> 0",
        "type ('d, 'e) t = T of (unit -> int ! {'d, 'e}) ;; match T (fun () -> perform Ask) with T f -> f ()",
        "type f = unit -> int type t = T of f * f * f * f * f * f * f * f * f * f let z () = 0 \
         ;; match T (z, z, z, z, z, z, z, z, z, fun () -> perform Ask) with T (_, _, _, _, _, _, _, _, _, f) -> f ()",
        "effect Run : (unit -> int) -> int \
         ;; handle (handle perform (Run (fun () -> perform Ask)) with effect Ask k -> k 1) with effect (Run f) k -> k (f ())",
        "effect Give : unit -> (unit -> int) ;; handle perform Give () with effect Give k -> k (fun () -> perform Ask)",
        "effect Print : string -> unit ;; perform (Print \"mine\")",
    ] {
        refused(source, UNHANDLED);
    }
}

#[test]
fn a_static_instance_needs_its_own_handler() {
    let other = "instance other : int state let h = handler effect (other#get ()) k -> k 0 | effect (other#put _) k -> k ();;";
    for body in
        ["!hits", "!(if 1 = 1 then hits else other)", "!(hd [hits; ref 0])", "let get = hits#get in get ()"]
    {
        refused(&format!("{other} with h handle {body}"), UNHANDLED);
    }
}

#[test]
fn nothing_that_uses_a_scope_outlives_it() {
    for source in [
        "runscope s -> s",
        "runscope s -> [Some (1, ref_in s 0)]",
        "runscope s -> (ref_in s 0)#get",
        "runscope s -> fun () -> ref_in s 0; ()",
        "runscope s -> array_make_in s 1 0",
        "runscope s -> let a = array_make_in s 1 0 in fun () -> array_get a 0",
        "runscope s -> let r = ref_in s 0 in handler _ -> !r",
        "runscope s -> let r = ref_in s 0 in fun use -> use r",
        "type t = T of (unit -> int) ;; runscope s -> let r = ref_in s 0 in T (fun () -> !r)",
        "runscope s -> let r = ref_in s 0 in handle (perform Ask; !r; fun () -> 0) with effect Ask k -> fun () -> k 1 ()",
        "let out = ref None ;; runscope s -> out := Some s",
        "let out = ref [] let keep x = out := [x] ;; runscope s -> keep (ref_in s 0)",
        "let f use = runscope s -> use s",
        "let f use = runscope s -> let pass x = use x in pass (ref_in s 0)",
        "let rec f n r = runscope s -> if n = 0 then !r else f (n - 1) (ref_in s n)",
        "effect Keep : (unit -> int) list -> unit let f () = runscope s -> let r = ref_in s 0 in perform (Keep [fun () -> !r])",
        "effect run = { run : (unit -> int) -> int } let f c = runscope s -> let r = ref_in s 0 in c#run (fun () -> !r)",
        "let f (x : 'a) = runscope s -> ignore (ref_in s 0 : 'a)",
        "runscope a -> let b = runscope c -> (if true then a else c) in ()",
    ] {
        refused(source, OUTLIVES);
    }
}

#[test]
fn the_handler_of_an_instance_runs_outside_its_scope() {
    let next = "with effect (next ()) k ->";
    for source in [
        format!("runscope s -> let r = ref_in s 0 in (new counter @ s {next} k !r); ()"),
        format!("runscope s -> (new counter @ s {next} ref_in s 0; k 1); ()"),
        format!(
            "runscope s -> let r = ref_in s 0 in (new counter @ s {next} k 1 | finally x -> r := 1; x); ()"
        ),
        format!("runscope a -> runscope b -> let r = ref_in b 0 in (new counter @ a {next} k !r); ()"),
        format!(
            "let make s f = new counter @ s {next} k (f ()) ;; runscope s -> let r = ref_in s 0 in make s (fun () -> !r); ()"
        ),
        "effect 'a run = { run : 'a -> int } ;; runscope s -> let r = ref_in s 0 in \
         (new run @ s with effect (run f) k -> k (f ()))#run (fun () -> !r)"
            .into(),
    ] {
        refused(&source, OWN_SCOPE);
    }
    for source in [
        format!(
            "runscope s -> handle (new counter @ s {next} k (perform Ask))#next () with effect Ask k -> k 1"
        ),
        format!(
            "type 'e t = T of 'e scope let make (T s) = new counter @ s {next} k (perform Ask) \
             ;; runscope s -> handle (make (T s))#next () with effect Ask k -> k 1"
        ),
        format!(
            "runscope a -> handle (runscope b -> (new counter @ (if true then a else b) {next} k (perform Ask))#next ()) \
             with effect Ask k -> k 1"
        ),
        format!(
            "let make (s : 'e scope) = new counter @ s {next} k 1 | finally x -> perform Ask; x \
             ;; runscope s -> handle ignore (make s) with effect Ask k -> k 1"
        ),
    ] {
        refused(&source, UNHANDLED);
    }
}

#[test]
fn the_handler_of_an_instance_knows_nothing_of_the_rest_of_the_scope() {
    let make = "let out = ref [] let make s = new counter @ s with effect (next ()) k ->";
    refused(&format!("{make} 0"), "the scope's answer");
    refused(&format!("{make} k 1 | x -> [x]"), "the scope's answer");
    refused(&format!("{make} k 1 | x -> out := [x]; hd !out"), "the scope's answer");
    refused(&format!("{make} out := [k]; k 1"), LEAVES_HANDLER);
    refused(&format!("{make} (k : int -> 'a ! {{}}) 1"), "declared pure");
    refused(
        "let make s = new state @ s with effect (get ()) k -> k (fun () -> k id; ()) | effect (put _) k -> k ()",
        LEAVES_HANDLER,
    );
    refused(
        "let make s t = new counter @ s with effect (next ()) k -> let first = k 1 in \
         (new counter @ t with effect (next ()) j -> j 1 | finally _ -> first); first",
        "the scope's answer",
    );
}

#[test]
fn mutable_things_have_one_type() {
    for source in [
        "let r = ref [] ;; r := [\"a\"] ;; hd !r + 1",
        "let (put, get) = let r = ref [] in ((fun x -> r := [x]), fun () -> hd !r) ;; put \"a\"; get () + 1",
        "let f g = let r = g () in r := [\"a\"]; hd !r + 1 ;; f (fun () -> ref [])",
        "let f s = let r = ref_in s [] in r := [\"a\"]; hd !r + 1",
        "let r = ref 1 ;; (r : (top state, 'e) inst) := \"a\"; !r + 1",
        "let r = ref 1 ;; hd [r; ref \"b\"] := \"a\"; !r + 1",
        "let a = array_of_list [1] ;; array_set (a : (top, 'e) array) 0 \"a\"; array_get a 0 + 1",
        "let swap = let r = ref [] in fun x -> let old = !r in r := [x]; old ;; swap \"a\"; hd (swap 1) + 1",
    ] {
        refused(source, "an `int`, but");
    }
}

#[test]
fn what_is_accepted_is_safe() {
    // A continuation that holds a whole scope, resumed twice after its handler has returned.
    prints(
        "let again = handle (let n = runscope s -> (let r = ref_in s 1 in r := !r + perform Ask; !r) in fun _ -> n) \
         with effect Ask k -> fun m -> k m 0 ;; (again 1, again 2)",
        "(2, 3)\n",
    );
    // One copy of a scope inside another.
    prints(
        "handle (runscope s -> let r = ref_in s 0 in let n = perform Ask in r := n; !r + !(ref_in s n)) \
         with effect Ask k -> k (k 1)",
        "4\n",
    );
    // An instance made after a multi-shot instance has been resumed, and kept for the second resumption.
    prints(
        "runscope s -> let c = (new counter @ s with effect (next ()) k -> k 1; k 2) in let kept = ref_in s [] in \
         let n = c#next () in kept := ref_in s n :: !kept; map (!) !kept",
        "[2; 1]\n",
    );
    // An outer instance that holds an inner one, and ends after it.
    prints("runscope a -> runscope b -> !(!(ref_in a (ref_in b 7)))", "7\n");
    // The handler of an instance under a handler of its own, and with a scope of its own.
    prints(
        "runscope s -> (new counter @ s with effect (next ()) k -> \
         runscope t -> handle k (perform Ask) with effect Ask j -> j !(ref_in t 5))#next ()",
        "5\n",
    );
}

#[test]
fn generic_effects_and_quantifiers_let_nothing_through() {
    for attempt in include_str!("attempts.txt").split("\n=== ").skip(1) {
        let (title, source) = attempt.split_once('\n').expect("a program follows its title");
        let checked = crate::pipeline::check(source);
        assert!(!checked.is_accepted(), "accepted: {title}");
        let is_type_error =
            |message: &str| !["unknown ", "expected "].iter().any(|it| message.starts_with(it));
        assert!(checked.errors().all(|it| is_type_error(&it.message)), "{title}\n{}", checked.report());
    }
}
