//! Chooses which state-like instances are cells. Lowering has given each both forms, and has marked
//! the code that a cell would move with a [`CellPart`]. Which closures that code calls is known by now.

use rustc_hash::{FxHashMap, FxHashSet};

use super::purity::Purities;
use super::simplify::{Settled, simplify};
use crate::ir::*;
use crate::source::Span;

/// A marked function, with the span of its instance's handler.
type Part = (FunctionId, Span, CellPart);

/// Why each instance that cannot be a cell cannot.
type Refusals = FxHashMap<Span, Reason>;

pub fn choose_cells(program: &mut Program) {
    let graph = CallGraph::new(program);
    let part = |id: FunctionId| match program.functions[id].origin.role {
        Role::Cell(instance, part) => Some((id, instance, part)),
        _ => None,
    };
    let parts: Vec<Part> = graph.functions().filter_map(part).collect();
    if parts.is_empty() {
        return;
    }
    // All are assumed to be cells. The uses of one that is not are operations, which may rule out others.
    let mut refused = Refusals::default();
    while refuse_more(program.clone(), &parts, &mut refused) {}

    let instances: FxHashSet<Span> = parts.iter().map(|&(_, instance, _)| instance).collect();
    for id in graph.handlers(program) {
        let handler = program.handlers[id].clone();
        let Some(instance) = handler.span.filter(|span| instances.contains(span)) else { continue };
        program.handlers[id].obstacle = refused.get(&instance).cloned().map(Reason::not_a_cell);
        for clause in handler.clauses.iter().filter(|_| !refused.contains_key(&instance)) {
            let reason = Reason::new("the instance only passes a state along, so it is a cell");
            program.decide(&handler, clause, Tier::InPlace, vec![reason]);
        }
    }
    for &(id, _, part) in &parts {
        program.functions[id].origin.role = Role::Ordinary;
        if part == CellPart::Ending {
            program.functions[id].body = Tail::value(Atom::UNIT).into();
        }
    }
    keep_one_form(program, &parts, &refused);
    verify(program, "choosing cells");
}

/// Judges the instances that are not yet `refused`, in a copy of the program. Gives whether any more are.
fn refuse_more(mut program: Program, parts: &[Part], refused: &mut Refusals) -> bool {
    let open: Vec<Part> =
        parts.iter().copied().filter(|(_, instance, _)| !refused.contains_key(instance)).collect();
    if open.is_empty() {
        return false;
    }
    // As entries, the parts keep their own code, and are judged for any arguments.
    program.entries.extend(open.iter().filter(|it| it.2 != CellPart::Choice).map(|it| it.0));
    keep_one_form(&mut program, parts, refused);
    let ending = known_to_end(&program);
    // This shows, for instance, that a division by a constant cannot fail.
    simplify(&mut program, &mut Settled::default());
    let (purities, dirts) =
        (Purities::trusting(&program, &CallGraph::new(&program), &ending), Dirts::new(&program));

    let is_impure_clause = |it: &&Part| it.2 == CellPart::Clause && !purities.is_pure(it.0);
    let with_impure_clause: FxHashSet<Span> = open.iter().filter(is_impure_clause).map(|it| it.1).collect();
    let (between, known) = (handled_in_bodies(&program, &open), refused.len());
    for &(id, instance, part) in &open {
        let intercepted = between.get(&instance).map_or_else(|| dirts.of(id).clone(), |it| it & dirts.of(id));
        let text = match part {
            CellPart::Clause if !intercepted.is_empty() => {
                format!("a clause may perform {}, which has a handler", program.listed(&intercepted))
            }
            // An update may be pure only thanks to a test that its clause has made.
            CellPart::Update if with_impure_clause.contains(&instance) && !purities.is_pure(id) => {
                "computing a next state may have effects, fail or not end".to_owned()
            }
            CellPart::Ending if !purities.is_pure(id) => {
                "its value clause or its `finally` may have effects, fail or not end".to_owned()
            }
            _ => continue,
        };
        refused.entry(instance).or_insert(Reason::at(text, program.functions[id].origin.span));
    }
    refused.len() > known
}

