//! Finds which parameters of a declaration stand for dirts: those that it uses as one.

use super::Resolver;
use super::names::TypeName;
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::Kind;
use crate::source::Span;
use crate::syntax::ast::{Name, Signature, Type, TypeBody, TypeDecl, TypeKind};

/// One of the declarations that may refer to one another.
struct Member<'a> {
    name: &'a Name,
    params: &'a [Name],
    types: Vec<&'a Type>,
}

impl Resolver {
    pub(super) fn kinds_of_types(&self, group: &[TypeDecl]) -> Vec<Vec<Kind>> {
        let members = group.iter().map(|decl| {
            let types = match &decl.body {
                TypeBody::Variant(constructors) => constructors.iter().flat_map(|member| &member.ty).gather(),
                TypeBody::Record(fields) => fields.iter().map(|member| &member.ty).gather(),
                TypeBody::Alias(ty) => vec![ty],
            };
            Member { name: &decl.name, params: &decl.params, types }
        });
        self.infer_kinds(&members.gather::<Vec<_>>())
    }

    /// Those of an interface, or of one operation.
    pub(super) fn kinds_of_effect(&self, params: &[Name], name: &Name, methods: &[Signature]) -> Vec<Kind> {
        let types = methods.iter().flat_map(|method| method.param.iter().chain([&method.result])).gather();
        self.infer_kinds(&[Member { name, params, types }]).remove(0)
    }

    /// A parameter that is passed to a member of the group has the kind of that member's parameter,
    /// so being a dirt spreads along those edges.
    fn infer_kinds(&self, group: &[Member]) -> Vec<Vec<Kind>> {
        let members: FxHashMap<_, _> =
            group.iter().enumerate().map(|(index, member)| (&member.name.text, index)).gather();
        let mut dirts = Vec::new();
        let mut passed_to: FxHashMap<(usize, usize), Vec<(usize, usize)>> = FxHashMap::default();
        for (index, member) in group.iter().enumerate() {
            let own = |name: &Name| {
                member.params.iter().position(|param| param.text == name.text).map(|at| (index, at))
            };
            let mut interfaces = FxHashSet::default();
            let mut visit = |ty: &Type| {
                dirts.put_all(ty.dirts().flat_map(|dirt| &dirt.params).filter_map(own));
                let named =
                    if let TypeKind::Named(head, args) = &ty.kind { Some((head, args)) } else { None };
                if let Some((head, [Type { kind: TypeKind::Named(interface, _), .. }, _])) =
                    named.map(|(head, args)| (head, &args[..]))
                    && matches!(self.names.types.get(&head.text), Some(TypeName::Instance))
                {
                    interfaces.insert(interface.span);
                }
                let atoms = ty.dirts().flat_map(|dirt| &dirt.atoms).map(|(head, args, _)| (head, args));
                for (head, args) in atoms.chain(named) {
                    for (position, arg) in args.iter().enumerate() {
                        let TypeKind::Param(name) = &arg.kind else { continue };
                        match members.get(&head.text) {
                            Some(&other) => {
                                passed_to.entry((other, position)).or_default().put_all(own(name))
                            }
                            None if self.kinds_of_name(head, &interfaces).get(position)
                                == Some(&Kind::Dirt) =>
                            {
                                dirts.put_all(own(name))
                            }
                            None => {}
                        }
                    }
                }
            };
            member.types.iter().for_each(|ty| ty.visit(&mut visit));
        }
        let mut kinds: Vec<_> = group.iter().map(|member| vec![Kind::Type; member.params.len()]).gather();
        while let Some((member, position)) = dirts.pop() {
            kinds[member][position] = Kind::Dirt;
            dirts.put_all(passed_to.remove(&(member, position)).unwrap_or_default());
        }
        kinds
    }

    /// A type and an interface may have one name. It means the latter at the places in `interfaces`.
    fn kinds_of_name(&self, name: &Name, interfaces: &FxHashSet<Span>) -> Vec<Kind> {
        if let Some(id) = self.names.operations.get(&name.text) {
            return self.declarations().operations[id].kinds.clone();
        }
        let ty = self.names.types.get(&name.text).filter(|_| !interfaces.contains(&name.span));
        match (ty, self.names.interfaces.get(&name.text)) {
            (Some(meaning), _) => self.kinds_of(&meaning),
            (None, Some(interface)) => self.declarations().interfaces[interface].kinds.clone(),
            (None, None) => Vec::new(),
        }
    }
}
