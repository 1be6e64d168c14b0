//! What `#![send]` costs on one thread: the same block is compiled with it and without.
//!
//!     cargo bench -p effc-examples --bench send_cost

use std::hint::black_box;

use cpu_time::ThreadTime;

const STEPS: i64 = 1_000_000;
const ROUNDS: usize = 9;

/// What one step of it is, and a function that takes so many.
type Workload = (&'static str, fn(i64) -> i64);

macro_rules! workloads {
    ($($attribute:tt)*) => {
        use super::*;

        effc_macros::eff! {
            $($attribute)*

            pub effect Ask : int -> int
            let rec add n total = if n = 0 then total else add (n - 1) (total + perform (Ask n))
            pub let sum n = add n 0

            pub let counted n = runscope s ->
                let total = ref_in s 0 in
                for i = 1 to n do let answer = perform (Ask i) in total := !total + answer done;
                !total

            pub let lists n =
                let items = range 1 1000 in
                fold_left (fun total k -> total + length (map (fun x -> x + k) items)) 0 (range 1 (n / 1000))

            pub let maps (n : int) =
                let rec fill i table = if i = n then table else fill (i + 1) (Map.add (i * 7919 mod 1000) i table) in
                Map.cardinal (fill 0 Map.empty)
        }

        mod scratch {
            effc_macros::eff! {
                $($attribute)*

                pub let tables n =
                    let table = Hashtbl.create 1000 in
                    for i = 1 to n do Hashtbl.replace table (i * 7919 mod 1000) i done;
                    Hashtbl.length table
            }
        }

        mod state {
            effc_macros::eff! {
                $($attribute)*

                let calls = ref 0
                pub let call n = calls := !calls + n; n

                let table = Hashtbl.create 1000
                pub let tables n =
                    for i = 1 to n do Hashtbl.replace table (i * 7919 mod 1000) i done;
                    Hashtbl.length table
            }
        }

        macro_rules! stepped {
            ($function:ident) => {
                |count| {
                    let mut step = $function::start(count);
                    loop {
                        match black_box(step) {
                            $function::Step::Done(total) => return total,
                            $function::Step::Ask(n, k) => step = k.resume(black_box(n)),
                        }
                    }
                }
            };
        }

        pub const WORKLOADS: [Workload; 8] = [
            ("an operation, by a closure", |count| sum(&mut |n| black_box(n), count)),
            ("an operation, by `Step`", stepped!(sum)),
            ("the same, holding a scope", stepped!(counted)),
            ("an item of `map`", lists),
            ("`Map.add`", maps),
            ("`Hashtbl.replace`, in a local table", scratch::tables),
            ("the same, in a top-level one", state::tables),
            ("a call that updates a top-level `ref`", |count| (0..count).map(state::call).sum()),
        ];
    };
}

mod local {
    workloads!();
}

mod send {
    workloads!(#![send]);
}

fn main() {
    println!("{:<38} {:>10} {:>10}", "CPU time", "without", "#![send]");
    for ((name, without), (_, with)) in local::WORKLOADS.into_iter().zip(send::WORKLOADS) {
        let mut times = [Vec::new(), Vec::new()];
        let expected = without(STEPS);
        for _ in 0..ROUNDS {
            for (run, times) in [without, with].into_iter().zip(&mut times) {
                let start = ThreadTime::now();
                assert_eq!(run(black_box(STEPS)), expected);
                times.push(start.elapsed().as_secs_f64() * 1e9 / STEPS as f64);
            }
        }
        let [without, with] =
            times.map(|mut times| *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1);
        println!("{name:<38} {without:7.2} ns {with:7.2} ns");
    }
}
