//! Which `perform`s can reach which clauses, by a control-flow analysis of the resolved tree.
//!
//! Each expression has a *node* for the functions, handlers and instances that its value may hold, however deep in
//! data, and each computation has one for the `perform`s that may come out of it. A top-level function is analysed
//! afresh at each place where the program mentions it, so two callers of `iter` do not share their effects.

mod solver;

use crate::collections::{FxHashMap, FxHashSet};
use crate::declarations::{Depth, PrimitiveType, Target};
use crate::resolve::tree::{
    Binding, Case, Expr, ExprKind, Handler, Pattern, PatternKind, Phrase, PhraseKind, Program, VarId,
};
use crate::source::Span;
pub use solver::Site;
use solver::{Arrow, Fact, Node, Port, Receiver, Rule, Solver};

pub struct Flow {
    /// With each, whether the program is seen to perform it.
    pub sites: Vec<(Site, bool)>,
    /// The index of a site, and the span of a clause that can receive it.
    pub deliveries: Vec<(usize, Span)>,
    /// The clauses of the handlers that the program is seen to use.
    pub installed: FxHashSet<Span>,
}

/// The mention in the program's own text for which a copy of a definition is analysed.
type Mention = Option<Span>;

struct Walker<'a> {
    program: &'a Program,
    solver: Solver,
    /// The index of the phrase that defines each top-level variable.
    homes: FxHashMap<VarId, usize>,
    variables: FxHashMap<(VarId, Mention), Node>,
    copies: FxHashSet<(usize, Mention)>,
    pending: Vec<(usize, Mention)>,
    /// The one that is being walked.
    current: (usize, Mention),
    /// What the whole program performs, and what the computation at hand does.
    top: Node,
    effects: Node,
}

pub fn analyse(program: &Program) -> Flow {
    let (mut solver, mut homes) = (Solver::default(), FxHashMap::default());
    for (index, phrase) in program.phrases.iter().enumerate() {
        match &phrase.kind {
            PhraseKind::Definition(Binding::Let(pattern, _)) => {
                variables(pattern, &mut |it| _ = homes.insert(it, index))
            }
            PhraseKind::Definition(Binding::Rec(functions)) => {
                homes.extend(functions.iter().map(|(it, _)| (*it, index)))
            }
            _ => {}
        }
    }
    let own = program.phrases.iter().enumerate().filter(|(_, phrase)| !phrase.span.in_library());
    let (pending, top): (Vec<_>, _) = (own.map(|(index, _)| (index, None)).collect(), solver.node());
    let (copies, variables) = (pending.iter().copied().collect(), FxHashMap::default());
    let mut walker =
        Walker { program, solver, homes, variables, copies, pending, current: (0, None), top, effects: top };
    while let Some(next) = walker.pending.pop() {
        walker.current = next;
        match &program.phrases[next.0].kind {
            PhraseKind::Definition(binding) => walker.binding(binding),
            PhraseKind::Expression(expr) => _ = walker.expr(expr),
            PhraseKind::TypeOf(_) => {}
        }
    }
    walker.solver.solve(top)
}

/// Whether evaluating it again would give the same.
fn is_copied(phrase: &Phrase) -> bool {
    fn is_value(expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Annotated(inner, _) => is_value(inner),
            kind => matches!(kind, ExprKind::Function(_) | ExprKind::Handler(_) | ExprKind::Var(_)),
        }
    }
    !matches!(&phrase.kind, PhraseKind::Definition(Binding::Let(_, value)) if !is_value(value))
}

fn variables(pattern: &Pattern, visit: &mut impl FnMut(VarId)) {
    match &pattern.kind {
        PatternKind::Var(variable) => visit(*variable),
        PatternKind::Alias(inner, variable) => {
            visit(*variable);
            variables(inner, visit);
        }
        PatternKind::Tuple(parts) | PatternKind::Record(_, parts) | PatternKind::Or(parts) => {
            parts.iter().for_each(|part| variables(part, visit))
        }
        PatternKind::Construct(_, Some(inner)) | PatternKind::Annotated(inner, _) => variables(inner, visit),
        PatternKind::Wildcard
        | PatternKind::Literal(_)
        | PatternKind::Range(_)
        | PatternKind::Construct(_, None) => {}
    }
}

