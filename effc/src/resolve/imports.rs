//! Brings what a module offers into scope. A qualified name is entered as one, such as `List.map`.

use super::names::{Meaning, Origin, TypeName};
use super::suggest::{listed, nearest, with_spelling};
use super::{Occurrence, Resolver};
use crate::collections::{Arrange, Fill, Gather};
use crate::declarations::{MethodId, ModuleId, Openness};
use crate::diagnostics::{Diagnostic, Fix, Side};
use crate::source::{Loader, STANDARD_MODULES, Sources, Span, standard_module};
use crate::syntax::ast::{Import, Name, Unprefixed};

pub fn qualified(prefix: &str, name: &Name) -> Name {
    Name { text: format!("{prefix}.{name}").into(), span: name.span }
}

/// A type brings its constructors or fields, and an interface its operations.
fn brings(owner: &Meaning, member: &Meaning) -> bool {
    match (owner, member) {
        (Meaning::Type(TypeName::Declared(id)), Meaning::Constructor(member)) => member.ty == *id,
        (Meaning::Type(TypeName::Declared(id)), Meaning::Field(member)) => member.ty == *id,
        (Meaning::Interface(id), Meaning::Method(member)) => member.interface == *id,
        _ => false,
    }
}

impl Resolver {
    pub(super) fn import(&mut self, sources: &mut Sources, loader: &mut dyn Loader, import: &Import) {
        let Import { path, prefix, unprefixed } = import;
        let id = match self.module(sources, loader, path) {
            Ok(id) => id,
            Err(error) => {
                self.files.miss_if(true);
                return self.error(*error);
            }
        };
        let file = self.declarations().modules.all[id].file;
        self.note(|index| index.links.put_all([(path.span, file), (prefix.span, file)]));
        let rivals = self.modules.imported.get(&path.span.file).cloned().unwrap_or_default();
        if self.names.modules.get(&prefix.text).is_some_and(|other| other != id && rivals.contains(&other))
            && let Some((first, _)) = self.names.modules.origin(&prefix.text)
        {
            let error = Diagnostic::error(prefix.span, format!("two modules are imported as `{prefix}`"));
            self.error(error.secondary(first, "the first").help(format!("rename one: `import {path} as …`")));
            self.files.miss_if(true);
        }
        self.bring_qualified(prefix, id);
        self.modules.imported.entry(path.span.file).or_default().push(id);

        let contents = self.modules.contents(id).clone();
        let (origin, brought): (_, Vec<_>) = match unprefixed {
            Unprefixed::All => {
                self.names.poisoned.put_all(contents.poisoned.iter().cloned());
                (Origin::Open(id), contents.offers.iter().gather())
            }
            Unprefixed::Listed(names) => {
                names.iter().for_each(|name| self.check_offered(id, name));
                let is_listed = |(own, _): &&(Name, Meaning)| names.iter().any(|name| name.text == own.text);
                let owners: Vec<_> = contents.offers.iter().filter(is_listed).gather();
                let is_brought = |it: &&(Name, Meaning)| {
                    is_listed(it) || owners.iter().any(|(_, owner)| brings(owner, &it.1))
                };
                (Origin::Named(id), contents.offers.iter().filter(is_brought).gather())
            }
        };
        for (name, meaning) in brought {
            self.names.bring(name, meaning, origin, &rivals);
            self.load_writer(sources, name);
            if self.names.clash(&name.text).is_none() {
                let place = self.place();
                self.program.declarations.modules_mut().unprefixed.insert((place, name.span));
            }
        }
    }

    fn check_offered(&mut self, id: ModuleId, name: &Name) {
        let contents = self.modules.contents(id).clone();
        let offers = || contents.offers.iter().filter(|(own, _)| own.text == name.text);
        if offers().next().is_some() {
            let occurrence = |(own, meaning): &(Name, Meaning)| Occurrence {
                span: name.span,
                declared: own.span,
                meaning: meaning.clone(),
            };
            return self.note(|index| index.occurrences.put_all(offers().map(occurrence)));
        }
        if !contents.poisoned.contains(&name.text) && !self.files.one_is_missing() {
            self.error(self.not_offered(id, name));
        }
        self.names.poisoned.insert(name.text.clone());
        let var = self.bind_fresh(&name.without_prefix());
        self.poisoned.insert(var);
    }

