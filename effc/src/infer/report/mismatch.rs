//! The error for a value that reaches a use which needs another type.

use super::{Blame, Stop, Wholes, with_ends, with_steps};
use crate::declarations::{Base, Kind};
use crate::diagnostics::Diagnostic;
use crate::infer::Inference;
use crate::infer::step::{Callee, Obligation, Reason};
use crate::resolve::tree::Role;
use crate::types::{Atom, Description, Dirt, Head, Nesting, Polarity, Sort, Trail, Type, Unconstrained};

impl Inference<'_, '_> {
    pub(super) fn mismatch(
        &mut self,
        found: Type,
        expected: Type,
        trail: Trail,
        wholes: Option<Wholes>,
    ) -> Option<Diagnostic> {
        self.typing.failed = true;
        let (history, stops) = (self.stops(found.origin), self.stops(trail));
        let (made, required) = (history.first().copied(), self.stops(expected.origin).pop());
        let mut misuse = self.misuse(made.into_iter().chain(required), &stops);
        let wholes = wholes
            .filter(|wholes| self.stops(wholes.step).pop().is_some_and(|stop| stop.span == misuse.span));
        let handled = self.mishandled(misuse, &stops);
        let around = wholes.filter(|_| misuse.nesting == Nesting::Output && handled.is_none());
        let several = wholes.is_some_and(|wholes| self.is_union(wholes.found));
        if let Some(made) = made.filter(|made| made.span != misuse.span && misuse.span.contains(made.span))
            && (misuse.nesting == Nesting::Output || several)
            && !matches!(misuse.reason, Reason::Pattern | Reason::Applied { .. })
        {
            misuse = Stop { span: made.span, nesting: Nesting::Whole, ..misuse };
        }
        let heads = (self.head(found), self.head(expected));
        let is_new_clause =
            handled.is_none_or(|(_, made)| self.blame(Blame::Value { made, phrase: self.phrase }));
        if !self.blame_mismatch(misuse, made, heads) || !is_new_clause {
            return None;
        }

        let (is, wanted) = (self.noun(heads.0), self.noun(heads.1));
        let is = if is == wanted && matches!(heads.0, Head::Rigid(_)) {
            format!("{is} from elsewhere")
        } else {
            is
        };
        let made_here = made.is_some_and(|made| made.span == misuse.span);
        let verb = if several && !made_here { "may be" } else { "is" };
        let message = match heads {
            (Head::Rigid(first), Head::Rigid(_)) if self.obligation(first).is_none() => {
                "this may not be the scope's answer as this handler received it".into()
            }
            _ => match handled.and_then(|(operation, _)| self.name(operation)) {
                Some(name) => format!(
                    "{name} is performed and handled at different types: {is} where {wanted} is needed"
                ),
                None => self.headline(misuse, &is, &wanted, verb),
            },
        };
        let label = format!(
            "expected {}, found {}",
            self.type_or_noun(expected, Polarity::Negative),
            self.type_or_noun(found, Polarity::Positive)
        );
        let mut error = Diagnostic::error(misuse.span, message).label(label);
        let ends = [
            made.map(|made| (made.span, self.source(made, &is))),
            required.map(|required| (required.span, format!("{wanted} is required here"))),
        ];
        error = with_ends(error, ends.into_iter().flatten());
        let between = history
            .iter()
            .chain(&stops)
            .filter(|stop| !stop.span.contains(misuse.span) && !misuse.span.contains(stop.span));
        error = with_steps(error, between.filter_map(|&stop| Some((stop.span, self.on_the_way(stop)?))));
        if let Some(Wholes { found, expected, .. }) = around {
            let (found, expected) =
                (self.show(found, Polarity::Positive), self.show(expected, Polarity::Negative));
            error = error.note(format!("the whole value has type `{found}`, where `{expected}` is expected"));
        }
        let all = || history.iter().chain(&stops);
        error = self.with_restriction(self.with_clause(error, &stops), all());
        Some(match heads {
            (Head::Rigid(rigid), _) | (_, Head::Rigid(rigid))
                if self.graph.sort(rigid) == Sort::Variable(Kind::Dirt) =>
            {
                self.with_unknown_load(error, rigid)
            }
            (Head::Rigid(rigid), _) | (_, Head::Rigid(rigid)) if self.obligation(rigid).is_some() => {
                let has_left =
                    [found, expected].iter().all(|&ty| self.graph.head(ty) != Some(Head::Rigid(rigid)));
                self.with_rigid(error, rigid, has_left)
            }
            _ if several => error,
            _ if self.show(expected, Polarity::Negative).contains(" as '") => error.help(
                "a function that calls itself at another type needs a quantifier, as in `let rec f : 'a. 'a t -> int = …`",
            ),
            _ => self.with_shared_parameter(self.with_hints(error, misuse, heads), all()),
        })
    }

