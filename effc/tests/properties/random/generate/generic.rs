//! Operations with parameters. Each use of one at a type is an atom with a bit of its own, and a handler
//! for one such atom hides the others of its name.

use std::rc::Rc;

use super::library::{Atom, CHOSEN, Callable, Operation, operation};
use super::types::{Effects, within};
use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    /// Gives most programs a generic operation or two, mostly at two types.
    pub(super) fn add_generic_atoms(&mut self) {
        let count = self.weighted(&[3, 5, 2]);
        self.atoms.truncate(3 - count);
        for _ in 0..count {
            let name = ["Yield", "Get", "Lookup", "Throw", "Fork", "Run"][self.weighted(&[6, 3, 2, 2, 4, 2])];
            for _ in 0..=self.weighted(&[1, 3]) {
                let atom = self.generic_atom(name);
                self.atoms.push(Rc::new(atom));
            }
        }
    }

    fn generic_atom(&mut self, name: &'static str) -> Atom {
        use Type::*;
        let bit = self.bit();
        let others = self.declared() & self.random.u128(..) & !self.named(name);
        let hidden = if name == "Run" && self.chance(70) { 0 } else { self.one_of_each(others) };
        let argument = if self.chance(12) { Int.to(Int, hidden) } else { self.data_type(1) };
        let operations = match name {
            "Yield" => vec![operation(name, argument, Unit)],
            "Get" => vec![operation(name, Unit, argument.clone()), operation("Set", argument, Unit)],
            "Lookup" => vec![operation(name, self.data_type(0), argument.option())],
            "Throw" => vec![operation(name, argument, Empty)],
            "Fork" => vec![operation(name, Unit.to(Unit, hidden | bit), Unit)],
            _ => vec![operation(name, Unit.to(Variable(CHOSEN), hidden), Variable(CHOSEN))],
        };
        Atom { name, bit, operations, is_generic: true }
    }

    fn named(&self, name: &str) -> Effects {
        self.atoms.iter().filter(|atom| atom.name == name).fold(0, |all, atom| all | atom.bit)
    }

    /// What must not reach a handler for `handled`: the same operations at other types, and the dirt
    /// variables that could hold those.
    fn hidden_by(&self, handled: Effects) -> Effects {
        self.atoms.iter().filter(|atom| atom.is_generic && within(atom.bit, handled)).fold(0, |all, atom| {
            let others = self.named(atom.name) & !atom.bit;
            all | others | self.rigid | if others == 0 { 0 } else { self.inferred }
        })
    }

    /// Whether the program has one of `handled` at another type too.
    pub(super) fn has_twin(&self, handled: Effects) -> bool {
        self.hidden_by(handled) & self.declared() != 0
    }

    /// What is allowed under a handler for `handled`.
    pub(super) fn under(&self, allowed: Effects, handled: Effects) -> Effects {
        allowed & !self.hidden_by(handled) | handled
    }

    /// `effects`, with each operation at one type only.
    pub(super) fn one_of_each(&mut self, effects: Effects) -> Effects {
        let mut atoms = self.atoms.clone();
        self.random.shuffle(&mut atoms);
        let present = |kept: Effects, atom: &Rc<Atom>| match kept & atom.bit {
            0 => kept,
            _ => kept & !self.named(atom.name) | atom.bit,
        };
        atoms.iter().fold(effects, present)
    }

    /// `effects`, and those of `more` that it does not have at another type.
    pub(super) fn widened(&mut self, effects: Effects, more: Effects) -> Effects {
        effects | self.one_of_each(more & !self.hidden_by(effects))
    }

    /// The atoms that can be handled around something which may perform all that `context` allows.
    pub(super) fn handleable(&self, context: &Context) -> Effects {
        let fitting = self.atoms.iter().filter(|atom| self.hidden_by(atom.bit) & context.allowed == 0);
        fitting.fold(0, |all, atom| all | atom.bit)
    }

    /// Some of those.
    pub(super) fn handled_again(&mut self, context: &Context) -> Effects {
        let wanted = self.handled_atoms(context) | context.allowed & self.declared() & self.random.u128(..);
        self.one_of_each(wanted & self.handleable(context))
    }

    /// A use of `operation` as the handlers outside have it, which may be at another type.
    pub(super) fn passed_on(&mut self, context: &Context, operation: &Operation) -> Option<Node> {
        let allowed = self.atoms.iter().filter(|atom| atom.bit & context.allowed != 0);
        let outer = allowed.flat_map(|atom| &atom.operations).find(|outer| outer.name == operation.name)?;
        let callable = Callable::new(outer.performed(), [outer.parameter.clone()], outer.result.clone(), 0);
        self.call(context, &callable.for_all(CHOSEN), None, 2)
    }

    /// A call of one of the library's generic handlers.
    pub(super) fn library_handler(&mut self, context: &Context, ty: &Type, size: usize) -> Option<Node> {
        use Type::*;
        let names = ["Yield", "Get", "Lookup", "Throw", "Fork", "Choose"];
        let atoms: Vec<_> = self.atoms.iter().filter(|atom| names.contains(&atom.name)).cloned().collect();
        let atom = self.random.choice(atoms)?;
        if let Function(_, _, forked) = atom.operations[0].parameter
            && atom.name == "Fork"
            && !within(forked & !atom.bit, context.allowed)
        {
            // What forked functions perform needs a handler around the scheduler.
            let handled = forked & !atom.bit;
            let inside = context.allowing(self.under(context.allowed, handled));
            let body = self.library_call_for(&inside, &atom, ty, size)?;
            let clauses = self.handler_clauses(context, ty, handled, ty, 3);
            return Some(Node::new(ty, "(handle $ with$)", [body, clauses]));
        }
        self.library_call_for(context, &atom, ty, size)
    }

    fn library_call_for(&mut self, context: &Context, atom: &Atom, ty: &Type, size: usize) -> Option<Node> {
        use Type::*;
        let (given, reply) = (atom.operations[0].parameter.clone(), atom.operations[0].result.clone());
        let (outside, inside) = (context.allowed, self.under(context.allowed, atom.bit));
        let value = self.data_type(1);
        let performed =
            self.atoms.iter().find(|other| other.name == "Yield" && within(other.bit, outside)).cloned();
        let (function, first, result) = match (atom.name, performed) {
            ("Yield", Some(performed)) if self.chance(75) => {
                let convert = given.to(performed.operations[0].parameter.clone(), outside);
                (if self.chance(50) { "mapped" } else { "remapped" }, Some(convert), value.clone())
            }
            ("Yield", _) if given == Int && self.chance(60) => ("total", None, Int),
            ("Yield", _) => ("to_list", None, given.list()),
            ("Get", _) => ("run_state", Some(reply.clone()), Tuple(vec![value.clone(), reply])),
            ("Lookup", _) => ("with_table", Some(given.to(reply, outside)), value.clone()),
            ("Throw", _) => ("catch", Some(given.to(value.clone(), outside)), value.clone()),
            ("Choose", _) => ("every", None, value.clone().list()),
            _ if given.fits(&Unit.to(Unit, inside)) => {
                (if self.chance(50) { "spawn" } else { "schedule" }, None, Unit)
            }
            _ => return None,
        };
        let mut parts: Vec<_> = first.iter().map(|first| self.expression(context, first, 3)).collect();
        parts.push(self.producer(context, &value, inside, size * 2 / 3));
        let call = Node::new(&result, format!("({function}{})", " $".repeat(parts.len())), parts);
        Some(if result.fits(ty) { call } else { self.bind(context, call, ty, size / 3) })
    }

    /// A thunk that may perform `effects`, which now and then has been through a reference.
    fn producer(&mut self, context: &Context, result: &Type, effects: Effects, size: usize) -> Node {
        let ty = Type::Unit.to(result.clone(), effects);
        let thunk = |this: &mut Self, size| {
            Node::new(&ty, "(fun () -> $)", [this.expression(&context.allowing(effects), result, size)])
        };
        if self.chance(75) {
            return thunk(self, size);
        }
        let parts = [thunk(self, size / 2), self.expression(context, &Type::Bool, 1), thunk(self, size / 2)];
        let held = self.name("held");
        Node::new(&ty, format!("(let {held} = ref $ in (if $ then {held} := $ else ()); !{held})"), parts)
    }
}
