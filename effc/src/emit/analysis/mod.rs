//! What has to be known about the whole program before any Rust is written.

pub mod borrowing;
pub mod groups;
pub mod layout;
pub mod leaves;
pub mod liveness;
pub mod recursion;

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// For each node, the number of its component.
fn membership<T: Copy + Eq + Hash>(components: &[Vec<T>]) -> FxHashMap<T, usize> {
    let numbered = components.iter().enumerate();
    numbered.flat_map(|(number, component)| component.iter().map(move |node| (*node, number))).collect()
}
