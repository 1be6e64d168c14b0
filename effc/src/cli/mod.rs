//! The command line: reads arguments and files, calls the pipeline, and reports.

mod arguments;
mod check;
mod echo;
mod eval;
mod explain;
mod listing;
mod lsp;
mod native;
mod program;
mod progress;
mod repl;
mod stages;
mod terminal;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::driver;
use crate::source::reason;
use arguments::{Arguments, Command};
pub use program::{Analysis, Text};

/// Why a command does not end with status 0.
enum Failure {
    /// Something to say in a sentence, with status 1.
    Message(String),
    /// Whatever there was to say has been said.
    Status(u8),
}

type Outcome<T = ()> = Result<T, Failure>;

impl From<driver::Error> for Failure {
    fn from(error: driver::Error) -> Failure {
        Failure::Message(error.to_string())
    }
}

pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let usual_report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report("error: internal error: this is a bug in effc, and `effc eval` or `--no-opt` may avoid it\n");
        usual_report(panic);
    }));
    match crate::on_large_stack(|| dispatch(arguments)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Status(status)) => ExitCode::from(status),
        Err(Failure::Message(message)) => {
            report(&format!("error: {message}\n"));
            ExitCode::FAILURE
        }
    }
}

fn dispatch(Arguments { command, shared }: Arguments) -> Outcome {
    match command {
        Command::Run { run, native } => native::run(&run, native, shared),
        Command::Build { input, output, native } => native::build(&input, output, native, shared),
        Command::Check { input, message_format } => check::check(&input, message_format, shared),
        Command::Types(input) => check::types(&input, shared),
        Command::Emit(emit) => stages::emit(&emit, shared),
        Command::Explain { input, html } => explain::explain(&input, html.as_deref(), shared),
        Command::Repl(search) => repl::repl(&search, shared),
        Command::Lsp { search, .. } => lsp::serve(&search, shared),
        Command::Eval(eval) => eval::eval(&eval, shared),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "effc", &mut script);
            output(&String::from_utf8_lossy(&script))
        }
    }
}

/// Writes to standard output. If its reader has gone, the command ends quietly.
fn output(text: &str) -> Outcome {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::Status(0),
        _ => Failure::Message(format!("cannot write to standard output: {}", reason(&error))),
    })
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
fn report(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
