//! What the optimiser makes of handlers and types. These tests look at the compiled program; that it
//! also gives the right answer is tested with the other programs.

use effc::Optimisation;
use effc::ir::{self, CallGraph, DataKind, Expr, Function, Program, Tier, Ty, Type};
use effc::source::{NoFiles, Sources};
use libtest_mimic::Trial;

use crate::support::{assert_contains, benchmarks, read, repository, stem, trials, workload};

pub fn trials() -> Vec<Trial> {
    trials!["tiers":
        state_loops_build_nothing,
        fibonacci_is_a_plain_function,
        the_sieve_captures_nothing,
        the_other_workloads_are_specialised,
        programs_that_ml_types_have_no_unions,
        one_union_leaves_the_rest_alone,
        each_clause_takes_the_cheapest_tier_left,
        a_late_state_needs_no_continuation,
        only_what_can_be_captured_takes_a_continuation,
        a_tower_of_closures_stays_within_the_budget,
        a_constant_list_is_built_once,
        a_matched_value_is_not_rebuilt,
        a_handler_inside_a_clause_is_made_direct,
        code_that_raises_has_one_copy_and_one_result,
        code_between_operations_has_one_copy,
        alternatives_for_a_large_computation_share_it,
        branches_that_build_a_list_alike_are_still_a_loop,
        a_recursion_under_its_own_handler_makes_no_union,
        a_stage_that_only_maps_leaves_no_state,
        each_reason_is_true_and_points_to_its_cause,
        an_instance_is_a_cell_when_that_cannot_be_seen,
        each_method_of_a_local_instance_is_called_if_it_can_be,
        what_no_caller_gives_away_is_borrowed,
    ]
}

fn through<T>(text: &str, stages: fn(&effc::core::Program, &Sources, Optimisation) -> T) -> T {
    effc::on_large_stack(|| {
        let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
        let file = sources.add("test.eff".to_owned(), text.as_bytes(), &mut diagnostics);
        let core =
            effc::check(&mut sources, &mut NoFiles, file, effc::infer::Unhandled::Deny, &mut diagnostics);
        stages(&core.unwrap_or_else(|| panic!("{diagnostics:?}")), &sources, Optimisation::On)
    })
}

fn compile(text: &str) -> Program {
    through(text, effc::compile)
}

/// Every phrasing of the workloads whose names are `wanted`.
fn workloads(wanted: impl Fn(&str) -> bool) -> Vec<(String, Program)> {
    let paths = benchmarks().into_iter().filter(|path| wanted(workload(path)));
    let programs: Vec<_> = paths.map(|path| (stem(&path).to_owned(), compile(&read(&path)))).collect();
    assert!(!programs.is_empty());
    programs
}

fn functions(program: &Program) -> Vec<&Function> {
    CallGraph::new(program).functions().map(|id| &program.functions[id]).collect()
}

fn named<'p>(program: &'p Program, name: &str) -> &'p Function {
    functions(program).into_iter().find(|function| function.name.starts_with(name)).expect(name)
}

fn uses(program: &Program, kind: DataKind) -> bool {
    let is_kind =
        |ty: Ty| matches!(program.types[ty], Type::Data(data) if program.types.data[data].kind == kind);
    functions(program).iter().any(|function| function.locals.values().any(|local| is_kind(local.ty)))
}

fn tiers(program: &Program, operation: &str) -> Vec<Tier> {
    let decisions = program.decisions.iter().filter(|it| it.operation == operation && !it.span.in_prelude());
    let mut tiers: Vec<Tier> = decisions.map(|it| it.tier).filter(|&tier| tier != Tier::Unused).collect();
    tiers.sort();
    tiers.dedup();
    tiers
}

