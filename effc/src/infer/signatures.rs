//! The types that declarations give to constructors, fields, operations and instances.

use super::convert::{Converter, Omitted, Sides};
use super::layout::{Hidden, Layout, Layouts, Owner, Parameters, Usage, settle};
use crate::collections::{Digraph, Fill, FxHashSet, Gather};
use crate::declarations::{
    Declarations, DeclaredAtom, Definition, DirtExpr, InstanceId, InterfaceId, Kind, OperationId, Primitive,
    Quantifier, TypeArg, TypeDeclId, TypeExpr, ids_from,
};
use crate::types::{
    Atom, CallSignature, DataSignature, Dirt, GLOBAL, Graph, InterfaceSignature, Polarity, Signatures, Term,
    Trail, Type,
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
        let owners = ids_from(known[0], types)
            .map(Owner::Type)
            .chain(ids_from(known[1], interfaces).map(Owner::Interface));
        for group in self.groups(owners.chain(ids_from(known[2], operations).map(Owner::Operation)).gather())
        {
            self.declare(&group);
        }
        let defaults =
            ids_from(known[2], operations).filter(|&id| operations[id].default.is_some()).map(Atom::from);
        let atoms = defaults.chain([DeclaredAtom::Global, DeclaredAtom::Rust].map(Atom::Declared));
        self.signatures.built_in = self.graph.extend_dirt(atoms, self.signatures.built_in);
        ids_from(known[3], instances).for_each(|id| self.declare_instance(id));
    }

    /// The `owners` in groups that refer to one another, each after those that it mentions.
    fn groups(&self, owners: FxHashSet<Owner>) -> Vec<Vec<Owner>> {
        let mut graph = Digraph::new(owners.len());
        for (node, &owner) in owners.iter().enumerate() {
            let mut found = Vec::new();
            self.written(owner).into_iter().for_each(|ty| mentions(ty, &mut found));
            for mentioned in found.iter().filter_map(|mentioned| owners.get_index_of(mentioned)) {
                graph.add_edge(node, mentioned);
            }
        }
        graph.components().iter().map(|nodes| nodes.iter().map(|&node| owners[node]).gather()).gather()
    }

    /// The types that the definition of `owner` is written with.
    fn written(&self, owner: Owner) -> Vec<&TypeExpr> {
        let Declarations { interfaces, operations, .. } = self.declarations;
        match owner {
            Owner::Type(id) => self.declarations.variants(id).flatten().gather(),
            Owner::Interface(id) => {
                interfaces[id].methods.iter().flat_map(|it| [&it.param, &it.result]).gather()
            }
            Owner::Operation(id) => vec![&operations[id].param, &operations[id].result],
        }
    }

    /// The layouts of a group start empty, and grow until they agree with the definitions.
    fn declare(&mut self, group: &[Owner]) {
        self.layouts.put_all(group.iter().map(|&owner| (owner, Layout::new())));
        settle(&mut vec![Usage::default(); group.len()], |usages| {
            self.layouts.put_all(group.iter().copied().zip(usages.iter().map(Usage::layout)));
            let (mut hidden, mut converted) = (Hidden::new(group), Vec::new());
            for (&owner, usage) in group.iter().zip(&mut *usages) {
                let kinds = match owner {
                    Owner::Type(id) => &self.declarations.types[id].kinds,
                    Owner::Interface(id) => &self.declarations.interfaces[id].kinds,
                    Owner::Operation(id) => &self.declarations.operations[id].kinds,
                };
                let (mut parameters, declared) = usage.declare(self.graph, kinds);
                let (declarations, layouts, omitted) =
                    (self.declarations, &*self.layouts, Omitted::Hidden(&mut hidden));
                let mut converter = Converter {
                    graph: self.graph,
                    declarations,
                    layouts,
                    parameters: &mut parameters,
                    omitted,
                    origin: Trail::NONE,
                    sides: Sides::One,
                };
                let parts = match owner {
                    Owner::Type(id) => converter.data(id, &declared, self.signatures),
                    Owner::Interface(id) => converter.interface(id, &declared, self.signatures),
                    Owner::Operation(id) => converter.operation(id, &declared, self.signatures),
                };
                converted.push((parts, parameters));
            }
            // A member may use the hidden parameters of one that comes after it.
            for (usage, (parts, parameters)) in usages.iter_mut().zip(converted) {
                usage.note(self.graph, &parts, &parameters, &hidden);
            }
        });
    }

    /// What a static instance leaves unwritten is one variable for the whole program.
    fn declare_instance(&mut self, id: InstanceId) {
        let (instance, dirt) =
            (&self.declarations.instances[id], self.graph.only(DeclaredAtom::Instance(id)));
        let mut converter = Converter {
            graph: self.graph,
            declarations: self.declarations,
            layouts: self.layouts,
            parameters: &mut Parameters::new(GLOBAL),
            omitted: Omitted::Inferred(GLOBAL),
            origin: Trail::NONE,
            sides: Sides::One,
        };
        let owner = Owner::Interface(instance.interface);
        let declared = converter.declared(owner, &instance.args, Polarity::Positive);
        let ty = converter.applied(owner, &declared, Some(dirt), Polarity::Positive);
        let generic = self.signatures.interfaces[instance.interface].ty;
        self.signatures
            .instances
            .insert(id, self.graph.arguments(generic).zip(self.graph.arguments(ty)).gather());
    }
}

