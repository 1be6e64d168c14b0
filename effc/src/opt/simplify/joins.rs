//! Rearranges join points so that the forward pass can see what reaches them. It may bind a
//! variable or a label in several branches, so the forward pass must follow.

use crate::collections::{Fill, FxHashMap, Gather};
use crate::ir::*;

/// Longer code stays after its join point, or a long sequence would become a deep tree.
const LARGEST_MOVED: usize = 150;
/// The most statements that are copied to each jump along with a branch.
const LONGEST_HEAD: usize = 3;
/// The most arms that are copied to jumps at which the branch cannot be decided.
const MOST_UNDECIDED_ARMS: usize = 12;

struct Joins<'a> {
    types: &'a Types,
    b: Builder,
    /// The variables that are bound to a constructor.
    built: FxHashMap<Var, (usize, Vec<Atom>)>,
    changed: bool,
}

/// A join point, with the code that leads to it and the code that follows it.
struct Point {
    label: Label,
    params: Vec<Var>,
    body: Block,
    rest: Block,
}

/// Gives whether anything changed.
pub fn rearrange_joins(types: &Types, function: &mut Function) -> bool {
    let mut joins =
        Joins { types, b: Builder::extending(function), built: function.body.constructors(), changed: false };
    function.body.for_each_block_mut(&mut |block| joins.block(block));
    function.locals = joins.b.locals;
    joins.changed
}

