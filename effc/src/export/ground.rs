//! Finds the one instance of an inferred type that Rust can be given.
//!
//! Subtyping makes types more general than their authors think: `fun n -> if n < 0 then 0 else n` is an
//! `'a -> 'a | int`. Making all the parts of each union and intersection equal gives the ML type.

use rustc_hash::FxHashMap;

use crate::declarations::{DirtExpr, TypeArg, TypeExpr};
use crate::types::{Description, Parameter};

/// Why a type has no such instance: what it is, and what to do about that.
pub struct Problem(pub &'static str, pub &'static str);

const POLYMORPHIC: Problem =
    Problem("polymorphic", "Rust needs one type; add an annotation, such as `(x : int)`");
const MIXED: Problem =
    Problem("a union", "Rust needs one type; declare a variant with a constructor for each");
const RECURSIVE: Problem = Problem("recursive", "Rust needs a name for it; declare it with `type`");

/// The result has no variables, unions or intersections.
pub fn instantiate(ty: &Description) -> Result<Description, Problem> {
    let mut unifier = Unifier::default();
    let ty = unifier.without_lattice(ty)?;
    unifier.resolve(&ty, false)
}

fn children(ty: &mut Description) -> Vec<&mut Description> {
    use Description::*;
    match ty {
        Tuple(parts) | Union(parts) | Intersection(parts) => parts.iter_mut().collect(),
        Function(from, to, _) | Handler(from, _, to, _) => vec![from, to],
        Array(item, _) | Recursive(item, _) => vec![item],
        Named(_, parameters) | Instance(_, parameters, _) => {
            let types = parameters.iter_mut().filter_map(|parameter| match parameter {
                Parameter::Type(ty) => Some(ty),
                Parameter::Dirt(_) => None,
            });
            types.collect()
        }
        Variable(_) | Unknown | Top | Empty | Base(_) | Scope(_) | Answer | Rigid(_) => Vec::new(),
    }
}

#[derive(Default)]
struct Unifier {
    bound: FxHashMap<usize, Description>,
    /// The variables that are being looked through, where meeting one again means a cycle.
    open: Vec<usize>,
}

impl Unifier {
    fn without_lattice(&mut self, ty: &Description) -> Result<Description, Problem> {
        let mut ty = ty.clone();
        for child in children(&mut ty) {
            *child = self.without_lattice(child)?;
        }
        match ty {
            Description::Recursive(..) => Err(RECURSIVE),
            Description::Union(parts) | Description::Intersection(parts) => {
                parts.into_iter().try_fold(Description::Empty, |all, part| self.unify(all, part))
            }
            ty => Ok(ty),
        }
    }

    fn unify(&mut self, first: Description, second: Description) -> Result<Description, Problem> {
        use Description::*;
        match (first, second) {
            (Empty | Top, other) | (other, Empty | Top) => Ok(other),
            (Variable(a), Variable(b)) if self.root(a) == self.root(b) => Ok(Variable(a)),
            (Variable(variable), other) | (other, Variable(variable)) => {
                let variable = self.root(variable);
                let unified = match (self.bound.remove(&variable), other) {
                    (None, Variable(other)) => Variable(self.root(other)),
                    (None, other) => other,
                    (Some(known), other) => self.through(variable, |this| this.unify(known, other))?,
                };
                self.bound.insert(variable, unified);
                Ok(Variable(variable))
            }
            (mut first, mut second) => {
                match (&mut first, &second) {
                    (Base(a), Base(b)) if a == b => {}
                    (Named(a, _), Named(b, _)) if a == b => {}
                    (Tuple(a), Tuple(b)) if a.len() == b.len() => {}
                    (Function(.., a), Function(.., b)) => a.0.extend(b.0.iter().cloned()),
                    _ => return Err(MIXED),
                }
                for (ours, theirs) in children(&mut first).into_iter().zip(children(&mut second)) {
                    *ours = self.unify(ours.clone(), theirs.clone())?;
                }
                Ok(first)
            }
        }
    }

    fn root(&self, mut variable: usize) -> usize {
        for _ in 0..self.bound.len() {
            let Some(&Description::Variable(next)) = self.bound.get(&variable) else { break };
            variable = next;
        }
        variable
    }

    fn through<T>(
        &mut self,
        variable: usize,
        look: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        if self.open.contains(&variable) {
            return Err(RECURSIVE);
        }
        self.open.push(variable);
        let found = look(self)?;
        self.open.pop();
        Ok(found)
    }

    /// `empty` is a type of its own as a result, but `empty list` is the type of a list of anything.
    fn resolve(&mut self, ty: &Description, is_argument: bool) -> Result<Description, Problem> {
        match ty {
            Description::Variable(variable) => {
                let known = self.bound.get(variable).cloned().ok_or(POLYMORPHIC)?;
                self.through(*variable, |this| this.resolve(&known, is_argument))
            }
            Description::Top | Description::Unknown => Err(POLYMORPHIC),
            Description::Empty if is_argument => Err(POLYMORPHIC),
            _ => {
                let (mut resolved, is_named) = (ty.clone(), matches!(ty, Description::Named(..)));
                for child in children(&mut resolved) {
                    *child = self.resolve(child, is_named)?;
                }
                Ok(resolved)
            }
        }
    }
}

/// An instantiated type as it is written, with `dirt` for each that is an argument. What Rust has
/// nothing like becomes `top`.
pub fn written(ty: &Description, dirt: &DirtExpr) -> TypeExpr {
    let written = |part| written(part, dirt);
    match ty {
        Description::Base(base) => TypeExpr::Base(*base),
        Description::Empty => TypeExpr::Empty,
        Description::Tuple(parts) => TypeExpr::Tuple(parts.iter().map(written).collect()),
        Description::Function(param, result, _) => {
            TypeExpr::Function(written(param).into(), written(result).into(), None)
        }
        Description::Named(id, parameters) => {
            let argument = |parameter: &Parameter| match parameter {
                Parameter::Type(ty) => TypeArg::Type(self::written(ty, dirt)),
                Parameter::Dirt(_) => TypeArg::Dirt(dirt.clone()),
            };
            TypeExpr::Named(*id, parameters.iter().map(argument).collect())
        }
        _ => TypeExpr::Top,
    }
}
