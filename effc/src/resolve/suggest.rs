//! The errors for unknown names, with what the writer may have meant.

use super::Resolver;
use super::imports::in_standard_modules;
use crate::collections::{Fill, Gather};
use crate::declarations::{InterfaceId, Number};
use crate::diagnostics::{Diagnostic, Fix, Side};
use crate::source::{Span, standard_module};
use crate::syntax::ast::Name;

/// Names from other languages, and what Eff has in their place.
const FOREIGN_VALUES: &[(&[&str], &str)] = &[
    (&["=="], "equality is written `=`"),
    (
        &["<-"],
        "`<-` sets an item of an array, as in `a.(i) <- v`; a field can hold a reference, set with `:=`",
    ),
    (&["%"], "the remainder is written `a mod b`"),
    (&["++"], "strings are joined with `^`, and lists with `@`"),
    (&["//", "/*"], "comments are written `(* … *)`"),
    (&["~", "?"], "Eff has no labelled or optional arguments; pass them in order, without labels"),
    (&["for", "while"], "a loop cannot be an argument; put `;` before it, or `;;` at the top level"),
    (
        &["do", "done"],
        "this word belongs to no loop; they are `while … do … done` and `for i = a to b do … done`",
    ),
    (&["break"], "to leave a loop early, perform an operation whose handler does not resume"),
    (&["raise"], "perform an operation, as in `perform Not_found`, or call `failwith` or `Exn.raise`"),
    (&["invalid_arg"], "write `perform (InvalidArgument message)`"),
    (&["discontinue"], "a clause aborts by not calling its continuation"),
    (&["assert"], "the prelude calls it `assert_`"),
    (&["rev"], "write `List.rev`, or the prelude's `reverse`"),
    (&["for_all"], "write `List.for_all`, or the prelude's `forall`"),
    (
        &["printf", "eprintf", "sprintf", "fprintf", "bprintf", "ksprintf"],
        "it is in the module `Printf`, as in `Printf.printf \"%d\" 1`",
    ),
    (&["println"], "`print` prints any value, and `print_endline` a line"),
    (&["open"], "Eff has no `open`; write `import Name (..)` at the top of the file"),
    (&["module"], "a module is a file: mark its definitions `pub` in `name.eff`, and write `import Name`"),
    (&["return"], "a function's value is that of its last expression"),
    (&["exception"], "declare an operation that never returns: `effect Problem : string -> empty`"),
    (&["new"], "an instance is made with `new interface @ scope with | effect (op x) k -> …`"),
];

const FOREIGN_TYPES: &[(&[&str], &str)] = &[
    (&["byte"], "the type of bytes is `char`"),
    (&["integer", "i128", "u128"], "the type of integers is `int`"),
    (&["double"], "the type of floats is `float`"),
    (
        &["exn"],
        "an exception is an operation, and not a value; `Exn.catch` turns `Exn.raise e` into `Error e`",
    ),
    (&["boolean"], "the type of booleans is `bool`"),
    (&["str"], "the type of strings is `string`"),
];

/// "`a`, `b` and `c`"
pub fn listed(names: &[&str]) -> String {
    const SHOWN: usize = 6;
    let mut quoted: Vec<_> = names.iter().take(SHOWN).map(|name| format!("`{name}`")).gather();
    if names.len() > SHOWN {
        quoted.push(format!("{} more", names.len() - SHOWN));
    }
    match quoted.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => quoted.concat(),
    }
}

/// The candidate that is fewest slips of the finger away, if one is near enough.
pub fn nearest<'a>(name: &str, mut candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    nearest_among(name, &mut || candidates.next())
}

/// Not generic, so that it is compiled once.
fn nearest_among<'a>(name: &str, next: &mut dyn FnMut() -> Option<&'a str>) -> Option<&'a str> {
    const LONGEST: usize = 64;
    let allowed = if name.len() > LONGEST { 0 } else { name.len() / 3 + usize::from(name.len() == 5) };
    let lower = name.to_lowercase();
    std::iter::from_fn(next)
        .filter(|candidate| candidate.len() <= LONGEST && candidate.len().abs_diff(name.len()) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

/// Suggests the name that is `similar` to the one at which `error` points.
pub fn with_spelling(error: Diagnostic, similar: Option<&str>) -> Diagnostic {
    let Some(similar) = similar else { return error };
    let (name, mut error) = (Name { text: similar.into(), span: error.primary.span }, error);
    // The span of an operator may hold its parentheses.
    error.fixes.put_all(name.is_word().then(|| Fix::respell(name.span, similar)));
    error.help(format!("did you mean `{similar}`?"))
}

fn unknown<'a>(
    what: &str,
    name: &Name,
    advice: Option<String>,
    candidates: impl Iterator<Item = &'a str>,
) -> Diagnostic {
    let error = Diagnostic::error(name.span, format!("unknown {what} `{name}`"));
    match advice {
        Some(advice) => error.help(advice),
        None => with_spelling(error, nearest(&name.text, candidates)),
    }
}

fn foreign(table: &[(&[&str], &str)], name: &Name) -> Option<String> {
    table.iter().find(|(names, _)| names.contains(&&*name.text)).map(|(_, advice)| advice.to_string())
}

