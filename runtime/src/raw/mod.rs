//! All of the project's `unsafe` code. Each module has a safe interface, apart from `heap`, which
//! only its neighbours can see.

mod heap;
pub mod rc;
pub mod signal;
pub mod string;
