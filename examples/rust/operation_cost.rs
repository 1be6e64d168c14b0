//! What one operation costs when Rust handles it: through `eff!`'s two forms, and through `corophage`.
//!
//!     CARGO_PROFILE_BENCH_LTO=true cargo bench -p effc-examples --features corophage
//!
//! Each side adds up the answers to its operations. Every handler passes its value through
//! `black_box`, so that no loop is folded away.

use std::hint::black_box;

use corophage::prelude::*;
use cpu_time::ThreadTime;

const OPERATIONS: i64 = 20_000_000;
const ROUNDS: usize = 9;

mod eff {
    effc_macros::eff! {
        pub effect Ask : int -> int
        let rec add n total = if n = 0 then total else add (n - 1) (total + perform (Ask n))
        pub let sum n = add n 0
    }
}

#[effect(i64)]
struct Ask(i64);

#[effectful(Ask)]
fn coroutine_sum(count: i64) -> i64 {
    let mut total = 0;
    for n in (1..=count).rev() {
        total += yield_!(Ask(n));
    }
    total
}

fn by_corophage(count: i64) -> i64 {
    coroutine_sum(count)
        .handle(|Ask(n)| Control::resume(black_box(n)))
        .run_sync()
        .expect("nothing cancels it")
}

fn by_closure(count: i64) -> i64 {
    eff::sum(&mut |n| black_box(n), count)
}

fn by_steps(count: i64) -> i64 {
    let mut step = eff::sum::start(count);
    loop {
        // The step is hidden too, as it would be if it were kept across an `await`.
        match black_box(step) {
            eff::sum::Step::Done(total) => return total,
            eff::sum::Step::Ask(n, k) => step = k.resume(black_box(n)),
        }
    }
}

fn main() {
    let ways =
        [("corophage", by_corophage as fn(_) -> _), ("eff!, closure", by_closure), ("eff!, Step", by_steps)];
    let mut times = ways.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for ((_, run), times) in ways.iter().zip(&mut times) {
            let start = ThreadTime::now();
            assert_eq!(run(black_box(OPERATIONS)), OPERATIONS * (OPERATIONS + 1) / 2);
            times.push(start.elapsed().as_secs_f64() * 1e9 / OPERATIONS as f64);
        }
    }
    let medians = times.map(|mut times| *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1);
    for ((name, _), median) in ways.iter().zip(medians) {
        println!("{name:<14} {median:5.2} ns of CPU an operation, {:.2} of corophage", median / medians[0]);
    }
}
