//! `effc run` and `effc build`.

use std::path::PathBuf;
use std::process::Command;

use super::arguments::{Input, Native, Run, Shared};
use super::program::{Checked, Text};
use super::{Failure, Outcome, echo, progress, report};
use crate::diagnostics::Diagnostic;
use crate::driver::{self, Complaint, Driver, RecordingLoader, Stamp};
use crate::emit::Rust;

/// What an executable prints of the program's phrases.
#[derive(Clone, Copy, PartialEq, Hash)]
enum Printing {
    Values,
    Echo,
}

pub fn run(run: &Run, native: Native, shared: Shared) -> Outcome {
    let printing = if run.echo { Printing::Echo } else { Printing::Values };
    let executable = executable(&run.input, printing, native, shared)?;
    let mut command = Command::new(&executable);
    command.args(&run.args);
    match become_process(command) {
        Ok(status) => Err(Failure::Status(status)),
        Err(error) => Err(driver::Error::io("run", &executable, &error).into()),
    }
}

/// Replaces this process, so that signals reach the program itself.
#[cfg(unix)]
fn become_process(mut command: Command) -> std::io::Result<u8> {
    Err(std::os::unix::process::CommandExt::exec(&mut command))
}

#[cfg(not(unix))]
fn become_process(mut command: Command) -> std::io::Result<u8> {
    Ok(command.status()?.code().map_or(1, |code| code as u8))
}

pub fn build(input: &Input, output: Option<PathBuf>, native: Native, shared: Shared) -> Outcome {
    let output = output.unwrap_or_else(|| {
        let mut name = input.stem().to_owned();
        name.push(std::env::consts::EXE_SUFFIX);
        name.into()
    });
    input.protect_from(&output)?;
    let executable = executable(input, Printing::Values, native, shared)?;
    let read = std::fs::read(&executable).and_then(|bytes| Ok((bytes, executable.metadata()?.permissions())));
    let (bytes, permissions) = read.map_err(|error| driver::Error::io("read", &executable, &error))?;
    Ok(driver::replace_file(&output, &bytes, Some(permissions))?)
}

/// The program's executable in the cache, built if need be.
fn executable(input: &Input, printing: Printing, native: Native, shared: Shared) -> Outcome<PathBuf> {
    let text = Text::read(input)?;
    let driver = match Driver::from_environment(native.allocator()) {
        Ok(driver) => driver,
        // The program's own errors come first.
        Err(error) => return text.check(shared).and(Err(error.into())),
    };
    let stamp = Stamp::new(&driver, &(&text, printing, shared.fingerprint()));
    if let Some((executable, warnings)) = stamp.restore(&mut text.loader()) {
        report(&warnings);
        return Ok(executable);
    }
    let mut loader = RecordingLoader::new(text.loader());
    let mut checked = text.analyse_to_run(&mut loader, shared.unhandled()).report(shared)?;
    if printing == Printing::Echo {
        echo::add(&mut checked.core);
    }
    let (rust, built) = progress::showing(format!("compiling {}", input.stem().to_string_lossy()), || {
        let rust = checked.rust(shared);
        let built = driver.executable(&rust.text(), rust.scale);
        (rust, built)
    });
    let executable = built.map_err(|error| blame(error, &rust, &checked, shared))?;
    stamp.save(&executable, loader, checked.warnings);
    Ok(executable)
}

/// Reports rustc's errors at the braces of the `extern`s that they are in. Any other is effc's own.
fn blame(error: driver::Error, rust: &Rust, checked: &Checked, shared: Shared) -> Failure {
    let driver::Error::Rejected { kept, messages } = &error else { return error.into() };
    let at_braces = |complaint: Complaint| {
        let diagnostic = Diagnostic::error(rust.extern_at(complaint.line)?, complaint.message);
        Some(diagnostic.label(complaint.label).note("this error is rustc's, in the Rust code of an `extern`"))
    };
    match Complaint::all_in(messages).map(at_braces).collect::<Option<Vec<_>>>() {
        Some(diagnostics) if !diagnostics.is_empty() => {
            let _ = std::fs::remove_file(kept);
            shared.report(&diagnostics, &checked.sources);
            Failure::Status(1)
        }
        _ => error.into(),
    }
}
