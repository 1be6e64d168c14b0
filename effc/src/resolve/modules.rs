//! Finds each module, resolves it once in a scope of its own, and keeps what it offers.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::rc::Rc;

use super::Resolver;
use super::files::Reading;
use super::names::{Mark, Meaning, Names};
use super::tree::Value;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{Module, ModuleId, Openness, Place};
use crate::diagnostics::Diagnostic;
use crate::source::{FileId, Loaded, Loader, NoFiles, Sources, Span, cannot_read, standard_module};
use crate::syntax::ast::{self, Name};
use crate::syntax::lex_with;

/// What importers may know of a module.
#[derive(Clone, Default)]
pub struct Contents {
    pub offers: Vec<(Name, Meaning)>,
    /// All its own names, for the messages about those that it does not offer.
    pub own: Vec<(Name, Meaning)>,
    pub poisoned: FxHashSet<Rc<str>>,
    /// The phrases that are not `pub`, without their attributes.
    pub private: Vec<Span>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Identity {
    Standard(FileId),
    File(PathBuf),
}

/// How a file was asked for: the name of one beside it, and the path from there.
type Request = (String, String);

#[derive(Clone)]
struct Known {
    identity: Identity,
    file: FileId,
    request: Option<Request>,
    imports: Vec<ModuleId>,
    contents: Rc<Contents>,
}

/// A module that is being resolved.
#[derive(Clone)]
struct Open {
    id: ModuleId,
    identity: Identity,
    /// The path in the `import` that asked for it.
    path: Name,
    imports: Vec<ModuleId>,
    offers: Vec<(Name, Meaning)>,
    private: Vec<Span>,
}

#[derive(Clone, Default)]
pub struct Registry {
    /// What is in scope at the start of a module.
    pub prelude: Rc<Names>,
    known: FxHashMap<ModuleId, Known>,
    latest: FxHashMap<Identity, ModuleId>,
    /// Outermost first.
    open: Vec<Open>,
    /// Those that this input has found unchanged, or has resolved.
    current: FxHashSet<ModuleId>,
    /// Those that it has resolved, each with the length of the program at its end.
    fresh: Vec<(ModuleId, usize)>,
    /// The modules that each file of this input has imported.
    pub imported: FxHashMap<FileId, Vec<ModuleId>>,
}

impl Registry {
    pub fn start(&mut self) {
        self.current.clear();
        self.fresh.clear();
        self.imported.clear();
    }

    /// Makes the next import a first one for each module that this input had not finished before phrase `index`.
    pub fn forget_from(&mut self, index: usize) {
        for (id, _) in self.fresh.iter().filter(|&&(_, end)| end >= index) {
            self.latest.remove(&self.known[id].identity);
        }
    }

    pub fn contents(&self, id: ModuleId) -> &Rc<Contents> {
        &self.known[&id].contents
    }

    /// A top level outlasts edits to its files.
    fn is_unchanged(&mut self, id: ModuleId, sources: &Sources, loader: &mut dyn Loader) -> bool {
        if self.current.contains(&id) {
            return true;
        }
        let Known { file, request, imports, identity, .. } = self.known[&id].clone();
        let is_same = |(from, path): Request| {
            loader
                .load_module(&from, &path)
                .is_ok_and(|it| Sources::decode(&it.bytes) == sources.files[file].text)
        };
        let holds = self.latest.get(&identity) == Some(&id)
            && request.is_none_or(is_same)
            && imports.into_iter().all(|import| self.is_unchanged(import, sources, loader));
        self.current.put_all(holds.then_some(id));
        holds
    }

    fn check_no_cycle(&self, identity: &Identity, path: &Name) -> Result<(), Box<Diagnostic>> {
        let Some(first) = self.open.iter().position(|open| open.identity == *identity) else { return Ok(()) };
        let others = self.open[first + 1..].iter().map(|open| &open.path);
        let names: Vec<_> = others.clone().chain([path]).map(|name| format!("`{name}`")).gather();
        let cycle = format!("`{}` imports {}", self.open[first].path, names.join(", which imports "));
        let error = Diagnostic::error(path.span, format!("the imports form a cycle: {cycle}"))
            .label("this closes the cycle")
            .help("move what they share to a module of its own, or pass it as an argument");
        Err(others.fold(error, |error, step| error.secondary(step.span, "by way of this")).into())
    }
}

impl Resolver {
    /// The module that is being resolved.
    pub(super) fn place(&self) -> Place {
        self.modules.open.last().map(|open| open.id)
    }

    /// Notes what `phrase` has defined since `mark`, if importers are to see it. One with a syntax error
    /// may have been `pub`.
    pub(super) fn offer(&mut self, phrase: &ast::Phrase, mark: Mark) {
        let is_public = phrase.public.is_some() || matches!(phrase.kind, ast::PhraseKind::Broken { .. });
        let Some(open) = self.modules.open.last_mut() else { return };
        if !is_public {
            return open.private.push(phrase.head.to(phrase.span));
        }
        let is_opaque = matches!(phrase.kind, ast::PhraseKind::Types(_, Openness::Opaque));
        let is_seen = |(_, meaning): &(Name, Meaning)| !is_opaque || matches!(meaning, Meaning::Type(_));
        open.offers.put_all(self.names.since(mark).into_iter().filter(is_seen));
    }

