//! `--echo`: makes a program print each of its phrases as a top level does. The printing is added to
//! the core, so that the interpreter and native code cannot differ in it.

use std::rc::Rc;

use crate::core::{Binder, Binding, Computation, Pattern, Phrase, PhraseKind, Program, Step, Value, VarId};
use crate::declarations::{Base, Literal, Primitive};
use crate::source::Span;

pub fn add(program: &mut Program) {
    program.phrases = (0..program.phrases.len()).flat_map(|index| echoing(program, index)).collect();
}

/// What runs the phrase at `index`, and then prints it.
pub fn echoing(program: &mut Program, index: usize) -> Vec<Phrase> {
    let phrase = program.phrases[index].clone();
    let span = phrase.span;
    let (binding, shown) = match phrase.kind {
        _ if !program.declarations.modules.is_main(span) => return vec![phrase],
        PhraseKind::Definition(binding) => (binding, defined(program, index).collect()),
        PhraseKind::Expression(computation, ty, generics) => {
            let result = program.binders.alloc(Binder { name: None, span, ty });
            let binding =
                Binding::Let { generics, pattern: Pattern::Var(result), value: Rc::new(computation), span };
            (binding, vec![(result, format!("- : {}", program.show_type(ty)))])
        }
    };
    let printing = shown.into_iter().flat_map(|(variable, heading)| show(program, variable, &heading, span));
    let (bindings, last) = (printing.collect(), Step::Return(Value::Literal(Literal::Unit)));
    let printing = bind(Pattern::Wildcard, Computation { bindings, last, span });
    [binding, printing].map(|it| Phrase { span, kind: PhraseKind::Definition(it) }).into()
}

/// The variables that the phrase at `index` names, each with its `val name : type`. The groups of one `let rec`
/// are phrases in the order of their needs, so the last of them names all, in the order of the source.
pub fn defined(program: &Program, index: usize) -> impl Iterator<Item = (VarId, String)> {
    let group = |phrase: &Phrase| match &phrase.kind {
        PhraseKind::Definition(rec @ Binding::Rec { .. }) if phrase.span == program.phrases[index].span => {
            Some(rec.variables())
        }
        _ => None,
    };
    let variables = match &program.phrases[index].kind {
        PhraseKind::Definition(binding @ Binding::Let { .. }) => binding.variables(),
        _ if program.phrases.get(index + 1).and_then(group).is_some() => Vec::new(),
        _ => {
            let mut all: Vec<_> = program.phrases[..=index].iter().rev().map_while(group).flatten().collect();
            all.sort_by_key(|&variable| program.binders[variable].span);
            all
        }
    };
    variables.into_iter().filter_map(|variable| {
        let Binder { name, ty, .. } = &program.binders[variable];
        Some((variable, format!("val {} : {}", as_value(name.as_deref()?), program.show_type(*ty))))
    })
}

/// An operator goes in parentheses, with spaces where it would otherwise open or close a comment.
pub fn as_value(name: &str) -> String {
    const WORD_OPERATORS: [&str; 8] = ["asr", "land", "lor", "lsl", "lsr", "lxor", "mod", "or"];
    if name.starts_with('*') || name.ends_with('*') {
        format!("( {name} )")
    } else if WORD_OPERATORS.contains(&name) || !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        format!("({name})")
    } else {
        name.to_owned()
    }
}

/// Prints `heading = value` on a line.
fn show(program: &mut Program, variable: VarId, heading: &str, span: Span) -> [Binding; 4] {
    let ty = program.types.graph.base(Base::String);
    let text = program.binders.alloc(Binder { name: None, span, ty });
    let call = |pattern, primitive, argument| {
        let last = Step::Primitive(primitive, vec![argument], Default::default());
        bind(pattern, Computation { bindings: Vec::new(), last, span })
    };
    let print = |value| call(Pattern::Wildcard, Primitive::Print, value);
    [
        call(Pattern::Var(text), Primitive::ToString, Value::Var(variable, Default::default())),
        print(Value::Literal(Literal::string(&format!("{heading} = ")))),
        print(Value::Var(text, Default::default())),
        print(Value::Literal(Literal::string("\n"))),
    ]
}

fn bind(pattern: Pattern, value: Computation) -> Binding {
    Binding::Let { generics: Default::default(), pattern, span: value.span, value: Rc::new(value) }
}
