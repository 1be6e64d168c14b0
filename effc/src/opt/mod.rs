//! The optimiser.
pub(crate) mod continuations;
pub(crate) mod dirt;
pub(crate) mod unused;

use crate::ir::Program;

pub fn optimise(_program: &mut Program) {}

pub fn finish(_program: &mut Program) {}
