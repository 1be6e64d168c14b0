//! A compiler from Eff, an ML with algebraic effects and handlers, to Rust.

// Shared by every stage.
#[doc(hidden)]
pub mod diagnostics;
#[doc(hidden)]
pub mod source;

// The front end: text or tokens to the typed core.
#[doc(hidden)]
pub mod declarations;
#[doc(hidden)]
pub mod resolve;
#[doc(hidden)]
pub mod types;
#[doc(hidden)]
pub mod infer;
#[doc(hidden)]
pub mod elaborate;
#[doc(hidden)]
pub mod syntax;

// The typed core, and the interpreter that judges the back end.
#[doc(hidden)]
pub mod core;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod interpreter;

// The middle: core to a first-order program without effects.
#[doc(hidden)]
pub mod ir;
#[doc(hidden)]
pub mod lower;
#[doc(hidden)]
pub mod mono;
#[doc(hidden)]
pub mod opt;
#[doc(hidden)]
pub mod cps;

// The back end: that program to Rust.
#[doc(hidden)]
pub mod emit;
