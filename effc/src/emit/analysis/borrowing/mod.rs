//! Decides which variables are borrowed, after Ullrich and de Moura's "Counting Immutable Beans".
//!
//! Every parameter starts as borrowed, so a function that only reads does no counting. Two things then
//! spread along the [flows](Flow) of values until nothing changes: backwards, the [`Demand`] for a value,
//! and forwards, that it is owned. In
//!
//! ```text
//! let rec reverse xs ys = match xs with [] -> ys | x :: xs -> reverse xs (x :: ys)
//! ```
//!
//! the new cell keeps `x` and `ys`. So `ys` is owned, and so is `xs`, whose cell the new one can reuse.
//!
//! A borrowed parameter keeps its argument alive for the whole call. Where that could take more than a
//! constant factor of memory, the caller [hands the value over](Inference::hands_over) instead.

mod facts;
mod giving;
mod local;
mod making;
mod sharing;

use la_arena::ArenaMap;

use self::facts::{Facts, Flow, Place, Route};
use self::making::Making;
use super::layout::Layouts;
use super::places::Places;
use super::recursion::Recursion;
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::declarations::{Declarations, Primitive};
use crate::emit::Target;
use crate::emit::tidy::Functions;
use crate::ir::{self, Expr, FunctionId, Intrinsic, Summaries, Type, Var};

/// What a function would gain by owning a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    Read,
    /// Some part of it is kept, which costs a count if the whole is borrowed.
    PartKept,
    /// It is kept, which costs a count if it is borrowed.
    Kept,
    /// Its memory can be reused if it is unique.
    Reused,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Usage {
    pub demand: Demand,
    /// Whether the variable is a reference to something that the caller keeps alive.
    pub is_borrowed: bool,
    /// Whether it is a parameter that stays borrowed when its loop gives it a value that nothing else
    /// keeps alive. The value is then put in an *anchor*, a variable outside the loop.
    pub may_have_anchor: bool,
    pub lasts: Lasts,
}

/// How long a variable is valid, if it is borrowed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lasts {
    Call,
    /// It is what a cell or an array has [lent](super::places), until the end of its block.
    Loan,
    PartOfLoan,
}

impl Usage {
    /// Whether it is a reference that a jump can take along.
    pub fn outlives_block(&self) -> bool {
        self.is_borrowed && self.lasts == Lasts::Call
    }
}

type Usages = ArenaMap<Var, Usage>;

pub struct Borrowing {
    usages: Summaries<Option<Usages>>,
    local_cells: FxHashSet<Place>,
}

/// What an expression other than a call demands of its operand at `position`.
pub fn demand(expr: &Expr, position: usize) -> Demand {
    match (expr, position) {
        (Expr::Intrinsic(Intrinsic::SetField(_) | Intrinsic::ResumeRegion, _), 0) => Demand::Reused,
        (Expr::Primitive(Primitive::Concat | Primitive::AppendPacked, _), 0)
        | (Expr::Primitive(Primitive::ArrayCopy, _), 1) => Demand::Reused,
        (Expr::Primitive(Primitive::ArrayMake | Primitive::ArraySet, _), 2)
        | (Expr::Intrinsic(Intrinsic::NewCell | Intrinsic::WriteCell | Intrinsic::SetField(_), _), 1)
        | (Expr::Intrinsic(Intrinsic::SetGlobal(_) | Intrinsic::Extern(_), _), _)
        | (Expr::Atom(_) | Expr::Construct(..) | Expr::List(..), _) => Demand::Kept,
        _ => Demand::Read,
    }
}

struct Inference<'a> {
    functions: &'a Functions,
    program: &'a ir::Program,
    layouts: &'a Layouts,
    recursion: &'a Recursion,
    places: &'a Places,
    target: Target<'a>,
    facts: FxHashMap<FunctionId, Facts>,
    /// The flows into the variables of each function that make those own what was owned.
    inflows: FxHashMap<FunctionId, Vec<Flow>>,
}

