//! What a Rust crate can do with Eff code, under the strictest lints.

#![forbid(unsafe_code)]
#![deny(warnings)]

mod closures;
mod corners;
mod data;
mod expressions;
mod files;
mod hygiene;
mod isolation;
mod operations;
mod send;

use std::panic::{AssertUnwindSafe, catch_unwind};

fn panic_message(run: impl FnOnce()) -> String {
    let payload = catch_unwind(AssertUnwindSafe(run)).expect_err("it panics");
    payload.downcast_ref::<String>().cloned().unwrap_or_default()
}
