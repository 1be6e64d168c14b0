//! The same five stages, as iterator adapters.

mod support;

fn run(n: i64) -> i64 {
    (1..4 * n + 1)
        .map(|x| (x * x) ^ (x >> 3))
        .filter(|x| x % 3 != 0)
        .flat_map(|x| (x & 0xffff)..(x & 0xffff) + (x & 3) + 1)
        .filter_map(|x| if x & 7 == 0 { None } else { Some(x * 5 + 1) })
        .take(n as usize)
        .fold(0, |h, x| (h * 31 + x) & 0xfff_ffff)
}

fn main() {
    support::main(run);
}
