//! Compiles patterns to a decision tree, which tests each part of a value at most once. Where such
//! a tree would grow too large, the rest backtracks case by case.

use indexmap::IndexSet;

use super::Lowerer;
use super::tree::{Aggregate, Atom, Label, Var};
use crate::core::{Pattern, VarId};
use crate::declarations::{Literal, TypeDeclId};

pub(super) enum Tree {
    /// Takes a case if its guard, if any, holds, and goes on with `otherwise` if not.
    Case {
        case: usize,
        bindings: Vec<(VarId, Atom)>,
        otherwise: Option<Box<Tree>>,
    },
    /// No row fits: on to the second part of the enclosing `Backtrack`, or a match failure.
    Fail,
    Backtrack(Box<Tree>, Box<Tree>),
    /// Tests one or-pattern, whose leaves are `Fits`, and goes on with its variables in `params`.
    Either {
        label: Label,
        params: Vec<Var>,
        alternatives: Box<Tree>,
        next: Box<Tree>,
    },
    Fits(Label, Vec<Atom>),
    Unpack(Atom, Aggregate, Vec<Var>, Box<Tree>),
    /// Makes a tuple of a constructor's fields, for a pattern that names them all at once.
    Pack(Var, Vec<Var>, Box<Tree>),
    Variants(Atom, TypeDeclId, Vec<(usize, Vec<Var>, Tree)>, Option<Box<Tree>>),
    Literals(Atom, Vec<(Literal, Tree)>, Option<Box<Tree>>),
}

/// A case, with the tests that it has yet to pass.
#[derive(Clone)]
struct Row<'p> {
    tests: Vec<(Atom, &'p Pattern)>,
    bindings: Vec<(VarId, Atom)>,
    goal: Goal,
}

#[derive(Clone, PartialEq)]
enum Goal {
    Case(usize),
    /// To pass these variables to the label of an `Either`.
    Either(Label, Vec<VarId>),
}

fn has_alternatives(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Or(_) => true,
        Pattern::Alias(inner, _) | Pattern::Construct(_, Some(inner)) => has_alternatives(inner),
        Pattern::Tuple(parts) | Pattern::Record(_, parts) => parts.iter().any(has_alternatives),
        _ => false,
    }
}

pub(super) struct Compiler<'a, 'c> {
    lowerer: &'a mut Lowerer<'c>,
    guarded: &'a [bool],
    /// How many more rows may be copied into branches.
    fuel: usize,
}

impl<'p> Row<'p> {
    /// Adds a test, or just the bindings of a pattern that always fits.
    fn test(&mut self, at: usize, value: &Atom, mut pattern: &'p Pattern) {
        while let Pattern::Alias(inner, var) = pattern {
            self.bindings.push((*var, value.clone()));
            pattern = inner;
        }
        match pattern {
            Pattern::Var(var) => self.bindings.push((*var, value.clone())),
            Pattern::Wildcard | Pattern::Literal(Literal::Unit) => {}
            _ => self.tests.insert(at, (value.clone(), pattern)),
        }
    }

    fn test_fields(&mut self, at: usize, fields: &[Var], patterns: &'p [Pattern]) {
        for (field, pattern) in fields.iter().zip(patterns).rev() {
            self.test(at, &Atom::Var(*field), pattern);
        }
    }

    fn find(&self, value: &Atom) -> Option<(usize, &'p Pattern)> {
        self.tests.iter().enumerate().find(|(_, test)| test.0 == *value).map(|(at, test)| (at, test.1))
    }

    fn without(&self, at: usize) -> Self {
        let mut row = self.clone();
        row.tests.remove(at);
        row
    }

    /// Whether a row for each alternative of its test of `value` would copy too much of its other tests.
    fn multiplies(&self, value: &Atom) -> bool {
        let Some((at, Pattern::Or(alternatives))) = self.find(value) else { return false };
        let mut others = self.tests.iter().enumerate().filter(|(other, _)| *other != at);
        others.any(|(_, test)| alternatives.len() > 2 || has_alternatives(test.1))
    }

    /// One row for each alternative of its test of `value`.
    fn expand(self, value: &Atom, rows: &mut Vec<Row<'p>>) {
        let Some((at, Pattern::Or(alternatives))) = self.find(value) else { return rows.push(self) };
        for alternative in alternatives {
            let mut row = self.without(at);
            row.test(at, value, alternative);
            row.expand(value, rows);
        }
    }
}