    /// A prefix that no import has given is that of a standard module.
    pub(super) fn import_standard(&mut self, sources: &mut Sources, names: &[Name]) {
        for name in names {
            let Some(text) = name.prefix().filter(|prefix| self.names.modules.get(prefix).is_none()) else {
                continue;
            };
            let prefix = Name { text: text.into(), span: name.span };
            match standard_module(text).map(|_| self.standard(sources, &prefix)) {
                Some(Ok(id)) => self.bring_qualified(&prefix, id),
                Some(Err(error)) => self.error(*error),
                None => {}
            }
        }
        names.iter().for_each(|name| self.load_writer(sources, name));
    }

    fn bring_qualified(&mut self, prefix: &Name, id: ModuleId) {
        let before = self.names.modules.get(&prefix.text);
        let withdrawn = before.filter(|&other| other != id).map(|other| (other, Origin::Withdrawn));
        for (id, origin) in withdrawn.into_iter().chain([(id, Origin::Named(id))]) {
            for (name, meaning) in &self.modules.contents(id).offers {
                self.names.bring(&qualified(&prefix.text, name), meaning, origin, &[]);
            }
        }
        let poisoned = self.modules.contents(id).poisoned.iter();
        self.names.poisoned.put_all(poisoned.map(|name| format!("{prefix}.{name}").into()));
        self.names.modules.insert(prefix, id);
        let place = self.place();
        self.program.declarations.modules_mut().prefixes.insert((place, id), prefix.to_string());
    }

    /// In `{ Json.line = 1; column = 2 }`, one prefix serves all the fields.
    pub(super) fn share_prefix(&self, labels: &[&Name]) -> Vec<Name> {
        let prefix = labels.iter().find_map(|label| label.prefix());
        let label = |&label: &&Name| match prefix {
            Some(prefix) if label.prefix().is_none() => qualified(prefix, label),
            _ => label.clone(),
        };
        labels.iter().map(label).gather()
    }

    /// The `name` in `r#name` needs no prefix if just one of the imported modules has such an operation.
    pub(super) fn imported_method(&self, name: &Name) -> Option<MethodId> {
        let prefixes = self.names.modules.names();
        let mut found = prefixes.filter_map(|prefix| self.names.methods.get(&qualified(prefix, name).text));
        found.next().filter(|&first| found.all(|other| other == first))
    }

    pub(super) fn missing_module(&self, path: &Name) -> Box<Diagnostic> {
        let file = path.module_file();
        let elsewhere = if self.in_crate { "at the crate's root" } else { "in a folder given with `-I`" };
        let error = Diagnostic::error(path.span, format!("cannot find the module `{path}`"))
            .note(format!("there is no `{file}` beside this file, beside the main file or {elsewhere}"));
        let similar = nearest(&path.text, STANDARD_MODULES.iter().map(|&(name, _)| name));
        with_spelling(error, similar).into()
    }

    /// The error for the unknown `name`, which would be `plain` if there were no modules.
    pub(super) fn with_modules(&self, name: &Name, mut plain: Diagnostic) -> Diagnostic {
        if let Some(prefix) = name.prefix() {
            let Some(id) = self.names.modules.get(prefix) else { return self.unknown_prefix(prefix, name) };
            let is_offered =
                self.modules.contents(id).offers.iter().any(|(own, _)| *own.text == *name.base());
            return if is_offered { plain } else { self.not_offered(id, name) };
        }
        if let Some((first, second)) = self.names.clash(&name.text) {
            let [first, second] = [first, second].map(|id| self.prefix_of(id));
            let error = Diagnostic::error(name.span, format!("both `{first}` and `{second}` offer `{name}`"))
                .help(format!("write `{first}.{name}` or `{second}.{name}`"));
            return [first, second].iter().filter_map(|it| qualifying(it, name)).fold(error, Diagnostic::fix);
        }
        let mut prefixes: Vec<_> = self.names.modules.names().gather();
        prefixes.arrange();
        for prefix in prefixes {
            let Some(id) = self.names.modules.get(prefix) else { continue };
            let contents = self.modules.contents(id);
            if let Some((_, meaning)) = contents.offers.iter().find(|(own, _)| own.text == name.text) {
                let owner = contents.offers.iter().find(|(_, owner)| brings(owner, meaning));
                let (module, item) =
                    (&self.declarations().modules.all[id].name, owner.map_or(name, |it| &it.0));
                plain.notes.clear();
                plain.helps = vec![format!(
                    "write `{prefix}.{name}`, or name it in the import: `import {module} ({item})`"
                )];
                plain.fixes = qualifying(prefix, name).into_iter().gather();
                return plain;
            }
            if contents.own.iter().any(|(own, _)| own.text == name.text && !own.span.in_library()) {
                return self.not_offered(id, name);
            }
        }
        if &*name.text == "import" {
            plain.helps = vec![
                "imports come first in a file, and name the module with a capital: `import Json`".to_owned(),
            ];
        } else if plain.helps.is_empty() && plain.notes.is_empty() {
            plain.helps.put_all(in_standard_modules(name));
        }
        plain
    }