impl Walker<'_> {
    fn variable(&mut self, variable: VarId, copy: Mention) -> Node {
        *self.variables.entry((variable, copy)).or_insert_with(|| self.solver.node())
    }

    fn bind(&mut self, variable: VarId, value: Node) {
        let own = self.variable(variable, self.current.1);
        self.solver.flow(value, own);
    }

    /// The library's functions are copied along with the one that the program has mentioned.
    fn mention(&mut self, variable: VarId, span: Span) -> Node {
        let (phrase, copy) = self.current;
        let Some(&home) = self.homes.get(&variable).filter(|&&home| home != phrase) else {
            return self.variable(variable, copy);
        };
        let copy = if span.in_library() { copy } else { Some(span) }
            .filter(|_| is_copied(&self.program.phrases[home]));
        self.pending.extend(self.copies.insert((home, copy)).then_some((home, copy)));
        self.variable(variable, copy)
    }

    fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Let(pattern, value) => {
                let value = self.expr(value);
                variables(pattern, &mut |variable| self.bind(variable, value));
            }
            Binding::Rec(functions) => {
                for (variable, function) in functions {
                    let value = self.expr(function);
                    self.bind(*variable, value);
                }
            }
        }
    }

    fn union<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expr>) -> Node {
        let whole = self.solver.node();
        for part in parts {
            let part = self.expr(part);
            self.solver.flow(part, whole);
        }
        whole
    }

    fn under<T>(&mut self, effects: Node, walk: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.effects, effects);
        let result = walk(self);
        self.effects = outer;
        result
    }

    /// No cases stand for the identity.
    fn cases(&mut self, cases: &[Case], value: Node) -> Node {
        for Case { pattern, guard, .. } in cases {
            variables(pattern, &mut |variable| self.bind(variable, value));
            guard.iter().for_each(|guard| _ = self.expr(guard));
        }
        if cases.is_empty() { value } else { self.union(cases.iter().map(|case| &case.body)) }
    }

    fn site(&mut self, span: Span, target: Target, argument: Node, result: Node) -> usize {
        let caller = self.current.1.filter(|_| span.in_library());
        self.solver.site(Site { span, caller, target }, Port { argument, result })
    }

    fn expr(&mut self, expr: &Expr) -> Node {
        match &expr.kind {
            ExprKind::Var(variable) => self.mention(*variable, expr.span),
            ExprKind::Literal(_) => Solver::NOTHING,
            ExprKind::Instance(id) => self.solver.holding(Fact::Static(*id)),
            ExprKind::GlobalScope => self.solver.holding(Fact::Scope(self.top)),
            ExprKind::Tuple(parts) | ExprKind::List(parts) | ExprKind::Extern(_, parts) => self.union(parts),
            ExprKind::Construct(_, argument) => self.union(argument.as_deref()),
            ExprKind::Record(_, fields) => self.union(fields.iter().map(|(_, field)| field)),
            ExprKind::Update(record, fields) => {
                self.union(fields.iter().map(|(_, field)| field).chain([&**record]))
            }
            ExprKind::Field(inner, _)
            | ExprKind::Annotated(inner, _)
            | ExprKind::InRole(inner, _)
            | ExprKind::Quantified(inner, ..) => self.expr(inner),
            ExprKind::Function(cases) => {
                let (argument, effects) = (self.solver.node(), self.solver.node());
                let result = self.under(effects, |walker| walker.cases(cases, argument));
                self.solver.holding(Fact::Function(Arrow { argument, result, effects }))
            }
            ExprKind::Apply(function, arguments) => {
                let function = self.expr(function);
                arguments.iter().fold(function, |function, argument| {
                    let call = Arrow {
                        argument: self.expr(argument),
                        result: self.solver.node(),
                        effects: self.effects,
                    };
                    self.solver.rule(function, Rule::Call(call));
                    call.result
                })
            }
            ExprKind::Primitive(primitive, _, arguments) => {
                let (params, gives) = primitive.signature();
                let (arrays, others): (Vec<_>, Vec<_>) =
                    arguments.iter().zip(params).partition(|(_, param)| **param == PrimitiveType::Array);
                let [arrays, argument] =
                    [arrays, others].map(|it| self.union(it.into_iter().map(|(part, _)| part)));
                if gives == PrimitiveType::Array {
                    return self.solver.holding(Fact::Array(argument));
                }
                let result = self.solver.node();
                self.solver.rule(arrays, Rule::Access(Port { argument, result }));
                if gives == PrimitiveType::Any { result } else { Solver::NOTHING }
            }
            ExprKind::If(condition, yes, no) => {
                self.expr(condition);
                self.union([&**yes, &**no])
            }
            ExprKind::Match(subject, cases) => {
                let subject = self.expr(subject);
                self.cases(cases, subject)
            }
            ExprKind::Block(bindings, last) => {
                bindings.iter().for_each(|binding| self.binding(binding));
                self.expr(last)
            }
            ExprKind::Protect(cleanup, body, _) => {
                self.expr(cleanup);
                self.expr(body)
            }
            ExprKind::Check(body) => {
                let abandoned = self.solver.node();
                self.under(abandoned, |walker| walker.expr(body));
                Solver::NOTHING
            }
            ExprKind::Perform(operation, argument) => {
                let (argument, result) = (self.expr(argument), self.solver.node());
                let target = Target::Operation(*operation);
                let site = self.site(expr.span, target, argument, result);
                self.solver.add(self.effects, Fact::Perform(site, target));
                result
            }
            ExprKind::Method(instance, method) => {
                let [argument, result, effects] = [(); 3].map(|()| self.solver.node());
                let target = match instance.kind {
                    ExprKind::Instance(id) => Target::Static(id, *method),
                    _ => Target::Own(*method),
                };
                let (instance, site) = (self.expr(instance), self.site(expr.span, target, argument, result));
                self.solver.rule(instance, Rule::Invoke { site, method: *method, effects });
                self.solver.holding(Fact::Function(Arrow { argument, result, effects }))
            }
            ExprKind::Handler(handler) => {
                let handler = self.handler(handler);
                self.solver.holding(Fact::Handler(handler))
            }
            ExprKind::Handle(handler, body) => {
                let handler = self.expr(handler);
                self.handle(handler, body)
            }
            ExprKind::RunScope(variable, body) => {
                let scope = self.solver.holding(Fact::Scope(self.effects));
                self.bind(*variable, scope);
                self.expr(body)
            }
            ExprKind::New(_, scope, handler) => {
                let (scope, handler) = (self.expr(scope), self.handler(handler));
                self.solver.rule(scope, Rule::New(handler));
                self.solver.add(self.effects, Fact::Installed(handler));
                self.solver.holding(Fact::Instance(handler))
            }
            ExprKind::Local(local) => {
                let handler = self.handler(&local.handler);
                let [instance, handler] =
                    [Fact::Instance, Fact::Handler].map(|fact| self.solver.holding(fact(handler)));
                self.bind(local.variable, instance);
                self.handle(handler, &local.body)
            }
        }
    }

    fn handle(&mut self, handler: Node, body: &Expr) -> Node {
        let (performed, result) = (self.solver.node(), self.solver.node());
        let argument = self.under(performed, |walker| walker.expr(body));
        self.solver.rule(handler, Rule::Handle(performed, Arrow { argument, result, effects: self.effects }));
        result
    }

    /// A deep continuation gives and performs what the handler does, and a shallow one what its computation does.
    fn handler(&mut self, handler: &Handler) -> usize {
        let [input, performed, answer, effects] = [(); 4].map(|()| self.solver.node());
        let (result, resumed) =
            if handler.depth == Depth::Deep { (answer, effects) } else { (input, performed) };
        self.under(effects, |walker| {
            let mut clauses = Vec::new();
            for clause in &handler.clauses {
                let port = Port { argument: walker.solver.node(), result: walker.solver.node() };
                let continuation = Arrow { argument: port.result, result, effects: resumed };
                let continuation = walker.solver.holding(Fact::Function(continuation));
                walker.bind(clause.continuation, continuation);
                let given = walker.cases(&clause.cases, port.argument);
                walker.solver.flow(given, answer);
                clauses.push((clause.target, clause.span, port));
            }
            let given = walker.cases(&handler.value, input);
            walker.solver.flow(given, answer);
            let ends = Arrow { argument: input, result: walker.cases(&handler.finally, answer), effects };
            walker.solver.receiver(Receiver { performed, ends, clauses })
        })
    }
}
