//! Eff code inside Rust crates.
