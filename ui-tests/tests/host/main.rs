//! What a Rust crate can do with Eff code, under the strictest lints.

#![forbid(unsafe_code)]
#![deny(warnings)]

mod closures;
mod corners;
mod data;
mod expressions;
mod files;
mod guest;
mod hygiene;
mod operations;