fn state_loops_build_nothing() {
    for (name, program) in workloads(|name| ["countdown", "iterator", "parsing_dollars"].contains(&name)) {
        let is_inline = |ty: Ty| match program.types[ty] {
            Type::Data(data) => {
                program.types.data[data].variants.iter().flat_map(|it| &it.fields).all(|&it| it == Ty::INT)
            }
            Type::Tuple(_) | Type::Result(..) | Type::Option(_) => true,
            _ => false,
        };
        let loops = CallGraph::new(&program).cycles().concat();
        assert!(!loops.is_empty(), "{name}");
        for id in loops {
            let body = &program.functions[id].body;
            let allocates = |expr: &Expr| match expr {
                Expr::Construct(ty, ..) => !is_inline(*ty),
                Expr::List(..) | Expr::Intrinsic(ir::Intrinsic::NewCell, _) => true,
                _ => false,
            };
            assert!(!body.any_expr(allocates), "{name}: {}", ir::print_function(&program, id));
        }
    }
}

fn fibonacci_is_a_plain_function() {
    let program = compile(&read(&repository().join("examples/benchmarks/fibonacci_recursive.eff")));
    let fibonacci = named(&program, "fibonacci");
    assert_eq!((fibonacci.param_types(), fibonacci.result), (vec![Ty::INT], Ty::INT));
}

fn the_sieve_captures_nothing() {
    for (name, program) in workloads(|name| name == "handler_sieve") {
        assert_eq!(tiers(&program, "Prime"), [Tier::InPlace], "{name}");
        assert!(functions(&program).iter().all(|function| function.origin.cps.is_none()), "{name}");
    }
}

fn the_other_workloads_are_specialised() {
    let keep_handlers = ["handler_sieve", "scoped_reference", "fiber_state", "loggers", "fft_log", "pipes"];
    for (name, program) in workloads(|name| !keep_handlers.contains(&name)) {
        let left = program.decisions.iter().find(|it| it.tier > Tier::Specialised && !it.span.in_prelude());
        assert!(left.is_none() && !uses(&program, DataKind::Union), "{name}: {left:?}");
    }
}

fn programs_that_ml_types_have_no_unions() {
    let program = compile(
        r#"let delay f x = fun () -> to_string (f x)
           let nothing = ([], None)
           let size = fold_left (fun n _ -> n + 1) 0
           ;; map (fun t -> t ()) [delay abs 1; delay string_length "a"]
           ;; (1 :: fst nothing, "a" :: fst nothing, size [1], size ["a"])
           ;; let twice f x = f (f x) in (twice not (args () = []), twice abs (length (args ())))"#,
    );
    assert!(!uses(&program, DataKind::Union));
}

fn one_union_leaves_the_rest_alone() {
    let program = compile(
        r#"let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
           ;; let n = length (args ()) in [n; "a"; fib n]"#,
    );
    assert!(uses(&program, DataKind::Union));
    assert_eq!(named(&program, "fib").param_types(), [Ty::INT]);
}

const NESTED: &str = "
    effect Ask : int  effect Stop : empty  effect Flip : bool
    let rec nest n body = if n = 0 then body () else
      handle nest (n - 1) body with effect Ask k -> k (perform Ask + 1)
    let rec asking n = if n = 0 then 0 else perform Ask + asking (n - 1)
    let rec flipping n = if n = 0 then asking 3 else if perform Flip then 1 + flipping (n - 1) else perform Stop
    ;; handle (handle (handle nest 9 (fun () -> print 1; flipping 2) with effect Ask k -> k 0)
               with effect Stop _ -> 0)
       with effect Flip k -> k true + k false";

fn each_clause_takes_the_cheapest_tier_left() {
    let program = compile(NESTED);
    assert_eq!(tiers(&program, "Ask"), [Tier::InPlace]);
    assert_eq!(tiers(&program, "Stop"), [Tier::Specialised]);
    assert_eq!(tiers(&program, "Flip"), [Tier::General]);
    assert!(program.decisions.iter().any(|it| it.operation == "Print" && it.tier == Tier::Default));
    let program = compile(
        "effect Ask : int  effect Stop : empty
         let rec nest n = if n = 0 then perform Stop else shallow handle perform Ask + nest (n - 1) with effect Ask k -> k 1
         ;; handle nest 9 with effect Stop _ -> 0 | effect Ask k -> k 2",
    );
    assert_eq!(tiers(&program, "Stop"), [Tier::Abortive]);
}

