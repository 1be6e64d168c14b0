//! `effc eval`, and the real world as the interpreter's host.

use std::ffi::OsString;
use std::fs::OpenOptions;
use std::io::{self, BufRead, BufWriter, IsTerminal, Stdout, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::arguments::{Eval, Shared};
use super::program::Text;
use super::{Failure, Outcome, echo, report};
use crate::core::Program;
use crate::diagnostics::Diagnostic;
use crate::interpreter::{Host, Interpreter, Options, Reduction, Stop};
use crate::source::Sources;

const DEFAULT_TRACED_STEPS: u64 = 10_000;

pub fn eval(eval: &Eval, shared: Shared) -> Outcome {
    let mut checked = Text::read(&eval.run.input)?.check(shared)?;
    if let Some(refusal) = refuse_externs(&checked.core) {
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
    let outcome = terminal.run(&mut interpreter, &checked.core, &options);
    // The process is about to end, which frees everything at once.
    std::mem::forget(interpreter);
    outcome.map_err(|stop| Failure::Status(exit_status(&stop)))
}

pub fn refuse_externs(program: &Program) -> Option<Diagnostic> {
    let first = program.declarations.externs.values().next()?;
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
    let setting = setting.to_string_lossy().trim().to_lowercase();
    let unit = setting.trim_start_matches(|c: char| c.is_ascii_digit());
    let count = setting[..setting.len() - unit.len()].parse::<u64>().ok();
    let units = [["", "b", "b"], ["k", "kb", "kib"], ["m", "mb", "mib"], ["g", "gb", "gib"]];
    let power = units.iter().position(|names| names.contains(&unit.trim()));
    let (count, power) = count
        .zip(power)
        .ok_or(Failure::Message("EFFC_STACK must be a size, such as 512M or 8G".to_owned()))?;
    Ok(Options { stack_limit: count.saturating_mul(1 << (10 * power)), ..Options::default() })
}

/// The standard streams and the files of this process.
pub struct Terminal<'a> {
    stdout: BufWriter<Stdout>,
    /// Whether someone is watching the output as it comes.
    is_watched: bool,
    arguments: &'a [OsString],
    sources: &'a Sources,
    /// Set by Ctrl-C, where that does not end the process.
    interrupt: Arc<AtomicBool>,
    steps_traced: u64,
}

impl<'a> Terminal<'a> {
    pub fn new(arguments: &'a [OsString], sources: &'a Sources, interrupt: Arc<AtomicBool>) -> Self {
        let (stdout, is_watched) = (BufWriter::new(io::stdout()), io::stdout().is_terminal());
        Terminal { stdout, is_watched, arguments, sources, interrupt, steps_traced: 0 }
    }

    /// Runs what is new in `program`, and reports a failure after what it printed.
    pub fn run(
        &mut self,
        interpreter: &mut Interpreter,
        program: &Program,
        options: &Options,
    ) -> Result<(), Stop> {
        let outcome = interpreter.run(program, self.sources, self, options);
        let flushed = self.stdout.flush().map_err(Stop::Output);
        outcome
            .and(flushed)
            .inspect_err(|stop| report(&stop.render(self.sources, options).unwrap_or_default()))
    }

    /// Keeps the output in order with another stream. A failure shows at the next flush.
    fn catch_up(&mut self) {
        let _ = self.stdout.flush();
    }
}

impl Host for Terminal<'_> {
    fn print(&mut self, text: &[u8]) -> io::Result<()> {
        self.stdout.write_all(text)?;
        if self.is_watched { self.stdout.flush() } else { Ok(()) }
    }

    fn print_error(&mut self, text: &[u8]) {
        self.catch_up();
        let _ = io::stderr().write_all(text);
    }

    fn read_line(&mut self) -> io::Result<Vec<u8>> {
        self.catch_up();
        let mut line = Vec::new();
        io::stdin().lock().read_until(b'\n', &mut line).map(|_| line)
    }

    fn read_file(&mut self, name: &[u8]) -> io::Result<Vec<u8>> {
        std::fs::read(path(name))
    }

    fn append_to_file(&mut self, name: &[u8], text: &[u8]) -> io::Result<()> {
        self.catch_up();
        OpenOptions::new().append(true).create(true).open(path(name))?.write_all(text)
    }

    fn arguments(&mut self) -> Vec<Vec<u8>> {
        self.arguments.iter().map(|argument| argument.as_encoded_bytes().to_vec()).collect()
    }

    fn random_bits(&mut self) -> u64 {
        fastrand::u64(..)
    }

    fn interrupted(&mut self) -> bool {
        self.interrupt.swap(false, Ordering::Relaxed)
    }

    fn trace(&mut self, Reduction { rule, redex, span }: &Reduction) -> io::Result<()> {
        self.stdout.flush()?;
        self.steps_traced += 1;
        let place = self.sources.location(*span);
        let line = format!("{:>4}  {:<18}  {redex:<44}  {place}\n", self.steps_traced, rule.name());
        io::stderr().write_all(line.as_bytes())
    }
}

fn path(name: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <OsString as std::os::unix::ffi::OsStringExt>::from_vec(name.to_vec()).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(name).into_owned().into();
}
