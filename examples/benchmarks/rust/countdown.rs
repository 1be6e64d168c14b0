//! The state is a loop variable.

mod support;

fn run(mut state: i64) -> i64 {
    while state != 0 {
        state = state.wrapping_sub(1);
    }
    state
}

fn main() {
    support::main(run);
}