fn a_late_state_needs_no_continuation() {
    let program = compile(
        "effect Add : int -> unit
         ;; (handle iter (fun n -> perform (Add n)) (range 1 9) with
             | effect (Add n) k -> (fun s -> k () (print s; s / n))
             | () -> (fun s -> s)) (int_of_string (hd (args ())))",
    );
    assert_eq!(tiers(&program, "Add"), [Tier::Specialised]);
    assert!(functions(&program).iter().all(|function| function.origin.cps.is_none()));
}

fn only_what_can_be_captured_takes_a_continuation() {
    let program = compile(NESTED);
    assert!(named(&program, "flipping").origin.cps.is_some());
    assert_eq!(named(&program, "asking").origin.cps, None);
}

/// The reasons for the clauses for `operation`, each with the start of the text that it blames.
fn reasons(text: &str, operation: &str) -> String {
    let program = compile(text);
    let decisions = program.decisions.iter().filter(|it| it.operation == operation && !it.span.in_prelude());
    let show = |reason: &ir::Reason| match reason.blamed {
        Some(span) => format!("{} <{}\n", reason.text, &text[span.range()]),
        None => format!("{}\n", reason.text),
    };
    decisions.flat_map(|it| &it.reasons).map(show).collect()
}

fn a_handler_inside_a_clause_is_made_direct() {
    let text = read(&repository().join("effc/tests/cases/run/explain_gives_the_true_reason.eff"));
    assert_eq!(reasons(&text, "Out"), "it is called where the operation is performed\n");
    assert!(functions(&compile(&text)).iter().all(|function| function.origin.cps.is_none()));
}

fn each_reason_is_true_and_points_to_its_cause() {
    let nested = |clause: &str, outer: &str| {
        format!(
            "effect A : int  effect B : int
             let rec nest n = if n = 0 then perform A + perform B else handle nest (n - 1) with effect A k -> {clause}
             ;; handle nest 3 with {outer}"
        )
    };
    let (relay, plain) = ("k (perform A)", "effect A k -> k 0 | effect B k -> k 0");
    for (text, operation, expected) in [
        (nested(relay, plain), "A", "because it is nested in itself"),
        (nested(relay, plain), "A", "come through the handler `A`, which is not specialised <"),
        (nested("1 + k (perform A)", plain), "A", "not in place, because it goes on after resuming"),
        (nested("1 + k (perform A)", plain), "A", "clause for the operation has to unwind <effect A k"),
        (nested("if n = 1 then 0 else k (perform A)", plain), "A", "because it does not always resume"),
        (nested(relay, "effect A _ -> 0 | effect B k -> k 0"), "A", "operation resumes <effect A k"),
        (nested("k (perform A + perform B)", "effect A k -> k 0 | effect B k -> k 0 + k 1"), "A", "may perform `A`, `B`, and so unwind"),
        (
            "effect A : int ;; handle (handle perform A with effect A k -> k 1) with effect A k -> k 2".to_owned(),
            "A",
            "the operation never gets from the handled computation to this handler",
        ),
        (
            "effect Get : int  effect Flip : bool
             ;; (handle (if perform Flip then perform Get else 0) with
                 | effect Get k -> (fun s -> k s s) | effect Flip k -> (fun s -> k true s + k false s) | x -> (fun _ -> x)) 1"
                .to_owned(),
            "Get",
            "the handler's clause for `Flip` goes on after resuming, or resumes more than once <effect Flip",
        ),
    ] {
        assert_contains(&reasons(&text, operation), expected);
    }
}

