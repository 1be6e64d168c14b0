//! Holds the examples in the manual's pages on `eff!`, so that they run as doctests.

#![cfg_attr(doctest, doc = include_str!("../../docs/macro.md"))]
#![cfg_attr(doctest, doc = include_str!("../../docs/threads.md"))]
