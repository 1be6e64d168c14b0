//! Reads the program that a command names, checks it, and reports its diagnostics.

use std::io::Read;
use std::path::Path;

use super::arguments::{Input, MessageFormat, Shared};
use super::{Failure, Outcome, output, report};
use crate::diagnostics::Diagnostic;
use crate::infer::Unhandled;
use crate::interpreter::reason;
use crate::interpreter::rehearsal;
use crate::source::{FileLoader, Loaded, Loader, MAX_FILE_SIZE, Sources};
use crate::{Optimisation, core};

/// A main file, not yet decoded.
#[derive(Hash)]
pub struct Text {
    name: String,
    bytes: Vec<u8>,
}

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
    pub fn rust(&self, shared: Shared) -> crate::emit::Rust {
        crate::generate(&self.core, &self.sources, shared.optimisation())
    }
}

impl Text {
    pub(super) fn read(input: &Input) -> Outcome<Text> {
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
            Ok(bytes) => Ok(Text::new(name, bytes)),
            Err(error) => Err(Failure::Message(format!("cannot read {name}: {}", reason(&error)))),
        }
    }

    /// `name` is what messages call it.
    pub fn new(name: String, bytes: Vec<u8>) -> Text {
        Text { name, bytes }
    }

    pub fn analyse(&self, loader: &mut dyn Loader, unhandled: Unhandled) -> Analysis {
        let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
        let file = sources.add(&self.name, &self.bytes, &mut diagnostics);
        let core = crate::check(&mut sources, loader, file, unhandled, &mut diagnostics);
        Analysis { sources, diagnostics, core }
    }

    /// Like [`Text::analyse`], but for a program that is to be run. If its only errors are operations
    /// that may go unhandled, and a rehearsal proves that none does, they become warnings.
    pub fn analyse_to_run(&self, loader: &mut dyn Loader, unhandled: Unhandled) -> Analysis {
        let strict = self.analyse(loader, unhandled);
        if strict.core.is_some() {
            return strict;
        }
        let mut lenient = self.analyse(loader, Unhandled::Warn);
        let Analysis { sources, diagnostics, core } = &mut lenient;
        let excused = |core: &_| rehearsal::excuses(core, sources, &strict.diagnostics, diagnostics);
        if core.as_ref().is_some_and(excused) { lenient } else { strict }
    }

    /// The program, if it may be run.
    pub(super) fn check(&self, shared: Shared) -> Outcome<Checked> {
        self.analyse_to_run(&mut FileLoader, shared.unhandled()).report(shared)
    }
}

impl Analysis {
    pub(super) fn report(self, shared: Shared) -> Outcome<Checked> {
        let Analysis { sources, diagnostics, core } = self;
        let warnings = shared.report(&diagnostics, &sources);
        Ok(Checked { core: core.ok_or(Failure::Status(1))?, sources, warnings })
    }
}

/// `effc check`.
pub(super) fn check(input: &Input, format: MessageFormat, shared: Shared) -> Outcome {
    let analysis = Text::read(input)?.analyse(&mut FileLoader, shared.unhandled());
    if format == MessageFormat::Human {
        return analysis.report(shared).map(drop);
    }
    let lines = analysis.diagnostics.iter().map(|diagnostic| diagnostic.to_json(&analysis.sources) + "\n");
    output(&lines.collect::<String>())?;
    analysis.core.map(drop).ok_or(Failure::Status(1))
}