    /// The mistake is the last step that the value takes in this phrase, or else one of its two `ends`.
    fn misuse(&self, ends: impl DoubleEndedIterator<Item = Stop>, stops: &[Stop]) -> Stop {
        let fallback =
            Stop { span: self.phrase, reason: Reason::TopLevel, nesting: Nesting::Whole, suspect: true };
        let last = ends.chain(stops.iter().copied()).rfind(|stop| stop.suspect).unwrap_or(fallback);
        if last.nesting != Nesting::Input {
            return last;
        }
        // In `map f xs`, what `f` cannot take is a fault of `xs`.
        let later =
            |stop: &Stop| stop.suspect && stop.nesting != Nesting::Input && stop.span.start >= last.span.end;
        stops.iter().copied().rfind(later).unwrap_or(last)
    }

    /// Blames both the use and the value, and tells whether this is the first error for each.
    fn blame_mismatch(&mut self, misuse: Stop, made: Option<Stop>, heads: (Head, Head)) -> bool {
        let value = match heads {
            (Head::Rigid(rigid), _) | (_, Head::Rigid(rigid)) => {
                Some(Blame::Effect { atom: Atom::Local(rigid), at: self.phrase })
            }
            _ => made.map(|made| Blame::Value { made: made.span, phrase: self.phrase }),
        };
        let new_use = self.blame(Blame::Use(misuse.span));
        let new_value = value.is_none_or(|value| self.blame(value));
        new_use && new_value
    }

    /// `ty` in backquotes, or in words where that would say nothing, as `_ -> _` does.
    fn type_or_noun(&self, ty: Type, polarity: Polarity) -> String {
        let (head, text) = (self.head(ty), self.show(ty, polarity));
        if matches!(head, Head::Rigid(_)) || !text.contains(char::is_alphabetic) {
            return self.noun(head);
        }
        format!("`{text}`")
    }

    /// Outside the code that it is rigid in, a type is `top` or `empty`, but it is better known by what it was.
    pub(super) fn head(&self, ty: Type) -> Head {
        let head = self.graph.head(ty).unwrap_or(Head::Top);
        let origin =
            matches!(head, Head::Top | Head::Empty).then(|| self.graph.first_step(ty.origin)).flatten();
        origin.and_then(|step| self.environment.rigids.get(&step)).map_or(head, |&rigid| Head::Rigid(rigid))
    }

    fn is_union(&self, ty: Type) -> bool {
        let (description, _) = self.graph.describe(ty, Dirt::PURE, Polarity::Positive, Unconstrained::Blank);
        matches!(description, Description::Union(_))
    }

    fn noun(&self, head: Head) -> String {
        let with_article = |name: &str| {
            let article = if name.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" };
            format!("{article} `{name}`")
        };
        match head {
            Head::Top => "a value of unknown type".into(),
            Head::Empty => "a value that cannot exist".into(),
            Head::Base(Base::Unit) => "`()`".into(),
            Head::Base(base) => with_article(base.name()),
            Head::Tuple(2) => "a pair".into(),
            Head::Tuple(3) => "a triple".into(),
            Head::Tuple(length) => format!("a tuple of {length}"),
            Head::Function => "a function".into(),
            Head::Handler => "a handler".into(),
            Head::Named(id) if id == self.declarations().list => "a list".into(),
            Head::Named(id) => with_article(&self.declarations().type_name(self.place(), id)),
            Head::Instance(id) => {
                format!("an instance of `{}`", self.declarations().interface_name(self.place(), id))
            }
            Head::Scope => "a scope".into(),
            Head::Array => "an array".into(),
            Head::Rigid(rigid) => match self.graph.sort(rigid) {
                Sort::Variable(Kind::Type) => format!("a value of type `{}`", self.graph.rigid_name(rigid)),
                Sort::Variable(Kind::Dirt) => {
                    format!("an unknown argument from `{}`", self.graph.rigid_name(rigid))
                }
                _ => "the scope's answer".into(),
            },
            Head::Operation(id) => format!("`{}`", self.declarations().operation_name(self.place(), id)),
            Head::Lattice(..) => "one of the written types".into(),
        }
    }

