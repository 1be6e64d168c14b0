//! What one operation costs when Rust handles it: through each of `eff!`'s forms, beside `corophage` or
//! an iterator written by hand.
//!
//!     cargo bench -p effc-examples --features corophage --bench operation_cost
//!
//! Each side adds up the answers to its operations. Every handler passes its value through
//! `black_box`, so that no loop is folded away.

use std::hint::black_box;
use std::task::{Context, Poll, Waker};

use corophage::prelude::*;
use cpu_time::ThreadTime;

const OPERATIONS: i64 = (1 << 24) - 1;
const ROUNDS: usize = 9;

mod eff {
    effc_macros::eff! {
        pub effect Ask : int -> int
        let rec add n total = if n = 0 then total else add (n - 1) (total + perform (Ask n))
        pub let sum n = add n 0

        pub let rec count_down n = if n > 0 then (Stream.yield n; count_down (n - 1))
        pub let rec walk low high =
            if low <= high then
                let middle = (low + high) / 2 in
                walk low (middle - 1); Stream.yield middle; walk (middle + 1) high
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

/// No handler here ever waits, so nothing needs waking.
fn finished(future: impl Future<Output = i64>) -> i64 {
    let (mut future, mut context) = (std::pin::pin!(future), Context::from_waker(Waker::noop()));
    loop {
        if let Poll::Ready(total) = future.as_mut().poll(&mut context) {
            return total;
        }
    }
}

fn by_async_corophage(count: i64) -> i64 {
    let program = coroutine_sum(count).handle(async |Ask(n)| Control::resume(black_box(n)));
    finished(async { program.run().await.expect("nothing cancels it") })
}

fn by_async_closure(count: i64) -> i64 {
    finished(eff::sum::run_async(async |n| black_box(n), count))
}

struct CountDown(i64);

impl Iterator for CountDown {
    type Item = i64;

    fn next(&mut self) -> Option<i64> {
        let item = (self.0 > 0).then_some(self.0)?;
        self.0 -= 1;
        Some(item)
    }
}

/// Goes in order through the tree that halving a range gives.
struct Walk {
    range: (i64, i64),
    /// The middle and the end of each range whose first half is being walked.
    pending: Vec<(i64, i64)>,
}

impl Iterator for Walk {
    type Item = i64;

    fn next(&mut self) -> Option<i64> {
        let (low, mut high) = self.range;
        while low <= high {
            let middle = (low + high) / 2;
            self.pending.push((middle, high));
            high = middle - 1;
        }
        let (middle, high) = self.pending.pop()?;
        self.range = (middle + 1, high);
        Some(middle)
    }
}

fn drain(items: impl Iterator<Item = i64>) -> i64 {
    items.map(black_box).sum()
}

/// A name, and a function that adds up the numbers from 1 to its argument.
type Way = (&'static str, fn(i64) -> i64);

/// Compares each of the `ways` with the first.
fn compare(title: &str, ways: &[Way]) {
    let mut times = vec![Vec::new(); ways.len()];
    for _ in 0..ROUNDS {
        for ((_, run), times) in ways.iter().zip(&mut times) {
            let start = ThreadTime::now();
            assert_eq!(run(black_box(OPERATIONS)), OPERATIONS * (OPERATIONS + 1) / 2);
            times.push(start.elapsed().as_secs_f64() * 1e9 / OPERATIONS as f64);
        }
    }
    let median = |mut times: Vec<f64>| *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1;
    let medians: Vec<f64> = times.into_iter().map(median).collect();
    println!("{title}");
    for ((name, _), median) in ways.iter().zip(&medians) {
        println!(
            "  {name:<16} {median:5.2} ns of CPU an operation, {:.2} of {}",
            median / medians[0],
            ways[0].0
        );
    }
}

fn main() {
    compare(
        "A loop that asks",
        &[("corophage", by_corophage), ("eff!, closure", by_closure), ("eff!, Step", by_steps)],
    );
    compare("The same, async", &[("corophage", by_async_corophage), ("eff!, run_async", by_async_closure)]);
    compare(
        "A loop that yields",
        &[
            ("Rust by hand", |count| drain(CountDown(count))),
            ("eff!, iter", |count| drain(eff::count_down::iter(count))),
        ],
    );
    compare(
        "A recursion that yields",
        &[
            ("Rust by hand", |count| drain(Walk { range: (1, count), pending: Vec::new() })),
            ("eff!, iter", |count| drain(eff::walk::iter(1, count))),
        ],
    );
}
