//! The bodies of a match. Its tests end in a jump for each case: a case with one jump takes its
//! place, and a case with several becomes a join point.

use super::Lowerer;
use super::builder::Destination;
use super::decision::{Goal, decide};
use super::functions::Operand;
use super::tree::*;
use crate::collections::{Fill, FxHashMap, Gather};
use crate::core::{Case, Pattern, VarId};
use crate::source::Span;

impl Lowerer<'_> {
    pub(super) fn cases(
        &mut self,
        value: Atom,
        cases: &[Case],
        span: Span,
        destination: Destination,
    ) -> Tail {
        let mut goals = Vec::new();
        for Case { pattern, guard, .. } in cases {
            goals.push(Goal { label: self.label(), pattern, guard: guard.as_deref() });
        }
        let (mut block, jumps) = decide(self, &value, &goals, span);
        let labelled = || goals.iter().map(|goal| goal.label).zip(cases);
        let once = labelled().filter(|(label, _)| jumps.get(label) == Some(&1)).gather();
        self.place_bodies(&mut block, &once, destination);
        for (label, case) in labelled().filter(|(label, _)| jumps.get(label) > Some(&1)) {
            let join = Statement::Join { label, params: self.rebind(&case.pattern.variables()), body: block };
            block = self.block(|this| this.computation(&case.body, destination));
            block.statements.insert(0, join);
        }
        self.append(block)
    }

    /// Replaces the jump to each of the `cases` by its body.
    fn place_bodies(&mut self, block: &mut Block, cases: &FxHashMap<Label, &Case>, destination: Destination) {
        block.inner_blocks().into_iter().for_each(|inner| self.place_bodies(inner, cases, destination));
        if let Tail::Jump(label, values) = &block.tail
            && let Some(case) = cases.get(label)
        {
            for (var, value) in case.pattern.variables().into_iter().zip(values) {
                self.let_stand(var, Operand::Atom(value.clone()));
            }
            let body = self.block(|this| this.computation(&case.body, destination));
            block.statements.put_all(body.statements);
            block.tail = body.tail;
        }
    }

    /// Binds the variables of `pattern` for the rest of the current block.
    pub(super) fn destructure(&mut self, pattern: &Pattern, value: Atom, span: Span) {
        let label = self.label();
        let (mut body, _) = decide(self, &value, &[Goal { label, pattern, guard: None }], span);
        if matches!(body.tail, Tail::Jump(..)) && body.inner_blocks().is_empty() {
            return self.builder.statements.put_all(body.statements);
        }
        let params = self.rebind(&pattern.variables());
        self.builder.statements.push(Statement::Join { label, params, body });
    }

    fn rebind(&mut self, vars: &[VarId]) -> Vec<Var> {
        let params = self.temporaries(vars.len());
        for (var, param) in vars.iter().zip(&params) {
            self.let_stand(*var, Operand::Atom(Atom::Var(*param)));
        }
        params
    }
}
