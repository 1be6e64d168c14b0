//! Takes values apart and drops them, after Perceus (Reinking, Xie, de Moura and Leijen).
//!
//! The fields of a matched value start as views into it. Once the value is dead and some field is
//! going to be kept, the value is opened: its fields move out, without counting if it is unique.

use proc_macro2::TokenStream;
use quote::quote;

use super::Writer;
use super::bindings::{Binding, Mode};
use crate::collections::Gather;
use crate::emit::Scale;
use crate::emit::analysis::borrowing::Demand;
use crate::emit::code::Code;
use crate::emit::tree::{Live, Parts};
use crate::ir::{Atom, Ty, Var};

/// Opening a value repeats the patterns that were tried on it. Past so many, a large program clones the fields that it
/// needs and drops the value, which takes less code and leaves them just as unique.
const MOST_REMATCHES: usize = 1;

/// A value that is about to be taken apart.
pub struct Subject {
    pub var: Var,
    pub value: Code,
    access: Access,
    /// Its binding, unless it is the result of an expression.
    pub source: Option<usize>,
}

/// How patterns get at a subject.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Direct,
    /// It is a reference that they see through, which spares them `ref`.
    Transparent,
    Dereferenced,
}

impl Subject {
    /// The place or the value.
    pub fn tokens(&self) -> TokenStream {
        let (star, value) = ((self.access == Access::Dereferenced).then(|| quote!(*)), &self.value);
        quote!(#star #value)
    }
}

/// How the fields of one variant are bound.
pub struct Destructuring {
    pub pattern: TokenStream,
    /// What gets them from the pointer that the pattern binds. It is empty if none is used.
    pub statement: Option<TokenStream>,
    is_used: bool,
}

impl Writer<'_> {
    pub fn is_live(&self, var: Var) -> bool {
        self.live.vars.contains(&var)
    }

    /// Whether `var` or a view of it is going to be used.
    fn is_needed(&self, var: Var) -> bool {
        self.is_live(var) || self.scope.views(var).any(|view| self.is_needed(view))
    }

    /// Whether the present use of `var` can be a move.
    pub fn is_last_use(&self, var: Var) -> bool {
        self.scope[var].mode == Mode::Owned && !self.is_needed(var)
    }

    fn is_wanted(&self, field: Var) -> bool {
        self.usage(field).demand > Demand::Read
    }

    /// Whether the fields of a dead value should move out of it: to keep one, or to let go of the rest
    /// before a call.
    pub fn should_open(&self, ty: Ty, parts: &Parts, live: &Live) -> bool {
        let types = &self.emitter.types;
        let (used, dead): (Vec<Var>, Vec<Var>) =
            parts.fields.iter().partition(|field| live.vars.contains(field));
        let has_view = used.iter().any(|field| !types.is_copy(self.ty(*field)));
        !types.layouts[ty].is_boxed(parts.variant)
            || used.into_iter().any(|field| self.is_wanted(field))
            || live.calls && has_view && dead.into_iter().any(|field| self.is_heavy(field))
    }

    /// Whether `var` is dead and should be opened, now that it has views: to keep one of those, or to
    /// let go of the rest before a call.
    fn is_ripe(&self, var: Var) -> bool {
        let is_wanted = self.scope.views(var).any(|view| self.is_wanted(view));
        !self.is_live(var) && (is_wanted || self.live.calls && self.holds_garbage(var))
    }

    /// The fields of `var` that nothing needs, and that can keep any amount of memory alive.
    fn dead_fields(&self, var: Var) -> impl Iterator<Item = Var> {
        let parts = self.scope.get(var).into_iter().flat_map(|binding| &binding.parts);
        let is_dead = |field: &Var| self.is_heavy(*field) && !self.is_needed(*field);
        parts.flat_map(|parts| parts.fields.iter().copied()).filter(is_dead)
    }

    fn holds_garbage(&self, var: Var) -> bool {
        self.dead_fields(var).next().is_some()
            || self.scope.views(var).any(|view| !self.is_live(view) && self.holds_garbage(view))
    }

