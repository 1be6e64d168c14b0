//! Compiles several programs in one call of rustc. As in any build with debug assertions, the
//! IR is checked after each pass.
//!
//! Each program is a module of one executable, which runs the one that it is named for. Warnings are
//! errors. rustc does not optimise unless the programs are long, which is quick and also shows that
//! tail calls do not rely on it.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use effc::Optimisation;
use effc::cli::{Analysis, Text};
use effc::driver::{Allocator, Cache, Driver, Rustc};
use effc::infer::Unhandled;
use effc::source::FileLoader;
use tempfile::TempDir;

use crate::support::shared_cache;

pub struct Batch {
    paths: Vec<PathBuf>,
    optimisation: Optimisation,
    is_long: bool,
    built: OnceLock<Built>,
}

struct Built {
    rust: Vec<Result<String, String>>,
    /// `None` if rustc rejected any of the programs.
    executable: Option<PathBuf>,
    links: TempDir,
}

impl Batch {
    pub fn new(paths: Vec<PathBuf>, optimisation: Optimisation, is_long: bool) -> Batch {
        Batch { paths, optimisation, is_long, built: OnceLock::new() }
    }

    pub fn executable(&self, index: usize) -> Result<PathBuf, String> {
        let built = self.built.get_or_init(|| self.build());
        let rust = built.rust[index].clone()?;
        let Some(executable) = &built.executable else { return self.rustc(&rust) };
        let link = built.links.path().join(index.to_string()).with_extension(std::env::consts::EXE_EXTENSION);
        std::fs::hard_link(executable, &link).map(|()| link).map_err(|error| error.to_string())
    }

    fn build(&self) -> Built {
        let compile = |path: &PathBuf| {
            let compiled =
                std::panic::catch_unwind(|| effc::on_large_stack(|| to_rust(path, self.optimisation)));
            compiled.unwrap_or_else(|_| Err("the compiler panicked".to_owned()))
        };
        let rust: Vec<_> = self.paths.iter().map(compile).collect();
        let (mut modules, mut arms) = (String::new(), String::new());
        for (index, text) in
            rust.iter().enumerate().filter_map(|(index, text)| Some((index, text.as_ref().ok()?)))
        {
            modules += &format!("pub mod program_{index} {{\n{text}\npub fn start() {{ main() }}\n}}\n");
            arms += &format!("Some(\"{index}\") => program_{index}::start(),\n");
        }
        let name = "std::path::PathBuf::from(std::env::args_os().next().unwrap())";
        let main =
            format!("fn main() {{ match {name}.file_stem().unwrap().to_str() {{ {arms} _ => panic!() }} }}");
        let executable = self.rustc(&(modules + &main)).ok();
        Built { rust, executable, links: tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap() }
    }

    fn rustc(&self, rust: &str) -> Result<PathBuf, String> {
        let level = if self.is_long { "-Copt-level=1" } else { "-Copt-level=0" };
        let driver = Driver {
            rustc: Rustc::find().map_err(|error| error.to_string())?,
            cache: Cache::open(&shared_cache(), 1024).map_err(|error| error.to_string())?,
            allocator: Allocator::Pool,
            extra_flags: [level, "-Cdebug-assertions=off", "-Dwarnings"].map(str::to_owned).to_vec(),
        };
        driver.executable(rust).map_err(|error| error.to_string())
    }
}

fn to_rust(path: &Path, optimisation: Optimisation) -> Result<String, String> {
    let text = Text::new(path.file_name().unwrap().display().to_string(), std::fs::read(path).unwrap());
    let Analysis { sources, diagnostics, core } = text.analyse_to_run(&mut FileLoader, Unhandled::Deny);
    let core =
        core.ok_or_else(|| diagnostics.iter().map(|it| it.render(&sources, false)).collect::<String>())?;
    Ok(effc::generate(&core, &sources, optimisation).text())
}
