//! Tests of what must hold for all programs: the typing rules and their soundness, and that native code
//! does what the interpreter does.

mod pipeline;
mod random;
mod typing;
