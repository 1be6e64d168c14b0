//! What a Rust crate can do with Eff code, under the strictest lints.

#![forbid(unsafe_code)]
#![deny(warnings)]

mod bound;
mod closures;
mod corners;
mod data;
mod expressions;
mod files;
mod generics;
mod hygiene;
mod isolation;
mod operations;
mod send;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::{Context, Poll, Waker};

fn panic_message(run: impl FnOnce()) -> String {
    let payload = catch_unwind(AssertUnwindSafe(run)).expect_err("it panics");
    payload.downcast_ref::<String>().cloned().unwrap_or_default()
}

/// For a future that needs no waking.
fn block_on<T>(future: impl Future<Output = T>) -> T {
    let (mut future, mut context) = (std::pin::pin!(future), Context::from_waker(Waker::noop()));
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut context) {
            return value;
        }
    }
}

/// Is ready when it is polled the second time.
async fn pend() {
    let mut polls = [Poll::Pending, Poll::Ready(())].into_iter();
    std::future::poll_fn(|_| polls.next().expect("it has finished")).await
}
