//! The types of what is not written in Eff: primitives and externs.

use super::Inference;
use super::convert::Omitted;
use super::signatures::Declarer;
use super::step::{Callee, Reason};
use crate::collections::{FxHashSet, Gather};
use crate::declarations::{
    DeclaredAtom, ExternId, Kind, Openness, Primitive, PrimitiveType, Purity, TypeDeclId, TypeExpr,
};
use crate::resolve::tree::Expr;
use crate::source::Span;
use crate::types::{Atom, CallSignature, Dirt, Head, Polarity, Slot, Term, Trail, Type};

impl Declarer<'_> {
    /// Making, reading and writing an array have the dirt of its scope. No other primitive has any.
    pub(super) fn declare_primitive(&mut self, primitive: Primitive) {
        let (parameters, result) = primitive.signature();
        let on_array = parameters.contains(&PrimitiveType::Array) || result == PrimitiveType::Array;
        let (any, dirt) =
            match on_array.then(|| [Kind::Type, Kind::Dirt].map(|kind| self.graph.quantifier(kind))) {
                Some([Term::Type(any), Term::Dirt(dirt)]) => (any, dirt),
                _ => (self.graph.constant(Head::Top), Dirt::PURE),
            };
        let signature = CallSignature {
            parameters: parameters.iter().map(|&ty| self.primitive_type(ty, any, dirt)).gather(),
            result: self.primitive_type(result, any, dirt),
            dirt: if primitive.purity() == Purity::Pure { Dirt::PURE } else { dirt },
            quantifiers: Vec::new(),
        };
        self.signatures.primitives.insert(primitive, signature);
    }

    fn primitive_type(&mut self, ty: PrimitiveType, any: Type, dirt: Dirt) -> Type {
        let (list, option) = (self.declarations.list, self.declarations.option);
        let mut container = |id, content: &PrimitiveType| {
            let content = self.primitive_type(*content, any, dirt);
            self.graph.container(id, content)
        };
        match ty {
            PrimitiveType::List(element) => container(list, element),
            PrimitiveType::Option(content) => container(option, content),
            PrimitiveType::Base(base) => self.graph.base(base),
            PrimitiveType::Empty => self.graph.constant(Head::Empty),
            PrimitiveType::Any => any,
            PrimitiveType::Scope => self.graph.scope(dirt, Dirt::PURE, self.graph.any_dirt()),
            PrimitiveType::Array => self.graph.array(any, dirt),
            PrimitiveType::Pair(first, second) => {
                let parts = [first, second].map(|part| self.primitive_type(*part, any, dirt));
                self.graph.tuple(&parts)
            }
        }
    }
}

impl<'a> Inference<'a, '_> {
    /// A call has the effect `Rust`. No handler can reach across Rust's frames, so a function that is
    /// given to Rust may perform built-in operations only.
    pub(super) fn external(&mut self, span: Span, id: ExternId, arguments: &'a [Expr]) -> Type {
        let rust = self.graph.only(DeclaredAtom::Rust);
        let (mut rest, mut parameters) = (&self.declarations().externs[id].ty, Vec::new());
        // The compiler declares an extern to stand for the host.
        let mut known = std::mem::take(&mut self.environment.handles);
        let handles = self.declarations().externs[id].code.is_none().then_some(&mut known);
        let omitted = Omitted::Fixed { positive: rust, negative: self.signatures.built_in, handles };
        let mut converter = self.converter(omitted, Trail::NONE);
        while parameters.len() < arguments.len()
            && let TypeExpr::Function(parameter, result, _) = rest
        {
            parameters.push(converter.ty(parameter, Polarity::Negative));
            rest = result;
        }
        let result = converter.ty(rest, Polarity::Positive);
        self.environment.handles = known;
        let mut parts =
            parameters.iter().map(|&ty| (ty, Polarity::Negative)).chain([(result, Polarity::Positive)]);
        let mut seen = FxHashSet::default();
        if let Some(atom) = parts.find_map(|(ty, polarity)| self.let_into_rust(ty, polarity, &mut seen)) {
            self.report_let_into_rust(atom, span);
        }
        for (argument, &expected) in arguments.iter().zip(&parameters) {
            self.operand(argument, expected, Reason::Argument(Callee::Anonymous));
        }
        let dirt = if parameters.is_empty() { Dirt::PURE } else { rust };
        self.perform(dirt, span, Reason::Call(Callee::Anonymous));
        self.signatures
            .externs
            .insert(id, CallSignature { parameters, result, dirt, quantifiers: Vec::new() });
        result
    }

    /// An atom that is not built in, and that `ty` allows in a function which goes from Eff to Rust. What goes
    /// that way is negative. `seen` has the declared types that have been searched.
    fn let_into_rust(
        &self,
        ty: Type,
        polarity: Polarity,
        seen: &mut FxHashSet<(TypeDeclId, Polarity)>,
    ) -> Option<Atom> {
        let (head, arguments) = self.graph.constructed(ty)?;
        let parts = match head {
            Head::Named(id) if self.declarations().types[id].openness == Openness::Opaque => return None,
            Head::Named(id) if seen.insert((id, polarity)) => &self.signatures.data[id].parts[..],
            _ => &[],
        };
        let parts = parts.iter().flatten().map(|&part| (Slot::Covariant, Term::Type(part)));
        let built_in = self.graph.atoms(self.signatures.built_in.atoms);
        arguments.iter().copied().chain(parts).find_map(|(slot, term)| match (term, slot.within(polarity)) {
            (Term::Type(ty), polarity) => self.let_into_rust(ty, polarity, seen),
            (Term::Dirt(_), Polarity::Positive) => None,
            (Term::Dirt(dirt), Polarity::Negative) => {
                self.graph.atoms(dirt.atoms).iter().copied().find(|atom| !built_in.contains(atom))
            }
        })
    }
}
