//! Compiles several programs in one call of rustc. As in any build with debug assertions, the
//! IR is checked after each pass.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use effc::Optimisation;
use effc::cli::{Analysis, Text};
use effc::driver::{Allocator, Cache, Driver, Rustc};
use effc::infer::Unhandled;
use effc::source::FileLoader;
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::joined::{self, CHOICE};
use crate::support::{Outcome, Sandbox, assert_contains, assert_same, shared_cache, trials};

/// How long a program runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    Short,
    /// Too long, unless rustc optimises it.
    Long,
}

pub struct Batch {
    paths: Vec<PathBuf>,
    optimisation: Optimisation,
    length: Length,
    built: OnceLock<Built>,
}

struct Built {
    rust: Vec<Result<String, String>>,
    /// `None` if rustc rejected any of the programs.
    executable: Option<PathBuf>,
    /// Holds the executable, which other tests could evict from the cache.
    _folder: TempDir,
}

impl Batch {
    pub fn new(paths: Vec<PathBuf>, optimisation: Optimisation, length: Length) -> Batch {
        Batch { paths, optimisation, length, built: OnceLock::new() }
    }

    /// The command that runs one of the programs. `launch` makes a command for an executable.
    pub fn command(&self, index: usize, launch: impl FnOnce(&Path) -> Command) -> Result<Command, String> {
        let built = self.built.get_or_init(|| self.build());
        let rust = built.rust[index].as_ref()?;
        // Built alone, only the program that is at fault fails.
        let mut command = launch(&built.executable.clone().map_or_else(|| self.rustc(rust), Ok)?);
        command.env(CHOICE, index.to_string());
        Ok(command)
    }

    fn build(&self) -> Built {
        let compile = |path: &PathBuf| {
            let compiled =
                std::panic::catch_unwind(|| effc::on_large_stack(|| to_rust(path, self.optimisation)));
            compiled.unwrap_or_else(|_| Err("the compiler panicked".to_owned()))
        };
        let rust: Vec<_> = self.paths.iter().map(compile).collect();
        let (source, _) = joined::join(rust.iter().map(|text| text.as_deref().ok()));
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let executable = self.rustc(&source).ok().map(|cached| {
            let link = folder.path().join(cached.file_name().unwrap());
            std::fs::hard_link(cached, &link).unwrap();
            link
        });
        Built { rust, executable, _folder: folder }
    }

    fn rustc(&self, rust: &str) -> Result<PathBuf, String> {
        let optimised = (self.length == Length::Long).then_some("-Copt-level=1");
        let driver = Driver {
            rustc: Rustc::find().map_err(|error| error.to_string())?,
            cache: Cache::open(&shared_cache(), 1024).map_err(|error| error.to_string())?,
            allocator: Allocator::Pool,
            extra_flags: joined::RUSTC_FLAGS.into_iter().chain(optimised).map(str::to_owned).collect(),
        };
        driver.executable(rust).map_err(|error| error.to_string())
    }
}

fn to_rust(path: &Path, optimisation: Optimisation) -> Result<String, String> {
    let text = Text::new(path.file_name().unwrap().display().to_string(), std::fs::read(path).unwrap());
    let Analysis { sources, diagnostics, core } =
        text.analyse_to_run(&mut FileLoader::default(), Unhandled::Deny);
    let core = core.ok_or_else(|| diagnostics.iter().map(|it| it.render(&sources)).collect::<String>())?;
    Ok(effc::generate(&core, &sources, optimisation).text())
}

pub fn trials() -> Vec<Trial> {
    trials!["batch": a_program_that_raises_the_recursion_limit_can_join]
}

fn a_program_that_raises_the_recursion_limit_can_join() {
    let nested = format!("{}0{}", "[".repeat(150), "]".repeat(150));
    let sandbox = Sandbox::new();
    let paths = vec![sandbox.write("plain.eff", "6 * 7"), sandbox.write("nested.eff", &nested)];
    let batch = Batch::new(paths, Optimisation::Off, Length::Short);
    for (index, expected) in ["42", &nested].into_iter().enumerate() {
        let mut command = batch.command(index, |executable| Command::new(executable)).unwrap();
        assert_same(expected, Outcome::of(&mut command, "").success().trim_end());
    }
    let built = batch.built.get().unwrap();
    assert_contains(built.rust[1].as_ref().unwrap(), "#![recursion_limit");
    assert!(built.executable.is_some(), "the programs were built one by one");
}
