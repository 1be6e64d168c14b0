//! The types that declarations give to constructors, fields, operations and instances.

use std::ops::Range;

use la_arena::{ArenaMap, Idx};
use rustc_hash::FxHashSet;

use super::convert::{Converter, Layout, Layouts, Omitted, Parameters};
use super::variance::{Usage, settle};
use crate::declarations::{
    Declarations, DeclaredAtom, Definition, InstanceId, InterfaceId, OperationId, TypeDecl, TypeDeclId,
    TypeExpr, ids_from,
};
use crate::types::{Atom, Dirt, GENERIC, GLOBAL, Graph, Head, Polarity, Slot, Term, Type};

/// A declared type over generic variables, and the argument of each constructor or the type of each field.
#[derive(Clone, Debug)]
pub(super) struct DataSignature {
    pub ty: Type,
    pub parts: Vec<Option<Type>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OperationSignature {
    pub parameter: Type,
    pub result: Type,
}

#[derive(Clone, Debug)]
pub(super) struct InterfaceSignature {
    /// Generic variables.
    pub parameters: Vec<Term>,
    pub methods: Vec<OperationSignature>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Signatures {
    pub layouts: Layouts,
    pub data: ArenaMap<TypeDeclId, DataSignature>,
    pub operations: ArenaMap<OperationId, OperationSignature>,
    pub interfaces: ArenaMap<InterfaceId, InterfaceSignature>,
    /// The arguments of its interface.
    pub instances: ArenaMap<InstanceId, Vec<Term>>,
    built_in: Option<Dirt>,
    /// How many types, interfaces, operations and instances have their signatures.
    counts: [usize; 4],
}

impl Signatures {
    /// All that has a handler around the whole program.
    pub fn built_in(&self) -> Dirt {
        self.built_in.unwrap_or(Dirt::PURE)
    }

    pub fn extend(&mut self, graph: &mut Graph, declarations: &Declarations) {
        let Declarations { types, interfaces, operations, instances, .. } = declarations;
        let counts = [types.len(), interfaces.len(), operations.len(), instances.len()];
        let known = std::mem::replace(&mut self.counts, counts);
        ids_from(known[0], types).for_each(|id| self.declare_type(graph, declarations, id));
        ids_from(known[1], interfaces).for_each(|id| self.declare_interface(graph, declarations, id));
        let mut omitted = Omitted::Inferred(GLOBAL);
        let mut parameters = Parameters::new(GLOBAL);
        let mut converter = self.layouts.converter(graph, &mut parameters, &mut omitted);
        for id in ids_from(known[2], operations) {
            self.operations.insert(id, converter.operation(&operations[id].param, &operations[id].result));
        }
        for id in ids_from(known[3], instances) {
            self.instances.insert(id, converter.arguments(&instances[id].args, Polarity::Positive));
        }
        // Only the prelude has default handlers, and it comes first.
        self.built_in.get_or_insert_with(|| {
            let defaults = operations.iter().filter(|(_, operation)| operation.default.is_some());
            let atoms = defaults.map(|(id, _)| DeclaredAtom::Operation(id));
            let atoms = atoms.chain([DeclaredAtom::Global, DeclaredAtom::Rust]);
            graph.extend_dirt(atoms.map(Atom::Declared), Dirt::PURE)
        });
    }

    /// An atom that is not built in, and that `ty` allows in a function which goes from Eff to Rust. The
    /// polarity of what goes that way is negative. `seen` has the declared types that have been searched.
    pub fn let_into_rust(
        &self,
        graph: &Graph,
        ty: Type,
        polarity: Polarity,
        seen: &mut FxHashSet<(TypeDeclId, Polarity)>,
    ) -> Option<Atom> {
        let (head, arguments) = graph.constructed(ty)?;
        let parts = match head {
            Head::Named(id) if seen.insert((id, polarity)) => &self.data[id].parts[..],
            _ => &[],
        };
        let parts = parts.iter().flatten().map(|&part| (Slot::Covariant, Term::Type(part)));
        let built_in = graph.atoms(self.built_in().atoms);
        arguments.iter().copied().chain(parts).find_map(|(slot, term)| match (term, slot.within(polarity)) {
            (Term::Type(ty), polarity) => self.let_into_rust(graph, ty, polarity, seen),
            (Term::Dirt(_), Polarity::Positive) => None,
            (Term::Dirt(dirt), _) => {
                graph.atoms(dirt.atoms).iter().copied().find(|atom| !built_in.contains(atom))
            }
        })
    }

    /// Makes sure that everything which `expr` names has its layout, or is getting it.
    fn declare_mentioned(&mut self, graph: &mut Graph, declarations: &Declarations, expr: &TypeExpr) {
        expr.visit(&mut |part| match part {
            TypeExpr::Named(id, _) => self.declare_type(graph, declarations, *id),
            TypeExpr::Instance(id, ..) => self.declare_interface(graph, declarations, *id),
            _ => {}
        });
    }

