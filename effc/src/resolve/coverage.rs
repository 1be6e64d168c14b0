//! Warns of values that no case matches, and of cases that no value reaches.
//!
//! One walk over the decision tree of the cases finds both (after Maranget, "Warnings for pattern
//! matching"). The tree can be exponential, so the walk has a budget, past which it says nothing.

use super::Resolver;
use super::example::{Example, Head};
use super::tree::{Case, Pattern, PatternKind};
use crate::collections::{Arrange, Fill, FxHashMap, Gather};
use crate::declarations::{ConstructorId, Declarations, Literal};
use crate::diagnostics::{Diagnostic, Fix, Side};
use crate::source::Span;
use crate::syntax::ast::OperationCase;

const BUDGET: usize = 2_000_000;

/// How many cases a fix adds before one that matches anything.
const MAX_ADDED: usize = 40;

/// How the cases of a row are written.
#[derive(Clone, Copy)]
pub enum Cases<'a> {
    Plain,
    Finally,
    /// Like this one.
    Effect(&'a OperationCase),
}

/// The patterns that a case has yet to match, the next one last. `None` matches anything.
#[derive(Clone)]
struct Row<'a> {
    columns: Vec<Option<&'a Pattern>>,
    case: usize,
}

struct Walk<'a> {
    declarations: &'a Declarations,
    guarded: Vec<bool>,
    reached: Vec<bool>,
    budget: usize,
}

struct OverBudget;

/// What the walk finds.
struct Coverage {
    /// A value that no case matches.
    missing: Option<Example>,
    /// For each case, whether some value reaches it.
    reached: Vec<bool>,
}

/// For each head that some row tests for, how many parts it has and the rows that it may match.
type Branches<'a> = FxHashMap<Head, (usize, Vec<Row<'a>>)>;

impl Resolver {
    pub(super) fn check_cases(&mut self, subject: Span, cases: &[Case], form: Cases) {
        self.warn_of_cases(subject, cases, form);
        self.current.case_ends.put_all(cases.last().map(|last| last.body.span.end));
    }

    fn warn_of_cases(&mut self, subject: Span, cases: &[Case], form: Cases) {
        let patterns: Vec<_> = cases.iter().map(|case| (&case.pattern, case.guard.is_some())).gather();
        let Some(Coverage { missing, reached }) = self.walk(&patterns, BUDGET) else { return };
        if let Some((example, last)) = missing.zip(cases.last()) {
            let mut warning = Diagnostic::warning(subject, "these cases are not exhaustive")
                .label(format!("no case matches `{}`", self.show(&example)))
                .help("add a case for it; a value that none matches is a run-time error")
                .fix(self.adding(&self.missing_patterns(&patterns, example), last, form));
            if cases.iter().any(|case| case.guard.is_some()) {
                warning = warning.note("a case with a `when` guard does not count, since the guard may fail");
            }
            self.diagnostics.push(warning);
        }
        let catch_all = cases.iter().position(|case| case.guard.is_none() && test(&case.pattern).is_none());
        for (index, case) in cases.iter().enumerate().filter(|&(index, _)| !reached[index]) {
            let example = self.show(&example_of(&case.pattern));
            let mut warning =
                Diagnostic::warning(case.pattern.span, "this case is unreachable").label(match &*example {
                    "_" => "the cases before it match every value".into(),
                    _ => format!("the cases before it match all that it does, such as `{example}`"),
                });
            if let Some(earlier) = catch_all.filter(|&earlier| earlier < index) {
                warning = warning.secondary(cases[earlier].pattern.span, "this matches anything");
            }
            self.diagnostics.push(warning);
        }
    }

    pub(super) fn check_irrefutable(&mut self, pattern: &Pattern) {
        if test(pattern).is_some()
            && let Some(Coverage { missing: Some(example), .. }) = self.walk(&[(pattern, false)], BUDGET)
        {
            let warning = Diagnostic::warning(pattern.span, "this pattern is not exhaustive")
                .label(format!("it does not match `{}`", self.show(&example)));
            self.diagnostics.push(warning.help("use `match`; a value that does not fit is a run-time error"));
        }
    }

    /// Patterns that make the `cases` exhaustive, where the `first` value is missing.
    fn missing_patterns(&self, cases: &[(&Pattern, bool)], first: Example) -> Vec<Pattern> {
        let span = cases[0].0.span;
        let mut added = vec![first.pattern(span)];
        loop {
            let all: Vec<_> = cases.iter().copied().chain(added.iter().map(|it| (it, false))).gather();
            match self.walk(&all, BUDGET / MAX_ADDED).map(|coverage| coverage.missing) {
                Some(None) => return added,
                Some(Some(next)) if added.len() < MAX_ADDED => added.push(next.pattern(span)),
                _ => return [added, vec![Example::Any.pattern(span)]].concat(),
            }
        }
    }

