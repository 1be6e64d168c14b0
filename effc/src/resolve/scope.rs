//! Binds, declares and looks up names, and reports those that are given twice or are unknown.

use super::Resolver;
use super::names::{Named, Names, Namespace, Origin, Value};
use super::tree::{VarId, Variable};
use crate::collections::FxHashMap;
use crate::diagnostics::{Diagnostic, MAX_ERRORS};
use crate::source::Span;
use crate::syntax::ast::{Mending, Name};

impl Resolver {
    /// The values that `resolve` binds go out of scope when it returns.
    pub(super) fn scoped<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.names.values.count();
        let result = resolve(self);
        self.names.values.truncate(outer);
        result
    }

    /// Only a name without a prefix can be defined.
    pub(super) fn check_plain(&mut self, name: &Name) {
        if name.prefix().is_some() {
            let error =
                Diagnostic::error(name.span, format!("`{name}` has a prefix, so it cannot be defined here"));
            self.error(
                error.help(format!("write `{}`; a module's names are defined in its own file", name.base())),
            );
        }
    }

    pub(super) fn fresh(&mut self, name: Option<&str>, span: Span) -> VarId {
        if let Some(text) = name.filter(|text| text.contains('.')) {
            self.check_plain(&Name { text: text.into(), span });
        }
        self.program.variables.alloc(Variable { name: name.map(str::to_owned), span })
    }

    pub(super) fn bind_fresh(&mut self, name: &Name) -> VarId {
        let var = self.fresh(Some(&name.text), name.span);
        self.names.values.insert(name, Value::Var(var));
        self.note_name(name.span, name.span, &Value::Var(var));
        var
    }

    /// Enters `name` in a namespace, where it may hide only the prelude's, an imported one, or one of an
    /// outdated file.
    pub(super) fn declare<T: Named>(
        &mut self,
        what: &str,
        name: &Name,
        meaning: T,
        namespace: fn(&mut Names) -> &mut Namespace<T>,
    ) {
        self.check_plain(name);
        self.note_name(name.span, name.span, &meaning);
        let hidden = namespace(&mut self.names).origin(&name.text);
        namespace(&mut self.names).insert(name, meaning);
        match hidden {
            Some((first, Origin::Own)) if !first.in_prelude() && !self.files.is_outdated(first.file) => {
                self.twice(name, first, format!("the {what} `{name}` is declared twice"));
            }
            Some((_, Origin::Own)) | None => {}
            Some((first, _)) => {
                let place = self.place();
                self.program.declarations.modules_mut().unprefixed.remove(&(place, first));
            }
        }
    }

    pub(super) fn twice(&mut self, name: &Name, first: Span, message: String) {
        self.error(Diagnostic::error(name.span, message).label("again here").secondary(first, "first here"));
    }

    /// Reports each name that is the same as one before it, as "the {what} `x` is {verb} twice".
    pub(super) fn check_distinct<'a>(
        &mut self,
        names: impl IntoIterator<Item = &'a Name>,
        what: &str,
        verb: &str,
    ) {
        let mut seen = FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.twice(name, first, format!("the {what} `{name}` is {verb} twice"));
            }
        }
    }

    /// Passes on what a look-up of `name` has `found`, or reports that it is `unknown`.
    pub(super) fn known<T: Named>(
        &mut self,
        name: &Name,
        found: Option<T>,
        unknown: impl FnOnce(&Self, &Name) -> Diagnostic,
    ) -> Option<T> {
        self.note_use(name, found.as_ref());
        if self.names.poisoned.contains(&name.text) || found.is_none() && self.files.one_is_missing() {
            self.current.broken = true;
            return None;
        }
        if found.is_none() {
            self.report_unknown(name, unknown);
        }
        found
    }

    pub(super) fn report_unknown(&mut self, name: &Name, unknown: impl FnOnce(&Self, &Name) -> Diagnostic) {
        self.current.broken = true;
        // The other words of a loop or of an OCaml declaration, or the interface of an unfinished `new`, would be
        // unknown too.
        const OPENERS: [&str; 6] = ["for", "while", "new", "open", "module", "exception"];
        let follows = OPENERS.iter().any(|word| self.current.unknown.contains(*word));
        self.current.doubtful |= OPENERS.contains(&&*name.text);
        let is_guess = name.is_hole() || self.current.mending == Some(Mending::Garbled);
        if follows || is_guess || !self.current.unknown.insert(name.text.clone()) {
            return;
        }
        // A suggestion costs a pass over all names.
        if self.errors < MAX_ERRORS && !self.files.one_is_missing() {
            self.errors += 1;
            self.diagnostics.push(self.with_modules(name, unknown(self, name)));
        }
        // After an `import` that is out of place, any unknown name may be that module's.
        self.files.miss_if(&*name.text == "import");
    }
}
