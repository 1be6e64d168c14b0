//! Each typing and subtyping rule, named as in the papers, and the form in which types are printed.

use effc::declarations::Base;

use super::{accepted, checked, refused};

/// The last line of `source` is an expression of type `expected`, which is also accepted as its annotation.
#[track_caller]
fn has_type(source: &str, expected: &str) {
    let (declarations, expr) = source.rsplit_once('\n').unwrap_or(("", source));
    assert_eq!(accepted(&format!("{declarations}\nlet it = {expr}")).type_of("it"), expected, "{source}");
    accepted(&format!("{declarations}\nlet it : {expected} = {expr}"));
}

/// `lower` is a subtype of `upper`, and not the other way round.
#[track_caller]
fn subtype(declarations: &str, lower: &str, upper: &str) {
    accepted(&format!("{declarations}\nlet up (x : {lower}) = (x : {upper})"));
    let down = checked(&format!("{declarations}\nlet down (x : {upper}) = (x : {lower})"));
    assert!(!down.is_accepted(), "{upper} <= {lower}");
}

#[test]
fn var_const_and_fun() {
    has_type("(1, 2., true, \"\", ())", "int * float * bool * string * unit");
    has_type("fun x -> x", "'a -> 'a");
    has_type("fun x y -> y", "top -> 'a -> 'a");
    has_type("fun x -> (match x with)", "empty -> empty");
}

#[test]
fn app() {
    has_type("fun f x -> f x", "('a -> 'b ! {'e1}) -> 'a -> 'b ! {'e1}");
    has_type("fun f -> f 1 2", "(int -> (int -> 'a ! {'e1}) ! {'e1}) -> 'a ! {'e1}");
    has_type("fun x -> x x", "'a & ('a -> 'b ! {'e1}) -> 'b ! {'e1}");
    refused("1 2", "not a function");
}

#[test]
fn cond() {
    has_type("fun c -> if c then 1 else perform Fail", "bool -> int ! {Fail}");
    has_type("fun c -> if c then [1] else [\"a\"]", "bool -> (int | string) list");
    has_type("fun c x -> if c then x else 1", "bool -> 'a -> 'a | int");
    refused("if 1 then 2 else 3", "a condition must be a `bool`");
    refused("true && 1", "`bool`");
}

#[test]
fn op_ret_and_do() {
    has_type("fun () -> 1", "unit -> int");
    has_type("fun () -> perform (Tell (perform Ask)); 1", "unit -> int ! {Ask, Tell}");
    has_type("fun () -> perform Ask; fun () -> perform Fail", "unit -> (unit -> empty ! {Fail}) ! {Ask}");
    has_type("fun () -> check (perform Ask)", "unit -> unit");
}

#[test]
fn let_generalises_values_and_pure_computations_only() {
    has_type("let same x = x in (same 1, same true)", "int * bool");
    has_type("let same = id id in (same 1, same true)", "int * bool");
    has_type(
        "let same = (handle (perform Ask; id) with effect Ask k -> k 1) in (same 1, same true)",
        "int * bool",
    );
    has_type("let same = (print 1; id) in (same 1, same true)", "(bool | int) * (bool | int)");
    has_type(
        "fun f -> let g x = f x; x in (g 1, g true)",
        "(bool | int -> top ! {'e1}) -> int * bool ! {'e1}",
    );
}

#[test]
fn let_rec() {
    has_type(
        "let rec even n = n = 0 || odd (n - 1) and odd n = n <> 0 && even (n - 1) in even",
        "int -> bool",
    );
    has_type("let rec from n = (n, fun () -> from (n + 1)) in from 0", "(int * (unit -> 'a) as 'a)");
    has_type("let rec eat x = eat in eat", "(top -> 'a as 'a)");
}

#[test]
fn hand() {
    has_type("handler x -> [x]", "'a ! {'e1} => 'a list ! {'e1}");
    has_type("handler effect Ask k -> perform (Tell 1); k 1", "'a ! {Ask, 'e1} => 'a ! {Tell, 'e1}");
    has_type("handler effect Ask k -> k (perform Ask)", "'a ! {Ask, 'e1} => 'a ! {Ask, 'e1}");
    has_type(
        "handler effect Ask k -> k 1 | finally x -> perform Fail",
        "top ! {Ask, 'e1} => empty ! {Fail, 'e1}",
    );
    has_type(
        "fun n -> handler effect Ask k -> (fun s -> k s s) | x -> (fun _ -> x) | finally f -> f n",
        "int -> ('a ! {Ask, 'e1} => 'a ! {'e1})",
    );
    refused("handler effect Ask k -> k true", "`k` expects an `int`");
}