    /// Adds a case for each of the `patterns`, after the `last`.
    fn adding(&self, patterns: &[Pattern], last: &Case, form: Cases) -> Fix {
        let case = |pattern| {
            let pattern = self.show(&example_of(pattern));
            let head = match form {
                Cases::Plain => pattern,
                Cases::Finally => format!("finally {pattern}"),
                Cases::Effect(OperationCase { instance, operation, .. }) => {
                    let instance = instance.as_ref().map(|it| format!("{it}#")).unwrap_or_default();
                    let pattern = if pattern.contains(' ') { format!("({pattern})") } else { pattern };
                    format!("effect ({instance}{operation} {pattern}) _")
                }
            };
            format!("\n| {head} -> failwith \"todo\"")
        };
        // A body that ends in cases of its own would take the new ones.
        let is_open = self.current.case_ends.contains(&last.body.span.end);
        let text: String =
            is_open.then(|| ")".to_owned()).into_iter().chain(patterns.iter().map(case)).gather();
        let opening = is_open.then(|| Side::Before.of(last.body.span, "("));
        let added = Side::After.of(last.pattern.span.to(last.body.span), text);
        Fix::new("Add the missing cases", opening.into_iter().chain([added]))
    }

    fn show(&self, example: &Example) -> String {
        example.show(self.declarations(), self.place())
    }

    /// Each case is a pattern, and whether it has a guard.
    fn walk(&self, cases: &[(&Pattern, bool)], budget: usize) -> Option<Coverage> {
        // Without cases the subject has the type `empty`, which inference checks.
        if self.current.broken || cases.first()?.0.span.in_library() {
            return None;
        }
        let guarded = cases.iter().map(|&(_, guarded)| guarded).gather();
        let mut walk =
            Walk { declarations: self.declarations(), guarded, reached: vec![false; cases.len()], budget };
        let rows =
            cases.iter().enumerate().map(|(case, &(pattern, _))| Row { columns: vec![test(pattern)], case });
        let missing = walk.explore(rows.gather(), 1).ok()?;
        Some(Coverage { missing: missing.and_then(|mut columns| columns.pop()), reached: walk.reached })
    }
}

/// The pattern without its names and annotations, unless it matches anything.
fn test(pattern: &Pattern) -> Option<&Pattern> {
    match &pattern.kind {
        PatternKind::Wildcard | PatternKind::Var(_) => None,
        PatternKind::Alias(inner, _) | PatternKind::Annotated(inner, _) => test(inner),
        _ => Some(pattern),
    }
}

/// The head and the parts of a pattern that is a [`test`] and not an or-pattern.
fn split(pattern: &Pattern) -> Option<(Head, &[Pattern])> {
    Some(match &pattern.kind {
        PatternKind::Literal(literal) => (Head::Literal(literal.clone()), &[]),
        PatternKind::Range(range) => (Head::Literal(Literal::Char(*range.start())), &[]),
        PatternKind::Tuple(parts) => (Head::Tuple(parts.len()), parts),
        PatternKind::Record(ty, parts) => (Head::Record(*ty), parts),
        PatternKind::Construct(id, argument) => {
            (Head::Constructor(*id), argument.as_deref().map_or(&[], std::slice::from_ref))
        }
        _ => return None,
    })
}

/// The characters that stand for all in the next column of `rows`: the first of each run that no pattern
/// there divides. Letters come first, since they make better examples.
fn sample_chars(rows: &[Row]) -> Vec<u8> {
    let bounds = rows.iter().filter_map(|row| match &(*row.columns.last()?)?.kind {
        PatternKind::Literal(Literal::Char(byte)) => Some([*byte, byte.wrapping_add(1)]),
        PatternKind::Range(range) => Some([*range.start(), range.end().wrapping_add(1)]),
        _ => None,
    });
    let mut samples: Vec<u8> = bounds.flatten().gather();
    if !samples.is_empty() {
        samples.put_all([0, b'a', b'A']);
    }
    samples.arrange_by_key(|byte| (!byte.is_ascii_lowercase(), !byte.is_ascii_alphanumeric(), *byte));
    samples.dedup();
    samples
}

/// Like [`split`], but a range has a head for each of the `samples` in it.
fn heads<'a>(pattern: &'a Pattern, samples: &[u8]) -> Vec<(Head, &'a [Pattern])> {
    let PatternKind::Range(range) = &pattern.kind else { return split(pattern).into_iter().gather() };
    let inside = samples.iter().filter(|byte| range.contains(byte));
    inside.map(|&byte| (Head::Literal(Literal::Char(byte)), &[][..])).gather()
}

fn example_of(pattern: &Pattern) -> Example {
    match test(pattern) {
        Some(Pattern { kind: PatternKind::Or(alternatives), .. }) => example_of(&alternatives[0]),
        test => test.and_then(split).map_or(Example::Any, |(head, parts)| {
            Example::Built(head, parts.iter().map(example_of).gather())
        }),
    }
}

