//! Backtracking is recursion over a shared list.

mod support;

use support::{Cons, List, cons};

fn safe(queen: i64, mut placed: &List) -> bool {
    let mut distance = 1;
    while let Some(Cons(q, rest)) = placed.as_deref() {
        if queen == *q || queen == q + distance || queen == q - distance {
            return false;
        }
        (distance, placed) = (distance + 1, rest);
    }
    true
}

fn count(size: i64, left: i64, placed: &List) -> i64 {
    if left == 0 {
        return 1;
    }
    let mut sum = 0;
    for queen in 1..size + 1 {
        if safe(queen, placed) {
            sum += count(size, left - 1, &cons(queen, placed.clone()));
        }
    }
    sum
}

fn run(n: i64) -> i64 {
    count(n, n, &None)
}

fn main() {
    support::main(run);
}