#[test]
fn a_shallow_continuation_is_the_handled_computation() {
    has_type("shallow handler effect Ask k -> k 1", "'a ! {Ask, 'e1} => 'a ! {Ask, 'e1}");
    has_type("shallow handler effect Ask _ -> 0 | _ -> 1", "top ! {Ask, 'e1} => int ! {'e1}");
    has_type("shallow handler effect Ask k -> [k 1] | _ -> []", "'a ! {Ask, 'e1} => 'a list ! {Ask, 'e1}");
}

#[test]
fn with() {
    has_type("fun h -> with h handle perform Ask", "(int ! {Ask} => 'a ! {'e1}) -> 'a ! {'e1}");
    has_type("fun () -> handle perform Ask; perform Fail with effect Ask k -> k 1", "unit -> empty ! {Fail}");
    has_type(
        "fun f -> (f (), handle f () with effect Ask k -> k 1)",
        "(unit -> 'a ! {'e1}) -> 'a * 'a ! {'e1}",
    );
}

#[test]
fn static_instances() {
    has_type("hits", "(int state, {hits}) inst");
    has_type("fun c -> c#next ()", "(counter, {'e1}) inst -> int ! {'e1}");
    has_type(
        "handler effect (hits#get ()) k -> k 0 | effect (hits#put _) k -> k ()",
        "'a ! {hits, 'e1} => 'a ! {'e1}",
    );
    refused("fun () -> hits#put \"a\"", "operation `put` expects an `int`");
    refused("(id hits)#next ()", "belongs to an instance of `counter`");
}

#[test]
fn scopes_and_dynamic_instances() {
    has_type(
        "fun s -> new counter @ s with effect (next ()) k -> k 1",
        "{'e1} scope -> (counter, {'e1}) inst ! {'e1}",
    );
    has_type("fun f -> runscope s -> f !(ref_in s 1)", "(int -> 'a ! {'e1}) -> 'a ! {'e1}");
    has_type(
        "fun () -> runscope s -> (new counter @ s with effect (next ()) k -> k (perform Ask))#next ()",
        "unit -> int ! {Ask}",
    );
    has_type("runscope s -> let r : (int state, 'e) inst = ref_in s 0 in !r", "int");
    has_type("fun r -> r := !r + 1; !r", "(int state, {'e1}) inst -> int ! {'e1}");
    has_type(
        "fun a b -> let x = !a in a := !b; b := x",
        "('a state, {'e1}) inst -> ('a state, {'e1}) inst -> unit ! {'e1}",
    );
    has_type("fun r x -> r := x :: !r", "('a list state, {'e1}) inst -> 'a -> unit ! {'e1}");
    has_type("fun s -> ref_in s []", "{'e1} scope -> ('a list state, {'e1}) inst ! {'e1}");
    has_type("fun () -> runscope s -> array_length (array_of_list_in s [1])", "unit -> int");
}

#[test]
fn externs_have_the_effect_rust() {
    has_type("extern add : int -> int -> int = { add }\nadd", "int -> int -> int ! {Rust}");
    let call = "extern call : (int -> int) -> int = { call };;";
    accepted(&format!("{call} call (fun n -> print n; 1 / n)"));
    refused(
        &format!("{call} handle call (fun _ -> perform Ask) with effect Ask k -> k 1"),
        "called from Rust",
    );
}

#[test]
fn only_a_literal_divisor_is_known_not_to_be_zero() {
    has_type("fun n -> n / 2 + n mod (-3)", "int -> int");
    has_type("fun n -> n / 0", "int -> int ! {DivisionByZero}");
    has_type("fun n -> n mod (1 + 1)", "int -> int ! {DivisionByZero}");
}

#[test]
fn sub_top_bottom_and_tuples() {
    subtype("", "int", "top");
    subtype("", "empty", "int");
    subtype("", "int * empty", "top * bool");
    refused("(1 : float)", "expects a `float`");
    refused("((1, 2, 3) : top * top)", "expects a pair");
}

#[test]
fn sub_arrow_handler_and_dirt() {
    subtype("", "top -> int", "int -> int");
    subtype("", "int -> int", "int -> top");
    subtype("", "int -> int ! {Ask}", "int -> int ! {Ask, Tell}");
    subtype("", "top => int", "int => top");
    subtype("", "int ! {Ask, Tell} => int ! {}", "int ! {Ask} => int ! {}");
    subtype("", "int ! {} => int ! {}", "int ! {} => int ! {Ask}");
    subtype("", "(counter, {}) inst", "(counter, {hits}) inst");
}