impl Borrowing {
    pub(in crate::emit) fn infer(
        program: &ir::Program,
        declarations: &Declarations,
        functions: &Functions,
        layouts: &Layouts,
        recursion: &Recursion,
        places: &Places,
        target: Target,
    ) -> Self {
        let making = Making::of(program, functions, recursion);
        let facts = |&id| {
            let mut facts = Facts::of(id, functions, layouts, recursion, places, &making);
            for var in giving::given_away(&functions[&id], program, declarations) {
                facts.demands.push((var, Demand::Reused));
            }
            (id, facts)
        };
        let facts: FxHashMap<_, _> = functions.keys().map(facts).gather();
        let inflows = functions.keys().map(|&id| (id, Vec::new())).gather();
        let mut inference =
            Inference { functions, program, layouts, recursion, places, target, facts, inflows };
        for flow in inference.facts.values().flat_map(|facts| &facts.flows) {
            if match flow.route {
                Route::Field | Route::Loan | Route::Join | Route::Loop => true,
                Route::LastCall => inference.hands_over(flow),
                Route::SharedCall => false,
            } {
                inference.inflows.entry(flow.to.0).or_default().push(*flow);
            }
        }
        let by_demand = inference.solve(&FxHashSet::default());
        let shared = inference.always_shared(&by_demand);
        let borrowing = if shared.is_empty() { by_demand } else { inference.solve(&shared) };
        Borrowing { local_cells: inference.local_cells(&borrowing), ..borrowing }
    }

    pub fn usage(&self, function: FunctionId, var: Var) -> Usage {
        self.usages.of(function).as_ref().expect("every function is solved")[var]
    }

    /// Whether the variable is a cell [on the stack](local).
    pub fn is_local(&self, function: FunctionId, var: Var) -> bool {
        self.local_cells.contains(&(function, var))
    }
}

