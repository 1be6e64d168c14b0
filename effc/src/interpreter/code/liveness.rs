//! Finds the last use of each slot. A frame that kept dead values would keep whole continuations
//! alive, and a loop that should run in constant space would not.

use super::{Action, Branches, Destination, Instruction, Operand, Pattern, Pc, Slot};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};

/// What is known of the instructions from some point on.
#[derive(Clone, Default)]
struct Future {
    live: FxHashSet<Slot>,
    /// Whether the frame may have to wait. If not, it is about to be freed, dead values and all.
    waits: bool,
}

/// Marks the last uses in the body of one function, whose jumps count from its start. Gives those of its
/// first `inputs` slots that should be emptied on entry.
pub fn analyse(body: &mut [Instruction], inputs: Slot) -> Vec<Slot> {
    let mut jumps_to = FxHashMap::<Pc, usize>::default();
    for target in body.iter_mut().filter_map(|instruction| instruction.action.target()) {
        *jumps_to.entry(*target).or_default() += 1;
    }
    let mut at_target = FxHashMap::<Pc, Future>::default();
    let mut future = Future::default();
    for (pc, instruction) in body.iter_mut().enumerate().rev() {
        let jumped = instruction.action.target().map(|target| {
            let remaining = jumps_to.entry(*target).or_default();
            *remaining -= 1;
            if *remaining == 0 { at_target.remove(target) } else { at_target.get(target).cloned() }
        });
        future.precede(instruction, jumped.flatten().unwrap_or_default());
        if jumps_to.contains_key(&(pc as Pc)) {
            at_target.insert(pc as Pc, future.clone());
        }
    }
    (0..inputs).filter(|slot| future.waits && !future.live.contains(slot)).gather()
}

impl Action {
    pub(super) fn target(&mut self) -> Option<&mut Pc> {
        match self {
            Action::Jump(target) => Some(target),
            Action::If(_, branches) | Action::Match(_, _, branches) => Some(&mut branches.otherwise),
            _ => None,
        }
    }
}

impl Future {
    /// Steps back over `instruction`. `jumped` is the future at its target, if it has one.
    fn precede(&mut self, instruction: &mut Instruction, jumped: Future) {
        match instruction.result {
            Destination::Return => *self = Future::default(),
            Destination::Slot(slot, _) if !self.live.remove(&slot) => {
                instruction.result = Destination::Nowhere
            }
            _ => {}
        }
        match &mut instruction.action {
            Action::Value(operand) | Action::Rec(operand) | Action::Field(operand, _) => self.read(operand),
            Action::Primitive(_, operands) => self.read_all(operands),
            Action::Call(_, operands) => {
                self.waits |= !matches!(instruction.result, Destination::Return);
                self.read_all(operands);
            }
            Action::Jump(_) => *self = jumped,
            Action::If(condition, branches) => {
                self.branch(jumped, branches, None, &[]);
                self.read(condition);
            }
            Action::Match(scrutinee, pattern, branches) => {
                let mut bound = Vec::new();
                self.prune(pattern, &mut bound);
                self.branch(jumped, branches, Some(*scrutinee), &bound);
            }
            Action::Fail(_) => *self = Future::default(),
        }
    }

    /// Steps back over a test that looks at `scrutinee`, and sets `bound` if it succeeds.
    fn branch(&mut self, failure: Future, branches: &mut Branches, scrutinee: Option<Slot>, bound: &[Slot]) {
        let dead_in = |taken: &Future, other: &Future, unset: &[Slot]| {
            let held = other.live.iter().filter(|slot| !unset.contains(slot)).chain(&scrutinee);
            held.filter(|slot| !taken.live.contains(slot)).copied().gather()
        };
        if self.waits {
            branches.dead_on_success = dead_in(self, &failure, &[]);
        }
        if failure.waits {
            branches.dead_on_failure = dead_in(&failure, self, bound);
        }
        for slot in bound {
            self.live.remove(slot);
        }
        self.live.put_all(failure.live.into_iter().chain(scrutinee));
        self.waits |= failure.waits;
    }

    /// Stops `pattern` from binding dead slots, and lists the others.
    fn prune(&self, pattern: &mut Pattern, bound: &mut Vec<Slot>) {
        match pattern {
            Pattern::Bind(slot) if self.live.contains(slot) => bound.push(*slot),
            Pattern::Bind(_) => *pattern = Pattern::Wildcard,
            Pattern::Alias(inner, slot) => {
                bound.push(*slot);
                self.prune(inner, bound);
            }
            Pattern::Construct(_, Some(inner)) => self.prune(inner, bound),
            Pattern::Tuple(parts) | Pattern::Record(_, parts) | Pattern::Or(parts) => {
                parts.iter_mut().for_each(|part| self.prune(part, bound));
            }
            Pattern::Wildcard | Pattern::Literal(_) | Pattern::Range(_) | Pattern::Construct(_, None) => {}
        }
    }

    fn read_all(&mut self, operands: &mut [Operand]) {
        operands.iter_mut().rev().for_each(|operand| self.read(operand));
    }

    fn read(&mut self, operand: &mut Operand) {
        match operand {
            Operand::Copy(slot) if self.live.insert(*slot) => *operand = Operand::Move(*slot),
            Operand::Build(_, parts) => self.read_all(parts),
            _ => {}
        }
    }
}
