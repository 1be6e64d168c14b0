//! The types that declarations give to constructors, fields, operations and instances.

use std::ops::Range;

use la_arena::Idx;

use super::convert::{Converter, Layout, Layouts, Omitted, Parameters};
use super::variance::{Usage, settle};
use crate::declarations::{
    Declarations, DeclaredAtom, Definition, InstanceId, InterfaceId, Kind, Primitive, TypeDecl, TypeDeclId,
    TypeExpr, ids_from,
};
use crate::types::{
    Atom, CallSignature, DataSignature, Dirt, GENERIC, GLOBAL, Graph, InterfaceSignature, Polarity,
    Signatures, Term,
};

/// How many types, interfaces, operations and instances have their signatures.
pub(super) type Counts = [usize; 4];

pub(super) struct Declarer<'a> {
    pub graph: &'a mut Graph,
    pub signatures: &'a mut Signatures,
    pub layouts: &'a mut Layouts,
    pub declarations: &'a Declarations,
}

impl Declarer<'_> {
    pub fn declare_new(&mut self, counts: &mut Counts) {
        let Declarations { types, interfaces, operations, instances, .. } = self.declarations;
        let known =
            std::mem::replace(counts, [types.len(), interfaces.len(), operations.len(), instances.len()]);
        if self.signatures.primitives.is_empty() {
            Primitive::ALL.iter().for_each(|&primitive| self.declare_primitive(primitive));
        }
        ids_from(known[0], types).for_each(|id| self.declare_type(id));
        ids_from(known[1], interfaces).for_each(|id| self.declare_interface(id));
        let mut built_in = vec![DeclaredAtom::Global, DeclaredAtom::Rust];
        for id in ids_from(known[2], operations) {
            let (mut omitted, mut parameters) = (Omitted::Inferred(GLOBAL), Parameters::new(GLOBAL));
            let (operation, dirt) = (&operations[id], self.graph.only(DeclaredAtom::Operation(id)));
            let mut converter = self.layouts.converter(self.graph, &mut parameters, &mut omitted);
            self.signatures
                .operations
                .insert(id, converter.operation(&operation.param, &operation.result, dirt));
            built_in.extend(operation.default.map(|_| DeclaredAtom::Operation(id)));
        }
        self.signatures.built_in =
            self.graph.extend_dirt(built_in.into_iter().map(Atom::Declared), self.signatures.built_in);
        ids_from(known[3], instances).for_each(|id| self.declare_instance(id));
    }

    fn declare_instance(&mut self, id: InstanceId) {
        let instance = &self.declarations.instances[id];
        let (mut omitted, mut parameters) = (Omitted::Inferred(GLOBAL), Parameters::new(GLOBAL));
        let dirt = self.graph.only(DeclaredAtom::Instance(id));
        let mut converter = self.layouts.converter(self.graph, &mut parameters, &mut omitted);
        let arguments = converter.arguments(&instance.args, Polarity::Positive);
        let ty = self.layouts.instance(self.graph, instance.interface, &arguments, dirt);
        let generic = self.signatures.interfaces[instance.interface].ty;
        let [generic, given] = [generic, ty].map(|ty| self.graph.arguments(ty));
        self.signatures.instances.insert(id, generic.zip(given).collect());
    }

    /// Makes sure that everything which `expr` names has its layout, or is getting it.
    fn declare_mentioned(&mut self, expr: &TypeExpr) {
        expr.visit(&mut |part| match part {
            TypeExpr::Named(id, _) => self.declare_type(*id),
            TypeExpr::Instance(id, ..) => self.declare_interface(*id),
            _ => {}
        });
    }

    /// Declares `first` and the later types that it needs. Their layouts start empty and grow until they
    /// agree with the definitions.
    fn declare_type(&mut self, first: TypeDeclId) {
        let declarations = self.declarations;
        if self.layouts.types.contains_idx(first) {
            return;
        }
        let group = group_from(declarations, first);
        let members: Vec<_> = ids(&group).filter(|&id| !self.layouts.types.contains_idx(id)).collect();
        members.iter().for_each(|&id| _ = self.layouts.types.insert(id, Layout::new()));
        for expr in members.iter().flat_map(|&id| parts(&declarations.types[id])).flatten() {
            self.declare_mentioned(expr);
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
                let declared = usage.declare(self.graph, &mut parameters, &declaration.kinds);
                let mut converter = self.layouts.converter(self.graph, &mut parameters, &mut omitted);
                let ty = converter.named(id, &declared, Polarity::Positive);
                let parts = parts(declaration).into_iter();
                let parts: Vec<_> =
                    parts.map(|part| part.map(|part| converter.ty(part, Polarity::Positive))).collect();
                for &part in parts.iter().flatten() {
                    usage.note(self.graph, part, Polarity::Positive, &parameters, &omitted);
                }
                self.signatures.data.insert(id, DataSignature { ty, parts });
            }
        });
    }

    /// An interface's parameters vary as they would in a record of its operations.
    fn declare_interface(&mut self, id: InterfaceId) {
        if self.layouts.interfaces.contains_idx(id) {
            return;
        }
        self.layouts.interfaces.insert(id, Layout::new());
        let interface = &self.declarations.interfaces[id];
        for expr in interface.methods.iter().flat_map(|method| [&method.param, &method.result]) {
            self.declare_mentioned(expr);
        }
        settle(&mut vec![Usage::default()], |usages| {
            let (usage, mut omitted) = (&mut usages[0], Omitted::Inferred(GLOBAL));
            let mut parameters = Parameters::new(GENERIC);
            let declared = usage.declare(self.graph, &mut parameters, &interface.kinds);
            self.layouts.interfaces.insert(id, usage.layout());
            let Term::Dirt(dirt) = self.graph.quantifier(Kind::Dirt) else { unreachable!("it has its kind") };
            let ty = self.layouts.instance(self.graph, id, &declared, dirt);
            let mut converter = self.layouts.converter(self.graph, &mut parameters, &mut omitted);
            let methods = interface
                .methods
                .iter()
                .map(|method| converter.operation(&method.param, &method.result, dirt));
            let methods: Vec<_> = methods.collect();
            for method in &methods {
                usage.note(self.graph, method.parameters[0], Polarity::Negative, &parameters, &omitted);
                usage.note(self.graph, method.result, Polarity::Positive, &parameters, &omitted);
            }
            self.signatures.interfaces.insert(id, InterfaceSignature { ty, dirt, methods });
        });
    }
}

impl Converter<'_> {
    fn operation(&mut self, parameter: &TypeExpr, result: &TypeExpr, dirt: Dirt) -> CallSignature {
        let parameters = vec![self.ty(parameter, Polarity::Negative)];
        CallSignature { parameters, result: self.ty(result, Polarity::Positive), dirt }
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
