//! Takes a text through the compiler's stages in the test's own process, which saves checking it again
//! for each mode and each run. As in any build with debug assertions, the IR is checked after each pass.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use effc::Optimisation;
use effc::cli::{Analysis, Text};
use effc::infer::Unhandled;
use effc::interpreter::{Interpreter, MemoryHost, Options, Stop};
use effc::source::{FileLoader, Sources};
use effc::syntax::ast::Phrase;

use crate::support::Outcome;

/// The phrases of a text that has no syntax error. Their spans are offsets into it.
pub fn parse(text: &str) -> Vec<Phrase> {
    let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
    let tokens = effc::syntax::lex(sources.add_text("main.eff", text.to_owned()), text, &mut diagnostics);
    let phrases = effc::syntax::parse(&tokens, &mut diagnostics);
    let error = diagnostics.iter().find(|diagnostic| diagnostic.is_error());
    assert_eq!(error.map(|error| error.render(&sources)), None);
    phrases
}

/// Whether an operator between two operands is no call, and may leave the second unevaluated.
pub fn is_lazy(operator: &str) -> bool {
    matches!(operator, "&&" | "&" | "||" | "or")
}

/// A program that may be run.
pub struct Accepted {
    sources: Sources,
    core: effc::core::Program,
}

/// The program, or the messages that refuse it.
pub fn accept(name: &str, text: impl Into<Vec<u8>>) -> Result<Accepted, String> {
    accept_in(Path::new("."), name, text)
}

/// The same for a program whose modules are in `folder`.
pub fn accept_in(folder: &Path, name: &str, text: impl Into<Vec<u8>>) -> Result<Accepted, String> {
    let (text, mut loader) = (
        Text::new(name.to_owned(), text.into()),
        FileLoader::default().including(&[folder.display().to_string()]),
    );
    let Analysis { sources, diagnostics, core } =
        guarded(|| text.analyse_to_run(&mut loader, Unhandled::Deny))?;
    match core {
        Some(core) => Ok(Accepted { sources, core }),
        None => Err(diagnostics.iter().map(|it| it.render(&sources)).collect()),
    }
}

/// The complaint about a program that made a stage panic.
pub const PANICKED: &str = "the compiler panicked";

fn guarded<T>(stages: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(|| effc::on_large_stack(stages))).map_err(|_| PANICKED.to_owned())
}

impl Accepted {
    pub fn rust(&self, optimisation: Optimisation) -> Result<String, String> {
        guarded(|| effc::generate(&self.core, &self.sources, optimisation).text())
    }

    /// How many steps it takes in the interpreter with these arguments, or why it did not end.
    pub fn steps(&self, arguments: &[String], limit: u64) -> Result<u64, String> {
        let options = Options { step_limit: Some(limit), ..Options::default() };
        let arguments = arguments.iter().map(|argument| argument.clone().into()).collect();
        effc::on_large_stack(|| {
            let (mut interpreter, mut host) =
                (Interpreter::default(), MemoryHost { arguments, ..MemoryHost::default() });
            let stop = interpreter.run(&self.core, &self.sources, &mut host, &options);
            stop.map(|()| interpreter.steps())
                .map_err(|stop| stop.render(&self.sources, &options).unwrap_or_default())
        })
    }

    /// What it does in the interpreter, unless that takes more steps than the limit.
    pub fn interpret(&self, mut host: MemoryHost, step_limit: Option<u64>) -> Option<Outcome> {
        let options = Options { step_limit, ..Options::default() };
        let run = || Interpreter::default().run(&self.core, &self.sources, &mut host, &options);
        let stop = effc::on_large_stack(run).err();
        let status = match stop {
            None => 0,
            Some(Stop::StepLimit { .. }) => return None,
            Some(Stop::Exit(status)) => (status as u8).into(),
            Some(_) => 1,
        };
        let report = stop.and_then(|stop| stop.render(&self.sources, &options)).unwrap_or_default();
        let [stdout, stderr] =
            [host.output, host.errors].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Some(Outcome { status: Some(status), stdout, stderr: stderr + &report })
    }
}
