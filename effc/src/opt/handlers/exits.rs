//! The *exits* of a direct handler: the paths of its clauses that do not resume. Such a path only
//! returns what it needs, and the rest of it runs once the handled computation has been left.

use super::clause::{EXIT, Split, ending_index};
use crate::collections::{FxHashMap, Gather};
use crate::ir::*;

/// The type for each list of what exits save, so that handlers which only differ in name share code.
pub type ExitTypes = FxHashMap<Vec<Vec<Ty>>, Ty>;

pub struct Exits {
    /// What leaves the computation: what the only exit saves, or an enum with a variant for each.
    pub ty: Option<Ty>,
    /// The function that finishes each, from the handler's environment and what it saves.
    functions: Vec<FunctionId>,
    saved: Vec<Vec<Ty>>,
}

impl Exits {
    /// Makes a function of each exit. A jump to [`EXIT`] then passes its number among all those of
    /// the handler, and what it saves.
    pub fn outline(program: &mut Program, known: &mut ExitTypes, clauses: &mut [Split]) -> Exits {
        let (mut functions, mut saved) = (Vec::new(), Vec::<Vec<Ty>>::new());
        for Split { function, environment, endings, .. } in clauses {
            let (mut b, mut jumps) = (Builder::extending(function), Vec::new());
            for exit in endings.exits.drain(..) {
                let vars: Vec<Var> =
                    exit.free_vars().into_iter().filter(|var| !environment.contains(var)).gather();
                jumps.push([vec![Atom::int(functions.len() as i64)], atoms(&vars)].concat());
                saved.push(b.types_of(&atoms(&vars)));
                let (Function { name, origin, result, .. }, params) =
                    (&*function, [&environment[..], &vars].concat());
                let rest = Function::extract(name.clone(), origin.clone(), &b.locals, &params, *result, exit);
                functions.push(program.functions.alloc(rest));
            }
            b.replace_jumps(&mut function.body, EXIT, |_, args| {
                Tail::Jump(EXIT, jumps[ending_index(&args)].clone())
            });
        }
        let ty = match &saved[..] {
            [] => None,
            [only] => Some(program.types.packed(only)),
            _ => Some(*known.entry(saved.clone()).or_insert_with(|| {
                let ty = program.types.declare("exit", DataKind::Exits);
                for (&function, fields) in functions.iter().zip(&saved) {
                    program.types.add_variant(ty, program.functions[function].name.clone(), fields.clone());
                }
                ty
            })),
        };
        Exits { ty, functions, saved }
    }

    /// The value that leaves the computation, from the arguments of a jump to [`EXIT`].
    pub fn value(&self, types: &mut Types, b: &mut Builder, mut args: Vec<Atom>) -> Atom {
        let saved = args.split_off(1);
        match self.ty {
            Some(ty) if self.saved.len() > 1 => b.construct(ty, ending_index(&args), saved),
            _ => b.pack(types, saved),
        }
    }

    /// Ends a block by running the rest of the clause that gave `value`.
    pub fn finish(&self, types: &Types, b: &mut Builder, environment: &[Atom], value: &Atom) -> Tail {
        let finish =
            |exit: usize, saved: Vec<Atom>| Tail::call(self.functions[exit], [environment, &saved].concat());
        match &self.saved[..] {
            [only] => finish(0, b.spread(types, value, only)),
            _ => b.cases(types, value, |_, exit, saved| finish(exit, saved)),
        }
    }
}
