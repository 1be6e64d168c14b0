//! Finds where general handlers are installed, and whether their result is at once applied to a state.

use rustc_hash::FxHashMap;

use crate::ir::*;
use crate::opt::purity::Purities;

/// The longest chain of applications that is tried as a handler's state.
const LONGEST_CHAIN: usize = 6;

/// An expression: the block, in the order of [`Block::for_each_block_mut`], and the index of the
/// statement, or their number for the tail.
type Place = (usize, usize);

pub struct Site {
    pub handler: HandlerId,
    place: Place,
    args: Vec<Atom>,
    pub links: Vec<Link>,
}

/// An application of the result so far, which nothing else uses, and before which nothing can be observed.
pub struct Link {
    apply: FunctionId,
    state: Atom,
    index: usize,
}

impl Site {
    pub fn chain(&self, length: usize) -> Vec<FunctionId> {
        self.links[..length].iter().map(|link| link.apply).collect()
    }
}

fn expr_at(block: &Block, index: usize) -> Option<(&Expr, Option<Var>)> {
    match (block.statements.get(index), &block.tail) {
        (Some(Statement::Let(var, expr)), _) => Some((expr, Some(*var))),
        (None, Tail::Return(expr)) => Some((expr, None)),
        _ => None,
    }
}

pub fn find(program: &Program, purities: &Purities, id: FunctionId) -> Vec<Site> {
    let general = |expr: &Expr| match expr {
        Expr::Effect(Effect::Handle(handler), _) if !program.handlers[*handler].is_direct() => Some(*handler),
        _ => None,
    };
    let body = &program.functions[id].body;
    if !body.any_expr(|expr| general(expr).is_some()) {
        return Vec::new();
    }
    let mut uses = FxHashMap::<Var, usize>::default();
    body.for_each_use(&mut |var| *uses.entry(var).or_default() += 1);
    let (mut sites, mut number) = (Vec::new(), 0);
    body.clone().for_each_block_mut(&mut |block| {
        for start in 0..=block.statements.len() {
            let Some((expr, mut result)) = expr_at(block, start) else { continue };
            let Some(handler) = general(expr) else { continue };
            let mut site =
                Site { handler, place: (number, start), args: expr.args().to_vec(), links: Vec::new() };
            for index in start + 1..=block.statements.len() {
                let Some(function) =
                    result.filter(|var| uses.get(var) == Some(&1) && site.links.len() < LONGEST_CHAIN)
                else {
                    break;
                };
                match expr_at(block, index) {
                    Some((Expr::Call(apply, args), next))
                        if program.functions[*apply].origin.role == Role::Dispatch
                            && args.len() == 2
                            && args[0] == Atom::Var(function) =>
                    {
                        site.links.push(Link { apply: *apply, state: args[1].clone(), index });
                        result = next;
                    }
                    _ if block
                        .statements
                        .get(index)
                        .is_some_and(|statement| purities.is_movable(statement)) => {}
                    _ => break,
                }
            }
            sites.push(site);
        }
        number += 1;
    });
    sites
}

/// Replaces each site, with as many of its links as given, by a call of a function of its
/// arguments and the links' states.
pub fn replace(body: &mut Block, replacements: Vec<(Site, usize, FunctionId)>) {
    let mut changes: FxHashMap<Place, Option<Expr>> = FxHashMap::default();
    for (Site { place, mut args, links, .. }, length, function) in replacements {
        let mut last = place;
        for link in &links[..length] {
            changes.insert(std::mem::replace(&mut last, (place.0, link.index)), None);
            args.push(link.state.clone());
        }
        changes.insert(last, Some(Expr::Call(function, args)));
    }
    let mut number = 0;
    body.for_each_block_mut(&mut |block| {
        if let Some(Some(expr)) = changes.remove(&(number, block.statements.len())) {
            block.tail = Tail::Return(expr);
        }
        let change = |(index, statement)| match (changes.remove(&(number, index)), statement) {
            (Some(expr), Statement::Let(var, _)) => Some(Statement::Let(var, expr?)),
            (_, statement) => Some(statement),
        };
        block.statements =
            std::mem::take(&mut block.statements).into_iter().enumerate().filter_map(change).collect();
        number += 1;
    });
}
