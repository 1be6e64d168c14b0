//! Each flip is two calls of the continuation, which is known.

mod support;

const MODULUS: i64 = 1_000_000_007;

fn choose(n: i64, k: &impl Fn(i64) -> i64) -> i64 {
    if n < 1 { 0 } else { (k(n) + choose(n - 1, k)) % MODULUS }
}

fn run(n: i64) -> i64 {
    let hash = |a, b, c| if a + b + c == n { (53 * a + 2809 * b + 148877 * c) % MODULUS } else { 0 };
    choose(n, &|a| choose(a - 1, &|b| choose(b - 1, &|c| hash(a, b, c))))
}

fn main() {
    support::main(run);
}