    fn prefix_of(&self, id: ModuleId) -> &str {
        let modules = &self.declarations().modules;
        modules.prefixes.get(&(self.place(), id)).unwrap_or(&modules.all[id].name)
    }

    fn unknown_prefix(&self, prefix: &str, name: &Name) -> Diagnostic {
        let error = Diagnostic::error(name.span, format!("unknown module `{prefix}`"));
        let modules = &self.declarations().modules;
        let mut renamed = self
            .names
            .modules
            .names()
            .filter(|own| self.names.modules.get(own).is_some_and(|id| modules.all[id].name == prefix));
        let known = self.names.modules.names().chain(STANDARD_MODULES.iter().map(|&(name, _)| name));
        let inner = name.base().split_once('.').filter(|(inner, _)| self.names.modules.get(inner).is_some());
        match (inner, renamed.next().or_else(|| nearest(prefix, known))) {
            (Some(_), _) => error
                .help(format!("a prefix is the last part of a module's path: write `{}`", name.base()))
                .fix(Fix::respell(name.span, name.base())),
            (None, similar) => {
                let span = Span { end: name.span.start + prefix.len() as u32, ..name.span };
                let file = Name { text: prefix.into(), span }.module_file();
                let suggest = |error: Diagnostic, similar| {
                    error.help(format!("did you mean `{similar}`?")).fix(Fix::respell(span, similar))
                };
                (similar.into_iter().fold(error, suggest))
                    .help(format!("write `import {prefix}` at the top of the file to use `{file}`"))
            }
        }
    }

    fn not_offered(&self, id: ModuleId, name: &Name) -> Diagnostic {
        let (contents, module, base) = (self.modules.contents(id), self.prefix_of(id), name.base());
        let private = contents.own.iter().rfind(|(own, _)| *own.text == *base && !own.span.in_library());
        let Some((own, meaning)) = private else {
            let error = Diagnostic::error(name.span, format!("the module `{module}` has no `{base}`"));
            let similar = nearest(base, contents.offers.iter().map(|(own, _)| &*own.text));
            let prefix = name.prefix().map(|prefix| format!("{prefix}.")).unwrap_or_default();
            return with_spelling(error, similar.map(|similar| format!("{prefix}{similar}")).as_deref());
        };
        let owner = match meaning {
            Meaning::Constructor(id) => Some(&self.declarations().types[id.ty]),
            Meaning::Field(id) => Some(&self.declarations().types[id.ty]),
            _ => None,
        };
        let mut error = Diagnostic::error(name.span, format!("`{base}` is private to the module `{module}`"));
        if let Some(&phrase) = contents.private.iter().find(|phrase| phrase.contains(own.span)) {
            let item = owner.map_or(base, |ty| &ty.name);
            error = error.fix(Fix::new(format!("Make `{item}` `pub`"), [Side::Before.of(phrase, "pub ")]));
        }
        match owner {
            Some(ty) if ty.openness == Openness::Opaque => error
                .secondary(ty.span, format!("it belongs to the opaque type `{}`", ty.name))
                .help("use the module's functions, or remove `opaque`"),
            Some(ty) => {
                error.secondary(ty.span, "its type is not `pub`").help("write `pub type` to offer it")
            }
            None => error
                .secondary(own.span, "this is not `pub`")
                .help("write `pub` before its definition to offer it"),
        }
    }
}

/// An operator cannot take a prefix where it stands.
fn qualifying(prefix: &str, name: &Name) -> Option<Fix> {
    let title = format!("Write `{prefix}.{name}`");
    name.is_word().then(|| Fix::new(title, [Side::Before.of(name.span, format!("{prefix}."))]))
}

/// The standard modules that define `name`. Reading their text costs less than resolving them.
pub(super) fn in_standard_modules(name: &Name) -> Option<String> {
    let starts = ["pub let ", "pub let rec "].map(|start| format!("{start}{name} "));
    let having = STANDARD_MODULES.iter().filter(|(_, text)| starts.iter().any(|start| text.contains(start)));
    let names: Vec<_> = having.map(|(module, _)| format!("{module}.{name}")).gather();
    let names: Vec<_> = names.iter().map(String::as_str).gather();
    (!names.is_empty()).then(|| format!("the standard library has {}", listed(&names)))
}
