//! Random well-typed programs. Each expression is made for a given type, under a given set of handled
//! effects, from what is in scope.

mod annotations;
mod calls;
mod cleanup;
mod coverage;
mod definitions;
mod expressions;
mod generic;
mod handlers;
mod instances;
mod library;
mod loops;
mod patterns;
mod quantifiers;
mod types;

use std::rc::Rc;

use crate::random::tree::Node;
use library::{Atom, Callable, DICE, LEFT, RIGHT, TAP};
use types::Effects;
pub use types::Type;

/// The last phrase of a probed program runs this function under a handler that prints `[Op!]` for each
/// operation that gets out of it.
pub const PROBE: &str = "probe";

/// What an expression may use.
#[derive(Clone, Default)]
struct Context {
    variables: Vec<(String, Type)>,
    /// Functions that cannot be used as values: polymorphic ones, and recursive ones with their counters.
    functions: Vec<Rc<Callable>>,
    allowed: Effects,
}

impl Context {
    fn with(&self, name: &str, ty: &Type) -> Context {
        let mut context = self.clone();
        context.variables.push((name.into(), ty.clone()));
        context
    }

    fn allowing(&self, allowed: Effects) -> Context {
        Context { allowed, ..self.clone() }
    }

    /// The scopes in which an instance can be made here.
    fn scopes(&self) -> Vec<(String, Effects, Effects)> {
        let live = |(name, ty): &(String, Type)| match *ty {
            Type::Scope(own, outside) if own & self.allowed != 0 => Some((name.clone(), own, outside)),
            _ => None,
        };
        self.variables.iter().filter_map(live).collect()
    }
}

struct Generator {
    random: fastrand::Rng,
    /// How many names have been made.
    names: usize,
    /// How many bits of [`Effects`] are taken.
    bits: usize,
    /// A few of the atoms, so that the operations and the handlers of one program meet.
    atoms: Vec<Rc<Atom>>,
    /// The atoms of local instances, whose operations are named as in their clauses.
    locals: Vec<Rc<Atom>>,
    /// The bits of dirt variables that are inferred.
    inferred: Effects,
    /// The bits of dirt variables that are quantified explicitly.
    rigid: Effects,
    library: Vec<Callable>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Plain,
    /// With a run of [`PROBE`].
    Probe,
}

pub fn program(seed: u64, ending: Ending) -> Node {
    let mut generator = Generator::new(seed);
    let mut phrases = Vec::new();
    let mut context = Context::default();
    let cell = |bit| Type::Cell(Box::new(Type::Int), bit);
    for (name, bit, ty) in [
        ("left", LEFT, cell(LEFT)),
        ("right", RIGHT, cell(RIGHT)),
        ("tap", TAP, Type::Source(TAP)),
        ("dice", DICE, Type::Chooser(DICE)),
    ] {
        if generator.declared() & bit != 0 {
            context = context.with(name, &ty);
        }
    }
    // Most programs are small, since rustc takes time in proportion to their size.
    let scale = 1 + generator.weighted(&[16, 3, 1]);
    for _ in 0..generator.random.usize(..=scale) {
        let size = generator.random.usize(3..4 + 5 * scale);
        let (definition, extended) = generator.definition(&context, size);
        phrases.push(Node::fragment("$\n", [definition]));
        context = extended;
    }
    for _ in 0..generator.random.usize(1..=scale.min(2)) {
        let (ty, size) = (generator.data_type(2), generator.random.usize(6 * scale + 2..20 * scale));
        phrases.push(Node::fragment(";; $\n", [generator.expression(&context, &ty, size)]));
    }
    for (name, ty) in context.variables.iter().filter(|(_, ty)| ty.is_comparable()) {
        phrases.push(Node::fragment(";; $\n", [Node::new(ty, name, [])]));
    }
    if ending == Ending::Probe {
        phrases.push(generator.probe(&context));
    }
    Node::sequence(phrases)
}

/// The text of `program`, after the declarations that it uses.
pub fn source(program: &Node) -> String {
    fn words(text: &str) -> impl Iterator<Item = &str> {
        text.split(|c: char| !c.is_alphanumeric() && c != '_')
    }
    library::DECLARATIONS.iter().rfold(program.to_string(), |text, (names, declaration)| {
        let is_used = words(&text).any(|word| names.split(' ').any(|name| name == word));
        if is_used { format!("{declaration}\n{text}") } else { text }
    })
}

