//! The abortive operation is an early return.

mod support;

use support::{Cons, List, cons};

fn product(numbers: &List) -> Result<i64, i64> {
    match numbers.as_deref() {
        None => Ok(1),
        Some(Cons(0, _)) => Err(0),
        Some(Cons(x, rest)) => Ok(x.wrapping_mul(product(rest)?)),
    }
}

fn run(n: i64) -> i64 {
    let numbers = (0..=1000).fold(None, |rest, x| cons(x, rest));
    (0..n).map(|_| product(&numbers).unwrap_or_else(|result| result)).sum()
}

fn main() {
    support::main(run);
}
