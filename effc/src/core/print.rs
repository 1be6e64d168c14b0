//! The core as indented text, with the type of every binder.
//!
//! `let f ['a, 'e1] : t` abstracts over types and dirts, and `f[int, {}]` applies them. Intermediate
//! results are `_1`, `_2`, …, and the second `x` of a phrase is `x'2`.

use std::fmt::Write;

use super::{
    Binding, Case, Computation, Generics, Handler, Lambda, Pattern, Phrase, PhraseKind, Program, Step, Value,
    VarId,
};
use crate::collections::{Arrange, Fill, FxHashMap, Gather};
use crate::declarations::{ConstructorId, Depth, FieldId, Occasion, Target, TypeDeclId};
use crate::source::Span;
use crate::types::{Names, Term};

/// Indentation stops growing here, or the text of a deep program would be quadratic in its size.
const MAX_INDENT: usize = 60;

pub fn phrase(program: &Program, phrase: &Phrase) -> String {
    Printer::run(program, phrase).text
}

/// The type of each name that the program binds or uses, in order of position. Top-level names have
/// their principal types, and local ones those that the printed core shows.
pub fn name_types(program: &Program) -> Vec<(Span, String)> {
    let mut types: FxHashMap<VarId, String> = FxHashMap::default();
    for phrase in program.phrases.iter().filter(|phrase| !phrase.span.in_library()) {
        types.put_all(Printer::run(program, phrase).types);
        if let PhraseKind::Definition(binding) = &phrase.kind {
            binding.variables().iter().for_each(|variable| _ = types.remove(variable));
        }
    }
    let binders = program.binders.iter().map(|(variable, binder)| (binder.span, variable));
    let names = binders.chain(program.types.mentions.iter().copied());
    let names =
        names.filter(|&(span, variable)| !span.in_library() && program.binders[variable].name.is_some());
    let typed = names.map(|(span, variable)| {
        (
            span,
            types.entry(variable).or_insert_with(|| program.show_type(program.binders[variable].ty)).clone(),
        )
    });
    let mut typed: Vec<_> = typed.gather();
    typed.arrange();
    typed.dedup_by_key(|(span, _)| *span);
    typed
}

struct Printer<'a> {
    program: &'a Program,
    text: String,
    depth: usize,
    type_names: Names<'a>,
    names: FxHashMap<VarId, String>,
    /// How many binders of each name there have been.
    counts: FxHashMap<Option<&'a str>, usize>,
    /// The printed type of each binder so far.
    types: Vec<(VarId, String)>,
}

/// Writing to a string cannot fail.
macro_rules! put {
    ($printer:expr, $($format:tt)*) => {{ _ = write!($printer.text, $($format)*); }};
}

impl<'a> Printer<'a> {
    fn run(program: &'a Program, phrase: &Phrase) -> Self {
        let mut printer = Printer {
            program,
            text: String::new(),
            depth: 0,
            type_names: Names::new(&program.declarations, None),
            names: FxHashMap::default(),
            counts: FxHashMap::default(),
            types: Vec::new(),
        };
        match &phrase.kind {
            PhraseKind::Definition(binding) => printer.binding(binding),
            PhraseKind::Expression(computation, ty, generics) => {
                printer.text.push_str(";;");
                printer.abstraction(generics);
                put!(printer, " : {} =", program.show_type(*ty));
                printer.block(computation);
            }
        }
        printer.text.push('\n');
        printer
    }

    fn line(&mut self) {
        put!(self, "\n{:1$}", "", 2 * self.depth.min(MAX_INDENT));
    }

    fn indented(&mut self, print: impl FnOnce(&mut Self)) {
        self.depth += 1;
        print(self);
        self.depth -= 1;
    }

    fn separated<T>(&mut self, items: impl IntoIterator<Item = T>, separator: &str, print: fn(&mut Self, T)) {
        for (index, item) in items.into_iter().enumerate() {
            self.text.push_str(if index == 0 { "" } else { separator });
            print(self, item);
        }
    }

    fn enclosed<T>(&mut self, items: impl IntoIterator<Item = T>, marks: [&str; 3], print: fn(&mut Self, T)) {
        self.text.push_str(marks[0]);
        self.separated(items, marks[1], print);
        self.text.push_str(marks[2]);
    }

