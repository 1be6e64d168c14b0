//! n tasks are alive at once. Each yields ten times, and then waits to send its result through one channel.

async fn run(n: i64) -> i64 {
    let (sender, mut results) = tokio::sync::mpsc::channel(16);
    for id in 1..=n {
        let sender = sender.clone();
        tokio::spawn(async move { sender.send(tokio_peers::worker(10, id).await).await });
    }
    let mut sum = 0;
    for _ in 1..=n {
        sum += results.recv().await.unwrap_or(0);
    }
    sum
}

fn main() {
    tokio_peers::main(run);
}
