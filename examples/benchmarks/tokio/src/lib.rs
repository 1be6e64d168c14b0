//! What the tokio versions share.

/// Prints the result of `run` on the size that is the program's argument. It is a task, as the others are, since
/// the future that `block_on` is given is slower to wake.
pub fn main<F: Future<Output = i64> + Send + 'static>(run: fn(i64) -> F) {
    let size = std::env::args().nth(1).and_then(|size| size.parse().ok()).expect("the argument is a size");
    let runtime = tokio::runtime::Builder::new_current_thread().build().expect("it has no drivers");
    println!("{}", runtime.block_on(runtime.spawn(run(size))).expect("no task fails"));
}

/// Mixes each round into `h`, and yields after it.
pub async fn worker(rounds: i64, mut h: i64) -> i64 {
    for round in 1..=rounds {
        h = (h * 31 + round) & 0xfff_ffff;
        tokio::task::yield_now().await;
    }
    h
}