fn an_instance_is_a_cell_when_that_cannot_be_seen() {
    const CELL: &str = "so it is a cell";
    for (clause, finally, expected) in [
        ("k () (v + 1)", "f 0", CELL),
        ("print v; k () (length (range 0 v) / 2)", "fst (f 0, 1)", CELL),
        ("if v = 0 then k () v else k () (100 / v)", "f 0", CELL),
        ("if v > 9 then failwith \"full\" else k () (g v)", "f 0", CELL),
        ("k () (100 / v)", "f 1", "computing a next state may have effects, fail or not end <"),
        ("let rec up n = if n = 0 then 0 else up (n + 1) in k () (up v)", "f 0", "computing a next state"),
        ("k () (v + 1)", "let x = f 0 in print 1; x", CELL),
        ("k () (v + 1)", "print 1; f 0", "computing the first state may have effects"),
        ("k () (v + 1)", "let _ = f 0 in f 1", "`finally` does not simply apply its parameter"),
        (
            "let _ = k () v in k () v",
            "f 0",
            "the clause for `step` does not always end in resuming once <effect (step",
        ),
        ("let n = perform Ask in k () n", "f 0", CELL),
        (
            "let n = perform Near in k () n",
            "f 0",
            "may perform `Near`, which has a handler in the way <effect (step",
        ),
    ] {
        let text = format!(
            "effect Ask : int  effect Near : int  effect counter = {{ step : (int -> int) -> unit }}
             ;; handle (runscope s ->
                  let c = new counter @ s with
                    | effect (step g) k -> (fun v -> {clause}) | x -> (fun _ -> x) | finally f -> ({finally}) in
                  c#step abs; handle c#step (fun n -> n mod 7) with effect Near k -> k 2)
                with effect Ask k -> k 1 | effect Near k -> k 3"
        );
        assert_contains(&reasons(&text, "step"), expected);
    }
}

fn each_method_of_a_local_instance_is_called_if_it_can_be() {
    let text = "
        effect counter = { next : unit -> int; throw : int -> empty }
        effect reader = { get : unit -> int; leave : int -> empty }
        let rec nest : 'e. int -> (unit -> int ! {'e}) -> int ! {'e} = fun depth outer ->
          handle r : reader in if depth = 0 then absurd (r#leave 0) else outer () + nest (depth - 1) r#get with
          | effect (get ()) k -> k (if outer () < 0 then outer () else depth)
          | effect (leave n) _ -> n
        ;; handle c : counter in absurd (c#throw (nest 9 c#next)) with
           | effect (next ()) k -> fun n -> k n (n + 1)
           | effect (throw sum) _ -> fun n -> sum + n
           | x -> fun _ -> x
           | finally f -> f 0";
    for method in ["next", "get"] {
        assert_contains(&reasons(text, method), "the instance's method calls it");
    }
    assert_eq!(["throw", "leave"].map(|method| tiers(&compile(text), method)), [[Tier::Abortive]; 2]);
}

fn a_tower_of_closures_stays_within_the_budget() {
    let level = |n| format!("let f{} g x = f{n} (fun y -> g y + 1) x + f{n} (fun y -> g (y + 1)) x\n", n + 1);
    let program =
        compile(&format!("let f0 g x = g x\n{};; f30 id 0", (0..30).map(level).collect::<String>()));
    assert!(functions(&program).len() < 200);
}

fn builds_anything(function: &Function) -> bool {
    function.body.any_expr(|expr| matches!(expr, Expr::Construct(..) | Expr::List(..)))
}

fn a_constant_list_is_built_once() {
    let program = compile(
        r#"let rec count = function [] -> 0 | w :: rest -> count rest + length (filter ((=) (w, 1)) [("a", 1); ("b", 2)])
           ;; count (args ())"#,
    );
    assert!(!named(&program, "count").body.any_expr(|expr| matches!(expr, Expr::List(..))));
    assert!(builds_anything(named(&program, "define_constants")));
}

fn a_matched_value_is_not_rebuilt() {
    let program = compile(
        r#"let rec skip = function (w, n) :: rest -> if n < 3 then skip rest else (w, n) :: rest | other -> other
           ;; skip (map (fun w -> (w, string_length w)) (args ()))"#,
    );
    assert!(!builds_anything(named(&program, "skip")));
}

fn code_that_raises_has_one_copy_and_one_result() {
    let program = r#"
        effect Low : int -> empty
        effect High : string -> empty
        let reject n = print_int n; print_int n; print_newline (); perform (High (string_of_int n ^ "!"))
        let rec work n =
          if n < 0 then perform (Low n) else if n = 3 then reject n else if n = 4 then string_length (if n > 5 then "" else reject n)
          else work (n - 1) + work (n - 2)
        let n = length (args ())
        ;; handle (handle work n with effect (Low m) _ -> m) with effect (High _) _ -> 0
        ;; handle (handle work n with effect (High s) _ -> string_length s) with effect (Low _) _ -> 1"#;
    let rust = through(program, effc::generate).text();
    let count = |text: &str| rust.matches(text).count();
    assert_eq!([count("/// `work"), count("/// `reject"), count("Result<Result")], [1, 1, 0], "{rust}");
}

fn code_between_operations_has_one_copy() {
    let copies = |consumers: &str| {
        let program = compile(&format!(
            "let rec produce n () =
               let a = n * 12345 + 1 in let b = a / n + a mod 7 in let c = (a lxor b) * (a + b) - n * n in
               Stream.yield (if c > a + b then c - a * b else c + a * 3); produce (n + 1) ()
             let items = produce (length (args ()) + 1) {consumers}"
        ));
        let graph = CallGraph::new(&program);
        let count = graph.exprs(&program).filter(|expr| expr.args().contains(&ir::Atom::int(12345))).count();
        (count, functions(&program).iter().any(|function| function.origin.role == ir::Role::Stretch))
    };
    assert_eq!(copies(";; Stream.first items"), (1, false));
    assert_eq!(copies(";; Stream.first items ;; Stream.exists (fun n -> n > 9) items"), (1, true));
}

fn alternatives_for_a_large_computation_share_it() {
    let under = |steps: usize, handlers: [&str; 2]| {
        let steps = "let n = if perform (Test n) then n + 1 else n * 2 in ".repeat(steps);
        let uses = handlers.map(|it| format!(";; handle work 3 with effect (Test n) k -> {it}")).join("\n");
        let program = format!(
            "effect Test : int -> bool\nlet rec work n = {steps} if n > 9 then n else work n\n{uses}"
        );
        tiers(&compile(&program), "Test")
    };
    let (direct, capturing) = (["k (n > 5)", "k (n < 7)"], ["k true + k false", "n * k true"]);
    assert_eq!([under(3, direct), under(3, capturing)], [[Tier::Specialised], [Tier::Specialised]]);
    assert_eq!([under(80, direct), under(80, capturing)], [[Tier::InPlace], [Tier::General]]);
}

fn branches_that_build_a_list_alike_are_still_a_loop() {
    let program = "
        let rec build n m =
          if n <= 0 then [] else if n mod 2 = 0 then 1 :: 2 :: 3 :: build (n - 1) m
          else if m > 5 then 1 :: 2 :: 3 :: build (n - 3) (m + 1) else 1 :: 2 :: 3 :: build (n - 1) 7
        ;; build (length (args ())) 4";
    let rust = through(program, effc::generate).text();
    assert!(rust.contains("front.push(3)") && !rust.contains("List::cons"), "{rust}");
}

fn a_recursion_under_its_own_handler_makes_no_union() {
    let program = compile(
        r#"let rec words n = Stream.to_list (fun () -> if n > 0 then Stream.yield (join "" (words (n - 1))))
           ;; Stream.to_list (fun () -> Stream.yield (length (words (length (args ())))))"#,
    );
    assert!(!uses(&program, DataKind::Union));
}

fn a_stage_that_only_maps_leaves_no_state() {
    let producer = |stages: usize| {
        let stages = " |> Stream.map succ |> Stream.filter (fun n -> n > 2)".repeat(stages);
        let program = compile(&format!(
            ";; Stream.iterate succ (length (args ())){stages} |> Stream.take 9 |> Stream.length"
        ));
        named(&program, "iterate").params.len()
    };
    assert_eq!(producer(0), producer(3));
}

fn what_no_caller_gives_away_is_borrowed() {
    let program = "
        let rec bump = function [] -> [] | x :: xs -> x + 1 :: bump xs
        let rec double = function [] -> [] | x :: xs -> x * 2 :: double xs
        ;; let numbers = range 0 (length (args ())) in double (bump numbers) @ numbers";
    let rust = through(program, effc::generate).text();
    assert_contains(&rust, "fn bump(mut list: &List<i64>)");
    assert_contains(&rust, "fn double(mut list: List<i64>)");
}
