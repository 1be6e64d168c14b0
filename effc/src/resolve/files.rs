//! `#use`: loads each file once, and refuses cycles.

use std::path::PathBuf;
use std::rc::Rc;

use super::Resolver;
use crate::collections::{Fill, FxHashMap, FxHashSet};
use crate::diagnostics::Diagnostic;
use crate::source::{FileId, Loaded, Loader, MAX_FILE_SIZE, Sources, Span, cannot_read};
use crate::syntax::ast::Name;
use crate::syntax::token::Tokens;
use crate::syntax::{Recovery, lex_with};

/// How many times a program may use a file, counting repeats.
const MAX_USES: usize = 1000;

/// How many bytes those files may have in all.
const MAX_BYTES: usize = 4 * MAX_FILE_SIZE;

/// Counts the readings that have declared something, in the order in which they ended.
type Time = usize;

#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    First,
    /// Its definitions run again, but what it declared at this time stands.
    Again(Time),
}

#[derive(Clone)]
struct Known {
    file: FileId,
    tokens: Rc<Tokens>,
    declared: Time,
}

/// What one module has read with `#use`. Another that uses the same file gets its own declarations.
#[derive(Clone, Default)]
pub struct Used(FxHashMap<PathBuf, Known>);

#[derive(Clone, Default)]
pub struct Files {
    pub used: Used,
    now: Time,
    /// The files whose declarations a later reading may hide. A top level outlasts edits to its files.
    outdated: FxHashSet<FileId>,
    /// The files that this input has read first, each with the length of the program at its end.
    fresh: Vec<(PathBuf, usize)>,
    /// The files that are being read, outermost first, each with the `#use` that asked for it.
    open: Vec<(PathBuf, Name)>,
    uses: usize,
    bytes: usize,
    /// Whether some file could not be read.
    missing: bool,
}

impl Files {
    /// The limits apply anew to each input of a top level.
    pub fn start(&mut self) {
        (self.uses, self.bytes, self.missing) = (0, 0, false);
        self.fresh.clear();
    }

    pub fn is_outdated(&self, file: FileId) -> bool {
        self.outdated.contains(&file)
    }

    /// Makes the next use a first one for each file that this input had not finished before phrase `index`.
    pub fn forget_from(&mut self, index: usize) {
        for (identity, _) in self.fresh.iter().filter(|&&(_, end)| end >= index) {
            self.outdated.put_all(self.used.0.remove(identity).map(|known| known.file));
        }
    }

    /// The outermost `#use` that is being read.
    pub fn first_user(&self) -> Option<Span> {
        self.open.first().map(|(_, path)| path.span)
    }

    /// If so, any unknown name may be one of that file's.
    pub fn one_is_missing(&self) -> bool {
        self.missing
    }

    pub fn miss_if(&mut self, condition: bool) {
        self.missing |= condition;
    }

    fn check_no_cycle(&self, sources: &Sources, path: &Name, loaded: &Loaded) -> Result<(), Box<Diagnostic>> {
        // The first file came with no identity, so it is known by its name, or else on the second lap.
        let first_file = self.open.first().map_or(path, |(_, first)| first).span.file;
        let back_at_first = sources.files[first_file].name == loaded.name;
        let repeated = self.open.iter().position(|(identity, _)| *identity == loaded.identity);
        let Some(first) = repeated.map(|index| index + 1).or(back_at_first.then_some(0)) else {
            return Ok(());
        };
        let error = Diagnostic::error(path.span, format!("`{path}` is used in a cycle"))
            .label("this file is still being read");
        let steps = self.open[first..].iter();
        Err(steps.fold(error, |error, (_, step)| error.secondary(step.span, "by way of this")).into())
    }

    pub fn count_use(&mut self, path: &Name, loaded: &Loaded) -> Result<(), Box<Diagnostic>> {
        self.uses += 1;
        self.bytes += loaded.bytes.len();
        if self.uses <= MAX_USES && self.bytes <= MAX_BYTES {
            return Ok(());
        }
        let limits = format!("the limits are {MAX_USES} uses and {} MiB, counting repeats", MAX_BYTES >> 20);
        Err(Diagnostic::error(path.span, "this program uses too many files").note(limits).into())
    }

    /// A file is lexed anew only if it has changed, as it may between two inputs of a top level.
    fn lex(
        &mut self,
        recovery: Recovery,
        sources: &mut Sources,
        loaded: &Loaded,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> (FileId, Rc<Tokens>, Reading) {
        if let Some(known) = self.used.0.get(&loaded.identity) {
            if sources.files[known.file].text == Sources::decode(&loaded.bytes) {
                return (known.file, known.tokens.clone(), Reading::Again(known.declared));
            }
            self.outdated.insert(known.file);
        }
        let mut problems = Vec::new();
        let file = sources.add(&loaded.name, &loaded.bytes, &mut problems);
        self.missing |= problems.iter().any(Diagnostic::is_error);
        let tokens = lex_with(recovery, file, &sources.files[file].text, &mut problems);
        diagnostics.append(&mut problems);
        (file, tokens.into(), Reading::First)
    }
}

impl Resolver {
    /// Gives how to go on `reading` the file that has the `#use`. If the used one has declared anything since
    /// that file did, its declarations may mean other things now.
    pub(super) fn use_file(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        path: &Name,
        reading: Reading,
    ) -> Reading {
        match (self.try_use_file(sources, loader, path), reading) {
            (Ok(used), Reading::Again(own)) if used > own => {
                self.files.outdated.insert(path.span.file);
                return Reading::First;
            }
            (Ok(_), _) => {}
            (Err(error), _) => {
                self.error(*error);
                self.files.missing = true;
            }
        }
        reading
    }

    /// Gives when the file last declared anything.
    fn try_use_file(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        path: &Name,
    ) -> Result<Time, Box<Diagnostic>> {
        let loaded = loader.load(&sources.files[path.span.file].name, &path.text);
        let loaded = loaded.map_err(|error| Diagnostic::error(path.span, cannot_read(&path.text, &error)))?;
        self.files.check_no_cycle(sources, path, &loaded).inspect_err(|_| self.quit = true)?;
        self.files.count_use(path, &loaded).inspect_err(|_| self.quit = true)?;
        let (file, tokens, reading) =
            self.files.lex(self.recovery(), sources, &loaded, &mut self.diagnostics);
        self.note(|index| index.links.push((path.span, file)));
        if let Some(module) = self.place() {
            self.program.declarations.modules_mut().files.insert(file, module);
        }
        self.files.open.push((loaded.identity.clone(), path.clone()));
        let reading = self.phrases(sources, loader, &tokens, reading);
        let files = &mut self.files;
        files.open.pop();
        if let Reading::Again(declared) = reading {
            return Ok(declared);
        }
        files.now += 1;
        files.fresh.push((loaded.identity.clone(), self.program.phrases.len()));
        files.used.0.insert(loaded.identity, Known { file, tokens, declared: files.now });
        Ok(files.now)
    }
}
