//! The *exits* of a direct handler: the paths of its clauses that do not resume. Such a path only
//! returns what it needs, and the rest of it runs once the handled computation has been left.

use super::clause::{EXIT, Split, ending_index};
use super::exceptions::{Exception, Exceptions};
use crate::collections::{FxHashMap, Gather};
use crate::ir::*;

/// The type for each list of what exits save, so that handlers which only differ in name share code.
pub type ExitTypes = FxHashMap<Vec<Vec<Ty>>, Ty>;

pub struct Exits {
    /// What leaves the computation: what the only exit saves, or an enum with a variant for each.
    pub ty: Option<Ty>,
    all: Vec<Exit>,
}

struct Exit {
    /// What finishes it, from the handler's environment and what it saves.
    function: FunctionId,
    saved: Vec<Ty>,
    variant: Option<usize>,
}

/// The exception that a clause catches, if it needs nothing of the state and does nothing before it leaves.
fn caught(
    exceptions: &Exceptions,
    Split { clause, function, state, endings, .. }: &Split,
) -> Option<Exception> {
    let [exit] = &endings.exits[..] else { return None };
    let is_plain = function.body.size() == 1 && state.iter().all(|&part| exit.uses(part) == 0);
    exceptions.get(clause.operation).filter(|_| is_plain)
}

impl Exits {
    /// Whether there are exits, and all of them can have the type of a family of [exceptions](Exceptions).
    pub fn are_exceptions(exceptions: &Exceptions, clauses: &[Split]) -> bool {
        let mut leaving = clauses.iter().filter(|split| !split.endings.exits.is_empty()).peekable();
        leaving.peek().is_some() && leaving.all(|split| caught(exceptions, split).is_some())
    }

    /// Makes a function of each exit. A jump to [`EXIT`] then passes its number among all those of
    /// the handler, and what it saves.
    pub fn outline(
        program: &mut Program,
        known: &mut ExitTypes,
        exceptions: &Exceptions,
        clauses: &mut [Split],
    ) -> Exits {
        let (mut exits, is_family) =
            (Exits { ty: None, all: Vec::new() }, Exits::are_exceptions(exceptions, clauses));
        for split in clauses {
            let exception = caught(exceptions, split).filter(|_| is_family);
            let Split { function, environment, argument, endings, .. } = split;
            let (mut b, mut jumps) = (Builder::extending(function), Vec::new());
            for exit in endings.exits.drain(..) {
                let vars: Vec<Var> = match exception {
                    Some(it) if it.has_argument && b.locals[*argument].ty != Ty::UNIT => vec![*argument],
                    _ => exit.free_vars().into_iter().filter(|var| !environment.contains(var)).gather(),
                };
                jumps.push([vec![Atom::int(exits.all.len() as i64)], atoms(&vars)].concat());
                let (Function { name, origin, result, .. }, params) =
                    (&*function, [&environment[..], &vars].concat());
                let rest = Function::extract(name.clone(), origin.clone(), &b.locals, &params, *result, exit);
                exits.ty = exception.map(|it| it.ty);
                exits.all.push(Exit {
                    function: program.functions.alloc(rest),
                    saved: b.types_of(&atoms(&vars)),
                    variant: exception.and_then(|it| it.variant),
                });
            }
            b.replace_jumps(&mut function.body, EXIT, |_, args| {
                Tail::Jump(EXIT, jumps[ending_index(&args)].clone())
            });
        }
        if !is_family {
            exits.ty = exits.own_type(program, known);
        }
        exits
    }

    fn own_type(&mut self, program: &mut Program, known: &mut ExitTypes) -> Option<Ty> {
        if self.all.len() < 2 {
            return self.all.first().map(|only| program.types.packed(&only.saved));
        }
        self.all.iter_mut().enumerate().for_each(|(index, exit)| exit.variant = Some(index));
        Some(*known.entry(self.all.iter().map(|exit| exit.saved.clone()).gather()).or_insert_with(|| {
            let ty = program.types.declare("exit", DataKind::Exits);
            for Exit { function, saved, .. } in &self.all {
                program.types.add_variant(ty, program.functions[*function].name.clone(), saved.clone());
            }
            ty
        }))
    }

    /// The value that leaves the computation, from the arguments of a jump to [`EXIT`].
    pub fn value(&self, types: &mut Types, b: &mut Builder, mut args: Vec<Atom>) -> Atom {
        let saved = args.split_off(1);
        match self.ty.zip(self.all[ending_index(&args)].variant) {
            Some((ty, variant)) => b.construct(ty, variant, saved),
            None => b.pack(types, saved),
        }
    }

    /// Ends a block by running the rest of the clause that gave `value`.
    pub fn finish(&self, types: &Types, b: &mut Builder, environment: &[Atom], value: &Atom) -> Tail {
        let finish =
            |exit: &Exit, saved: Vec<Atom>| Tail::call(exit.function, [environment, &saved].concat());
        if let [only @ Exit { variant: None, .. }] = &self.all[..] {
            return finish(only, b.spread(types, value, &only.saved));
        }
        let arm = |exit: &Exit| Some(b.arm(exit.variant?, &exit.saved, |_, saved| finish(exit, saved)));
        Tail::Match(value.var(), self.all.iter().filter_map(arm).gather(), None)
    }
}