    /// Prints `computation` after `=` or `->`: on the same line if it is one short step.
    fn block(&mut self, computation: &Computation) {
        if is_short(computation) {
            self.text.push(' ');
            return self.step(&computation.last);
        }
        self.indented(|this| {
            for binding in &computation.bindings {
                this.line();
                let start = this.text.len();
                this.binding(binding);
                if this.text[start..].contains('\n') {
                    this.line()
                } else {
                    this.text.push(' ')
                }
                this.text.push_str("in");
            }
            this.line();
            this.step(&computation.last);
        });
    }

    fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Let { generics, pattern: Pattern::Var(variable), value, .. } => {
                self.text.push_str("let ");
                self.declaration(*variable, generics);
                self.block(value);
            }
            Binding::Let { generics, pattern, value, .. } => {
                self.text.push_str("let");
                self.abstraction(generics);
                self.text.push(' ');
                self.pattern(pattern);
                self.text.push_str(" =");
                self.block(value);
            }
            Binding::Rec { generics, functions } => {
                functions.iter().for_each(|&(variable, _)| self.introduce(variable));
                for (index, (variable, lambda)) in functions.iter().enumerate() {
                    if index > 0 {
                        self.line();
                    }
                    self.text.push_str(if index == 0 { "let rec " } else { "and " });
                    self.declaration(*variable, generics);
                    self.indented(|this| {
                        this.line();
                        this.function(lambda);
                    });
                }
            }
        }
    }

    fn declaration(&mut self, variable: VarId, generics: &Generics) {
        self.introduce(variable);
        self.variable(variable);
        self.abstraction(generics);
        self.annotation(variable);
        self.text.push_str(" =");
    }

    fn abstraction(&mut self, Generics(quantifiers): &Generics) {
        if quantifiers.is_empty() {
            return;
        }
        let mut quantifiers = quantifiers.clone();
        quantifiers.arrange();
        self.enclosed(quantifiers, [" [", ", ", "]"], |this, quantifier| {
            let name = this.solution(quantifier);
            this.text.push_str(name.trim_matches(['{', '}']));
            if let Some(bound) = this.program.types.graph.quantifier_bound(quantifier) {
                put!(this, " <= {}", this.type_names.show_parameter(&bound));
            }
        });
    }

    fn solution(&mut self, term: Term) -> String {
        self.type_names.show_parameter(&self.program.types.graph.solution(term))
    }

    fn annotation(&mut self, variable: VarId) {
        let ty = self.solution(Term::Type(self.program.binders[variable].ty));
        put!(self, " : {ty}");
        self.types.push((variable, ty));
    }

    fn introduce(&mut self, variable: VarId) {
        let name = self.program.binders[variable].name.as_deref();
        self.names.entry(variable).or_insert_with(|| {
            let count = self.counts.entry(name).and_modify(|count| *count += 1).or_insert(1);
            match name {
                None => format!("_{count}"),
                Some(name) if *count == 1 => as_value(name),
                Some(name) => format!("{}'{count}", as_value(name)),
            }
        });
    }

    fn variable(&mut self, variable: VarId) {
        match self.names.get(&variable) {
            Some(name) => self.text.push_str(name),
            None => {
                self.text.push_str(&as_value(self.program.binders[variable].name.as_deref().unwrap_or("_")))
            }
        }
    }

    fn binder(&mut self, variable: VarId) {
        self.introduce(variable);
        self.text.push('(');
        self.variable(variable);
        self.annotation(variable);
        self.text.push(')');
    }

    fn step(&mut self, step: &Step) {
        let declarations = &self.program.declarations;
        match step {
            Step::Return(Value::Lambda(lambda)) => self.function(lambda),
            Step::Return(Value::Handler(handler)) => self.handler(handler),
            Step::Return(value) => self.call(format_args!("return"), [value]),
            Step::Apply(function, argument) => self.separated([function, argument], " ", Self::value),
            Step::Primitive(primitive, arguments, _) => {
                self.call(format_args!("%{}", primitive.name()), arguments)
            }
            Step::Extern(id, arguments) => {
                self.call(format_args!("extern {}", declarations.externs[*id].name), arguments)
            }
            Step::Perform(id, argument, _) => {
                self.call(format_args!("perform {}", declarations.operations[*id].name), [argument]);
            }
            Step::Invoke(instance, method, argument, _) => {
                self.value(instance);
                self.call(format_args!("#{}", declarations.method(*method).name), [argument]);
            }
            Step::Field(record, field, _) => {
                self.value(record);
                put!(self, ".{}", declarations.field(*field).name);
            }
            Step::If(condition, yes, no) => {
                self.call(format_args!("if"), [condition]);
                self.keyword(" then", yes);
                self.line();
                self.keyword("else", no);
            }
            Step::Match(scrutinee, cases) => {
                self.call(format_args!("match"), [scrutinee]);
                self.text.push_str(" with");
                cases.iter().for_each(|case| self.case(case));
            }
            Step::Handle(handler, body, _) => {
                self.call(format_args!("with"), [handler]);
                self.keyword(" handle", body);
            }
            Step::RunScope(scope, body) => {
                self.text.push_str("runscope ");
                self.binder(*scope);
                self.keyword(" ->", body);
            }
            Step::New(id, scope, handler, _) => {
                self.call(format_args!("new {} @", declarations.interfaces[*id].name), [scope]);
                self.text.push_str(" with ");
                self.handler(handler);
            }
            Step::Local(_, instance, body, handler, _) => {
                self.text.push_str("handle ");
                self.binder(*instance);
                self.keyword(" in", body);
                self.line();
                self.text.push_str("with ");
                self.handler(handler);
            }
            Step::Check(body) => self.keyword("check", body),
            Step::Protect(cleanup, body, occasion) => {
                self.keyword(if *occasion == Occasion::Exit { "%protect" } else { "%on_exception" }, cleanup);
                self.keyword(" around", body);
            }
        }
    }

    fn keyword(&mut self, keyword: &str, body: &Computation) {
        self.text.push_str(keyword);
        self.block(body);
    }

    fn call<'v>(&mut self, callee: std::fmt::Arguments, arguments: impl IntoIterator<Item = &'v Value>) {
        put!(self, "{callee}");
        for argument in arguments {
            self.text.push(' ');
            self.value(argument);
        }
    }

    fn case(&mut self, case: &Case) {
        self.line();
        self.text.push_str("| ");
        self.pattern(&case.pattern);
        if let Some(guard) = &case.guard {
            self.keyword(" when", guard);
        }
        self.keyword(" ->", &case.body);
    }

    /// The parameters of a curried function stand side by side.
    fn function(&mut self, lambda: &Lambda) {
        let (params, body) = lambda.uncurry();
        self.text.push_str("fun ");
        self.separated(params, " ", Self::binder);
        self.keyword(" ->", body);
    }

    fn handler(&mut self, handler: &Handler) {
        let declarations = &self.program.declarations;
        self.text.push_str(if handler.depth == Depth::Shallow { "shallow handler" } else { "handler" });
        for clause in &handler.clauses {
            self.line();
            match clause.target {
                Target::Operation(id) => put!(self, "| effect {} ", declarations.operations[id].name),
                Target::Own(method) => put!(self, "| effect {} ", declarations.method(method).name),
                Target::Static(id, method) => {
                    put!(
                        self,
                        "| effect {}#{} ",
                        declarations.instances[id].name,
                        declarations.method(method).name
                    );
                }
            }
            self.separated([clause.argument, clause.continuation], " ", Self::binder);
            self.keyword(" ->", &clause.body);
        }
        for (keyword, lambda) in [("| return", &handler.value), ("| finally", &handler.finally)] {
            if let Some(lambda) = lambda {
                self.line();
                put!(self, "{keyword} ");
                self.binder(lambda.param);
                self.keyword(" ->", &lambda.body);
            }
        }
    }

    /// Prints `value` so that it can be an argument.
    fn value(&mut self, value: &Value) {
        match value {
            Value::Var(variable, instantiation) => {
                self.variable(*variable);
                let mut arguments = instantiation.0.clone();
                arguments.arrange();
                if !arguments.is_empty() {
                    self.enclosed(arguments, ["[", ", ", "]"], |this, (_, argument)| {
                        let solution = this.solution(argument);
                        this.text.push_str(&solution);
                    });
                }
            }
            Value::Literal(literal) => put!(self, "{literal}"),
            Value::Tuple(parts) => self.enclosed(parts, ["(", ", ", ")"], Self::value),
            Value::List(items, _) => self.enclosed(items, ["[", "; ", "]"], Self::value),
            Value::Construct(constructor, argument, _) => match argument.as_deref() {
                Some(Value::Tuple(parts)) if self.is_list(*constructor) => {
                    self.enclosed(parts, ["(", " :: ", ")"], Self::value);
                }
                argument => self.constructor(*constructor, argument, Self::value),
            },
            Value::Record(id, fields, _) => self.record(*id, fields, Self::value),
            Value::Lambda(_) | Value::Handler(_) => {
                self.text.push('(');
                self.indented(|this| this.step(&Step::Return(value.clone())));
                self.text.push(')');
            }
            Value::Instance(id) => self.text.push_str(&self.program.declarations.instances[*id].name),
            Value::GlobalScope => self.text.push_str("%global"),
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Wildcard => self.text.push('_'),
            Pattern::Var(variable) => self.binder(*variable),
            Pattern::Alias(inner, variable) => {
                self.enclosed([&**inner, &Pattern::Var(*variable)], ["(", " as ", ")"], Self::pattern);
            }
            Pattern::Literal(literal) => put!(self, "{literal}"),
            Pattern::Range(range) => {
                let [first, last] =
                    [range.start(), range.end()].map(|&byte| crate::declarations::Literal::Char(byte));
                put!(self, "{first}..{last}")
            }
            Pattern::Tuple(parts) => self.enclosed(parts, ["(", ", ", ")"], Self::pattern),
            Pattern::Construct(constructor, argument, _) => match argument.as_deref() {
                Some(Pattern::Tuple(parts)) if self.is_list(*constructor) => {
                    self.enclosed(parts, ["(", " :: ", ")"], Self::pattern);
                }
                argument => self.constructor(*constructor, argument, Self::pattern),
            },
            Pattern::Record(id, fields, _) => self.record(*id, fields, Self::pattern),
            Pattern::Or(alternatives) => self.enclosed(alternatives, ["(", " | ", ")"], Self::pattern),
        }
    }

    fn is_list(&self, constructor: ConstructorId) -> bool {
        constructor.ty == self.program.declarations.list
    }

    fn constructor<T>(&mut self, id: ConstructorId, argument: Option<T>, print: fn(&mut Self, T)) {
        let name = &self.program.declarations.constructor(id).name;
        match argument {
            None => self.text.push_str(name),
            argument => self.enclosed(argument, [&format!("({name} "), "", ")"], print),
        }
    }

    fn record<T>(&mut self, ty: TypeDeclId, fields: &[T], print: fn(&mut Self, &T)) {
        for (index, field) in fields.iter().enumerate() {
            let name = &self.program.declarations.field(FieldId { ty, index }).name;
            put!(self, "{}{name} = ", if index == 0 { "{" } else { "; " });
            print(self, field);
        }
        self.text.push('}');
    }
}

/// An operator is a value in parentheses.
fn as_value(name: &str) -> String {
    if name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        name.into()
    } else {
        format!("({name})")
    }
}

fn is_short(computation: &Computation) -> bool {
    let flat = |value: &Value| !matches!(value, Value::Lambda(_) | Value::Handler(_));
    computation.bindings.is_empty()
        && match &computation.last {
            Step::Return(value)
            | Step::Apply(_, value)
            | Step::Perform(_, value, _)
            | Step::Invoke(_, _, value, _) => flat(value),
            Step::Primitive(..) | Step::Extern(..) | Step::Field(..) => true,
            Step::If(..)
            | Step::Match(..)
            | Step::Handle(..)
            | Step::RunScope(..)
            | Step::New(..)
            | Step::Local(..)
            | Step::Protect(..)
            | Step::Check(_) => false,
        }
}
