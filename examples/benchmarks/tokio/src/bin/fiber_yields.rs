//! Ten tasks that yield n times in all.

async fn run(n: i64) -> i64 {
    let workers: Vec<_> = (0..10).map(|id| tokio::spawn(tokio_peers::worker(n / 10, id))).collect();
    let mut sum = 0;
    for worker in workers {
        sum += worker.await.unwrap_or(-1);
    }
    sum
}

fn main() {
    tokio_peers::main(run);
}
