//! `#use`: loads each file once, and refuses cycles.

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Resolver;
use crate::diagnostics::Diagnostic;
use crate::source::{FileId, Loader, MAX_FILE_SIZE, Sources, cannot_read};
use crate::syntax::ast::{Name, Phrase};
use crate::syntax::{lex, parse};

/// How many times a program may use a file, counting repeats.
const MAX_USES: usize = 1000;

#[derive(Clone, Default)]
pub struct Files {
    loaded: FxHashMap<PathBuf, (FileId, Rc<[Phrase]>)>,
    /// The files that are being read, outermost first, each with the `#use` that asked for it.
    open: Vec<(PathBuf, Name)>,
    uses: usize,
    bytes: usize,
    missing: bool,
}

impl Files {
    /// The limits apply anew to each input of a top level.
    pub fn start(&mut self) {
        (self.uses, self.bytes, self.missing) = (0, 0, false);
    }

    /// If so, any unknown name may be one of that file's.
    pub fn one_is_missing(&self) -> bool {
        self.missing
    }
}

impl Resolver {
    pub(super) fn use_file(&mut self, sources: &mut Sources, loader: &mut dyn Loader, path: &Name) {
        if let Err(error) = self.try_use_file(sources, loader, path) {
            self.error(*error);
            self.files.missing = true;
        }
    }

    fn try_use_file(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        path: &Name,
    ) -> Result<(), Box<Diagnostic>> {
        let loaded = loader.load(&sources.files[path.span.file].name, &path.text);
        let loaded = loaded.map_err(|error| Diagnostic::error(path.span, cannot_read(&path.text, &error)))?;
        // The first file came with no identity, so it is known by its name, or else on the second lap.
        let first_file = self.files.open.first().map_or(path, |(_, first)| first).span.file;
        let back_at_first = sources.files[first_file].name == loaded.name;
        let repeated = self.files.open.iter().position(|(identity, _)| *identity == loaded.identity);
        if let Some(first) = repeated.map(|index| index + 1).or(back_at_first.then_some(0)) {
            self.quit = true;
            let error = Diagnostic::error(path.span, format!("`{path}` is used in a cycle"))
                .label("this file is still being read");
            let steps = self.files.open[first..].iter();
            return Err(steps
                .fold(error, |error, (_, step)| error.secondary(step.span, "by way of this"))
                .into());
        }
        self.files.uses += 1;
        self.files.bytes += loaded.bytes.len();
        if self.files.uses > MAX_USES || self.files.bytes > 4 * MAX_FILE_SIZE {
            self.quit = true;
            let limits = format!(
                "the limits are {MAX_USES} uses and {} MiB, counting repeats",
                (4 * MAX_FILE_SIZE) >> 20
            );
            return Err(Diagnostic::error(path.span, "this program uses too many files").note(limits).into());
        }

        let mut problems = Vec::new();
        let text = Sources::decode(&loaded.bytes);
        let earlier =
            self.files.loaded.get(&loaded.identity).filter(|(file, _)| sources.files[*file].text == text);
        let (again, phrases) = match earlier {
            Some((_, phrases)) => (true, phrases.clone()),
            None => {
                let file = sources.add(loaded.name, &loaded.bytes, &mut problems);
                self.files.missing |= problems.iter().any(Diagnostic::is_error);
                let phrases: Rc<[Phrase]> =
                    parse(&lex(file, &sources.files[file].text, &mut problems), &mut problems).into();
                self.files.loaded.insert(loaded.identity.clone(), (file, phrases.clone()));
                (false, phrases)
            }
        };
        self.diagnostics.append(&mut problems);
        self.files.open.push((loaded.identity, path.clone()));
        self.phrases(sources, loader, &phrases, again);
        self.files.open.pop();
        Ok(())
    }
}