impl Resolver {
    pub(super) fn unknown_value(&self, name: &Name) -> Diagnostic {
        let what = if name.is_word() || name.prefix().is_some() { "variable" } else { "operator" };
        let with = |advice: Option<String>| unknown(what, name, advice, self.names.values.names());
        let defined_here = self.names.top_level.contains_key(&name.text);
        if let Some(run_on) =
            self.current.run_on.filter(|run_on| defined_here && run_on.start <= name.span.start)
        {
            let error = with(Some("an expression at the top level needs `;;` before it".into()));
            let label = "this line goes on with the definition above it";
            return if run_on == name.span { error.label(label) } else { error.secondary(run_on, label) };
        }
        if let Some((defining, keyword)) = self.current.defining.iter().rfind(|(it, _)| it.text == name.text)
        {
            return with(Some(format!("a function that calls itself needs `rec`: `let rec {name} …`")))
                .secondary(defining.span, "this definition cannot see itself")
                .fix(Fix::new("Add `rec`", [Side::After.of(*keyword, " rec")]));
        }
        if let Some(instance) = self.current.handling.iter().rfind(|instance| instance.text == name.text) {
            return with(Some(
                "the clauses run outside the handler; to call the instance, do it in the body".into(),
            ))
            .secondary(instance.span, "this local instance is in scope only between `in` and `with`");
        }
        let below = |span: &&Span| span.file == name.span.file && span.start > name.span.start;
        if let Some(&later) = self.names.top_level.get(&name.text).filter(below) {
            return with(Some(
                "move the definition up, or join functions that call each other with `let rec … and …`"
                    .into(),
            ))
            .secondary(later, "it is only defined here, further down");
        }
        let is_method = self.names.methods.get(&name.text).is_some();
        let method =
            || format!("`{name}` is an interface's operation; call it on an instance, as in `r#{name}`");
        let error = with(foreign(FOREIGN_VALUES, name).or_else(|| is_method.then(method)));
        if self.in_crate && name.is_word() && error.helps.is_empty() && in_standard_modules(name).is_none() {
            return error
                .help(format!("if it is Rust's, bring it in first: `extern {name} : … = {{ {name} }}`"));
        }
        error
    }

    pub(super) fn unknown_constructor(&self, name: &Name) -> Diagnostic {
        if self.names.operations.get(&name.text).is_some() {
            return Diagnostic::error(name.span, format!("`{name}` is an operation, and not a constructor"))
                .help(format!(
                    "perform it with `perform ({name} …)`, or handle it with `effect ({name} …) k -> …`"
                ));
        }
        if matches!(&*name.text, "True" | "False") {
            return unknown("constructor", name, None, ["true", "false"].into_iter());
        }
        if &*name.text == "Err" {
            return unknown(
                "constructor",
                name,
                Some("a `result` is `Ok` or `Error`".into()),
                [].into_iter(),
            );
        }
        let module = standard_module(&name.text).map(|_| {
            format!("`{name}` is a module; write `{name}.x`, or `import {name} (..)` at the top of the file")
        });
        unknown("constructor", name, module, self.names.constructors.names())
    }

    pub(super) fn unknown_operation(&self, name: &Name) -> Diagnostic {
        let advice = if self.names.methods.get(&name.text).is_some() {
            Some(format!(
                "`{name}` belongs to an interface; name the instance too, as in `effect (r#{name} x) k -> …`"
            ))
        } else {
            self.names
                .constructors
                .get(&name.text)
                .map(|_| format!("`{name}` is a constructor; an operation is declared with `effect`"))
        };
        let error = unknown("operation", name, advice, self.names.operations.names());
        if error.helps.is_empty() {
            error.help(format!("declare it first: `effect {name} : argument -> result`"))
        } else {
            error
        }
    }

    pub(super) fn unknown_type(&self, name: &Name) -> Diagnostic {
        let interface = self.names.interfaces.get(&name.text).map(|_| {
            let example = "(int state, {'e}) inst";
            format!("`{name}` is an interface; the type of its instances is written like `{example}`")
        });
        let known =
            self.names.types.names().filter(|known| Number::all().iter().all(|it| it.name() != *known));
        unknown("type", name, interface.or_else(|| foreign(FOREIGN_TYPES, name)), known)
    }

    pub(super) fn unknown_field(&self, name: &Name) -> Diagnostic {
        let error = unknown("field", name, None, self.names.fields.names());
        if error.helps.is_empty() {
            error.note(format!("a record's type is declared first: `type t = {{ {name} : … }}`"))
        } else {
            error
        }
    }

    pub(super) fn unknown_interface(&self, name: &Name) -> Diagnostic {
        unknown("interface", name, None, self.names.interfaces.names())
    }

    pub(super) fn unknown_method(&self, name: &Name) -> Diagnostic {
        unknown("operation", name, None, self.names.methods.names())
    }

    pub(super) fn unknown_method_of(&self, interface: InterfaceId, name: &Name) -> Diagnostic {
        let interface = &self.declarations().interfaces[interface];
        let methods: Vec<_> = interface.methods.iter().map(|method| &*method.name).gather();
        let message = format!("the interface `{}` has no operation `{name}`", interface.name);
        Diagnostic { message, ..unknown("operation", name, None, methods.iter().copied()) }
            .note(format!("it has {}", listed(&methods)))
    }
}
