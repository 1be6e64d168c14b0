//! Builds many generated programs with one call of rustc, and runs each in a process of its own.

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use effc::driver::{Allocator, Cache, Driver, Error};

use crate::joined::{self, CHOICE};
use crate::pipeline::Behaviour;

/// These programs end in the interpreter within milliseconds, so one that takes this long never ends.
const PATIENCE: Duration = Duration::from_secs(20);

/// What each of `programs` does, or rustc's first complaint about it.
pub fn run_all(programs: &[String]) -> Vec<Result<Behaviour, String>> {
    let mut complaints: Vec<Option<String>> = vec![None; programs.len()];
    let executable = loop {
        let remaining = programs.iter().zip(&complaints);
        let (source, first_lines) =
            joined::join(remaining.map(|(program, complaint)| complaint.is_none().then_some(&**program)));
        let messages = match driver().executable(&source, Default::default()) {
            Ok(executable) => break executable,
            Err(Error::Rejected { kept, messages }) => {
                _ = std::fs::remove_file(kept);
                messages
            }
            Err(error) => panic!("{error}"),
        };
        let before = complaints.clone();
        for message in messages.split("\n\n").filter(|message| message.starts_with("error")) {
            let line = message.split("main.rs:").nth(1).and_then(|rest| rest.split(':').next()?.parse().ok());
            if let Some(line) = line {
                let index = first_lines.partition_point(|&first: &usize| first <= line) - 1;
                complaints[index].get_or_insert_with(|| message.to_owned());
            }
        }
        assert!(complaints != before, "{messages}");
    };
    complaints
        .into_iter()
        .enumerate()
        .map(|(index, complaint)| complaint.map_or_else(|| Ok(run(&executable, index)), Err))
        .collect()
}

/// `EFFC_RUSTFLAGS` comes after the test's own flags, and so overrides them.
fn driver() -> Driver {
    let mut driver = Driver::from_environment(Allocator::Pool).expect("rustc is installed");
    let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("random");
    driver.cache = Cache::open(&cache, 64).expect("the cache can be written");
    driver.extra_flags.splice(..0, joined::RUSTC_FLAGS.map(String::from));
    driver
}

fn run(executable: &Path, index: usize) -> Behaviour {
    let folder = tempfile::tempdir().expect("there is room for temporary files");
    let paths = ["stdout", "stderr"].map(|name| folder.path().join(name));
    let [stdout, stderr] =
        paths.each_ref().map(|path| File::create(path).expect("the folder can be written"));
    let mut command = Command::new(executable);
    command
        .env(CHOICE, index.to_string())
        .env("EFFC_STACK", "64M")
        .stdin(Stdio::null())
        .stdout(stdout)
        .stderr(stderr);
    let (mut child, start) = (command.spawn().expect("the program starts"), Instant::now());
    let status = loop {
        match child.try_wait().expect("the program can be waited for") {
            Some(status) => break status.code(),
            None if start.elapsed() > PATIENCE => _ = child.kill(),
            None => std::thread::sleep(Duration::from_millis(1).max(start.elapsed() / 4)),
        }
    };
    let [stdout, stderr] =
        paths.map(|path| String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned());
    Behaviour { stdout, stderr, status }
}
