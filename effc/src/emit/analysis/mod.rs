//! What has to be known about the whole program before any Rust is written.

pub mod borrowing;
pub mod groups;
pub mod layout;
pub mod leaves;
pub mod liveness;
pub mod places;
pub mod recursion;
pub mod versions;
