//! Sets the fields of a wide record one at a time. Spelling out the others for each `{ r with … }` would make
//! the code for a record's setters as long as the square of its width.

use super::Splitter;
use crate::collections::{Fill, FxHashMap, Gather};
use crate::ir::{Atom, Block, DataKind, Expr, Intrinsic, Statement, Tail, Ty, Var};

/// A narrower record is as well written out.
const FEWEST_FIELDS: usize = 17;

/// For each variable that is a field of a wide record, that record and the field's position.
type Fields = FxHashMap<Var, (Var, usize)>;

impl Splitter {
    fn is_wide(&self, var: Var, width: usize) -> bool {
        let kind = self.program.types.kind(self.function().locals[var].ty);
        width >= FEWEST_FIELDS && matches!(kind, Some(DataKind::Record(_)))
    }

    pub fn update_records(&mut self, body: &mut Block) {
        let mut fields = Fields::default();
        for (whole, _, vars) in body.patterns().into_iter().filter(|it| self.is_wide(it.0, it.2.len())) {
            fields.put_all(vars.iter().enumerate().map(|(position, var)| (*var, (whole, position))));
        }
        if fields.is_empty() {
            return;
        }
        body.for_each_block_mut(&mut |block| {
            if let Tail::Return(expr @ Expr::Construct(..)) = &mut block.tail {
                let result = self.temporary(self.function().result);
                block
                    .statements
                    .push(Statement::Let(result, std::mem::replace(expr, Expr::Atom(result.into()))));
            }
            let mut position = 0;
            while position < block.statements.len() {
                self.update(&fields, &mut block.statements, position);
                position += 1;
            }
        });
    }

    /// Replaces the statement at `position`, if it builds a record that is mostly another.
    fn update(&mut self, fields: &Fields, statements: &mut Vec<Statement>, position: usize) -> Option<()> {
        let Statement::Let(result, Expr::Construct(ty, _, values)) = statements[position].clone() else {
            return None;
        };
        let source = |index: usize| Some(fields.get(&values[index].as_var()?).filter(|it| it.1 == index)?.0);
        let whole = (0..values.len()).find_map(source).filter(|it| self.function().locals[*it].ty == ty)?;
        let changed: Vec<usize> = (0..values.len()).filter(|&index| source(index) != Some(whole)).gather();
        (2 * changed.len() < values.len()).then_some(())?;

        // A string that is appended to has to leave the record first, so as to be unique.
        let is_unpacking = |it: &Statement| matches!(it, Statement::Unpack(_, var) if *var == whole);
        let start = statements[..position].iter().rposition(is_unpacking).map_or(0, |index| index + 1);
        let (mut before, mut record) = (Vec::new(), whole);
        let field = |var: Var| Some(fields.get(&var).filter(|it| it.0 == whole)?.1);
        let mut read = Vec::new();
        statements[start..position].iter().for_each(|it| it.for_each_operand(&mut |var| read.push(var)));
        let is_text = |var: &Var| self.function().locals[*var].ty == Ty::STR;
        let emptied: Vec<usize> =
            read.iter().copied().filter(is_text).filter_map(field).filter(|it| changed.contains(it)).gather();
        for index in emptied {
            record = self.set_field(&mut before, record, index, Atom::text(""));
        }
        let mut after = Vec::new();
        for &index in &changed {
            record = self.set_field(&mut after, record, index, values[index].clone());
        }
        after.push(Statement::Let(result, Expr::Atom(record.into())));
        statements.splice(position..=position, after);
        statements.splice(start..start, before);
        Some(())
    }

    fn set_field(&mut self, out: &mut Vec<Statement>, record: Var, index: usize, value: Atom) -> Var {
        let updated = self.temporary(self.function().locals[record].ty);
        out.push(Statement::Let(
            updated,
            Expr::Intrinsic(Intrinsic::SetField(index), vec![record.into(), value]),
        ));
        updated
    }
}