/// For each local instance, the operations of the handlers that may be installed inside its own.
fn handled_in_bodies(program: &Program, parts: &[Part]) -> FxHashMap<Span, Dirt> {
    let handled = program.summarise(Dirt::new(), |handled, function| {
        let of_expr = |expr: &Expr| -> Dirt {
            let (own, started) = match *expr {
                Expr::Effect(Effect::Handle(id) | Effect::Resume(id, _), _) => {
                    (program.handlers[id].operations(), program.handlers[id].functions())
                }
                _ => (Dirt::new(), program.callees(expr)),
            };
            started.into_iter().flat_map(|id| handled.of(id)).copied().chain(own).collect()
        };
        function.body.exprs().flat_map(of_expr).collect()
    });
    let mut between = FxHashMap::<Span, Dirt>::default();
    for &(id, instance, _) in parts.iter().filter(|it| it.2 == CellPart::Body) {
        between.entry(instance).or_default().extend(handled.of(id));
    }
    between
}

/// The recursive functions that print or compare data, and those of the prelude that call only
/// themselves. This must be asked before inlining has put other code into them.
fn known_to_end(program: &Program) -> FxHashSet<FunctionId> {
    let origin = |id: &FunctionId| &program.functions[*id].origin;
    let ends = |group: &Vec<FunctionId>| {
        group.iter().all(|id| origin(id).role == Role::Derived)
            || matches!(&group[..], [id] if origin(id).span.is_some_and(Span::in_prelude))
    };
    CallGraph::new(program).cycles().into_iter().filter(ends).flatten().collect()
}

fn keep_one_form(program: &mut Program, parts: &[Part], refused: &Refusals) {
    for (id, instance, _) in parts.iter().filter(|it| it.2 == CellPart::Choice) {
        let body = &mut program.functions[*id].body;
        let Tail::If(_, cell, handled) = std::mem::take(&mut body.tail) else {
            unreachable!("a choice is a branch")
        };
        body.end_with(if refused.contains_key(instance) { *handled } else { *cell });
    }
    remove_unused(program);
    while remove_unbuilt_closures(program) {
        remove_unused(program);
    }
}

/// Removes the variants of closure types that nothing builds, such as those of the form that was
/// dropped, so that using an instance does not test which form it has. Gives whether there were any.
fn remove_unbuilt_closures(program: &mut Program) -> bool {
    let graph = CallGraph::new(program);
    let mut built: FxHashMap<Ty, Vec<usize>> = FxHashMap::default();
    for expr in graph.exprs(program) {
        if let Expr::Construct(ty, variant, _) = *expr {
            built.entry(ty).or_default().push(variant);
        }
    }
    let Program { types, functions, .. } = program;
    built.retain(|&ty, variants| types.is_closure(ty) && types.keep_variants(ty, variants));
    for id in graph.functions() {
        let Function { origin, locals, params, body, .. } = &mut functions[id];
        let renumber = |ty: Ty, variant: &mut usize| {
            built.get(&ty).is_none_or(|kept| kept.binary_search(variant).map(|new| *variant = new).is_ok())
        };
        body.for_each_expr_mut(&mut |expr| {
            if let Expr::Construct(ty, variant, _) = expr {
                renumber(*ty, variant);
            }
        });
        body.for_each_block_mut(&mut |block| {
            if let Tail::Match(var, arms, _) = &mut block.tail {
                arms.retain_mut(|arm| renumber(locals[*var].ty, &mut arm.variant));
            }
        });
        if origin.role == Role::Dispatch && types.variant_count(locals[params[0]].ty) == Some(1) {
            origin.role = Role::Ordinary;
        }
    }
    !built.is_empty()
}
