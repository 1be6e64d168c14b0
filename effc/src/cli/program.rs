//! Reads the program that a command names, checks it, and reports its diagnostics.

use std::io::Read;
use std::path::PathBuf;

use super::arguments::{Input, Search, Shared};
use super::{Failure, Outcome, report};
use crate::diagnostics::Diagnostic;
use crate::infer::Unhandled;
use crate::source::{FileLoader, Loaded, Loader, MAX_FILE_SIZE, Sources, reason};
use crate::{core, resolve, trial};

/// A main file, not yet decoded.
#[derive(Hash)]
pub struct Text {
    path: PathBuf,
    name: String,
    bytes: Vec<u8>,
    search: Search,
}

/// What the front end makes of a program.
pub struct Analysis {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// `None` if there are errors.
    pub core: Option<core::Program>,
}

/// A program without errors.
pub struct Checked {
    pub sources: Sources,
    pub core: core::Program,
    /// The warnings, as they were reported.
    pub warnings: String,
}

impl Shared {
    /// Writes `diagnostics` to standard error, and gives what it wrote.
    pub fn report(&self, diagnostics: &[Diagnostic], sources: &Sources) -> String {
        let render = if self.uses_colour() { Diagnostic::render_in_colour } else { Diagnostic::render };
        let paragraph = |diagnostic| format!("{}\n\n", render(diagnostic, sources).trim_end());
        let text: String = diagnostics.iter().map(paragraph).collect();
        report(&text);
        text
    }
}

impl Checked {
    pub fn rust(&self, shared: Shared) -> crate::emit::Rust {
        crate::generate(&self.core, &self.sources, shared.optimisation())
    }
}

impl Text {
    pub(super) fn read(input: &Input) -> Outcome<Text> {
        let (name, bytes) = if input.is_standard_input() {
            ("<stdin>".to_owned(), read_standard_input())
        } else {
            (input.file.display().to_string(), Loaded::read(&input.file).map(|loaded| loaded.bytes))
        };
        match bytes {
            Ok(bytes) => Ok(Text { name, bytes, path: input.file.clone(), search: input.search.clone() }),
            Err(error) => Err(Failure::Message(format!("cannot read {name}: {}", reason(&error)))),
        }
    }

    /// `name` is what messages call it.
    pub fn new(name: String, bytes: Vec<u8>) -> Text {
        Text { path: PathBuf::from(&name), name, bytes, search: Search::default() }
    }

    /// Reads the files that it uses.
    pub(super) fn loader(&self) -> FileLoader {
        FileLoader::beside(&self.path).including(&self.search.folders)
    }

    pub fn analyse(&self, loader: &mut dyn Loader, unhandled: Unhandled) -> Analysis {
        let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
        let file = sources.add(&self.name, &self.bytes, &mut diagnostics);
        let core = crate::check(&mut sources, loader, file, unhandled, &mut diagnostics);
        Analysis { sources, diagnostics, core }
    }

    /// Like [`Text::analyse`], but for a program that is to be run, and so may have a [`trial`].
    pub fn analyse_to_run(&self, loader: &mut dyn Loader, unhandled: Unhandled) -> Analysis {
        let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
        let file = sources.add(&self.name, &self.bytes, &mut diagnostics);
        let tree = resolve::resolve_file(&mut sources, loader, file, &mut diagnostics);
        let core = trial::check(&tree, &sources, unhandled, &mut diagnostics).accepted(&mut diagnostics);
        Analysis { sources, diagnostics, core }
    }

    /// The program, if it may be run.
    pub(super) fn check(&self, shared: Shared) -> Outcome<Checked> {
        self.analyse_to_run(&mut self.loader(), shared.unhandled()).report(shared)
    }
}

impl Analysis {
    pub(super) fn report(self, shared: Shared) -> Outcome<Checked> {
        let Analysis { sources, diagnostics, core } = self;
        let warnings = shared.report(&diagnostics, &sources);
        Ok(Checked { core: core.ok_or(Failure::Status(1))?, sources, warnings })
    }
}

/// Stops just past the size limit, so that an endless input gets that limit's error.
fn read_standard_input() -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