#[test]
fn variance_is_inferred() {
    subtype("", "int list", "top list");
    subtype("type 'a sink = Sink of ('a -> unit)", "top sink", "int sink");
    subtype("type 'a r = R of ('a sink -> int) and 'a sink = S of ('a -> unit)", "int r", "top r");
    subtype("type 'e job = Job of (unit -> unit ! {'e})", "{} job", "{Ask} job");
    subtype("effect 'a reader = { read : unit -> 'a }", "(int reader, {}) inst", "(top reader, {}) inst");
    for (declaration, ty) in
        [("type 'a both = Both of ('a -> 'a)", "$ both"), ("", "($ state, {}) inst"), ("", "($, {}) array")]
    {
        let [int, top] = ["int", "top"].map(|argument| ty.replace('$', argument));
        refused(&format!("{declaration} let f (x : {int}) = (x : {top})"), "a value of unknown type");
        refused(&format!("{declaration} let f (x : {top}) = (x : {int})"), "a value of unknown type");
    }
}

#[test]
fn hidden_dirt_parameters_do_not_show_or_mix() {
    has_type("type job = Job of (unit -> int)\nfun (Job f) -> f ()", "job -> int");
    let pair = "type pair = {quiet : unit -> int; loud : unit -> int}
                let p = {quiet = (fun () -> 1); loud = (fun () -> perform Ask)};;";
    accepted(&format!("{pair} p.quiet ()"));
    refused(&format!("{pair} p.loud ()"), "`Ask` may reach the top level");
}

#[test]
fn an_arrow_in_a_signature_does_not_depend_on_the_rest_of_the_program() {
    has_type(
        "effect Fork : (unit -> unit) -> unit
         let start () = perform (Fork (fun () -> perform (Tell 1)))
         handler effect (Fork f) k -> f (); k ()",
        "'a ! {Fork, 'e1} => 'a ! {'e1}",
    );
}

const GENERIC: &str = "effect 'a Yield : 'a -> unit effect 's Get : 's effect 's Swap : 's -> 's
    effect Choose : 'a list -> 'a effect 'x Throw : 'x -> empty let yield x = perform (Yield x)\n";

#[test]
fn atoms_carry_the_arguments_of_their_operations() {
    for (expr, expected) in [
        ("yield", "'a -> unit ! {'a Yield}"),
        ("fun () -> yield 1; yield \"a\"", "unit -> unit ! {(int | string) Yield}"),
        ("fun () -> yield (perform Get + 1)", "unit -> unit ! {int Get, int Yield}"),
        ("fun f -> f (); yield 1", "(unit -> top ! {'e1}) -> unit ! {int Yield, 'e1}"),
        ("handler effect (Yield n) k -> n + k () | _ -> 0", "top ! {int Yield, 'e1} => int ! {'e1}"),
        (
            "handler effect (Yield n) k -> yield (string_of_int n); k ()",
            "'a ! {int Yield, 'e1} => 'a ! {string Yield, 'e1}",
        ),
        ("fun () -> perform (Choose [1]) + 1", "unit -> int ! {Choose}"),
    ] {
        has_type(&format!("{GENERIC}{expr}"), expected);
    }
}

#[test]
fn the_variance_of_an_operation_comes_from_its_signature() {
    subtype(GENERIC, "unit -> unit ! {int Yield}", "unit -> unit ! {top Yield}");
    subtype(GENERIC, "unit -> unit ! {top Get}", "unit -> unit ! {int Get}");
    for (from, to) in [("int", "top"), ("top", "int")] {
        let cast = format!("let f (x : unit -> unit ! {{{from} Swap}}) = (x : unit -> unit ! {{{to} Swap}})");
        assert!(!checked(&format!("{GENERIC}{cast}")).is_accepted(), "{cast}");
    }
}

#[test]
fn let_generalises_past_exceptions_but_not_what_they_mention() {
    has_type(
        &format!("{GENERIC}fun c -> let f = (if c then perform (Throw 1) else id) in (f 1, f true)"),
        "bool -> int * bool ! {int Throw}",
    );
    has_type(
        &format!("{GENERIC}fun () -> let f = perform (Choose [id]) in (f 1, f true)"),
        "unit -> (bool | int) * (bool | int) ! {Choose}",
    );
}

