//! Compiles patterns to a decision tree, which tests each part of a value at most once. Where such
//! a tree would grow too large, the rest backtracks case by case.

use std::ops::RangeInclusive;

use super::Lowerer;
use super::builder::text;
use super::functions::Operand;
use super::tree::*;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::core::{Computation, Pattern, VarId};
use crate::declarations::{Literal, Primitive, TypeDeclId};
use crate::source::Span;

/// To pass the variables of `pattern` to `label`, if it fits and the guard holds.
#[derive(Clone, Copy)]
pub(super) struct Goal<'p> {
    pub label: Label,
    pub pattern: &'p Pattern,
    pub guard: Option<&'p Computation>,
}

/// A goal, with the tests that it has yet to pass.
#[derive(Clone)]
struct Row<'p> {
    tests: Vec<(Atom, &'p Pattern)>,
    bindings: Vec<(VarId, Atom)>,
    goal: Goal<'p>,
}

/// The code that jumps to the first of the `goals` that `value` fits, and how many jumps each has.
pub(super) fn decide(
    lowerer: &mut Lowerer,
    value: &Atom,
    goals: &[Goal],
    span: Span,
) -> (Block, FxHashMap<Label, usize>) {
    let fuel = 200 + 8 * goals.len();
    let mut compiler = Compiler { lowerer, span, fail: None, jumps: FxHashMap::default(), fuel };
    (compiler.block(goals.iter().map(|&goal| Row::new(value, goal)).gather()), compiler.jumps)
}

fn has_alternatives(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Or(_) => true,
        Pattern::Alias(inner, _) | Pattern::Construct(_, Some(inner), _) => has_alternatives(inner),
        Pattern::Tuple(parts) | Pattern::Record(_, parts, _) => parts.iter().any(has_alternatives),
        _ => false,
    }
}

/// About how many rows a branch on `value` would copy: those that do not test it, into each arm.
fn copies(rows: &[Row], value: &Atom) -> usize {
    let (mut variants, mut others, mut idle) = (FxHashSet::default(), 0, 0);
    for row in rows {
        match row.find(value) {
            Some((_, Pattern::Construct(constructor, ..))) => _ = variants.insert(constructor.index),
            Some((_, Pattern::Tuple(_) | Pattern::Record(..))) => {}
            Some(_) => others += 1,
            None => idle += usize::from(row.has_code()),
        }
    }
    idle * (variants.len() + others)
}

/// The characters that `pattern` names.
fn chars(pattern: &Pattern) -> Option<RangeInclusive<u8>> {
    match pattern {
        Pattern::Range(range) => Some(range.clone()),
        Pattern::Literal(Literal::Char(byte)) => Some(*byte..=*byte),
        _ => None,
    }
}

struct Compiler<'a, 'c> {
    lowerer: &'a mut Lowerer<'c>,
    span: Span,
    /// Where to backtrack to if no row fits. Without one, that is a match failure.
    fail: Option<Label>,
    jumps: FxHashMap<Label, usize>,
    /// How many more rows may be copied into branches.
    fuel: usize,
}

impl<'p> Row<'p> {
    fn new(value: &Atom, goal: Goal<'p>) -> Self {
        let mut row = Row { tests: Vec::new(), bindings: Vec::new(), goal };
        row.test(0, value, goal.pattern);
        row
    }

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

