//! The three handlers are inlined, and their states are loop variables.

mod support;

fn run(lines: i64) -> i64 {
    let (mut line, mut left, mut count, mut total) = (0, 0_i64, 0, 0);
    while line <= lines {
        if left == 0 {
            (line, left, total, count) = (line + 1, line + 1, total + count, 0);
        } else {
            (left, count) = (left - 1, count + 1);
        }
    }
    total
}

fn main() {
    support::main(run);
}