/// The parts of a definition, each with its polarity in what is defined.
type Parts = Vec<(Type, Polarity)>;

impl Converter<'_> {
    /// Converts one part of a declaration, which has `quantifiers` of its own.
    fn part<T>(
        &mut self,
        quantifiers: &[Quantifier],
        convert: impl FnOnce(&mut Self) -> T,
    ) -> (Vec<Term>, T) {
        let own = quantifiers.iter().map(|it| self.parameters.get(self.graph, it.index, it.kind)).gather();
        let converted = convert(self);
        self.parameters.end_part();
        (own, converted)
    }

    fn data(&mut self, id: TypeDeclId, declared: &[Term], signatures: &mut Signatures) -> Parts {
        let written: Vec<(&[Quantifier], _)> = match &self.declarations.types[id].definition {
            Definition::Variant(constructors) => {
                constructors.iter().map(|it| (&[][..], it.argument.as_ref())).gather()
            }
            Definition::Record(fields) => {
                fields.iter().map(|it| (&it.quantifiers[..], Some(&it.ty))).gather()
            }
            Definition::Extern(_) => Vec::new(),
        };
        let ty = self.applied(Owner::Type(id), declared, None, Polarity::Positive);
        let convert = |(own, part): (_, Option<_>)| {
            self.part(own, |this| part.map(|it| this.ty(it, Polarity::Positive)))
        };
        let (quantifiers, parts): (_, Vec<_>) = written.into_iter().map(convert).unzip();
        let all = parts.iter().flatten().map(|&part| (part, Polarity::Positive)).gather();
        signatures.data.insert(id, DataSignature { ty, parts, quantifiers });
        all
    }

    fn call(
        &mut self,
        own: &[Quantifier],
        parameter: &TypeExpr,
        result: &TypeExpr,
        dirt: Dirt,
    ) -> CallSignature {
        let (quantifiers, (parameter, result)) = self
            .part(own, |this| (this.ty(parameter, Polarity::Negative), this.ty(result, Polarity::Positive)));
        CallSignature { parameters: vec![parameter], result, dirt, quantifiers }
    }

    /// An interface's parameters vary as they would in a record of its operations.
    fn interface(&mut self, id: InterfaceId, declared: &[Term], signatures: &mut Signatures) -> Parts {
        let Term::Dirt(dirt) = self.graph.quantifier(Kind::Dirt) else { unreachable!("it has its kind") };
        let ty = self.applied(Owner::Interface(id), declared, Some(dirt), Polarity::Positive);
        let methods = self.declarations.interfaces[id].methods.iter();
        let methods: Vec<_> =
            methods.map(|it| self.call(&it.quantifiers, &it.param, &it.result, dirt)).gather();
        let all = methods
            .iter()
            .flat_map(|it| [(it.parameters[0], Polarity::Negative), (it.result, Polarity::Positive)]);
        let all = all.gather();
        signatures.interfaces.insert(id, InterfaceSignature { ty, dirt, methods });
        all
    }

    /// A computation gives the argument to its handler, and takes the result.
    fn operation(&mut self, id: OperationId, declared: &[Term], signatures: &mut Signatures) -> Parts {
        let (owner, operation) = (Owner::Operation(id), &self.declarations.operations[id]);
        let load = (!self.layouts[&owner].is_empty())
            .then(|| self.applied(owner, declared, None, Polarity::Positive));
        let dirt = match operation.is_silent {
            true => Dirt::PURE,
            false => self.graph.load_dirt(load.as_slice(), self.graph.only(DeclaredAtom::Operation(id))),
        };
        let signature = self.call(&operation.quantifiers, &operation.param, &operation.result, dirt);
        let all = vec![(signature.parameters[0], Polarity::Positive), (signature.result, Polarity::Negative)];
        signatures.operations.insert(id, signature);
        all
    }
}

/// Adds the declarations that `ty` names.
fn mentions(ty: &TypeExpr, found: &mut Vec<Owner>) {
    ty.visit(&mut |part| {
        let (arguments, dirts): (&[_], Vec<_>) = match part {
            TypeExpr::Named(id, arguments) => {
                found.push(Owner::Type(*id));
                (arguments, Vec::new())
            }
            TypeExpr::Instance(id, arguments, dirt) => {
                found.push(Owner::Interface(*id));
                (arguments, vec![dirt])
            }
            TypeExpr::Function(_, _, dirt) => (&[], dirt.iter().gather()),
            TypeExpr::Handler(_, inner, _, outer) => (&[], inner.iter().chain(outer).gather()),
            TypeExpr::Scope(dirt) | TypeExpr::Array(_, dirt) => (&[], vec![dirt]),
            _ => return,
        };
        let given = arguments.iter().filter_map(|argument| match argument {
            TypeArg::Dirt(dirt) => Some(dirt),
            TypeArg::Type(_) => None,
        });
        given.chain(dirts).for_each(|dirt| dirt_mentions(dirt, found));
    });
}

fn dirt_mentions(dirt: &DirtExpr, found: &mut Vec<Owner>) {
    found.put_all(dirt.atoms.iter().filter_map(|atom| match atom {
        DeclaredAtom::Operation(id) => Some(Owner::Operation(*id)),
        _ => None,
    }));
    for argument in dirt.arguments.iter().flat_map(|(_, arguments)| arguments) {
        match argument {
            TypeArg::Type(ty) => mentions(ty, found),
            TypeArg::Dirt(dirt) => dirt_mentions(dirt, found),
        }
    }
}