impl<'a, 'c> Compiler<'a, 'c> {
    pub fn compile(
        lowerer: &'a mut Lowerer<'c>,
        value: &Atom,
        patterns: &[&Pattern],
        guarded: &'a [bool],
    ) -> Tree {
        let row = |(case, &pattern)| {
            let mut row = Row { tests: Vec::new(), bindings: Vec::new(), goal: Goal::Case(case) };
            row.test(0, value, pattern);
            row
        };
        let rows = patterns.iter().enumerate().map(row).collect();
        Compiler { lowerer, guarded, fuel: 200 + 20 * patterns.len() }.rows(rows)
    }

    fn rows(&mut self, mut rows: Vec<Row>) -> Tree {
        let Some(first) = rows.first() else { return Tree::Fail };
        let Some((value, _)) = first.tests.first().cloned() else { return self.leaf(rows) };
        let stands_apart = |row: &Row| row.multiplies(&value) || self.fuel == 0 && row.find(&value).is_none();
        if let Some(apart) = rows.iter().position(stands_apart) {
            if rows.len() == 1 {
                return self.either(rows.remove(0));
            }
            let rest = rows.split_off(apart.max(1));
            return Tree::Backtrack(Box::new(self.rows(rows)), Box::new(self.rows(rest)));
        }
        let mut expanded = Vec::new();
        rows.into_iter().for_each(|row| row.expand(&value, &mut expanded));
        match expanded[0].find(&value) {
            None => self.rows(expanded),
            Some((_, Pattern::Tuple(parts))) => {
                self.product(value, Aggregate::Tuple(parts.len()), parts.len(), expanded)
            }
            Some((_, Pattern::Record(ty, fields))) => {
                self.product(value, Aggregate::Declared(*ty), fields.len(), expanded)
            }
            Some((_, Pattern::Construct(constructor, _))) => self.variants(value, constructor.ty, &expanded),
            Some(_) => self.literals(value, &expanded),
        }
    }

    /// The first row has passed all its tests.
    fn leaf(&mut self, mut rows: Vec<Row>) -> Tree {
        let Row { goal, bindings, .. } = rows.remove(0);
        rows.retain(|row| row.goal != goal);
        match goal {
            Goal::Case(case) => {
                let otherwise = self.guarded[case].then(|| Box::new(self.rows(rows)));
                Tree::Case { case, bindings, otherwise }
            }
            Goal::Either(label, vars) => {
                let value = |var: &VarId| {
                    bindings.iter().find(|binding| binding.0 == *var).map(|binding| binding.1.clone())
                };
                Tree::Fits(label, vars.iter().filter_map(value).collect())
            }
        }
    }

    /// Tests the or-pattern that `row` starts with by itself, and then the rest once.
    fn either(&mut self, mut row: Row) -> Tree {
        let test = row.tests.remove(0);
        let vars = test.1.variables();
        let (label, params) = (self.lowerer.label(), self.lowerer.temporaries(vars.len()));
        row.bindings.extend(vars.iter().copied().zip(params.iter().copied().map(Atom::Var)));
        let alternatives =
            self.rows(vec![Row { tests: vec![test], bindings: Vec::new(), goal: Goal::Either(label, vars) }]);
        Tree::Either {
            label,
            params,
            alternatives: Box::new(alternatives),
            next: Box::new(self.rows(vec![row])),
        }
    }

    fn product(&mut self, value: Atom, aggregate: Aggregate, count: usize, mut rows: Vec<Row>) -> Tree {
        let fields = self.lowerer.temporaries(count);
        for row in &mut rows {
            if let Some((at, Pattern::Tuple(parts) | Pattern::Record(_, parts))) = row.find(&value) {
                row.tests.remove(at);
                row.test_fields(at, &fields, parts);
            }
        }
        Tree::Unpack(value, aggregate, fields, Box::new(self.rows(rows)))
    }

