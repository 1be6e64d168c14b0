//! Reads the program that a command names, checks it, and reports its diagnostics.

use std::io::Read;
use std::path::Path;

use super::arguments::{Input, Shared};
use super::{Failure, Outcome, output, report};
use crate::diagnostics::Diagnostic;
use crate::infer::Unhandled;
use crate::interpreter::reason;
use crate::source::{FileLoader, Loaded, Loader, MAX_FILE_SIZE, Sources};
use crate::{Optimisation, core};

/// A main file, not yet decoded.
#[derive(Hash)]
pub struct Text {
    name: String,
    bytes: Vec<u8>,
}

/// A program without errors.
pub struct Checked {
    pub sources: Sources,
    pub core: core::Program,
    /// The warnings, as they were reported.
    pub warnings: String,
}

impl Input {
    pub fn is_standard_input(&self) -> bool {
        self.file == Path::new("-")
    }

    /// What to call something that is made from the program.
    pub fn stem(&self) -> &std::ffi::OsStr {
        self.file.file_stem().filter(|_| !self.is_standard_input()).unwrap_or("main".as_ref())
    }

    /// Fails if writing to `output` would destroy the program.
    pub fn protect_from(&self, output: &Path) -> Outcome {
        match (self.file.canonicalize(), output.canonicalize()) {
            (Ok(source), Ok(target)) if source == target => Err(Failure::Message(format!(
                "writing {} would overwrite the program itself: name another output",
                output.display()
            ))),
            _ => Ok(()),
        }
    }
}

impl Shared {
    pub fn unhandled(&self) -> Unhandled {
        if self.allow_unhandled { Unhandled::Warn } else { Unhandled::Deny }
    }

    pub fn optimisation(&self) -> Optimisation {
        if self.no_opt { Optimisation::Off } else { Optimisation::On }
    }

    /// Writes `diagnostics` to standard error, and gives what it wrote.
    pub fn report(&self, diagnostics: &[Diagnostic], sources: &Sources) -> String {
        let colour = self.uses_colour();
        let render =
            |diagnostic: &Diagnostic| format!("{}\n\n", diagnostic.render(sources, colour).trim_end());
        let text: String = diagnostics.iter().map(render).collect();
        report(&text);
        text
    }
}

impl Checked {
    pub fn rust(&self, shared: Shared) -> String {
        crate::generate(&self.core, &self.sources, shared.optimisation()).text()
    }
}

impl Text {
    pub fn read(input: &Input) -> Outcome<Text> {
        let (name, bytes) = if input.is_standard_input() {
            let mut bytes = Vec::new();
            (
                "<stdin>".to_owned(),
                std::io::stdin().take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes).map(|_| bytes),
            )
        } else {
            (input.file.display().to_string(), Loaded::read(&input.file).map(|loaded| loaded.bytes))
        };
        match bytes {
            Ok(bytes) => Ok(Text { name, bytes }),
            Err(error) => Err(Failure::Message(format!("cannot read {name}: {}", reason(&error)))),
        }
    }

    fn analyse(
        &self,
        loader: &mut dyn Loader,
        shared: Shared,
    ) -> (Sources, Vec<Diagnostic>, Option<core::Program>) {
        let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
        let file = sources.add(&self.name, &self.bytes, &mut diagnostics);
        let core = crate::check(&mut sources, loader, file, shared.unhandled(), &mut diagnostics);
        (sources, diagnostics, core)
    }

    pub fn check(&self, shared: Shared) -> Outcome<Checked> {
        self.check_with(&mut FileLoader, shared)
    }

    pub fn check_with(&self, loader: &mut dyn Loader, shared: Shared) -> Outcome<Checked> {
        let (sources, diagnostics, core) = self.analyse(loader, shared);
        let warnings = shared.report(&diagnostics, &sources);
        Ok(Checked { core: core.ok_or(Failure::Status(1))?, sources, warnings })
    }

    pub fn check_as_json(&self, shared: Shared) -> Outcome {
        let (sources, diagnostics, core) = self.analyse(&mut FileLoader, shared);
        output(
            &diagnostics.iter().map(|diagnostic| diagnostic.to_json(&sources) + "\n").collect::<String>(),
        )?;
        core.map(drop).ok_or(Failure::Status(1))
    }
}