    /// The module that `path` names in an `import`.
    pub(super) fn module(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        path: &Name,
    ) -> Result<ModuleId, Box<Diagnostic>> {
        let Some((request, loaded)) = self.search(sources, loader, path)? else {
            return self.standard(sources, path);
        };
        let identity = Identity::File(loaded.identity.clone());
        self.modules.check_no_cycle(&identity, path)?;
        let known = self.modules.latest.get(&identity).copied();
        let id = match known.filter(|&id| self.modules.is_unchanged(id, sources, loader)) {
            Some(id) => id,
            None => {
                self.files.count_use(path, &loaded).inspect_err(|_| self.quit = true)?;
                let mut problems = Vec::new();
                let file = sources.add(&loaded.name, &loaded.bytes, &mut problems);
                self.files.miss_if(problems.iter().any(Diagnostic::is_error));
                self.diagnostics.append(&mut problems);
                self.resolve_module(sources, loader, path, (identity, file, Some(request)))
            }
        };
        self.modules.open.last_mut().into_iter().for_each(|importer| importer.imports.push(id));
        Ok(id)
    }

    pub(super) fn standard(
        &mut self,
        sources: &mut Sources,
        path: &Name,
    ) -> Result<ModuleId, Box<Diagnostic>> {
        let file = standard_module(&path.text).ok_or_else(|| self.missing_module(path))?;
        let identity = Identity::Standard(file);
        self.modules.check_no_cycle(&identity, path)?;
        let known = self.modules.latest.get(&identity).copied();
        Ok(known.unwrap_or_else(|| self.resolve_module(sources, &mut NoFiles, path, (identity, file, None))))
    }

    /// Looks beside the importing file, beside the main one, and in the loader's folders. A file that has the
    /// name of a standard module, and imports that name, means the standard one.
    fn search(
        &self,
        sources: &Sources,
        loader: &mut dyn Loader,
        path: &Name,
    ) -> Result<Option<(Request, Loaded)>, Box<Diagnostic>> {
        if path.span.in_library() {
            return Ok(None);
        }
        let relative = path.module_file();
        let name = |span: Span| sources.files[span.file].name.clone();
        let outermost = self.modules.open.first().map(|open| name(open.path.span));
        let mut starts: Vec<_> = [name(path.span)].into_iter().chain(outermost).gather();
        starts.put_all(self.files.first_user().map(name));
        starts.put_all(loader.folders().iter().map(|folder| format!("{folder}/-")));
        starts.dedup();
        for from in starts {
            match loader.load_module(&from, &relative) {
                Ok(loaded) if loaded.name == name(path.span) && standard_module(&path.text).is_some() => {}
                Ok(loaded) => return Ok(Some(((from, relative), loaded))),
                Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(error) => return Err(Diagnostic::error(path.span, cannot_read(&relative, &error)).into()),
            }
        }
        Ok(None)
    }

    fn resolve_module(
        &mut self,
        sources: &mut Sources,
        loader: &mut dyn Loader,
        path: &Name,
        (identity, file, request): (Identity, FileId, Option<Request>),
    ) -> ModuleId {
        let tokens = lex_with(self.recovery(), file, &sources.files[file].text, &mut self.diagnostics);
        let modules = self.program.declarations.modules_mut();
        let id = modules.all.alloc(Module { name: path.last_part().to_owned(), file });
        modules.files.insert(file, id);
        let (imports, offers, private) = Default::default();
        self.modules.open.push(Open { id, identity, path: path.clone(), imports, offers, private });

        let (outside, first) = (self.names.mark(), self.program.phrases.len());
        let names = std::mem::replace(&mut self.names, Names::clone(&self.modules.prelude));
        let (used, start, had_quit) = (std::mem::take(&mut self.files.used), self.names.mark(), self.quit);
        self.phrases(sources, loader, &tokens, Reading::First);
        let inside = std::mem::replace(&mut self.names, names);
        (self.files.used, self.quit) = (used, had_quit || self.quit && self.files.one_is_missing());
        self.marks[first..].fill(outside);

        let Open { identity, imports, offers, private, .. } = self.modules.open.pop().expect("it was pushed");
        self.program.declarations.modules_mut().offered.put_all(offers.iter().map(|(name, _)| name.span));
        let values = offers.iter().filter_map(|(_, meaning)| match meaning {
            Meaning::Value(Value::Var(var)) if self.poisoned.contains(var) => None,
            Meaning::Value(value) => Some(*value),
            _ => None,
        });
        self.program.offered.push((self.program.phrases.len(), values.gather()));
        let contents =
            Rc::new(Contents { offers, own: inside.since(start), poisoned: inside.poisoned, private });
        self.modules.latest.insert(identity.clone(), id);
        self.modules.known.insert(id, Known { identity, file, request, imports, contents });
        self.modules.current.insert(id);
        self.modules.fresh.push((id, self.program.phrases.len()));
        id
    }
}