    /// Declares `first` and the later types that it needs. Their layouts start empty and grow until they
    /// agree with the definitions.
    fn declare_type(&mut self, graph: &mut Graph, declarations: &Declarations, first: TypeDeclId) {
        if self.layouts.types.contains_idx(first) {
            return;
        }
        let group = group_from(declarations, first);
        let members: Vec<_> = ids(&group).filter(|&id| !self.layouts.types.contains_idx(id)).collect();
        members.iter().for_each(|&id| _ = self.layouts.types.insert(id, Layout::new()));
        for expr in members.iter().flat_map(|&id| parts(&declarations.types[id])).flatten() {
            self.declare_mentioned(graph, declarations, expr);
        }
        let mut usages = vec![Usage::default(); members.len()];
        settle(&mut usages, |usages| {
            members
                .iter()
                .zip(&*usages)
                .for_each(|(&id, usage)| _ = self.layouts.types.insert(id, usage.layout()));
            let mut omitted = Omitted::hidden(group.clone());
            for (&id, usage) in members.iter().zip(usages) {
                let declaration = &declarations.types[id];
                let mut parameters = Parameters::new(GENERIC);
                let declared = usage.declare(graph, &mut parameters, &declaration.kinds);
                let mut converter = self.layouts.converter(graph, &mut parameters, &mut omitted);
                let ty = converter.named(id, &declared, Polarity::Positive);
                let parts = parts(declaration).into_iter();
                let parts: Vec<_> =
                    parts.map(|part| part.map(|part| converter.ty(part, Polarity::Positive))).collect();
                for &part in parts.iter().flatten() {
                    usage.note(graph, part, Polarity::Positive, &parameters, &omitted);
                }
                self.data.insert(id, DataSignature { ty, parts });
            }
        });
    }

    /// An interface's parameters vary as they would in a record of its operations.
    fn declare_interface(&mut self, graph: &mut Graph, declarations: &Declarations, id: InterfaceId) {
        if self.layouts.interfaces.contains_idx(id) {
            return;
        }
        self.layouts.interfaces.insert(id, Layout::new());
        let interface = &declarations.interfaces[id];
        for expr in interface.methods.iter().flat_map(|method| [&method.param, &method.result]) {
            self.declare_mentioned(graph, declarations, expr);
        }
        settle(&mut vec![Usage::default()], |usages| {
            let (usage, mut omitted) = (&mut usages[0], Omitted::Inferred(GLOBAL));
            let mut parameters = Parameters::new(GENERIC);
            let declared = usage.declare(graph, &mut parameters, &interface.kinds);
            self.layouts.interfaces.insert(id, usage.layout());
            let mut converter = self.layouts.converter(graph, &mut parameters, &mut omitted);
            let methods =
                interface.methods.iter().map(|method| converter.operation(&method.param, &method.result));
            let methods: Vec<_> = methods.collect();
            for method in &methods {
                usage.note(graph, method.parameter, Polarity::Negative, &parameters, &omitted);
                usage.note(graph, method.result, Polarity::Positive, &parameters, &omitted);
            }
            self.interfaces.insert(id, InterfaceSignature { parameters: declared, methods });
        });
    }
}

impl Converter<'_> {
    fn operation(&mut self, parameter: &TypeExpr, result: &TypeExpr) -> OperationSignature {
        let parameter = self.ty(parameter, Polarity::Negative);
        OperationSignature { parameter, result: self.ty(result, Polarity::Positive) }
    }
}

/// The argument of each constructor, or the type of each field.
fn parts(declaration: &TypeDecl) -> Vec<Option<&TypeExpr>> {
    match &declaration.definition {
        Definition::Variant(constructors) => constructors.iter().map(|c| c.argument.as_ref()).collect(),
        Definition::Record(fields) => fields.iter().map(|field| Some(&field.ty)).collect(),
        Definition::Extern(_) => Vec::new(),
    }
}

fn after(id: TypeDeclId) -> TypeDeclId {
    Idx::from_raw((id.into_raw().into_u32() + 1).into())
}

fn ids(range: &Range<TypeDeclId>) -> impl Iterator<Item = TypeDeclId> {
    std::iter::successors(Some(range.start), |&id| Some(after(id))).take_while(|id| range.contains(id))
}

/// The shortest run of declarations from `first` on that mentions no later one.
fn group_from(declarations: &Declarations, first: TypeDeclId) -> Range<TypeDeclId> {
    let (mut next, mut end) = (first, after(first));
    while next < end {
        for expr in parts(&declarations.types[next]).into_iter().flatten() {
            expr.visit(&mut |part| {
                if let TypeExpr::Named(id, _) = part {
                    end = end.max(after(*id));
                }
            });
        }
        next = after(next);
    }
    first..end
}
