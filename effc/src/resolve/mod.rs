//! Name resolution and desugaring.

pub mod tree;