    /// The rows that can fit when `value` passes a test: those for which `refine` gives a row, and
    /// those that do not look at it.
    fn branch<'p>(
        &mut self,
        value: &Atom,
        rows: &[Row<'p>],
        mut refine: impl FnMut(&Row<'p>, usize, &'p Pattern) -> Option<Row<'p>>,
    ) -> Vec<Row<'p>> {
        let mut kept = Vec::new();
        for row in rows {
            kept.extend(match row.find(value) {
                Some((at, pattern)) => refine(row, at, pattern),
                None => {
                    self.fuel = self.fuel.saturating_sub(usize::from(!row.tests.is_empty()));
                    Some(row.clone())
                }
            });
        }
        kept
    }

    fn otherwise(&mut self, value: &Atom, rows: &[Row]) -> Box<Tree> {
        let rows = self.branch(value, rows, |_, _, _| None);
        Box::new(self.rows(rows))
    }

    fn variants(&mut self, value: Atom, ty: TypeDeclId, rows: &[Row]) -> Tree {
        let index = |row: &Row| match row.find(&value)? {
            (_, Pattern::Construct(constructor, _)) => Some(constructor.index),
            _ => None,
        };
        let seen: IndexSet<usize> = rows.iter().filter_map(index).collect();
        let arms = seen.iter().map(|&variant| self.variant(&value, ty, variant, rows)).collect();
        let complete = seen.len() == self.lowerer.core.declarations.variant_count(ty);
        let default = (!complete).then(|| self.otherwise(&value, rows));
        Tree::Variants(value, ty, arms, default)
    }

    fn variant(
        &mut self,
        value: &Atom,
        ty: TypeDeclId,
        variant: usize,
        rows: &[Row],
    ) -> (usize, Vec<Var>, Tree) {
        let fields = self.lowerer.temporaries(self.lowerer.field_count(ty, variant));
        let tuple = self.lowerer.local(None, None);
        let mut packed = false;
        let rows = self.branch(value, rows, |row, at, pattern| {
            let Pattern::Construct(constructor, argument) = pattern else { return None };
            let mut row = (constructor.index == variant).then(|| row.without(at))?;
            match (argument.as_deref(), &fields[..]) {
                (None | Some(Pattern::Wildcard), _) => {}
                (Some(argument), [field]) => row.test(at, &Atom::Var(*field), argument),
                (Some(Pattern::Tuple(parts)), _) => row.test_fields(at, &fields, parts),
                (Some(argument), _) => {
                    packed = true;
                    row.test(at, &Atom::Var(tuple), argument);
                }
            }
            Some(row)
        });
        let next = self.rows(rows);
        let next = if packed { Tree::Pack(tuple, fields.clone(), Box::new(next)) } else { next };
        (variant, fields, next)
    }

    fn literals(&mut self, value: Atom, rows: &[Row]) -> Tree {
        let literal = |pattern: &Pattern| match pattern {
            Pattern::Literal(Literal::Float(bits)) => {
                Some(Literal::Float((f64::from_bits(*bits) + 0.0).to_bits()))
            }
            Pattern::Literal(literal) => Some(literal.clone()),
            _ => None,
        };
        let seen: IndexSet<Literal> = rows.iter().filter_map(|row| literal(row.find(&value)?.1)).collect();
        let complete = seen.len() == 2 && matches!(seen[0], Literal::Bool(_));
        let mut arms = Vec::new();
        for wanted in seen {
            let fits = |pattern| literal(pattern).as_ref() == Some(&wanted);
            let rows = self.branch(&value, rows, |row, at, pattern| fits(pattern).then(|| row.without(at)));
            arms.push((wanted, self.rows(rows)));
        }
        let default = (!complete).then(|| self.otherwise(&value, rows));
        Tree::Literals(value, arms, default)
    }
}

impl Tree {
    /// Counts the places at which each case is taken.
    pub fn count_cases(&self, counts: &mut [usize]) {
        match self {
            Tree::Case { case, otherwise, .. } => {
                counts[*case] += 1;
                otherwise.iter().for_each(|next| next.count_cases(counts));
            }
            Tree::Fail | Tree::Fits(..) => {}
            Tree::Backtrack(first, second) => {
                [first, second].iter().for_each(|next| next.count_cases(counts))
            }
            Tree::Unpack(.., next) | Tree::Pack(.., next) | Tree::Either { next, .. } => {
                next.count_cases(counts)
            }
            Tree::Variants(_, _, arms, default) => {
                arms.iter()
                    .map(|arm| &arm.2)
                    .chain(default.as_deref())
                    .for_each(|next| next.count_cases(counts));
            }
            Tree::Literals(_, arms, default) => {
                arms.iter()
                    .map(|arm| &arm.1)
                    .chain(default.as_deref())
                    .for_each(|next| next.count_cases(counts));
            }
        }
    }
}
