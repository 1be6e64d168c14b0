//! Monomorphisation: the lowered program to the typed IR.
//!
//! Subtyping has no counterpart in Rust, so each value gets a *shape* by unifying along the
//! program's flows. A shape also says which functions a closure can be. Each function is copied for
//! each combination of shapes at which it is used, so `map` with a known function is a plain loop
//! over that function, and only where shapes really clash is there a union.

mod body;
mod boundary;
mod cleanups;
mod compare;
mod graph;
mod ground;
mod handlers;
mod hash;
mod infer;
mod layout;
mod objects;
mod represent;
mod sharing;
mod show;
mod versions;

use crate::collections::{Fill, FxHashMap, Gather};
use crate::declarations::{Base, Declarations};
use crate::ir::{self, Atom, Builder, FunctionId, Origin, Role, Tail, Ty};
use crate::lower::{self, Selector};
use compare::Relation;
use graph::Head;
use ground::{Ground, Grounds, Substitution};
use infer::{Copies, Inferred};
use layout::Layouts;
use sharing::{Counts, Rule, Shared};
use show::Position;
use versions::{VersionId, Versions};

pub fn monomorphise(program: &lower::Program, declarations: &Declarations) -> ir::Program {
    let (layouts, mut shared) = (Layouts::new(declarations), Shared::default());
    let mut made = copy_all_but(program, &layouts, shared.clone());
    for rule in [Rule::Control, Rule::Any] {
        let chosen = rule.choose(program, &made.1);
        if !chosen.is_subset(&shared) {
            let more: Shared = shared.iter().chain(&chosen).copied().gather();
            let fewer = copy_all_but(program, &layouts, more.clone());
            // Unions and matches on closures take code too.
            if fewer.0.size() < made.0.size() {
                (shared, made) = (more, fewer);
            }
        }
    }
    ir::verify(&made.0, "monomorphisation");
    made.0
}

fn copy_all_but(program: &lower::Program, layouts: &Layouts, shared: Shared) -> (ir::Program, Counts) {
    let original = Versions::original(program, shared);
    let versions = original.by_type(program, layouts).unwrap_or(original);
    generate(program, layouts, &versions, Copies::ByClosure)
        .or_else(|| generate(program, layouts, &versions, Copies::Single))
        .expect("one copy of each version has no budget to exceed")
}

fn generate(
    program: &lower::Program,
    layouts: &Layouts,
    versions: &Versions,
    copies: Copies,
) -> Option<(ir::Program, Counts)> {
    let mut inferred = infer::infer(program, layouts, versions, copies);
    let mut mono = Mono {
        program,
        layouts,
        versions,
        grounds: Grounds::new(std::mem::take(&mut inferred.graph)),
        inferred: &inferred,
        out: ir::Program::default(),
        representations: Default::default(),
        functions: FxHashMap::default(),
        defined: 0,
        globals: FxHashMap::default(),
        operations: FxHashMap::default(),
        handlers: FxHashMap::default(),
        checks: Vec::new(),
        protects: Vec::new(),
    };
    let ports = std::iter::once(None).chain(program.ports.iter().map(Some));
    for (&entry, port) in versions.entries.iter().zip(ports) {
        let signature =
            mono.grounds.resolve_all(&inferred.schemes[entry].key(), &mut Substitution::default());
        let name = &mono.source(entry).name;
        let (entry, signature) = mono.copy(entry, &signature);
        let entry = port.map_or(entry, |port| {
            let wanted = mono.foreign_signature(&port.signature);
            mono.adapter((entry, &signature), &wanted, None, name)
        });
        mono.out.entry_kinds.put_all(port.map(|port| port.kind));
        mono.out.entries.push(entry);
    }
    let budget = if copies == Copies::Single { usize::MAX } else { versions.budget() };
    mono.define_all(budget)?;
    for check in std::mem::take(&mut mono.checks) {
        mono.catch_everything(check);
    }
    mono.define_all(usize::MAX)?;
    mono.catch_exceptions();
    let mut counts = Counts::default();
    for request in mono.functions.keys() {
        if let Request::Copy(version, _) = request {
            *counts.entry(versions.all[*version].function).or_default() += 1;
        }
    }
    Some((mono.out, counts))
}

/// The code that is being generated cannot be reached.
#[derive(Debug)]
struct Dead;

type Live<T> = Result<T, Dead>;

/// A function that the IR needs.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Request {
    Copy(VersionId, Vec<Ground>),
    Helper(Helper),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Helper {
    Apply(Ground, Selector),
    Force(Ground),
    Convert(Ground, Ground, Head),
    Show(Ground, Position),
    Relate(Ground, Relation),
    Hash(Ground),
    /// Gives the index of a value's variant.
    Rank(Ty),
}

struct Mono<'p> {
    program: &'p lower::Program,
    layouts: &'p Layouts<'p>,
    versions: &'p Versions,
    inferred: &'p Inferred,
    grounds: Grounds,
    out: ir::Program,
    representations: represent::Representations,
    /// The first `defined` have their bodies.
    functions: FxHashMap<Request, FunctionId>,
    defined: usize,
    globals: FxHashMap<lower::GlobalId, ir::GlobalId>,
    operations: FxHashMap<(lower::OperationId, [Ground; 2]), ir::OperationId>,
    handlers: FxHashMap<FunctionId, (ir::HandlerId, Vec<Ty>)>,
    checks: Vec<ir::HandlerId>,
    /// The handler of each `protect`, with its clean-up.
    protects: Vec<(ir::HandlerId, FunctionId)>,
}

