//! Tests of what must hold for all programs: the typing rules and their soundness, and that native code
//! does what the interpreter does.

#[path = "../common/joined.rs"]
mod joined;
mod pipeline;
mod random;
#[path = "../common/seeds.rs"]
mod seeds;
mod typing;
