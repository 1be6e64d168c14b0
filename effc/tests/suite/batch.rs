//! Compiles several programs in one call of rustc.

use std::path::{Path, PathBuf};
use std::process::Command;

use effc::Optimisation;
use effc::driver::{Allocator, Cache, Driver, Rustc};
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::joined::{self, CHOICE};
use crate::stages::accept;
use crate::support::{Outcome, assert_contains, assert_same, isolated, shared_cache, trials};

/// How much rustc optimises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effort {
    None,
    /// Not at all, and the programs report the bytes that they allocate.
    Metered,
    /// For programs that would otherwise run too long.
    Light,
    /// As much as in `effc build`.
    Full,
}

pub struct Batch {
    /// The Rust of each program, or why there is none.
    rust: Vec<Result<String, String>>,
    effort: Effort,
    /// `None` if rustc rejected any of the programs.
    executable: Option<PathBuf>,
    /// Holds the executable, which other tests could evict from the cache.
    _folder: TempDir,
}

impl Batch {
    pub fn build(rust: Vec<Result<String, String>>, effort: Effort) -> Batch {
        let (source, _) = joined::join(rust.iter().map(|text| text.as_deref().ok()));
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let executable = rustc(&source, effort).ok().map(|cached| {
            let link = folder.path().join(cached.file_name().unwrap());
            std::fs::hard_link(cached, &link).unwrap();
            link
        });
        Batch { rust, effort, executable, _folder: folder }
    }

    /// The command that runs one of the programs.
    pub fn command(&self, index: usize) -> Result<Command, String> {
        self.launch(index, |executable| isolated(Command::new(executable)))
    }

    /// The same, where `launch` makes a command for an executable.
    pub fn launch(&self, index: usize, launch: impl FnOnce(&Path) -> Command) -> Result<Command, String> {
        let rust = self.rust[index].as_ref()?;
        // Built alone, only the program that is at fault fails.
        let mut command = launch(&self.executable.clone().map_or_else(|| rustc(rust, self.effort), Ok)?);
        command.env(CHOICE, index.to_string());
        Ok(command)
    }
}

fn rustc(rust: &str, effort: Effort) -> Result<PathBuf, String> {
    let flags = match effort {
        Effort::None | Effort::Metered => joined::RUSTC_FLAGS.to_vec(),
        Effort::Light => [&joined::RUSTC_FLAGS[..], &["-Copt-level=1"]].concat(),
        Effort::Full => vec!["-Dwarnings"],
    };
    let (allocator, meter) = match effort {
        Effort::Metered => (Allocator::System, include_str!("growth/meter.rs")),
        _ => (Allocator::Pool, ""),
    };
    let driver = Driver {
        rustc: Rustc::find().map_err(|error| error.to_string())?,
        cache: Cache::open(&shared_cache(), 1024).map_err(|error| error.to_string())?,
        allocator,
        extra_flags: flags.into_iter().map(str::to_owned).collect(),
    };
    driver.executable(&[rust, meter].concat(), Default::default()).map_err(|error| error.to_string())
}

pub fn trials() -> Vec<Trial> {
    trials!["batch": a_program_that_raises_the_recursion_limit_can_join]
}

fn a_program_that_raises_the_recursion_limit_can_join() {
    let nested = format!("{}0{}", "[".repeat(150), "]".repeat(150));
    let rust = ["6 * 7", &nested].map(|text| accept("main.eff", text)?.rust(Optimisation::Off));
    let batch = Batch::build(rust.into(), Effort::None);
    for (index, expected) in ["42", &nested].into_iter().enumerate() {
        assert_same(expected, Outcome::of(&mut batch.command(index).unwrap(), "").success().trim_end());
    }
    assert_contains(batch.rust[1].as_ref().unwrap(), "#![recursion_limit");
    assert!(batch.executable.is_some(), "the programs were built one by one");
}