impl Generator {
    fn new(seed: u64) -> Generator {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut atoms: Vec<_> = library::atoms().into_iter().map(Rc::new).collect();
        random.shuffle(&mut atoms);
        if random.usize(..8) == 0 {
            // Two exceptions, whose handlers can then be nested in each other.
            atoms.sort_by_key(|atom| atom.bit == 0 || atom.operations[0].result != Type::Empty);
        }
        atoms.truncate(random.usize(1..=3));
        let library = library::functions();
        let bits = library::FIRST_FREE_BIT;
        let mut generator =
            Generator { random, names: 0, bits, atoms, locals: Vec::new(), inferred: 0, rigid: 0, library };
        generator.add_generic_atoms();
        generator
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    /// An index, with a chance in proportion to its weight.
    fn weighted(&mut self, weights: &[u32]) -> usize {
        let mut left = self.random.u32(..weights.iter().sum::<u32>());
        weights
            .iter()
            .position(|&weight| left.checked_sub(weight).map(|rest| left = rest).is_none())
            .unwrap_or(0)
    }

    /// One of `items`, more often a late one: those are the innermost.
    fn recent<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        let count = Some(items.len()).filter(|&count| count > 0)?;
        Some(items[self.random.usize(..count).max(self.random.usize(..count))].clone())
    }

    /// Shares out what is left of `size` after one node.
    fn split<const N: usize>(&mut self, size: usize) -> [usize; N] {
        let weights = [(); N].map(|()| self.random.usize(1..8));
        weights.map(|weight| size.saturating_sub(1) * weight / weights.iter().sum::<usize>())
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// The number of a new type variable. The library has 0 and 1.
    fn variable(&mut self) -> usize {
        self.names += 1;
        self.names + 1
    }

    fn bit(&mut self) -> Effects {
        self.bits += 1;
        1 << (self.bits - 1)
    }

    fn declared(&self) -> Effects {
        self.atoms.iter().fold(0, |all, atom| all | atom.bit)
    }

    /// What a function may perform: mostly what is allowed where it is made.
    fn latent(&mut self, context: &Context) -> Effects {
        match self.weighted(&[5, 4, 1]) {
            0 => context.allowed,
            1 => {
                let more = self.declared() & self.random.u128(..);
                self.widened(context.allowed, more)
            }
            _ => 0,
        }
    }

    /// A type whose values print in full.
    fn data_type(&mut self, depth: usize) -> Type {
        let compound = u32::from(depth > 0);
        let part = |this: &mut Self| this.data_type(depth - 1);
        match self.weighted(&[14, 3, 4, 2, 2, 1, 4 * compound, 4 * compound, compound, compound, compound]) {
            0 => Type::Int,
            1 => Type::Bool,
            2 => Type::String,
            3 if self.chance(50) => Type::Float,
            3 => Type::Char,
            4 => Type::Shape,
            5 => Type::Point,
            6 => part(self).list(),
            7 => Type::Tuple((0..self.random.usize(2..=3)).map(|_| part(self)).collect()),
            8 => part(self).option(),
            9 => part(self).tree(),
            _ => Type::Union(Box::new(part(self)), Box::new(part(self))),
        }
    }

    fn any_type(&mut self, context: &Context, depth: usize) -> Type {
        let compound = u32::from(depth > 0);
        let part = |this: &mut Self| this.any_type(context, depth - 1);
        match self.weighted(&[
            22,
            2,
            6,
            7 * compound,
            2 * compound,
            compound,
            compound,
            compound,
            compound,
            compound,
            compound,
        ]) {
            0 => self.data_type(depth.min(1)),
            1 => Type::Unit,
            2 => self.recent(&context.variables).map_or(Type::Int, |(_, ty)| ty),
            3 => {
                let from = if self.chance(30) { Type::Unit } else { part(self) };
                from.to(part(self), self.latent(context))
            }
            4 => part(self).list(),
            5 => Type::Tuple(vec![part(self), part(self)]),
            6 => Type::Union(Box::new(part(self)), Box::new(part(self))),
            7 => Type::Stream(self.latent(context)),
            8 => Type::Reorder(self.latent(context)),
            9 if self.chance(50) => Type::Job,
            _ => Type::Cell(Box::new(part(self)), 0),
        }
    }

    fn probe(&mut self, context: &Context) -> Node {
        let spied = self.one_of_each(self.declared());
        let body = self.expression(&context.allowing(spied), &Type::Int, 16);
        let mut spy = String::new();
        for atom in self.atoms.iter().filter(|atom| types::within(atom.bit, spied)) {
            for operation in &atom.operations {
                let resume = operation.result.simplest().map_or("0".into(), |value| format!("k {value}"));
                spy += &format!(
                    "\n  | effect ({} _) k -> print_string \"[{}!]\"; {resume}",
                    operation.name,
                    operation.name.split('#').next().unwrap_or_default()
                );
            }
        }
        Node::fragment(
            format!("let {PROBE} () = $\n;; print_endline \"<<\"; handle {PROBE} () with{spy}\n"),
            [body],
        )
    }
}
