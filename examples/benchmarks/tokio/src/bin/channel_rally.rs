//! Two tasks pass a number to and fro through two channels, which takes n switches.

use tokio::sync::mpsc::channel;

async fn run(n: i64) -> i64 {
    let ((there, mut arrivals), (back, mut returns)) = (channel::<i64>(1), channel(1));
    tokio::spawn(async move {
        while let Some(x) = arrivals.recv().await {
            back.send((x * 31 + 7) & 0xfff_ffff).await.expect("it is open");
        }
    });
    let mut ball = 0;
    for left in (1..=n / 2).rev() {
        there.send(ball + left).await.expect("it is open");
        ball = returns.recv().await.unwrap_or(-1);
    }
    ball
}

fn main() {
    tokio_peers::main(run);
}