    /// Whether a copy of it is more than a jump.
    fn has_code(&self) -> bool {
        !self.tests.is_empty() || self.goal.guard.is_some()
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

impl Compiler<'_, '_> {
    fn nested(&mut self, build: impl FnOnce(&mut Self) -> Tail) -> Block {
        let outer = std::mem::take(&mut self.lowerer.builder.statements);
        let tail = build(self);
        Block { statements: std::mem::replace(&mut self.lowerer.builder.statements, outer), tail }
    }

    fn block(&mut self, rows: Vec<Row>) -> Block {
        self.nested(|this| this.rows(rows))
    }

    fn push(&mut self, statement: Statement) {
        self.lowerer.builder.statements.push(statement);
    }

    fn rows(&mut self, mut rows: Vec<Row>) -> Tail {
        let first = match (rows.first(), self.fail) {
            (Some(first), _) => first,
            (None, Some(label)) => return Tail::Jump(label, Vec::new()),
            (None, None) => {
                return Tail::Fail(text("no case fits this value"), self.lowerer.location(self.span));
            }
        };
        let Some((value, _)) = first.tests.first().cloned() else { return self.leaf(rows) };
        let is_dear = copies(&rows, &value) > self.fuel;
        let stands_apart = |row: &Row| row.multiplies(&value) || is_dear && row.find(&value).is_none();
        if let Some(apart) = rows.iter().position(stands_apart) {
            if rows.len() == 1 {
                return self.either(rows.remove(0));
            }
            let (rest, label) = (rows.split_off(apart.max(1)), self.lowerer.label());
            let outer = self.fail.replace(label);
            let body = self.block(rows);
            self.fail = outer;
            self.push(Statement::Join { label, params: Vec::new(), body });
            return self.rows(rest);
        }
        let mut expanded = Vec::new();
        rows.into_iter().for_each(|row| row.expand(&value, &mut expanded));
        match expanded[0].find(&value) {
            None => self.rows(expanded),
            Some((_, Pattern::Tuple(parts))) => {
                self.product(value, Aggregate::Tuple(parts.len()), parts.len(), expanded)
            }
            Some((_, Pattern::Record(ty, fields, _))) => {
                self.product(value, Aggregate::Declared(*ty), fields.len(), expanded)
            }
            Some((_, Pattern::Construct(constructor, _, _))) => {
                self.variants(value, constructor.ty, &expanded)
            }
            Some((_, Pattern::Range(range))) => self.range(value, range, &expanded),
            Some(_) => self.literals(value, &expanded),
        }
    }

    /// The first row has passed all its tests.
    fn leaf(&mut self, mut rows: Vec<Row>) -> Tail {
        let Row { goal, bindings, .. } = rows.remove(0);
        for (var, value) in bindings {
            self.lowerer.let_stand(var, Operand::Atom(value));
        }
        *self.jumps.entry(goal.label).or_default() += 1;
        let jump = Tail::Jump(goal.label, self.lowerer.values_of(&goal.pattern.variables(), self.span));
        let Some(guard) = goal.guard else { return jump };
        let holds = self.lowerer.forgetting(|lowerer| lowerer.result(guard));
        rows.retain(|row| row.goal.label != goal.label);
        Tail::If(holds, Box::new(self.nested(|_| jump)), Box::new(self.block(rows)))
    }

    /// Tests the or-pattern that `row` starts with by itself, and then the rest once.
    fn either(&mut self, mut row: Row) -> Tail {
        let ((value, pattern), label) = (row.tests.remove(0), self.lowerer.label());
        let (vars, body) =
            (pattern.variables(), self.block(vec![Row::new(&value, Goal { label, pattern, guard: None })]));
        let params = self.lowerer.temporaries(vars.len());
        row.bindings.put_all(vars.into_iter().zip(params.iter().copied().map(Atom::Var)));
        self.push(Statement::Join { label, params, body });
        self.rows(vec![row])
    }

    fn product(&mut self, value: Atom, aggregate: Aggregate, count: usize, mut rows: Vec<Row>) -> Tail {
        let fields = self.lowerer.temporaries(count);
        for row in &mut rows {
            if let Some((at, Pattern::Tuple(parts) | Pattern::Record(_, parts, _))) = row.find(&value) {
                row.tests.remove(at);
                row.test_fields(at, &fields, parts);
            }
        }
        self.push(Statement::Unpack(fields, aggregate, value));
        self.rows(rows)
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
            kept.put_all(match row.find(value) {
                Some((at, pattern)) => refine(row, at, pattern),
                None => {
                    self.fuel = self.fuel.saturating_sub(usize::from(row.has_code()));
                    Some(row.clone())
                }
            });
        }
        kept
    }

    /// For a value that is none of the constructors and literals that `rows` name. It may yet be in a range.
    fn otherwise(&mut self, value: &Atom, rows: &[Row]) -> Block {
        let rows = self
            .branch(value, rows, |row, _, pattern| matches!(pattern, Pattern::Range(_)).then(|| row.clone()));
        self.block(rows)
    }

    fn variants(&mut self, value: Atom, ty: TypeDeclId, rows: &[Row]) -> Tail {
        let index = |row: &Row| match row.find(&value)? {
            (_, Pattern::Construct(constructor, _, _)) => Some(constructor.index),
            _ => None,
        };
        let seen: FxHashSet<usize> = rows.iter().filter_map(index).gather();
        let arms = seen.iter().map(|&variant| self.variant(&value, ty, variant, rows)).gather();
        let complete = seen.len() == self.lowerer.core.declarations.variant_count(ty);
        let default = (!complete).then(|| Box::new(self.otherwise(&value, rows)));
        Tail::Match(value, ty, arms, default)
    }

    fn variant(&mut self, value: &Atom, ty: TypeDeclId, variant: usize, rows: &[Row]) -> Arm {
        let fields = self.lowerer.temporaries(self.lowerer.field_count(ty, variant));
        let tuple = self.lowerer.local(None, None);
        let mut packed = false;
        let rows = self.branch(value, rows, |row, at, pattern| {
            let Pattern::Construct(constructor, argument, _) = pattern else { return None };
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
        let body = self.nested(|this| {
            // A pattern that names all of a constructor's fields at once needs them as a tuple.
            if packed {
                let parts = fields.iter().copied().map(Atom::Var).gather();
                this.push(Statement::Let(tuple, Expr::Construct(Aggregate::Tuple(fields.len()), 0, parts)));
            }
            this.rows(rows)
        });
        Arm { variant, fields, body }
    }

    /// Asks whether `value` is in `range`. A test that the answer does not settle stays in its row.
    fn range(&mut self, value: Atom, range: &RangeInclusive<u8>, rows: &[Row]) -> Tail {
        let covers = |outer: &RangeInclusive<u8>, inner: &RangeInclusive<u8>| {
            outer.start() <= inner.start() && inner.end() <= outer.end()
        };
        let inside = self.branch(&value, rows, |row, at, pattern| match chars(pattern)? {
            own if covers(&own, range) => Some(row.without(at)),
            own => (own.start() <= range.end() && range.start() <= own.end()).then(|| row.clone()),
        });
        let outside = self
            .branch(&value, rows, |row, _, pattern| (!covers(range, &chars(pattern)?)).then(|| row.clone()));
        let [first, last] = [range.start(), range.end()].map(|&byte| Atom::Literal(Literal::Char(byte)));
        let between = self.lowerer.primitive(Primitive::CharBetween, vec![value, first, last]);
        Tail::If(self.lowerer.bind(between), Box::new(self.block(inside)), Box::new(self.block(outside)))
    }

    fn literals(&mut self, value: Atom, rows: &[Row]) -> Tail {
        let literal = |pattern: &Pattern| match pattern {
            Pattern::Literal(Literal::Float(bits)) => {
                Some(Literal::Float((f64::from_bits(*bits) + 0.0).to_bits()))
            }
            Pattern::Literal(literal) => Some(literal.clone()),
            _ => None,
        };
        let seen: FxHashSet<Literal> = rows.iter().filter_map(|row| literal(row.find(&value)?.1)).gather();
        let complete = seen.len() == 2 && matches!(seen[0], Literal::Bool(_));
        let mut arms = Vec::new();
        for wanted in seen {
            let fits = |pattern: &Pattern| match (pattern, &wanted) {
                (Pattern::Range(range), Literal::Char(byte)) => range.contains(byte),
                _ => literal(pattern).as_ref() == Some(&wanted),
            };
            let rows = self.branch(&value, rows, |row, at, pattern| fits(pattern).then(|| row.without(at)));
            arms.push((wanted, self.block(rows)));
        }
        let mut rest = if complete { arms.swap_remove(1).1 } else { self.otherwise(&value, rows) };
        // The tests are built from the last backwards. Integers share one.
        let mut integers = Vec::new();
        for (literal, taken) in arms.into_iter().rev() {
            if let Literal::Int(n) = literal {
                integers.push((n, taken));
                continue;
            }
            let (value, taken, otherwise) = (value.clone(), Box::new(taken), Box::new(rest));
            rest = self.lowerer.block(|lowerer| match literal {
                Literal::Bool(true) => Tail::If(value, taken, otherwise),
                Literal::Bool(false) => Tail::If(value, otherwise, taken),
                _ => {
                    let equal =
                        lowerer.primitive(Primitive::Equal, vec![value, Atom::Literal(literal), text("")]);
                    Tail::If(lowerer.bind(equal), taken, otherwise)
                }
            });
        }
        integers.reverse();
        if integers.is_empty() {
            self.lowerer.append(rest)
        } else {
            Tail::Switch(value, integers, Box::new(rest))
        }
    }
}