impl Joins<'_> {
    fn block(&mut self, block: &mut Block) {
        let mut statements = std::mem::take(&mut block.statements);
        let (mut after, mut size) = (Vec::new(), block.size());
        // A handler's result must stay in one block with its application to the state.
        let awaits_state = |statement: &Statement| {
            statement.expr().and_then(Expr::handler).is_some()
                && self.types.is_closure(self.b.locals[statement.bound()[0]].ty)
        };
        let pinned = statements.iter().position(awaits_state).unwrap_or(usize::MAX);
        while let Some(statement) = statements.pop() {
            let Statement::Join { label, mut params, mut body } = statement else {
                after.push(statement);
                size += 1;
                continue;
            };
            let jumps: Vec<Vec<Atom>> = body.jumps_to(label).cloned().gather();
            let (is_short, body_size) = (after.len() <= LONGEST_HEAD, body.size());
            let is_moved = jumps.len() == 1 && size <= LARGEST_MOVED || size == 1;
            let is_free = statements.len() <= pinned;
            if is_free && (is_moved || is_short && self.can_thread(&params, &jumps, &after, &block.tail)) {
                let tail = std::mem::take(&mut block.tail);
                let rest = Block { statements: after.drain(..).rev().gather(), tail };
                let point = Point { label, params, body, rest };
                let whole = if is_moved { point.inline(&mut self.b) } else { self.thread(point) };
                after.put_all(whole.statements.into_iter().rev());
                (block.tail, self.changed) = (whole.tail, true);
            } else {
                after.put_all(self.unbox(label, &mut params, &mut body, &jumps));
                after.push(Statement::Join { label, params, body });
            }
            size += body_size;
        }
        block.statements = after.into_iter().rev().gather();
    }

    fn constructor(&self, atom: &Atom) -> Option<&(usize, Vec<Atom>)> {
        self.built.get(&atom.as_var()?)
    }

    /// Passes the fields of one parameter for which the jumps build the same constructor, or nothing
    /// for one that is always the same value. Gives the statement that binds the parameter.
    fn unbox(
        &mut self,
        label: Label,
        params: &mut Vec<Var>,
        body: &mut Block,
        jumps: &[Vec<Atom>],
    ) -> Option<Statement> {
        let (index, variant) = (0..params.len()).find_map(|index| {
            let mut passed = jumps.iter().map(|args| &args[index]);
            let first = passed.next()?;
            let is_outside = |var: Var| body.free_vars().contains(&var);
            if passed.all(|other| other == first) && first.as_var().is_none_or(is_outside) {
                return Some((index, None));
            }
            let variants: Vec<_> =
                jumps.iter().map(|args| self.constructor(&args[index]).map(|built| built.0)).gather();
            let variant = variants.iter().find_map(|variant| *variant)?;
            let is_tuple = matches!(self.types[self.b.locals[params[index]].ty], Type::Tuple(_));
            (is_tuple || variants.iter().all(|other| *other == Some(variant)))
                .then_some((index, Some(variant)))
        })?;
        let (param, ty) = (params[index], self.b.locals[params[index]].ty);
        let fields =
            self.b.temporaries(&variant.map_or(Vec::new(), |variant| self.types.fields(ty, variant)));
        params.splice(index..=index, fields.clone());
        self.b.replace_jumps(body, label, |b, mut args| {
            let built =
                args[index].as_var().and_then(|var| self.built.get(&var)).map(|built| built.1.clone());
            let fields =
                variant.map_or(Vec::new(), |_| built.unwrap_or_else(|| b.unpack(self.types, &args[index])));
            args.splice(index..=index, fields);
            Tail::Jump(label, args)
        });
        self.changed = true;
        let value = variant.map_or(Expr::Atom(jumps[0][index].clone()), |variant| {
            Expr::Construct(ty, variant, atoms(&fields))
        });
        Some(Statement::Let(param, value))
    }

    /// Whether the join point soon branches on a parameter that enough jumps decide. `head` holds
    /// the statements before that branch, last first.
    fn can_thread(&self, params: &[Var], jumps: &[Vec<Atom>], head: &[Statement], tail: &Tail) -> bool {
        let is_cheap = |statement: &Statement| {
            matches!(statement, Statement::Let(_, Expr::Primitive(..)) | Statement::Unpack(..))
        };
        let mut subject = match tail {
            Tail::Match(var, ..) | Tail::If(Atom::Var(var), ..) | Tail::Switch(Atom::Var(var), ..) => *var,
            _ => return false,
        };
        if let Some(Statement::Let(var, Expr::Primitive(_, args))) = head.first()
            && let (true, [Atom::Var(operand), Atom::Literal(_)]) = (*var == subject, &args[..])
        {
            subject = *operand;
        }
        let Some(index) = params.iter().position(|&param| param == subject) else { return false };
        let is_undecided =
            |args: &&Vec<Atom>| args[index].as_var().is_some() && self.constructor(&args[index]).is_none();
        let undecided = jumps.iter().filter(is_undecided).count();
        // rustc threads a mixed condition well, and `a && b` reads better as it is.
        let most = if matches!(tail, Tail::Match(..)) {
            MOST_UNDECIDED_ARMS / tail.branches().len().max(1)
        } else {
            0
        };
        head.iter().all(is_cheap) && undecided < jumps.len() && undecided <= most
    }

    /// Makes each arm of the branch a join point, and copies the branch to each jump.
    fn thread(&mut self, mut point: Point) -> Block {
        let mut local = point.params.clone();
        local.extend(point.rest.statements.iter().flat_map(Statement::bound));
        if let Tail::Match(_, arms, _) = &point.rest.tail {
            local.extend(arms.iter().flat_map(|arm| &arm.fields));
        }
        let mut arms = Vec::new();
        for branch in point.rest.tail.branches_mut().into_iter().filter(|branch| branch.size() > 1) {
            let (label, free) = (self.b.label(), branch.free_vars());
            let params: Vec<Var> = local.iter().copied().filter(|var| free.contains(var)).gather();
            let arm = std::mem::replace(branch, Tail::Jump(label, atoms(&params)).into());
            arms.push((label, params, arm));
        }
        arms.into_iter().fold(point.inline(&mut self.b), |body, (label, params, mut arm)| {
            arm.statements.insert(0, Statement::Join { label, params, body });
            arm
        })
    }
}

impl Point {
    /// The body, with a copy of the rest at each jump.
    fn inline(mut self, b: &mut Builder) -> Block {
        b.replace_jumps(&mut self.body, self.label, |b, args| {
            b.alias(&self.params, args);
            b.append(self.rest.clone())
        });
        self.body
    }
}