impl<'p> Mono<'p> {
    fn source(&self, version: VersionId) -> &'p lower::Function {
        &self.program.functions[self.versions.all[version].function]
    }

    fn request(&mut self, request: Request) -> FunctionId {
        *self.functions.entry(request).or_insert_with(|| self.out.declare())
    }

    /// The copy of `version` for a use at the shapes `wanted`, and its own signature. They end with the context,
    /// as far as the function needs one.
    fn copy(&mut self, version: VersionId, wanted: &[Ground]) -> (FunctionId, Vec<Ground>) {
        let (scheme, unused) = (&self.inferred.schemes[version], self.grounds.intern(Vec::new()));
        let (signature, context) = wanted.split_at(scheme.signature.len());
        let context = scheme
            .needs
            .iter()
            .flatten()
            .enumerate()
            .map(|(slot, &needs)| if needs { context[slot] } else { unused });
        let mut key = self
            .grounds
            .signature(&scheme.key(), &signature.iter().copied().chain(context).gather::<Vec<_>>());
        let function = self.request(Request::Copy(version, key.clone()));
        key.truncate(signature.len());
        (function, key)
    }

    fn helper(&mut self, helper: Helper) -> FunctionId {
        self.request(Request::Helper(helper))
    }

    fn global(&mut self, id: lower::GlobalId) -> (ir::GlobalId, Ground) {
        let shape = self.grounds.shared(self.inferred.globals[id]);
        let (name, ty) = (&self.program.globals[id].name, self.ty(shape));
        let declare = || self.out.globals.alloc(ir::Global { name: name.clone(), ty });
        (*self.globals.entry(id).or_insert_with(declare), shape)
    }

    /// Defines every function that has been requested, unless there come to be over `budget`.
    fn define_all(&mut self, budget: usize) -> Option<()> {
        while let Some((request, &id)) = self.functions.get_index(self.defined) {
            self.out.functions[id] = match request.clone() {
                _ if self.functions.len() > budget => return None,
                Request::Copy(version, key) => self.translate(version, &key),
                Request::Helper(helper) => self.define_helper(helper),
            };
            self.defined += 1;
        }
        Some(())
    }

    fn define_helper(&mut self, helper: Helper) -> ir::Function {
        let mut builder = Builder::default();
        let b = &mut builder;
        let method = |this: &mut Self, shape, selector| this.child_types(shape, Head::Method(selector));
        let (name, result, tail) = match helper {
            Helper::Apply(shape, selector) => {
                let method = method(self, shape, selector);
                let (object, argument) = (b.param("closure", self.ty(shape)), b.param("", method[0]));
                ("apply".to_owned(), method[1], Ok(self.dispatch(b, &(object, shape), selector, &argument)))
            }
            Helper::Force(shape) => {
                let thunk = (b.param("body", self.ty(shape)), shape);
                let (result, unit) =
                    (method(self, shape, Selector::Call)[1], (Atom::UNIT, self.base(Base::Unit)));
                let call = self.invoke(b, &thunk, Selector::Call, &unit);
                ("body".to_owned(), result, call.map(|(call, _)| Tail::Return(call)))
            }
            Helper::Convert(from, to, head) => {
                let value = (b.param("value", self.ty(from)), from);
                ("convert".to_owned(), self.ty(to), self.convert(b, &value, to, head))
            }
            Helper::Show(shape, position) => {
                let is_rest = position == Position::Rest;
                let (param, name) =
                    if is_rest { ("rest", "rest".to_owned()) } else { ("value", self.shape_name(shape)) };
                let (out, value) = (b.param("out", Ty::STR), (b.param(param, self.ty(shape)), shape));
                (format!("show_{name}"), Ty::STR, Ok(self.show_any(b, out, &value, position)))
            }
            Helper::Relate(shape, relation) => {
                let [first, second] = ["a", "b"].map(|name| (b.param(name, self.ty(shape)), shape));
                let location = b.param("location", Ty::STR);
                let verb = if relation == Relation::Equality { "equal" } else { "compare" };
                let tail = self.relate_any(b, (relation, &location), [&first, &second]);
                (format!("{verb}_{}", self.shape_name(shape)), relation.ty(), Ok(tail))
            }
            Helper::Hash(shape) => {
                let (value, state) = ((b.param("value", self.ty(shape)), shape), b.param("hash", Ty::INT));
                (format!("hash_{}", self.shape_name(shape)), Ty::INT, Ok(self.hash_any(b, &value, &state)))
            }
            Helper::Rank(ty) => {
                let value = b.param("value", ty);
                let rank =
                    b.cases(&self.out.types, &value, |_, variant, _| Tail::value(Atom::int(variant as i64)));
                ("rank".to_owned(), Ty::INT, Ok(rank))
            }
        };
        let role = match helper {
            Helper::Apply(..) => Role::Dispatch,
            Helper::Force(_) | Helper::Convert(..) => Role::Ordinary,
            Helper::Show(..) | Helper::Relate(..) | Helper::Hash(_) | Helper::Rank(_) => Role::Derived,
        };
        builder.finish(name, Origin { role, ..Origin::default() }, result, tail.unwrap_or(Tail::Unreachable))
    }

    fn shape_name(&self, shape: Ground) -> String {
        match self.grounds.alternatives(shape)[..] {
            [head] => self.alternative_name(head).to_lowercase(),
            _ => "union".to_owned(),
        }
    }
}
