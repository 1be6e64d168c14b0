//! `effc run` and `effc build`.

use std::path::PathBuf;
use std::process::Command;

use super::arguments::{Input, Native, Run, Shared};
use super::program::Text;
use super::{Failure, Outcome, echo, report};
use crate::driver::{self, Allocator, Driver, RecordingLoader, Stamp};
use crate::source::FileLoader;

pub fn run(run: &Run, native: Native, shared: Shared) -> Outcome {
    let executable = executable(&run.input, run.echo, native, shared)?;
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
    let executable = executable(input, false, native, shared)?;
    let read = std::fs::read(&executable).and_then(|bytes| Ok((bytes, executable.metadata()?.permissions())));
    let (bytes, permissions) = read.map_err(|error| driver::Error::io("read", &executable, &error))?;
    Ok(driver::replace_file(&output, &bytes, Some(permissions))?)
}

/// The program's executable in the cache, built if need be.
fn executable(input: &Input, echo: bool, native: Native, shared: Shared) -> Outcome<PathBuf> {
    let text = Text::read(input)?;
    let allocator = if native.system_allocator { Allocator::System } else { Allocator::Pool };
    let driver = match Driver::from_environment(allocator) {
        Ok(driver) => driver,
        // The program's own errors come first.
        Err(error) => return text.check(shared).and(Err(error.into())),
    };
    let stamp =
        Stamp::new(&driver, &(&text, echo, shared.allow_unhandled, shared.no_opt, shared.uses_colour()));
    if let Some((executable, warnings)) = stamp.restore(&mut FileLoader) {
        report(&warnings);
        return Ok(executable);
    }
    let mut loader = RecordingLoader::new(FileLoader);
    let mut checked = text.check_with(&mut loader, shared)?;
    if echo {
        echo::add(&mut checked.core);
    }
    let executable = driver.executable(&checked.rust(shared))?;
    stamp.save(&executable, loader, checked.warnings);
    Ok(executable)
}