    fn headline(&self, misuse: Stop, is: &str, wanted: &str, verb: &str) -> String {
        let user = match misuse.reason {
            Reason::Argument(callee) => self.subject(callee),
            Reason::Applied { callee, earlier, .. } if misuse.nesting == Nesting::Whole => {
                let name = self.name(callee).unwrap_or_else(|| "this".into());
                return match earlier {
                    0 => format!("{name} {verb} {is}, not a function, and cannot be applied"),
                    1 => format!("{name} is given too many arguments: after one, the result {verb} {is}"),
                    _ => {
                        format!("{name} is given too many arguments: after {earlier}, the result {verb} {is}")
                    }
                };
            }
            Reason::Condition | Reason::Role(Role::Condition) => "a condition".into(),
            Reason::Role(Role::Formatted(_)) => {
                return format!("this conversion expects {wanted}, but it is given {is}");
            }
            Reason::Role(Role::Bound) => "the bound of a `for`".into(),
            Reason::Role(Role::Branch) => "the branch of an `if` without `else`".into(),
            Reason::Pattern => "this pattern".into(),
            Reason::Annotation => "the annotation".into(),
            Reason::Projection(field) => self.subject(Callee::Field(field)),
            Reason::Receiver(method) => self.subject(Callee::Method(method)),
            Reason::Handler => "`with … handle`".into(),
            Reason::Handled | Reason::LocalResult => "the handler".into(),
            Reason::Clause(id) => {
                format!("the clause for {}", self.name(Callee::Operation(id)).unwrap_or_default())
            }
            Reason::Polymorphic(Obligation::Field(field)) => self.subject(Callee::Field(field)),
            Reason::Polymorphic(_) => "the annotation".into(),
            Reason::ScopeOperand => "`new`".into(),
            Reason::Answer => "the `runscope`".into(),
            _ => "this code".into(),
        };
        match (misuse.nesting, misuse.reason) {
            (Nesting::Input, _) => format!("this takes {wanted}, but {user} would give it {is}"),
            (_, Reason::Condition | Reason::Role(_)) => {
                format!("{user} must be {wanted}, but this {verb} {is}")
            }
            (Nesting::Whole, Reason::Pattern) => {
                format!("{user} matches {wanted}, but the value {verb} {is}")
            }
            (Nesting::Output, Reason::Pattern) => format!("{user} needs {wanted} where the value has {is}"),
            (Nesting::Whole, Reason::Projection(_) | Reason::Receiver(_)) => {
                format!("{user} belongs to {wanted}, but this {verb} {is}")
            }
            (Nesting::Whole, _) => format!("{user} expects {wanted}, but this {verb} {is}"),
            (Nesting::Output, _) => format!("{user} expects {wanted} where this has {is}"),
        }
    }

    fn source(&self, made: Stop, is: &str) -> String {
        match made.reason {
            Reason::Call(_) => format!("this gives {is}"),
            Reason::Annotation | Reason::Rigid(Obligation::Function(_)) => {
                format!("this annotation gives {is}")
            }
            _ => format!("{is} comes from here"),
        }
    }

    fn on_the_way(&self, stop: Stop) -> Option<String> {
        let Reason::Argument(callee) = stop.reason else { return None };
        let subject = self.subject(callee);
        Some(match (stop.nesting, callee) {
            (Nesting::Input, Callee::Notation(_)) => return None,
            (Nesting::Input, _) => format!("{subject} hands it on to this"),
            (_, Callee::Constructor(_) | Callee::Field(_)) => format!("it is put in {subject} here"),
            (_, _) => format!("it is passed to {subject} here"),
        })
    }
}
