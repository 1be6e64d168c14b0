//! Runs a program in secret, to learn whether an operation that its types cannot rule out really goes
//! unhandled. A program that ends without consulting the world has only that one run.

use std::io;

use super::{Host, Interpreter, Options};
use crate::core::Program;
use crate::diagnostics::Diagnostic;
use crate::source::Sources;

/// A program that takes longer is not excused.
const STEP_LIMIT: u64 = 1_000_000;

/// Whether the errors that a `strict` check has found can be excused. If so, explains the warnings that
/// a `lenient` one gives in their place.
pub fn excuses(
    program: &Program,
    sources: &Sources,
    strict: &[Diagnostic],
    lenient: &mut [Diagnostic],
) -> bool {
    if !succeeds(program, sources) {
        return false;
    }
    for demoted in lenient.iter_mut().filter(|warning| !strict.contains(warning)) {
        let note = "the types cannot rule this out, so `effc check` refuses it; \
                    but the program has only one run, and in that run it does not happen";
        demoted.notes.push(note.to_owned());
    }
    true
}

/// Whether every run of `program` is certain to end well.
fn succeeds(program: &Program, sources: &Sources) -> bool {
    let mut world = ClosedWorld { was_consulted: false };
    let options = Options { step_limit: Some(STEP_LIMIT), ..Options::default() };
    Interpreter::default().run(program, sources, &mut world, &options).is_ok() && !world.was_consulted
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
}
