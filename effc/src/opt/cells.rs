//! Chooses which [`Shortcut`]s instances take. Lowering has written both forms, and has marked the code that a
//! shortcut would move with a [`CellPart`]. Which closures that code calls is known by now.

use std::collections::BTreeMap;

use super::purity::Purities;
use super::simplify::{Settled, simplify};
use super::unbuilt::remove_unbuilt;
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::ir::*;
use crate::source::Span;

/// A marked function.
#[derive(Clone, Copy)]
struct Part {
    function: FunctionId,
    span: Span,
    /// The span of its instance's handler.
    instance: Span,
    shortcut: Shortcut,
    kind: CellPart,
}

/// Why each shortcut that an instance cannot take would show.
type Refusals = FxHashMap<Span, BTreeMap<Shortcut, Reason>>;

impl Part {
    fn is_refused(&self, refused: &Refusals) -> bool {
        refused.get(&self.instance).is_some_and(|shortcuts| shortcuts.contains_key(&self.shortcut))
    }
}

/// Those that the program reaches.
fn parts(program: &Program) -> Vec<Part> {
    let part = |function: FunctionId| match program.functions[function].origin {
        Origin { role: Role::Cell(instance, shortcut, kind), span: Some(span), .. } => {
            Some(Part { function, span, instance, shortcut, kind })
        }
        _ => None,
    };
    CallGraph::new(program).functions().filter_map(part).gather()
}

pub fn choose_cells(program: &mut Program) {
    let all = parts(program);
    if all.is_empty() {
        return;
    }
    // All are assumed to be taken. The general form performs operations, which may rule out others.
    let mut refused = Refusals::default();
    while refuse_more(program.clone(), &all, &mut refused) {}

    let handlers = CallGraph::new(program).handlers(program);
    let handlers: Vec<_> = handlers.into_iter().map(|id| (id, program.handlers[id].clone())).gather();
    for part in all.iter().filter(|it| matches!(it.kind, CellPart::Start | CellPart::Ending)) {
        program.functions[part.function].body = Tail::value(Atom::UNIT).into();
    }
    keep_one_form(program, &all, &refused);
    explain(program, handlers, &refused);
    all.iter().for_each(|part| program.functions[part.function].origin.role = Role::Ordinary);
    verify(program, "choosing cells");
}

/// Records which clauses of the `handlers` of both forms are called, and why others are not.
fn explain(program: &mut Program, handlers: Vec<(HandlerId, Handler)>, refused: &Refusals) {
    let called = parts(program).into_iter().filter(|part| part.kind == CellPart::Clause);
    let called: FxHashMap<Span, Shortcut> = called.map(|part| (part.span, part.shortcut)).gather();
    program.decisions.retain(|it| it.tier != Tier::Unused || !called.contains_key(&it.span));
    for (id, handler) in handlers {
        let refusals = handler.span.and_then(|span| refused.get(&span)).into_iter().flatten();
        if let Some((_, reason)) = refusals.into_iter().find(|(it, _)| **it != Shortcut::Forget) {
            program.handlers[id].obstacle = Some(reason.clone().not_a_cell());
        }
        for clause in &handler.clauses {
            let reason = match clause.span.and_then(|span| called.get(&span)) {
                Some(Shortcut::Cell) => "the instance only passes a state along, so it is a cell",
                Some(_) => "the instance's method calls it, and does not look for the handler",
                None => continue,
            };
            program.decide(&handler, clause, Tier::InPlace, vec![Reason::new(reason)]);
        }
    }
}

