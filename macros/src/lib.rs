//! Eff code inside Rust crates: inferred effects and multi-shot handlers, on stable Rust.
//!
//! The generated code needs the crate `effc-runtime` among the dependencies too.

mod expand;
mod files;
mod layout;
mod manifest;
mod position;
mod report;

use proc_macro::TokenStream;

/// Compiles a block of Eff.
///
/// A block that ends in an expression is a Rust expression, and its `extern`s may use Rust's locals:
///
/// ```
/// let sides = 3;
/// let sums: Vec<i64> = effc_macros::eff! {
///     extern sides : int = { sides }
///     effect Roll : int
///     ;;
///     handle [perform Roll + perform Roll] with
///     | effect Roll k -> concat_map k (range 1 sides)
/// };
/// assert_eq!(sums, [2, 3, 4, 3, 4, 5, 4, 5, 6]);
/// ```
///
/// A block of definitions gives a Rust item for each that is marked `pub`. An operation that a
/// function leaves unhandled is handled by a closure, or step by step:
///
/// ```
/// effc_macros::eff! {
///     pub effect Price : string -> int
///     pub let total names = fold_left (fun sum name -> sum + perform (Price name)) 0 names
/// }
///
/// assert_eq!(total(&mut |name: String| name.len() as i64, ["tea", "milk"]), 7);
///
/// let total::Step::Price(name, k) = total::start(["tea"]) else { unreachable!() };
/// assert_eq!(name, "tea");
/// assert!(matches!(k.resume(2), total::Step::Done(2)));
/// ```
#[proc_macro]
pub fn eff(input: TokenStream) -> TokenStream {
    expand::block(input).into()
}

/// Compiles a file of Eff, as [`eff!`] does a block. The path starts at the crate's root, and Cargo
/// rebuilds the crate when the file, or one that it uses, changes.
#[proc_macro]
pub fn include_eff(input: TokenStream) -> TokenStream {
    expand::file(input.into()).into()
}
