//! Finds where general handlers are installed, and whether their result is then applied to a state.

use rustc_hash::FxHashMap;

use super::clause::RESUME;
use crate::ir::*;
use crate::opt::purity::Purities;

/// The longest chain of applications that is tried as a handler's state.
const LONGEST_CHAIN: usize = 6;

/// An expression: the block, in the order of [`Block::for_each_block_mut`], and the index of the
/// statement, or their number for the tail.
type Place = (usize, usize);

/// One way to give `with h handle body` a state: the first few applications of its result.
#[derive(Clone)]
pub struct Site {
    pub handler: HandlerId,
    /// The functions that apply the result so far to the next part of the state.
    pub chain: Vec<FunctionId>,
    /// The code that computes the state and jumps to [`RESUME`] with it, if that code cannot simply
    /// run before the handler is installed.
    pub late: Option<Block>,
    block: usize,
    /// Where the handler and each link of the chain are.
    indices: Vec<usize>,
    args: Vec<Atom>,
    state: Vec<Atom>,
}

fn expr_at(block: &Block, index: usize) -> Option<(&Expr, Option<Var>)> {
    match (block.statements.get(index), &block.tail) {
        (Some(Statement::Let(var, expr)), _) => Some((expr, Some(*var))),
        (None, Tail::Return(expr)) => Some((expr, None)),
        _ => None,
    }
}

struct Finder<'a> {
    program: &'a Program,
    purities: &'a Purities,
    function: &'a Function,
    uses: FxHashMap<Var, usize>,
}

/// For each place where a function installs a general handler, the ways to give it a state, shortest first.
pub fn find(program: &Program, purities: &Purities, id: FunctionId) -> Vec<Vec<Site>> {
    let function = &program.functions[id];
    let general = |expr: &Expr| expr.handler().filter(|&handler| !program.handlers[handler].is_direct());
    if !function.body.any_expr(|expr| general(expr).is_some()) {
        return Vec::new();
    }
    let finder = Finder { program, purities, function, uses: function.body.use_counts() };
    let (mut found, mut number) = (Vec::new(), 0);
    function.body.clone().for_each_block_mut(&mut |block| {
        let mut index = 0;
        while index <= block.statements.len() {
            if let Some((expr, result)) = expr_at(block, index)
                && let Some(handler) = general(expr)
            {
                let (chain, state, args) = (Vec::new(), Vec::new(), expr.args().to_vec());
                let bare =
                    Site { handler, chain, late: None, block: number, indices: vec![index], args, state };
                let ways = finder.ways(block, bare, result);
                index = ways.iter().flat_map(|site| site.indices.last()).copied().max().unwrap_or(index);
                found.push(ways);
            }
            index += 1;
        }
        number += 1;
    });
    found
}

impl Finder<'_> {
    fn ways(&self, block: &Block, mut site: Site, mut result: Option<Var>) -> Vec<Site> {
        let (mut ways, mut between) = (vec![site.clone()], Vec::new());
        for index in site.indices[0] + 1..=block.statements.len() {
            let Some(function) =
                result.filter(|&var| self.may_take_state(var) && site.chain.len() < LONGEST_CHAIN)
            else {
                break;
            };
            match expr_at(block, index) {
                Some((Expr::Call(apply, args), next)) if args.first() == Some(&Atom::Var(function)) => {
                    if self.program.functions[*apply].origin.role != Role::Dispatch || args.len() != 2 {
                        break;
                    }
                    site.chain.push(*apply);
                    site.indices.push(index);
                    site.state.push(args[1].clone());
                    result = next;
                    if !between.iter().all(|statement| self.purities.is_movable(statement)) {
                        let tail = Tail::Jump(RESUME, [&[Atom::UNIT], &site.state[..]].concat());
                        site.late = Some(Block { statements: between.clone(), tail });
                    }
                    if site.late.as_ref().is_none_or(|late| self.stands_alone(late)) {
                        ways.push(site.clone());
                    }
                }
                _ => between.extend(block.statements.get(index).cloned()),
            }
        }
        ways
    }

    fn may_take_state(&self, var: Var) -> bool {
        self.uses.get(&var) == Some(&1) && self.program.types.is_closure(self.function.locals[var].ty)
    }

    /// Whether the code can be taken out of its function.
    fn stands_alone(&self, late: &Block) -> bool {
        let inside = late.use_counts();
        let mut bound = late.statements.iter().flat_map(Statement::bound);
        bound.all(|var| inside.get(var) == self.uses.get(var))
            && late.statements.iter().all(Statement::falls_through)
    }
}

/// Replaces each site by a call of a function. It takes the handler's arguments, and then the state
/// or else the free variables of the code that computes it.
pub fn replace(body: &mut Block, replacements: Vec<(Site, FunctionId)>) {
    let mut changes: FxHashMap<Place, Option<Expr>> = FxHashMap::default();
    for (Site { block, mut indices, mut args, state, late, .. }, function) in replacements {
        let last = indices[indices.len() - 1];
        match late {
            Some(late) => {
                indices = (indices[0]..last).collect();
                args.extend(late.free_vars().into_iter().map(Atom::Var));
            }
            None => args.extend(state),
        }
        changes.extend(indices.into_iter().map(|index| ((block, index), None)));
        changes.insert((block, last), Some(Expr::Call(function, args)));
    }
    let mut number = 0;
    body.for_each_block_mut(&mut |block| {
        if let Some(Some(expr)) = changes.remove(&(number, block.statements.len())) {
            block.tail = Tail::Return(expr);
        }
        let change = |(index, statement)| match (changes.remove(&(number, index)), statement) {
            (Some(None), _) => None,
            (Some(Some(expr)), Statement::Let(var, _)) => Some(Statement::Let(var, expr)),
            (_, statement) => Some(statement),
        };
        block.statements =
            std::mem::take(&mut block.statements).into_iter().enumerate().filter_map(change).collect();
        number += 1;
    });
}
