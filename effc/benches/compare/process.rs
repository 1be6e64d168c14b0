//! Runs a process and measures it.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

use crate::Result;
use crate::table::Spread;

#[derive(Clone, Copy)]
pub struct Cost {
    /// User and system time.
    pub cpu_ms: f64,
    pub wall_ms: f64,
    /// The peak of resident memory.
    pub megabytes: f64,
}

impl Cost {
    pub fn median(costs: &[Cost]) -> Cost {
        let median = |part: fn(&Cost) -> f64| Spread::of(costs.iter().map(part)).median;
        Cost {
            cpu_ms: median(|it| it.cpu_ms),
            wall_ms: median(|it| it.wall_ms),
            megabytes: median(|it| it.megabytes),
        }
    }
}

/// Runs `command`, which must succeed and print `expected`.
pub fn measure(command: &mut Command, expected: &str) -> Result<Cost> {
    let start = Instant::now();
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
    let mut output = String::new();
    child.stdout.take().expect("it is piped").read_to_string(&mut output)?;
    let end = child.wait4()?;
    if !end.status.success() || output.trim() != expected {
        return Err(
            format!("printed `{}`, not `{expected}`, and ended with {}", output.trim(), end.status).into()
        );
    }
    Ok(Cost {
        cpu_ms: (end.rusage.utime + end.rusage.stime).as_secs_f64() * 1e3,
        wall_ms: start.elapsed().as_secs_f64() * 1e3,
        megabytes: end.rusage.maxrss as f64 / f64::from(1 << 20),
    })
}

/// Runs `command`, which must succeed, and gives its output.
pub fn succeed(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output()?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() { Ok(text) } else { Err(format!("{command:?} failed:\n{text}").into()) }
}
