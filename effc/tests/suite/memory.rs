//! Limits the peak memory of a program under test.

use std::path::Path;
use std::process::{Command, ExitCode};

const MEMORY_LIMIT: &str = "EFFC_TEST_MEMORY_LIMIT";

/// A command like `Command::new(program)` that fails if the program's peak memory passes the limit.
///
/// A child inherits the peak of its parent, so the parent has to be a fresh, small process: this
/// executable again, which [`act_as_memory_meter`] takes over.
pub fn metered(program: &Path, megabytes: u64) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.env(MEMORY_LIMIT, megabytes.to_string()).arg(program);
    command
}

/// Runs the program and gives its status, if this process was started by [`metered`].
pub fn act_as_memory_meter() -> Option<ExitCode> {
    let limit: u64 = std::env::var(MEMORY_LIMIT).ok()?.parse().unwrap();
    let mut arguments = std::env::args_os().skip(1);
    let child = Command::new(arguments.next()?).args(arguments).spawn();
    let end = wait4::Wait4::wait4(&mut child.unwrap()).unwrap();
    let used = end.rusage.maxrss >> 20;
    assert!(used < limit, "the program used {used} MB, and may use {limit}");
    Some(ExitCode::from(end.status.code().unwrap_or(255) as u8))
}