/// Judges the shortcuts that are not yet `refused`, in a copy of the program. Gives whether any more are.
fn refuse_more(mut program: Program, all: &[Part], refused: &mut Refusals) -> bool {
    keep_one_form(&mut program, all, refused);
    let mut open = parts(&program);
    open.retain(|part| part.kind != CellPart::Choice);
    let between = handled_around_clauses(&program, &open);
    // As entries, the parts keep their own code, and are judged for any arguments.
    for part in &mut open {
        // The update itself is then free to move into its clause.
        if let CellPart::Update(_) = part.kind {
            part.function = program.functions.alloc(program.functions[part.function].clone());
        }
        program.entries.push(part.function);
    }
    let ending = known_to_end(&program);
    // This shows, for instance, that a division by a constant cannot fail.
    simplify(&mut program, &mut Settled::default());
    let (purities, dirts) =
        (Purities::trusting(&program, &CallGraph::new(&program), &ending), Dirts::new(&program));

    // An update may be pure only thanks to a test that its clause has made.
    let is_pure_clause = |span: Span| {
        let mut copies = open.iter().filter(|it| it.kind == CellPart::Clause && it.span == span).peekable();
        copies.peek().is_some() && copies.all(|clause| purities.is_pure(clause.function))
    };
    let mut any = false;
    for part in &open {
        let text = match part.kind {
            CellPart::Clause => {
                let handled = between.get(&part.function).map(|it| it & dirts.of(part.function));
                let Some(handled) = handled.filter(|it| !it.is_empty()) else { continue };
                format!("a clause may perform {}, which has a handler in the way", program.listed(&handled))
            }
            _ if purities.is_pure(part.function) => continue,
            CellPart::Update(clause) if is_pure_clause(clause) => continue,
            CellPart::Update(_) => "computing a next state may have effects, fail or not end".to_owned(),
            CellPart::Start => "computing the first state may have effects, fail or not end".to_owned(),
            _ => "its value clause or its `finally` may have effects, fail or not end".to_owned(),
        };
        any |= !part.is_refused(refused);
        let reason = Reason::at(text, Some(part.span));
        refused.entry(part.instance).or_default().entry(part.shortcut).or_insert(reason);
    }
    any
}

/// For each clause among the `parts` that performs anything, the operations of the handlers that may lie between
/// a call of it and its own place. Those of instances do not count, since they take only what has their label.
fn handled_around_clauses(program: &Program, parts: &[Part]) -> FxHashMap<FunctionId, Dirt> {
    let (dirts, started) = (Dirts::new(program), reach(&program.entries, |id| program.started_by(id)));
    let mut starters = FxHashMap::<FunctionId, Vec<FunctionId>>::default();
    for (&starter, functions) in &started {
        functions.iter().for_each(|&function| starters.entry(function).or_default().push(starter));
    }
    let effects = |&id: &FunctionId| {
        program.functions[id].body.exprs().filter_map(|expr| match *expr {
            Expr::Effect(effect, _) => Some(effect),
            _ => None,
        })
    };
    let around = |clause: &Part| {
        let leading = reach(&[clause.function], |id| starters.get(&id).cloned().unwrap_or_default());
        // An instance that has no handler stands in a region of its scope.
        let place = |effect| match (effect, clause.shortcut) {
            (Effect::Region(body), Shortcut::Cell) => Some(body),
            (Effect::Handle(id), _) if program.handlers[id].span == Some(clause.instance) => {
                Some(program.handlers[id].body)
            }
            _ => None,
        };
        let places: Vec<FunctionId> = leading.keys().flat_map(effects).filter_map(place).gather();
        let inside =
            reach(&places, |id| started[&id].iter().copied().filter(|it| leading.contains_key(it)).gather());
        let handlers = inside.keys().flat_map(effects).filter_map(|effect| match effect {
            Effect::Handle(id) | Effect::Resume(id, _) => Some(&program.handlers[id]),
            _ => None,
        });
        let between =
            handlers.filter(|it| it.addressing == Addressing::Nearest && leading.contains_key(&it.body));
        (clause.function, between.flat_map(Handler::operations).gather())
    };
    parts
        .iter()
        .filter(|it| it.kind == CellPart::Clause && !dirts.of(it.function).is_empty())
        .map(around)
        .gather()
}

/// The recursive functions that print or compare data, and those of the prelude that call only
/// themselves. This must be asked before inlining has put other code into them.
fn known_to_end(program: &Program) -> FxHashSet<FunctionId> {
    let origin = |id: &FunctionId| &program.functions[*id].origin;
    let ends = |group: &Vec<FunctionId>| {
        group.iter().all(|id| origin(id).role == Role::Derived)
            || matches!(&group[..], [id] if origin(id).span.is_some_and(Span::in_prelude))
    };
    CallGraph::new(program).cycles().into_iter().filter(ends).flatten().gather()
}

fn keep_one_form(program: &mut Program, parts: &[Part], refused: &Refusals) {
    for part in parts.iter().filter(|it| it.kind == CellPart::Choice) {
        let body = &mut program.functions[part.function].body;
        let Tail::If(_, shortcut, general) = std::mem::take(&mut body.tail) else {
            unreachable!("a choice is a branch")
        };
        body.end_with(if part.is_refused(refused) { *general } else { *shortcut });
    }
    remove_unused(program);
    // Using an instance should not test which form it has.
    while remove_unbuilt(program, |kind| kind == DataKind::Closure) {
        remove_unused(program);
    }
}
