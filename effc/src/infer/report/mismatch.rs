//! The error for a value that reaches a use which needs another type.

use super::{Blame, Stop, Wholes, contains, with_ends, with_steps};
use crate::declarations::Base;
use crate::diagnostics::Diagnostic;
use crate::infer::Inference;
use crate::infer::step::{Callee, Reason};
use crate::source::Span;
use crate::types::{Atom, Description, Dirt, Head, Nesting, Polarity, Trail, Type, Unconstrained};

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
        // The mistake is the last step that the value takes in this phrase.
        let fallback =
            Stop { span: self.phrase, reason: Reason::TopLevel, nesting: Nesting::Whole, suspect: true };
        let candidates = made.iter().chain(&required).chain(&stops);
        let mut misuse = candidates.copied().rfind(|stop| stop.suspect).unwrap_or(fallback);
        if misuse.nesting == Nesting::Input {
            // In `map f xs`, what `f` cannot take is a fault of `xs`.
            let later = |stop: &&Stop| {
                stop.suspect && stop.nesting != Nesting::Input && stop.span.start >= misuse.span.end
            };
            misuse = stops.iter().rfind(later).copied().unwrap_or(misuse);
        }
        let wholes = wholes
            .filter(|wholes| self.stops(wholes.step).pop().is_some_and(|stop| stop.span == misuse.span));
        let around = wholes.filter(|_| misuse.nesting == Nesting::Output);
        let several = wholes.is_some_and(|wholes| self.is_union(wholes.found));
        if let Some(made) = made.filter(|made| made.span != misuse.span && contains(misuse.span, made.span))
            && (misuse.nesting == Nesting::Output || several)
            && !matches!(misuse.reason, Reason::Pattern | Reason::Applied { .. })
        {
            misuse = Stop { span: made.span, nesting: Nesting::Whole, ..misuse };
        }
        let heads = (self.head(found), self.head(expected));
        let value = match heads {
            (Head::Answer(rigid), _) | (_, Head::Answer(rigid)) => {
                Some(Blame::Effect { atom: Atom::Local(rigid), at: self.phrase })
            }
            _ => made.map(|made| Blame::Value { made: made.span, phrase: self.phrase }),
        };
        if !(self.blame(Blame::Use(misuse.span)) & value.is_none_or(|value| self.blame(value))) {
            return None;
        }

        let (is, wanted) = (self.noun(heads.0), self.noun(heads.1));
        let made_here = made.is_some_and(|made| made.span == misuse.span);
        let message = match heads {
            (Head::Answer(_), Head::Answer(_)) => {
                "this may not be the scope's answer as this handler received it".into()
            }
            _ => self.headline(misuse, &is, &wanted, several && !made_here),
        };
        let shown = |ty, head, polarity| match (head, self.show(ty, polarity)) {
            (Head::Answer(_), _) => self.noun(head),
            (_, text) if !text.contains(char::is_alphabetic) => self.noun(head),
            (_, text) => format!("`{text}`"),
        };
        let (expected_as, found_as) =
            (shown(expected, heads.1, Polarity::Negative), shown(found, heads.0, Polarity::Positive));
        let label = format!("expected {expected_as}, found {found_as}");
        let mut error = Diagnostic::error(misuse.span, message).label(label);
        let ends = [
            made.map(|made| (made.span, self.source(made, &is))),
            required.map(|required| (required.span, format!("{wanted} is required here"))),
        ];
        error = with_ends(error, ends.into_iter().flatten());
        let between = history
            .iter()
            .chain(&stops)
            .filter(|stop| !contains(stop.span, misuse.span) && !contains(misuse.span, stop.span));
        error = with_steps(error, between.filter_map(|&stop| Some((stop.span, self.on_the_way(stop)?))));
        if let Some(Wholes { found, expected, .. }) = around {
            let (found, expected) =
                (self.show(found, Polarity::Positive), self.show(expected, Polarity::Negative));
            error = error.note(format!("the whole value has type `{found}`, where `{expected}` is expected"));
        }
        Some(if several { error } else { self.with_hints(error, misuse, heads) })
    }

    /// Adds to the last error, which is about `given` as the argument of a function.
    pub(in crate::infer) fn hint_at_currying(
        &mut self,
        given: Type,
        (parameter, result): (Type, Type),
        more: bool,
    ) {
        let is_tuple = |ty| matches!(self.head(ty), Head::Tuple(_));
        let help = match (is_tuple(given), is_tuple(parameter)) {
            (false, true) if more => "the function takes its arguments together, as in `f (a, b)`",
            (true, false) if !more && self.head(result) == Head::Function => {
                "the function takes its arguments one after another, as in `f a b`"
            }
            _ => return,
        };
        self.diagnostics.last_mut().into_iter().for_each(|error| error.helps.push(help.into()));
    }

    /// Outside its handler an answer type is `top` or `empty`, but it is better known by what it was.
    fn head(&self, ty: Type) -> Head {
        let head = self.graph.constructed(ty).map_or(Head::Top, |(head, _)| head);
        let answer = self
            .answers
            .iter()
            .find(|rigid| rigid.origin == ty.origin && matches!(head, Head::Top | Head::Empty));
        answer.map_or(head, |&rigid| Head::Answer(rigid))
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
            Head::Base(base) => with_article(&format!("{base:?}").to_lowercase()),
            Head::Tuple(2) => "a pair".into(),
            Head::Tuple(3) => "a triple".into(),
            Head::Tuple(length) => format!("a tuple of {length}"),
            Head::Function => "a function".into(),
            Head::Handler => "a handler".into(),
            Head::Named(id) if id == self.declarations().list => "a list".into(),
            Head::Named(id) => with_article(&self.declarations().types[id].name),
            Head::Instance(id) => format!("an instance of `{}`", self.declarations().interfaces[id].name),
            Head::Scope => "a scope".into(),
            Head::Array => "an array".into(),
            Head::Answer(_) => "the scope's answer".into(),
        }
    }

    fn headline(&self, misuse: Stop, is: &str, wanted: &str, perhaps: bool) -> String {
        let user = match misuse.reason {
            Reason::Argument(callee) => self.subject(callee),
            Reason::Applied { callee, earlier, .. } if misuse.nesting == Nesting::Whole => {
                let name = self.name(callee).unwrap_or_else(|| "this".into());
                let verb = if perhaps { "may be" } else { "is" };
                return match earlier {
                    0 => format!("{name} {verb} {is}, not a function, and cannot be applied"),
                    1 => format!("{name} is given too many arguments: after one, the result {verb} {is}"),
                    _ => {
                        format!("{name} is given too many arguments: after {earlier}, the result {verb} {is}")
                    }
                };
            }
            Reason::Condition => "a condition".into(),
            Reason::Pattern => "this pattern".into(),
            Reason::Annotation => "the annotation".into(),
            Reason::Projection(field) => self.subject(Callee::Field(field)),
            Reason::Receiver(method) => self.subject(Callee::Method(method)),
            Reason::Handler => "`with … handle`".into(),
            Reason::Handled => "the handler".into(),
            Reason::ScopeOperand => "`new`".into(),
            Reason::Answer => "the `runscope`".into(),
            _ => "this code".into(),
        };
        let verb = if perhaps { "may be" } else { "is" };
        match (misuse.nesting, misuse.reason) {
            (Nesting::Input, _) => format!("this takes {wanted}, but {user} would give it {is}"),
            (_, Reason::Condition) => format!("{user} must be {wanted}, but this {verb} {is}"),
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
            Reason::Annotation => format!("this annotation gives {is}"),
            _ => format!("{is} comes from here"),
        }
    }

    fn on_the_way(&self, stop: Stop) -> Option<String> {
        let Reason::Argument(callee) = stop.reason else { return None };
        let subject = self.subject(callee);
        Some(match (stop.nesting, callee) {
            (Nesting::Input, _) => format!("{subject} hands it on to this"),
            (_, Callee::Constructor(_) | Callee::Field(_)) => format!("it is put in {subject} here"),
            (_, _) => format!("it is passed to {subject} here"),
        })
    }

    fn with_hints(&self, error: Diagnostic, misuse: Stop, heads: (Head, Head)) -> Diagnostic {
        use Base::{Float, Int, String};
        let operator = match misuse.reason {
            Reason::Argument(Callee::Variable(variable)) => {
                let variable = &self.program.variables[variable];
                variable.name.as_deref().filter(|_| variable.span.in_prelude()).unwrap_or_default()
            }
            _ => "",
        };
        match (heads, operator) {
            ((Head::Answer(_), _) | (_, Head::Answer(_)), _) => error
                .note("the handler of a new instance cannot know what its `runscope` returns")
                .help("pass on what the value clause or `k` gives, and have `finally` return it unchanged"),
            ((Head::Base(Float), Head::Base(Int)), "+" | "-" | "*" | "/" | "~-") => {
                let operator = operator.trim_start_matches('~');
                error.help(format!("`{operator}` is for integers; for floats write `{operator}.`"))
            }
            ((Head::Base(Int), Head::Base(Float)), "+." | "-." | "*." | "/." | "~-.") => {
                let operator = operator.trim_start_matches('~').trim_end_matches('.');
                error
                    .help(format!("for integers write `{operator}`, or convert this one with `float_of_int`"))
            }
            ((Head::Base(String), Head::Base(Int)), "+") => error.help("to join strings, write `^`"),
            ((Head::Named(id), Head::Base(_)), "+" | "^") if id == self.declarations().list => {
                error.help("to join lists, write `@`")
            }
            ((Head::Base(Int), Head::Base(Float)), _) => error.help("`float_of_int` converts it"),
            ((Head::Base(Int), Head::Base(String)), _) => error.help("`string_of_int` converts it"),
            ((Head::Base(Float), Head::Base(String)), _) => error.help("`string_of_float` converts it"),
            ((Head::Function, Head::Handler), _) => error.help(
                "if the function makes a handler, give it its arguments; a handler is written `handler | …`",
            ),
            ((Head::Handler, Head::Function), _) => {
                error.help("to use a handler `h`, write `with h handle …`")
            }
            ((_, Head::Function), _) if misuse.nesting == Nesting::Whole => match misuse.reason {
                Reason::Applied { argument, .. } => missing_separator(error, argument),
                _ => error,
            },
            ((Head::Function, _), _) => error.help("is the function missing an argument?"),
            ((Head::Instance(id), _), _) if self.declarations().interfaces[id].name == "state" => {
                error.help("to read a reference `r`, write `!r`")
            }
            ((Head::Named(found), Head::Named(expected)), _) => {
                let [found, expected] = [found, expected].map(|id| &self.declarations().types[id]);
                if found.name != expected.name {
                    return error;
                }
                error.note(format!(
                    "there are two types named `{}`: a later declaration hides the earlier one",
                    found.name
                ))
            }
            _ => error,
        }
    }
}

/// An expression that follows another with nothing between them is read as its argument.
fn missing_separator(error: Diagnostic, argument: Span) -> Diagnostic {
    error
        .secondary(argument, "this is read as an argument")
        .help("if a new expression starts here, put `;` before it, or `;;` at the top level")
}
