//! The reference interpreter: an abstract machine for the core with an explicit stack, which follows
//! the small-step rules of Eff and of dynamic instances. It shares no code with the back end or the
//! runtime and recognises no kind of handler, so that it can judge them.

mod code;
mod compare;
mod continuation;
mod dispose;
mod floats;
mod frames;
mod hash;
mod host;
mod instances;
mod machine;
#[cfg(feature = "checkers")]
mod memory;
mod primitives;
mod print;
mod system;
mod trace;
mod value;

use std::fmt::Write;

use crate::core::{Phrase, PhraseKind, Program};
use crate::source::{Sources, Span, reason};
use code::Code;
pub use host::{Host, SplitMix};
use machine::{Machine, Store};
#[cfg(feature = "checkers")]
pub use memory::MemoryHost;
pub use system::{Reply, Request};
pub use trace::{Reduction, Rule};
use value::Value;

/// Runs the phrases of a program in order, and keeps what they define.
#[derive(Default)]
pub struct Interpreter {
    code: Code,
    store: Store,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// How many bytes of stack the program may use.
    pub stack_limit: u64,
    /// How many reductions the program may take.
    pub step_limit: Option<u64>,
    /// Whether the host is told of each reduction.
    pub trace: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options { stack_limit: 2 << 30, step_limit: None, trace: false }
    }
}

/// Why a program ended before its last phrase did.
#[derive(Debug)]
pub enum Stop {
    /// A run-time error.
    Error {
        message: String,
        span: Span,
    },
    /// No rule applies, which the type system should have ruled out.
    Stuck {
        reason: &'static str,
        span: Span,
    },
    StackOverflow {
        span: Span,
    },
    StepLimit {
        span: Span,
    },
    Exit(i64),
    Interrupted,
    /// Standard output cannot be written.
    Output(std::io::Error),
}

impl Stop {
    /// The report for standard error, if this is a failure.
    pub fn render(&self, sources: &Sources, options: &Options) -> Option<String> {
        let (message, span) = match self {
            Stop::Error { message, span } => (message.clone(), Some(span)),
            Stop::Stuck { reason, span } => (format!("internal error: stuck, since {reason}"), Some(span)),
            Stop::StackOverflow { span } => (stack_overflow(options.stack_limit), Some(span)),
            Stop::StepLimit { span } => {
                let limit = options.step_limit.unwrap_or_default();
                (format!("stopped at the limit of {limit} steps; raise it with --max-steps"), Some(span))
            }
            Stop::Interrupted => ("interrupted".to_owned(), None),
            Stop::Output(error) if error.kind() == std::io::ErrorKind::BrokenPipe => return None,
            Stop::Output(error) => (format!("cannot write to standard output: {}", reason(error)), None),
            Stop::Exit(_) => return None,
        };
        let mut report = format!("error: {message}\n");
        if let Some(span) = span {
            let _ = writeln!(report, " --> {}", sources.location(*span));
        }
        Some(report)
    }
}

fn stack_overflow(limit: u64) -> String {
    let mut size = (limit, "bytes");
    for unit in ["KiB", "MiB", "GiB"] {
        if size.0.is_multiple_of(1024) {
            size = (size.0 / 1024, unit);
        }
    }
    let ((count, unit), larger) = (size, (limit >> 28).max(1));
    format!(
        "stack overflow: recursion went past the limit of {count} {unit}; \
         set EFFC_STACK to raise it, as in EFFC_STACK={larger}G"
    )
}

impl Interpreter {
    pub fn run(
        &mut self,
        program: &Program,
        sources: &Sources,
        host: &mut dyn Host,
        options: &Options,
    ) -> Result<(), Stop> {
        self.run_phrases(program, &program.phrases, sources, host, options)
    }

    /// How many reductions of the last run have counted against its limit.
    pub fn steps(&self) -> u64 {
        self.store.steps
    }

    /// Runs `phrases`, which may use what earlier calls have defined. `program` may grow between calls.
    pub fn run_phrases(
        &mut self,
        program: &Program,
        phrases: &[Phrase],
        sources: &Sources,
        host: &mut dyn Host,
        options: &Options,
    ) -> Result<(), Stop> {
        self.store.steps = 0;
        for phrase in phrases {
            let Some(entry) = self.code.add_phrase(program, phrase) else { continue };
            let options = if phrase.span.in_library() { Options::default() } else { *options };
            let context = machine::Context { program, sources, code: &self.code, options };
            let value = Machine::new(context, &mut self.store, host).run(entry)?;
            if phrase.span.in_library() {
                self.store.steps = 0;
            }
            if matches!(phrase.kind, PhraseKind::Expression(..)) && !matches!(value, Value::Unit) {
                let mut line = print::to_string(&value, &program.declarations);
                line.push(b'\n');
                host.print(&line).map_err(Stop::Output)?;
            }
        }
        Ok(())
    }
}
