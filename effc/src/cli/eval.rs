//! `effc eval`: runs a program in the interpreter. The REPL runs its phrases on the same terms.

use std::io;
use std::sync::Arc;

use super::arguments::{Eval, Shared};
use super::program::Text;
use super::terminal::Terminal;
use super::{Failure, Outcome, echo};
use crate::core::Program;
use crate::diagnostics::Diagnostic;
use crate::interpreter::{Interpreter, Options, Stop};
use crate::source::{FileId, Sources};

const DEFAULT_TRACED_STEPS: u64 = 10_000;

pub fn eval(eval: &Eval, shared: Shared) -> Outcome {
    let mut checked = Text::read(&eval.run.input)?.check(shared)?;
    if let Some(refusal) = refuse_externs(&checked.core, Sources::prelude()) {
        shared.report(&[refusal], &checked.sources);
        return Err(Failure::Status(1));
    }
    if eval.run.echo {
        echo::add(&mut checked.core);
    }
    let step_limit = eval.max_steps.or(eval.trace.then_some(DEFAULT_TRACED_STEPS));
    let options = Options { step_limit, trace: eval.trace, ..options_from_environment()? };
    let mut interpreter = Interpreter::default();
    let mut terminal = Terminal::new(&eval.run.args, &checked.sources, Arc::default());
    let outcome = terminal.run(&mut interpreter, &checked.core, &checked.core.phrases, &options);
    // The process is about to end, which frees everything at once.
    std::mem::forget(interpreter);
    outcome.map_err(|stop| Failure::Status(exit_status(&stop)))
}

/// The error for the first `extern` that is written in the file `since` or a later one.
pub fn refuse_externs(program: &Program, since: FileId) -> Option<Diagnostic> {
    let mut externs = program.declarations.externs.values();
    let first = externs.find(|declared| declared.code.is_some() && declared.span.file >= since)?;
    let message = format!("the interpreter cannot run the Rust code of the `extern` `{}`", first.name);
    Some(Diagnostic::error(first.span, message).help("compile the program with `effc run`"))
}

pub fn exit_status(stop: &Stop) -> u8 {
    match stop {
        Stop::Exit(status) => *status as u8,
        Stop::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => 0,
        _ => 1,
    }
}

/// Follows `EFFC_STACK`, as executables do.
pub fn options_from_environment() -> Outcome<Options> {
    let Some(setting) = std::env::var_os("EFFC_STACK") else { return Ok(Options::default()) };
    let stack_limit = effc_runtime::parse_size(&setting.to_string_lossy())
        .ok_or(Failure::Message("EFFC_STACK must be a size, such as 512M or 8G".to_owned()))?;
    Ok(Options { stack_limit: stack_limit as u64, ..Options::default() })
}