#[test]
fn a_global_reference_reads_as_what_the_program_puts_in_it() {
    let checked = accepted(
        "let r = ref [] let push x = r := x :: !r let () = push 1 let same = (print 1; id) ;; same 1",
    );
    assert_eq!(checked.type_of("r"), "int list ref");
    assert_eq!(checked.type_of("push"), "int -> unit ! {Global}");
    assert_eq!(checked.type_of("same"), "int -> int");
}

#[test]
fn simplification_drops_what_says_nothing() {
    has_type("fun n -> if n > 0 then n + 1 else n", "int -> int");
    has_type("function [] -> [] | _ :: rest as all -> if rest = [] then all else rest", "'a list -> 'a list");
    has_type("fun f x y -> [f x; f y]", "('a -> 'b ! {'e1}) -> 'a -> 'a -> 'b list ! {'e1}");
    has_type("let rec a () = (1, b) and b () = (1, a) in a", "(unit -> int * 'a as 'a)");
    has_type("fun x -> (x + 1, x ^ \"\")", "int & string -> int * string");
    has_type("type 'a box = {it : 'a; n : int}\nfun b -> {b with it = \"\"}", "top box -> string box");
}

#[test]
fn comparisons_warn_only_where_the_sides_never_agree() {
    let warns = |source: &str| !accepted(source).diagnostics.is_empty();
    for source in [
        "1 = \"a\"",
        "let f x = (x + 1; x < 2.)",
        "(1, 2) = (1, true)",
        "Some 1 <> Some ()",
        "let f x = [x] = 1",
    ] {
        assert!(warns(source), "{source}");
    }
    for source in [
        "let f x = x = 1",
        "[] = [1]",
        "let f c = (if c then 1 else \"a\") = 1",
        "let f x = x = 1 || x = \"a\"",
    ] {
        assert!(!warns(source), "{source}");
    }
}

/// The back end unboxes on the word of `Types::base`.
#[test]
fn a_binder_has_a_base_type_only_if_all_its_values_do() {
    let base = |source: &str| {
        let program = accepted(source).program;
        let binder = program
            .binders
            .values()
            .rfind(|binder| binder.name.as_deref() == Some("it"))
            .expect("it is bound");
        program.types.base(binder.ty)
    };
    for source in [
        "let f it = it + 1",
        "(fun it -> it) 1",
        "let f x = let it = fst x in it * 2",
        "let f g = let it = g 1 in -it",
    ] {
        assert_eq!(base(source), Some(Base::Int), "{source}");
    }
    for source in [
        "let f c x = let it = if c then x else 1 in it",
        "let rec f n it = if n = 0 then it else f (n - 1) 0",
        "let f g = let it = if true then g () else 1 in it",
        "let r = ref 1 let f () = let it = !r in it ;; r := \"a\"",
        "let f = (print 1; fun it -> it) ;; f 1 ;; f true",
        "let f g = let h it = it in g h; h 1",
        "let f (x : top) = let it = if true then x else 1 in it",
    ] {
        assert_eq!(base(source), None, "{source}");
    }
}

#[test]
fn quantified_annotations_may_have_unions_intersections_and_joins() {
    for source in [
        "let rec f : 'a 'b. bool -> 'a -> 'b -> 'a | 'b = fun c x y -> if c then x else y",
        "let rec twice : 'a 'b 'e. ('a -> 'a & 'b ! {'e}) -> 'a -> 'b ! {'e} = fun g x -> g (g x)",
        "let rec g : 'a. 'a -> ('a | int) | string = fun x -> x",
        "let g : int list | string list = [\"a\"] let h : int | top = true let i : (int | int) | bool = 1",
        "type t = { go : 'e. (unit -> unit ! {'e}) -> unit ! {int Yield, 'e} }
         let a = { go = (fun f -> yield 1; f ()) }
         ;; handle a.go (fun () -> yield true) with effect (Yield _) k -> k ()",
        "type t = { run : 'a. 'a -> 'a; n : int } let up a = { a with n = 2 }",
        "effect Same : 'a -> 'a let f () = let n = (let g = perform (Same (fun () -> ())) in 2) in n",
        "effect Give : unit -> unit -> unit let f () = let n = (let g = perform Give in 2) in n",
    ] {
        accepted(&format!("{GENERIC}{source}"));
    }
    refused("let g : int list | string list = [true]", "one of the written types");
    refused("let rec g : 'a. (('a | 'r) as 'r) -> 'a = fun x -> x", "is defined as itself");
}
