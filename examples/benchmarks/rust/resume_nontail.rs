//! The clause is inlined, so resuming is a recursive call.

mod support;

fn round(i: i64, seed: i64) -> i64 {
    if i == 0 { seed } else { support::operator(i, round(i - 1, seed)) }
}

fn run(n: i64) -> i64 {
    (0..1000).fold(0, |seed, _| round(n, seed))
}

fn main() {
    support::main(run);
}