impl Inference<'_> {
    /// Whether a value whose last use is this call must not stay with the caller: a recursion would keep
    /// one in each frame, and the head of a stream keeps all that the callee goes on to force.
    fn hands_over(&self, &Flow { from, to: (callee, param), .. }: &Flow) -> bool {
        let Some((caller, var)) = from else { return false };
        let ty = self.functions[&caller].locals[var].ty;
        let piles_up = self.layouts[ty].is_unbounded() && self.recursion.is_recursive_call(caller, callee);
        (piles_up || self.places.fills(callee, ty))
            && !self.facts[&caller].constants.contains(&var)
            && !self.facts[&callee].walked.contains(&param)
    }

    /// No demand makes a function own one of the `shared` parameters.
    fn solve(&self, shared: &FxHashSet<Place>) -> Borrowing {
        let ids: Vec<FunctionId> = self.functions.keys().copied().gather();
        let initial: FxHashMap<_, _> = ids.iter().map(|&id| (id, self.initial(id))).gather();
        // A function is among them itself, so that the rules are applied to it until it is stable.
        let neighbours = |id| {
            let callees = self.facts[&id].flows.iter().map(|flow| flow.to.0);
            callees.chain(self.inflows[&id].iter().filter_map(|flow| Some(flow.from?.0))).chain([id]).gather()
        };
        let usages = Summaries::solve(&ids, neighbours, None, |known, id| {
            Some(self.apply_rules(id, &|other| known.of(other).as_ref().unwrap_or(&initial[&other]), shared))
        });
        Borrowing { usages, local_cells: FxHashSet::default() }
    }

    /// All that can be is borrowed. A host gives its arguments away, and the globals of a thread
    /// do not last for ever.
    fn initial(&self, id: FunctionId) -> Usages {
        let (function, facts) = (&self.functions[&id], &self.facts[&id]);
        let params = function.params.iter().filter(|_| !self.program.entries.contains(&id));
        let local = self.inflows[&id]
            .iter()
            .filter(|flow| !matches!(flow.route, Route::Loop | Route::LastCall))
            .map(|flow| &flow.to.1);
        let globals = facts.globals.iter().filter(|_| self.target.lends_globals());
        let borrowed: FxHashSet<&Var> = params.chain(local).chain(globals).gather();
        let loans: FxHashSet<Var> = facts.loans().gather();
        let usage = |var: Var| Usage {
            demand: Demand::Read,
            is_borrowed: borrowed.contains(&var) && !self.layouts[function.locals[var].ty].is_copy,
            may_have_anchor: facts.anchored.contains(&var),
            lasts: match facts.fleeting.contains(&var) {
                false => Lasts::Call,
                true if loans.contains(&var) => Lasts::Loan,
                true => Lasts::PartOfLoan,
            },
        };
        function.locals.iter().map(|(var, _)| (var, usage(var))).gather()
    }

    /// Applies each rule once to the variables of a function.
    fn apply_rules<'a>(
        &self,
        id: FunctionId,
        known: &dyn Fn(FunctionId) -> &'a Usages,
        shared: &FxHashSet<Place>,
    ) -> Usages {
        let (function, facts, mut usages) = (&self.functions[&id], &self.facts[&id], known(id).clone());
        let at = |usages: &Usages, (of, var): Place| if of == id { usages[var] } else { known(of)[var] };
        let raise = |usages: &mut Usages, var: Var, demand: Demand| {
            if !self.layouts[function.locals[var].ty].is_copy {
                usages[var].demand = usages[var].demand.max(demand);
            }
        };
        facts.demands.iter().for_each(|&(var, demand)| raise(&mut usages, var, demand));
        for &Flow { from, to, route } in facts.flows.iter().rev() {
            let Some((_, from)) = from else { continue };
            let receiver = at(&usages, to);
            let demand = match route {
                Route::Field => self.demand_for_whole(id, from, to.1, receiver.demand),
                Route::Loan => Demand::Read,
                // An owner is given a count, which is free only if the giver owns the value.
                _ if !receiver.is_borrowed => receiver.demand.max(Demand::Kept),
                // A borrowed parameter of a join point is the same value under another name.
                Route::Join => receiver.demand,
                // An owned value moves into the anchor.
                Route::Loop if !usages[from].outlives_block() => receiver.demand.max(Demand::Kept),
                Route::Loop | Route::LastCall | Route::SharedCall => Demand::Read,
            };
            raise(&mut usages, from, demand);
        }
        // A parameter is owned if that saves a count. One that is passed on twice would be counted for
        // one of those calls, so there it takes reuse to be worth it.
        for &param in function.params.iter().filter(|&&param| !shared.contains(&(id, param))) {
            let worthwhile = if facts.shared.contains(&param) { Demand::Reused } else { Demand::Kept };
            usages[param].is_borrowed &= usages[param].demand < worthwhile;
        }
        // A loan saves nothing if all of it is then cloned.
        for loan in facts.loans() {
            let has_one_part = matches!(self.program.types[function.locals[loan].ty], Type::Option(_));
            usages[loan].is_borrowed &=
                usages[loan].demand < if has_one_part { Demand::PartKept } else { Demand::Kept };
        }
        // Nothing outside keeps a literal or an owned value alive, so whatever it flows into owns it.
        for &Flow { from, to: (_, to), route } in &self.inflows[&id] {
            let is_kept_alive = from.map(|from| at(&usages, from)).is_some_and(|from| match route {
                Route::Join | Route::Loop => from.outlives_block(),
                Route::Field | Route::Loan | Route::LastCall | Route::SharedCall => from.is_borrowed,
            });
            usages[to].is_borrowed &= is_kept_alive || usages[to].may_have_anchor;
        }
        usages
    }

    /// What the `demand` for a `field` asks of the `whole` that it is part of.
    fn demand_for_whole(&self, id: FunctionId, whole: Var, field: Var, demand: Demand) -> Demand {
        let function = &self.functions[&id];
        let ty = function.locals[whole].ty;
        let is_allocated = self.facts[&id].allocated.contains(&ty);
        match demand {
            // It walks down a spine and builds another, whose nodes can take the place of these.
            Demand::Read if is_allocated && function.locals[field].ty == ty => Demand::Reused,
            Demand::Read => Demand::Read,
            // A field is unique only if the whole is.
            Demand::Reused => Demand::Reused,
            // What is kept is likely to go into a block like this one, and frames are nearly always unique.
            _ if is_allocated || ty == function.result || self.layouts[ty].holds_frames => Demand::Reused,
            Demand::PartKept | Demand::Kept => Demand::PartKept,
        }
    }
}
