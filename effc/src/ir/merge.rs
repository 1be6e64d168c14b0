//! Merges the types that have one representation, and then the copies of a function that have one code.
//!
//! Copies are made for shapes and for handlers, and many differ in nothing that is left of those.

use std::hash::Hash;

use super::*;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};

/// Gives whether any functions were merged.
pub fn merge_copies(program: &mut Program) -> bool {
    let graph = CallGraph::new(program);
    merge_types(program, &graph);
    let changed = merge_functions(program, &graph);
    verify(program, "merging copies");
    changed
}

/// What tells a type from others, apart from its parts.
#[derive(PartialEq, Eq, Hash)]
enum Outline<'t> {
    Alone(Ty),
    Structural(std::mem::Discriminant<Type>, usize),
    /// The name of each variant, and the number of its fields.
    Nominal(DataKind, Vec<(&'t str, usize)>),
}

fn merge_types(program: &mut Program, graph: &CallGraph) {
    let types = &program.types;
    let all: Vec<Ty> = types.all().gather();
    let outline = |&ty: &Ty| match &types[ty] {
        Type::Extern(_) => Outline::Alone(ty),
        Type::Data(data) => match &types.data[*data] {
            // The resumptions of a handler get their variants when it is compiled.
            Data { kind: DataKind::Frames, variants, .. } if variants.is_empty() => Outline::Alone(ty),
            Data { kind, variants, .. } => {
                Outline::Nominal(*kind, variants.iter().map(|it| (&*it.name, it.fields.len())).gather())
            }
        },
        other => Outline::Structural(std::mem::discriminant(other), types.parts(ty).len()),
    };
    let parts = |&ty: &Ty| types.parts(ty).into_iter().map(Ty::index).gather();
    let first = first_equivalents(all.iter().map(outline), &all.iter().map(parts).gather::<Vec<_>>());
    if first.iter().enumerate().all(|(index, first)| index == *first) {
        return;
    }
    let merged = program.types.replace_nominal(|ty| all[first[ty.index()]]);
    let replace = |ty: &mut Ty| *ty = merged[ty.index()];
    for id in graph.functions() {
        let Function { locals, result, body, .. } = &mut program.functions[id];
        locals.values_mut().map(|local| &mut local.ty).chain([result]).for_each(replace);
        body.for_each_expr_mut(&mut |expr| {
            if let Expr::Construct(ty, ..) | Expr::List(ty, _) = expr {
                replace(ty);
            }
        });
    }
    program.globals.values_mut().for_each(|global| replace(&mut global.ty));
    program.operations.values_mut().flat_map(|it| [&mut it.param, &mut it.result]).for_each(replace);
    for Handler { environment, state, result, ending, .. } in program.handlers.values_mut() {
        let exit = if let Ending::Outcome { exit } = ending { exit.as_mut() } else { None };
        environment.iter_mut().chain(state).chain([result]).chain(exit).for_each(replace);
    }
}

/// The function that `expr` names itself.
fn callee(expr: &mut Expr) -> Option<&mut FunctionId> {
    if let Expr::Call(id, _) | Expr::Effect(Effect::Region(id), _) = expr { Some(id) } else { None }
}

/// Functions from different places in the source stay apart, since a reader looks for each.
fn merge_functions(program: &mut Program, graph: &CallGraph) -> bool {
    let ids: Vec<FunctionId> = graph.functions().gather();
    let place = |id: &FunctionId| graph.callees.get_index_of(id);
    let (mut codes, mut callees) = (Vec::new(), Vec::new());
    for &id in &ids {
        let Function { origin, locals, params, result, body, .. } = &program.functions[id];
        let mut code =
            Function::extract(String::new(), Origin::default(), locals, params, *result, body.clone());
        code.body.renumber_labels();
        let mut called = Vec::new();
        code.body.for_each_expr_mut(&mut |expr| {
            called.put_all(callee(expr).and_then(|callee| place(&std::mem::replace(callee, ids[0]))));
        });
        let types: Vec<Ty> = code.locals.values().map(|local| local.ty).chain([*result]).gather();
        let entry = program.entries.contains(&id).then_some(id);
        codes.push((entry, origin.span, origin.role, params.len(), types, code.body));
        callees.push(called);
    }
    let first = first_equivalents(codes.into_iter(), &callees);
    let replace = |id: &mut FunctionId| *id = place(id).map_or(*id, |index| ids[first[index]]);
    for &id in &ids {
        program.functions[id].body.for_each_expr_mut(&mut |expr| callee(expr).into_iter().for_each(replace));
    }
    first.iter().enumerate().any(|(index, first)| index != *first)
}

/// For each node of a graph, the first that has the same label and equivalent successors.
///
/// It starts from the classes of the labels, and splits off the nodes whose successors have just been split off.
fn first_equivalents<L: Eq + Hash>(labels: impl Iterator<Item = L>, successors: &[Vec<usize>]) -> Vec<usize> {
    let (mut numbers, mut sizes) = (FxHashMap::default(), Vec::new());
    let mut classify = |label| {
        let class = *numbers.entry(label).or_insert(sizes.len());
        sizes.resize(sizes.len().max(class + 1), 0);
        sizes[class] += 1;
        class
    };
    let mut classes: Vec<usize> = labels.map(&mut classify).gather();
    let mut predecessors = vec![Vec::new(); classes.len()];
    for (node, successors) in successors.iter().enumerate() {
        successors.iter().for_each(|&successor| predecessors[successor].push(node));
    }
    let mut pending: FxHashSet<usize> = (0..classes.len()).gather();
    while !pending.is_empty() {
        let mut groups: FxHashMap<(usize, Vec<usize>), Vec<usize>> = FxHashMap::default();
        for node in std::mem::take(&mut pending).into_iter().filter(|&node| sizes[classes[node]] > 1) {
            let seen = successors[node].iter().map(|&successor| classes[successor]).gather();
            groups.entry((classes[node], seen)).or_default().push(node);
        }
        // Where all of a class is pending, its largest group comes last, and stays.
        groups.arrange_by(|_, members| members.len());
        for ((class, _), members) in groups {
            if members.len() < sizes[class] {
                sizes[class] -= members.len();
                members.iter().for_each(|&member| classes[member] = sizes.len());
                sizes.push(members.len());
                pending.extend(members.iter().flat_map(|&member| &predecessors[member]));
            }
        }
    }
    let mut first = vec![None; sizes.len()];
    classes.iter().enumerate().map(|(node, &class)| *first[class].get_or_insert(node)).gather()
}

#[cfg(test)]
mod tests {
    use super::first_equivalents;

    #[test]
    fn cycles_that_unfold_alike_are_equivalent() {
        let successors = [vec![0], vec![2], vec![1], vec![4], vec![5], vec![5]];
        assert_eq!(first_equivalents("aaaaab".chars(), &successors), [0, 0, 0, 3, 4, 5]);
    }
}
