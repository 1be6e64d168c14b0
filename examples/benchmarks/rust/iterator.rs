//! Both handlers are inlined, and the state is a loop variable.

mod support;

fn run(n: i64) -> i64 {
    let (mut i, mut sum) = (0, 0_i64);
    while i <= n {
        sum = sum.wrapping_add(i);
        i += 1;
    }
    sum
}

fn main() {
    support::main(run);
}