    /// Deals with those of `vars` that have died: opens, drops or forgets them.
    pub fn settle(&mut self, vars: Vec<Var>) {
        for var in vars {
            match self.scope.root(var) {
                Some(root) => self.settle_owner(root),
                None if !self.is_live(var) => self.scope.remove(var),
                None => {}
            }
        }
    }

    fn settle_owner(&mut self, var: Var) {
        self.forget_views(var);
        if !self.is_needed(var) {
            if self.needs_drop(var) {
                let name = self.bindings.read(&self.scope[var]);
                self.emit(quote!(drop(#name);));
            }
            self.scope.remove(var);
        } else if self.is_ripe(var) && !self.is_pinned(var) {
            let used = self.used_views(var, &[]);
            if self.emitter.scale == Scale::Large
                && self.rematches(var) > MOST_REMATCHES
                && !used.iter().any(|view| self.scope.has_views(*view))
            {
                used.into_iter().for_each(|view| self.detach(view));
                return self.settle_owner(var);
            }
            let views = self.scope.views(var).gather();
            self.rebind(var, true);
            self.settle(views);
        }
    }

    /// Lets the last use of `var` be a move, if all that stands in the way is views which are going to
    /// be cloned anyway: they are cloned now. `operands` are used along with `var`.
    pub fn detach_views(&mut self, var: Var, operands: &[Atom]) {
        let is_owned = self.scope.get(var).is_some_and(|binding| binding.mode == Mode::Owned);
        if !is_owned || self.is_live(var) || self.is_pinned(var) {
            return;
        }
        let used = self.used_views(var, operands);
        if used.iter().any(|view| !self.is_wanted(*view) || self.scope.has_views(*view)) {
            return;
        }
        used.into_iter().for_each(|view| self.detach(view));
        self.forget_views(var);
    }

    /// The outermost views into `var` that are live or among the `operands`.
    fn used_views(&self, var: Var, operands: &[Atom]) -> Vec<Var> {
        let (mut used, mut wholes) = (Vec::new(), vec![var]);
        while let Some(whole) = wholes.pop() {
            for view in self.scope.views(whole) {
                let is_used = self.is_live(view) || operands.contains(&view.into());
                if is_used { &mut used } else { &mut wholes }.push(view);
            }
        }
        used
    }

    /// How many variants would have to be matched again to open `var`.
    fn rematches(&self, var: Var) -> usize {
        let own = self.scope.has_views(var) && !self.emitter.types.is_product(self.ty(var));
        usize::from(own) + self.scope.views(var).map(|view| self.rematches(view)).sum::<usize>()
    }

    /// Turns a view that has no views of its own into a clone.
    pub fn detach(&mut self, view: Var) {
        self.flush();
        let name = self.bindings.read(&self.scope[view]);
        let binding = self.bind(view, Mode::Owned);
        let pattern = self.bindings.pattern(&binding, false);
        self.emit(quote!(let #pattern = #name.clone();));
    }

    /// Rust would drop a dead value at the end of its scope, which is too late if that is after a
    /// call: the call may need the memory, or need something that the value refers to to be unique.
    pub fn needs_drop(&self, var: Var) -> bool {
        let Binding { mode, parts, .. } = &self.scope[var];
        let fields = parts.as_ref().map_or(std::slice::from_ref(&var), |parts| &parts.fields);
        let holds_much = fields.iter().any(|field| self.is_heavy(*field));
        *mode == Mode::Owned && holds_much && self.live.calls
    }

    /// Takes what is no longer needed out of the scope, without dropping it.
    pub fn forget_dead(&mut self) {
        let dead: Vec<Var> = self.scope.variables().into_iter().filter(|var| !self.is_needed(*var)).gather();
        dead.into_iter().for_each(|var| self.scope.remove(var));
    }

    fn forget_views(&mut self, var: Var) {
        for view in self.scope.views(var).gather::<Vec<_>>() {
            self.forget_views(view);
            if !self.is_live(view) && !self.scope.has_views(view) {
                self.scope.remove(view);
            }
        }
    }

    /// Binds the views of `var` again: after it has moved, or so as to move them out of it.
    fn rebind(&mut self, var: Var, opens: bool) {
        let views: Vec<Var> = self.scope.views(var).gather();
        let Some(parts) = self.scope[var].parts.clone().filter(|_| !views.is_empty()) else { return };
        let subject = self.subject(var, false);
        let dead: Vec<Var> = self.dead_fields(var).filter(|_| opens).gather();
        self.bind_fields(subject, &parts, opens, |field| views.contains(&field) || dead.contains(&field));
        self.settle(dead);
        for view in views {
            self.rebind(view, opens && self.is_ripe(view));
        }
    }

    /// `var`, which is in scope, as the subject of patterns.
    fn subject(&self, var: Var, copies_fields: bool) -> Subject {
        let Binding { id, name, mode, .. } = &self.scope[var];
        let (types, ty) = (&self.emitter.types, self.ty(var));
        let access = match mode {
            Mode::Copied | Mode::Owned => Access::Direct,
            Mode::Lent | Mode::Widened => Access::Dereferenced,
            _ if copies_fields || types.is_product(ty) && types.layouts[ty].is_boxed(0) => {
                Access::Dereferenced
            }
            Mode::Borrowed | Mode::View(_) => Access::Transparent,
        };
        Subject { var, value: Code::atom(name), access, source: Some(*id) }
    }

    /// Whether a pattern for `parts` of `var` binds a `Copy` field that is live.
    pub fn copies_fields(&self, var: Var, parts: &Parts, live: &Live) -> bool {
        let types = &self.emitter.types;
        !types.layouts[self.ty(var)].is_boxed(parts.variant)
            && parts.fields.iter().any(|field| live.vars.contains(field) && types.is_copy(self.ty(*field)))
    }

    /// The expression that `var` stands for as a subject, if it is held back and `is_consumed`.
    pub fn subject_or_value(&mut self, var: Var, is_consumed: bool, copies_fields: bool) -> Subject {
        let is_lent = self.mode(var) == Mode::Lent;
        let value = if is_consumed || is_lent { self.take_typed(var) } else { None };
        let access = if is_lent { Access::Dereferenced } else { Access::Direct };
        self.flush();
        self.bindings.all_written();
        match value {
            Some(value) => Subject { var, value: Code::atom(value), access, source: None },
            None => self.subject(var, copies_fields),
        }
    }

    /// Whether a pattern that is matched here should move the fields out of its subject.
    pub fn opens(&self, var: Var, parts: &Parts) -> bool {
        let ty = self.ty(var);
        let is_ours = self.scope.get(var).map_or(self.mode(var) == Mode::Owned, |_| self.is_last_use(var));
        !self.emitter.types.is_copy(ty) && is_ours && self.should_open(ty, parts, &self.live)
    }

    pub fn unpack(&mut self, var: Var, parts: &Parts) {
        let is_consumed =
            self.emitter.types.is_product(self.ty(var)) && self.should_open(self.ty(var), parts, &self.live);
        let subject = self.subject_or_value(var, is_consumed, self.copies_fields(var, parts, &self.live));
        let opens = self.opens(var, parts);
        // `let` drops the rest of an expression's result at once.
        let live: Vec<Var> = parts.fields.iter().copied().filter(|field| self.is_live(*field)).gather();
        let is_variable = subject.source.is_some();
        self.bind_fields(subject, parts, opens, |field| is_variable || live.contains(&field));
    }

    /// Writes the `let` that binds the `chosen` fields of a value whose variant is known.
    fn bind_fields(&mut self, subject: Subject, parts: &Parts, opens: bool, chosen: impl Fn(Var) -> bool) {
        self.flush();
        let (types, ty, tokens) = (&self.emitter.types, self.ty(subject.var), subject.tokens());
        let Destructuring { pattern, statement, is_used } = self.destructure(&subject, parts, opens, chosen);
        let is_spent =
            self.uses[&subject.var] == 1 && subject.access == Access::Direct && (opens || types.is_copy(ty));
        if is_used
            && is_spent
            && types.name(ty).is_none()
            && types.is_product(ty)
            && self.out.nest_pattern(&tokens, &pattern)
        {
            return;
        }
        self.emit(match (types.is_product(ty), types.layouts[ty].is_boxed(parts.variant)) {
            _ if !is_used && subject.source.is_some() => quote!(),
            (false, _) => quote!(let #pattern = #tokens else { unreachable!() };),
            (true, false) => quote!(let #pattern = #tokens;),
            (true, true) if opens => quote!(let #pattern = #tokens.take();),
            (true, true) => quote!(let #pattern = *#tokens;),
        });
        statement.into_iter().for_each(|statement| self.emit(statement));
    }

    /// Brings the `chosen` fields of a variant into scope. If it `opens` the subject, that is gone.
    pub fn destructure(
        &mut self,
        subject: &Subject,
        parts: &Parts,
        opens: bool,
        chosen: impl Fn(Var) -> bool,
    ) -> Destructuring {
        let (types, ty) = (&self.emitter.types, self.ty(subject.var));
        let is_boxed = types.layouts[ty].is_boxed(parts.variant);
        let mode = match self.scope.get(subject.var).map_or(self.mode(subject.var), |whole| whole.mode) {
            _ if opens => Mode::Owned,
            Mode::Borrowed | Mode::Lent => Mode::Borrowed,
            _ => Mode::View(subject.var),
        };
        let pointer = (is_boxed && !types.is_product(ty)).then(|| {
            let name = self.bindings.fresh("node", &self.scope);
            self.bindings.create(name, mode, subject.source)
        });
        if opens {
            self.scope.remove(subject.var);
        } else {
            self.scope.set_parts(subject.var, parts);
        }
        let source = pointer.as_ref().map(|pointer| pointer.id).or(subject.source);
        let is_copied = |&field: &Var| chosen(field) && self.is_live(field) && types.is_copy(self.ty(field));
        let sees_through = subject.access == Access::Transparent;
        let is_transparent =
            if pointer.is_some() { !parts.fields.iter().any(is_copied) } else { sees_through };
        let mut is_used = false;
        let mut patterns = Vec::new();
        for (position, field) in parts.fields.iter().copied().enumerate() {
            // A field that stays in an inline value lives as long as the variable would have, so a
            // dead one is bound in order to be dropped.
            let lingers = opens && !is_boxed && self.is_heavy(field);
            if !(chosen(field) && (lingers || self.is_needed(field))) {
                patterns.push(quote!(_));
                continue;
            }
            let is_copy = types.is_copy(self.ty(field));
            let hint = types.field_name(ty, position).map(ToString::to_string);
            let copied = if types.layouts[ty].is_widened(parts.variant, position) {
                Mode::Widened
            } else {
                Mode::Copied
            };
            let binding = self.bind_as(field, hint, if is_copy { copied } else { mode }, source);
            is_used |= self.bindings.is_used(&binding);
            patterns.push(self.bindings.pattern(&binding, !(is_copy || opens || is_transparent)));
        }
        let contents = types.contents(ty, parts.variant, &patterns);
        let Some(pointer) = pointer else {
            return Destructuring { pattern: contents, statement: None, is_used };
        };
        let name = &pointer.name;
        let statement = match (is_used, opens) {
            (false, _) => quote!(),
            (true, true) => quote!(let #contents = #name.take();),
            (true, false) if is_transparent => quote!(let #contents = &**#name;),
            (true, false) => quote!(let #contents = **#name;),
        };
        let pointer = self.bindings.pattern(&pointer, !(opens || sees_through));
        let pattern = types.pointer_pattern(ty, parts.variant, pointer);
        Destructuring { pattern, statement: Some(statement), is_used }
    }
}