/// Adds `row`, or one row for each alternative of the or-pattern in its next column.
fn push_alternatives<'a>(row: Row<'a>, rows: &mut Vec<Row<'a>>) {
    let Some(Some(Pattern { kind: PatternKind::Or(alternatives), .. })) = row.columns.last() else {
        return rows.push(row);
    };
    for alternative in alternatives {
        let mut row = row.clone();
        row.columns.pop();
        row.columns.push(test(alternative));
        push_alternatives(row, rows);
    }
}

impl Walk<'_> {
    /// Gives values for the columns, the next one last, that no row matches.
    fn explore(&mut self, mut rows: Vec<Row>, width: usize) -> Result<Option<Vec<Example>>, OverBudget> {
        self.spend((rows.len() + 1) * (width + 1))?;
        let mut matched = 0;
        while let Some(row) = rows.get(matched).filter(|row| row.columns.iter().all(Option::is_none)) {
            self.reached[row.case] = true;
            if !self.guarded[row.case] {
                return Ok(None);
            }
            matched += 1;
        }
        let mut expanded = Vec::new();
        rows.drain(matched..).for_each(|row| push_alternatives(row, &mut expanded));
        if expanded.is_empty() {
            return Ok(Some(vec![Example::Any; width]));
        }
        let samples = sample_chars(&expanded);
        let (branches, others) = self.specialise(expanded, width, &samples)?;
        let mut missing = None;
        if let Some(absent) = self.absent(&branches, &samples) {
            missing = self.explore(others, width - 1)?.map(|rest| [rest, vec![absent]].concat());
        }
        for (head, (arity, rows)) in branches {
            if let Some(mut example) = self.explore(rows, width - 1 + arity)?
                && missing.is_none()
            {
                let parts = example.drain(width - 1..).rev().gather();
                example.push(Example::Built(head, parts));
                missing = Some(example);
            }
        }
        Ok(missing)
    }

    /// Takes the next column off `rows`. Each head gets the rows that test for it and those that test
    /// nothing there, in order. The latter are also given by themselves, for any other head.
    fn specialise<'a>(
        &mut self,
        rows: Vec<Row<'a>>,
        width: usize,
        samples: &[u8],
    ) -> Result<(Branches<'a>, Vec<Row<'a>>), OverBudget> {
        let mut branches = Branches::default();
        let mut others: Vec<Row> = Vec::new();
        for mut row in rows {
            let Some(pattern) = row.columns.pop().flatten() else {
                self.spend(branches.len() * width)?;
                branches.values_mut().for_each(|(arity, rows)| rows.push(row.widened(*arity)));
                others.push(row);
                continue;
            };
            for (head, parts) in heads(pattern, samples) {
                if !branches.contains_key(&head) {
                    self.spend(others.len() * (width + parts.len()))?;
                }
                let branch = branches.entry(head).or_insert_with(|| {
                    (parts.len(), others.iter().map(|row| row.widened(parts.len())).gather())
                });
                let mut row = row.clone();
                row.columns.put_all(parts.iter().rev().map(test));
                branch.1.push(row);
            }
        }
        Ok((branches, others))
    }

    fn spend(&mut self, steps: usize) -> Result<(), OverBudget> {
        self.budget = self.budget.checked_sub(steps).ok_or(OverBudget)?;
        Ok(())
    }

    /// A value whose head is none of those `present`.
    fn absent(&self, present: &Branches, samples: &[u8]) -> Option<Example> {
        let Some((first, _)) = present.get_index(0) else { return Some(Example::Any) };
        let literal = |make: &dyn Fn(usize) -> Literal, count: usize| {
            let head = (0..count).map(|n| Head::Literal(make(n))).find(|head| !present.contains_key(head))?;
            Some(Example::Built(head, Vec::new()))
        };
        match first {
            Head::Tuple(_) | Head::Record(_) | Head::Literal(Literal::Unit) => None,
            Head::Literal(Literal::Bool(_)) => literal(&|n| Literal::Bool(n == 1), 2),
            Head::Literal(Literal::Char(_)) => literal(&|n| Literal::Char(samples[n]), samples.len()),
            Head::Literal(Literal::Int(_)) => literal(&|n| Literal::Int(n as i64), usize::MAX),
            Head::Literal(Literal::Float(_)) => {
                literal(&|n| Literal::Float((n as f64).to_bits()), usize::MAX)
            }
            Head::Literal(Literal::String(_)) => literal(&|n| Literal::string(&"a".repeat(n)), usize::MAX),
            &Head::Constructor(ConstructorId { ty, .. }) => {
                self.declarations.constructors(ty).iter().enumerate().find_map(|(index, constructor)| {
                    let head = Head::Constructor(ConstructorId { ty, index });
                    let argument = constructor.argument.iter().map(|_| Example::Any).gather();
                    (!present.contains_key(&head)).then_some(Example::Built(head, argument))
                })
            }
        }
    }
}

impl<'a> Row<'a> {
    fn widened(&self, columns: usize) -> Row<'a> {
        let mut row = self.clone();
        row.columns.resize(self.columns.len() + columns, None);
        row
    }
}
