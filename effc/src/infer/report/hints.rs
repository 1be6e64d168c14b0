//! Advice for the mismatches that come from common slips.

use super::Stop;
use crate::declarations::Base;
use crate::diagnostics::Diagnostic;
use crate::infer::Inference;
use crate::infer::step::{Callee, Reason};
use crate::resolve::tree::{Expr, ExprKind, Role};
use crate::source::Span;
use crate::types::{Head, Nesting, Type};

impl Inference<'_, '_> {
    /// Adds to the last error, which is about `given` as the argument of a function, before `later` ones.
    pub(in crate::infer) fn hint_at_currying(
        &mut self,
        given: Type,
        (parameter, result): (Type, Type),
        later: &[Expr],
    ) {
        let is_tuple = |ty| matches!(self.head(ty), Head::Tuple(_));
        let help = match (is_tuple(given), is_tuple(parameter)) {
            (false, true) if !later.is_empty() => {
                "the function takes its arguments together, as in `f (a, b)`"
            }
            (true, false) if later.is_empty() && self.head(result) == Head::Function => {
                "the function takes its arguments one after another, as in `f a b`"
            }
            _ => return,
        };
        self.diagnostics.last_mut().into_iter().for_each(|error| error.helps.push(help.into()));
    }

    /// Mends the last error, which is that `function` is none, if it is the `perform Op` of `perform Op x`.
    pub(in crate::infer) fn hint_at_perform(&mut self, function: &Expr) {
        if let ExprKind::Perform(id, argument) = &function.kind
            && argument.span == function.span
        {
            let name = self.declarations().operation_name(self.place(), *id);
            let help =
                format!("an operation and its argument go in parentheses together: `perform ({name} x)`");
            self.diagnostics.last_mut().into_iter().for_each(|error| error.helps = vec![help.clone()]);
        }
    }

    /// `heads` are those of the type that is found and of the one that is expected.
    pub(super) fn with_hints(&self, error: Diagnostic, misuse: Stop, heads: (Head, Head)) -> Diagnostic {
        use Base::{Float, Int, String};
        let operator = match misuse.reason {
            Reason::Argument(Callee::Variable(variable)) => {
                let variable = &self.program.variables[variable];
                variable.name.as_deref().filter(|_| variable.span.in_prelude()).unwrap_or_default()
            }
            _ => "",
        };
        let is_indexed = matches!(misuse.reason, Reason::Argument(Callee::Notation(_)));
        match (heads, operator) {
            ((Head::Rigid(_), _) | (_, Head::Rigid(_)), _) => error
                .note("the handler of a new instance cannot know what its `runscope` returns")
                .help("pass on what the value clause or `k` gives, and have `finally` return it unchanged"),
            ((found, _), _) if misuse.reason == Reason::Role(Role::Branch) && found != Head::Function => {
                error.help("add an `else`, or discard the value with `ignore`")
            }
            ((Head::Base(String), Head::Array), _) if is_indexed => {
                error.help("a string is indexed with brackets: `s.[i]`")
            }
            ((Head::Array, Head::Base(String)), _) if is_indexed => {
                error.help("an array is indexed with parentheses: `a.(i)`")
            }
            ((Head::Named(id), Head::Array), _) if is_indexed && id == self.declarations().list => {
                error.help("`nth list index` gives an item of a list, and an array is written `[| a; b |]`")
            }
            ((Head::Base(Base::Char), Head::Base(String)), _) => error
                .help("a string is written in double quotes, and `String.make 1 c` makes one from a `char`"),
            ((Head::Base(String), Head::Base(Base::Char)), _) => {
                error.help("a `char` is written in single quotes, and `s.[i]` takes one from a string")
            }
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
                let [found, expected] =
                    [found, expected].map(|id| self.declarations().type_name(self.place(), id));
                if found != expected {
                    return error;
                }
                error.note(format!(
                    "there are two types named `{found}`: a later declaration hides the earlier one"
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
