//! A plain function.

mod support;

fn run(n: i64) -> i64 {
    match n {
        0 | 1 => n,
        _ => run(n - 1) + run(n - 2),
    }
}

fn main() {
    support::main(run);
}
