//! Checks a program that is to be run. If its only errors are operations that the types cannot rule out,
//! it gets a trial run in secret: a program that ends well without consulting the world has no other run.

use std::io;

use crate::diagnostics::Diagnostic;
use crate::elaborate::Checker;
use crate::infer::Unhandled;
use crate::interpreter::{Host, Interpreter, Options, Reply, Request, Stop};
use crate::resolve::tree;
use crate::source::Sources;

/// How many steps a trial run may take.
const BUDGET: u64 = 1_000_000;

/// Checks `tree`, and adds to the `diagnostics`. Those errors that a trial run disproves become warnings.
pub fn check(
    tree: &tree::Program,
    sources: &Sources,
    unhandled: Unhandled,
    diagnostics: &mut Vec<Diagnostic>,
) -> Checker {
    let has_errors = |diagnostics: &[Diagnostic]| diagnostics.iter().any(Diagnostic::is_error);
    let (mut strict, mut warnings) = (Checker::new(unhandled), diagnostics.clone());
    strict.check(tree, diagnostics);
    if !has_errors(diagnostics) {
        return strict;
    }
    let mut lenient = Checker::new(Unhandled::Warn);
    lenient.check(tree, &mut warnings);
    if has_errors(&warnings) {
        return strict;
    }
    let mut world = ClosedWorld { was_consulted: false };
    let options = Options { step_limit: Some(BUDGET), ..Options::default() };
    match Interpreter::default().run(lenient.program(), sources, &mut world, &options) {
        Ok(()) if !world.was_consulted => {
            let note = "the types cannot rule this out, so `effc check` refuses it; \
                        but the program has only one run, and in that run it does not happen";
            let demoted = warnings.iter_mut().filter(|warning| !diagnostics.contains(warning));
            demoted.for_each(|warning| warning.notes.push(note.to_owned()));
            *diagnostics = warnings;
            return lenient;
        }
        Err(Stop::StepLimit { .. }) if !world.was_consulted => {
            let note = format!("a trial run could not rule this out within its budget of {BUDGET} steps");
            let errors = diagnostics.iter_mut().filter(|diagnostic| diagnostic.is_error());
            errors.for_each(|error| error.notes.push(note.clone()));
        }
        _ => {}
    }
    strict
}

/// A host that discards output, and notes whether anything else was asked of it.
struct ClosedWorld {
    was_consulted: bool,
}

impl ClosedWorld {
    fn consult<T: Default>(&mut self) -> T {
        self.was_consulted = true;
        T::default()
    }
}

impl Host for ClosedWorld {
    fn print(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn print_error(&mut self, _: &[u8]) {}

    fn read_line(&mut self) -> io::Result<Vec<u8>> {
        Ok(self.consult())
    }

    fn read_file(&mut self, _: &[u8]) -> io::Result<Vec<u8>> {
        Ok(self.consult())
    }

    fn append_to_file(&mut self, _: &[u8], _: &[u8]) -> io::Result<()> {
        self.was_consulted = true;
        Ok(())
    }

    fn arguments(&mut self) -> Vec<Vec<u8>> {
        self.consult()
    }

    fn random_bits(&mut self) -> u64 {
        self.consult()
    }

    fn seed_random(&mut self, _: Option<u64>) {}

    fn system(&mut self, _: Request) -> io::Result<Reply> {
        self.was_consulted = true;
        Ok(Reply::Nothing)
    }
}
