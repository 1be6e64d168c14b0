//! What the tests share: folders, running `effc`, and comparing text.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// Makes a trial of each function, named `group/function`.
macro_rules! trials {
    ($group:literal: $($test:ident),* $(,)?) => {
        vec![$(libtest_mimic::Trial::test(concat!($group, "/", stringify!($test)), || Ok($test()))),*]
    };
}
pub(crate) use trials;

pub const EFFC: &str = env!("CARGO_BIN_EXE_effc");

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the package is in a workspace")
}

/// The cache of all the tests that do not test it. It lasts from one run to the next.
pub fn shared_cache() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache")
}

/// The files in a folder of the repository that have this extension, in order.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        entries.filter(|path| path.extension().is_some_and(|it| it == extension)).collect();
    paths.sort();
    paths
}

/// The `main.eff` of each folder in `folder`.
pub fn projects(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(repository().join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path().join("main.eff")).collect();
    paths.retain(|path| path.exists());
    paths.sort();
    paths
}

/// Every phrasing of every workload.
pub fn benchmarks() -> Vec<PathBuf> {
    [files("examples/benchmarks", "eff"), files("examples/benchmarks/phrasings", "eff")].concat()
}

/// The `NAME` of a benchmark's `NAME.eff` or `NAME.PHRASING.eff`.
pub fn workload(path: &Path) -> &str {
    stem(path).split('.').next().unwrap()
}

/// The README, and every page of the manual.
pub fn pages() -> Vec<PathBuf> {
    [files("docs", "md"), vec![repository().join("README.md")]].concat()
}

pub fn stem(path: &Path) -> &str {
    path.file_stem().and_then(|stem| stem.to_str()).unwrap()
}

pub fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// Keeps the settings of whoever runs the tests from `command`.
pub fn isolated(mut command: Command) -> Command {
    for variable in ["EFFC_STACK", "EFFC_RUSTFLAGS", "EFFC_CACHE_MB"] {
        command.env_remove(variable);
    }
    command.env("EFFC_CACHE_DIR", shared_cache());
    command
}

#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command, input: impl AsRef<[u8]>) -> Outcome {
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // A program need not read its input.
        let _ = child.stdin.take().unwrap().write_all(input.as_ref());
        let output = child.wait_with_output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Outcome { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// What was printed by a command that succeeded without a word on standard error.
    #[track_caller]
    pub fn success(self) -> String {
        assert!(self.status == Some(0) && self.stderr.is_empty(), "{:?}\n{}", self.status, self.stderr);
        self.stdout
    }

    /// The complaint of a command that ended with status 1.
    #[track_caller]
    pub fn failure(self) -> String {
        assert_eq!(self.status, Some(1), "{}", self.stderr);
        self.stderr
    }
}

/// A folder to run commands in, with spaces and more than ASCII in its path.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::Builder::new().prefix("effc tëst ").tempdir().unwrap())
    }

    /// A sandbox that holds `text` as `main.eff`.
    pub fn with(text: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("main.eff", text);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = isolated(Command::new(EFFC));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    /// Runs `effc` with the words of `line`.
    pub fn effc(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(&line.split(' ').collect::<Vec<_>>()), "")
    }
}

#[track_caller]
pub fn assert_same(expected: &str, actual: &str) {
    let difference = || {
        similar::TextDiff::from_lines(expected, actual)
            .unified_diff()
            .header("expected", "actual")
            .to_string()
    };
    assert!(expected == actual, "{}", difference());
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}

/// Compares `actual` with the contents of `path`, or under `EFFC_BLESS` writes it there.
#[track_caller]
pub fn assert_snapshot(path: &Path, actual: &str) {
    if std::env::var_os("EFFC_BLESS").is_none() {
        assert_same(&read(path), actual);
    } else if std::fs::read_to_string(path).ok().as_deref() != Some(actual) {
        std::fs::write(path, actual).unwrap();
    }
}
