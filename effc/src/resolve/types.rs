//! Types and dirts as they are written, with aliases expanded.

use std::rc::Rc;

use super::Resolver;
use super::names::{Sort, TypeName, Value};
use crate::collections::{FxHashMap, Gather};
use crate::declarations::{
    Base, DeclaredAtom, DirtExpr, InstanceId, InterfaceId, Kind, Quantifier, TypeArg, TypeExpr,
};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Dirt, Name, Signature, Type, TypeKind};

/// The variables that a type may mention.
#[derive(Clone, Default)]
pub struct Params {
    /// `None` until the variable is first used.
    kinds: Vec<Option<Kind>>,
    in_scope: FxHashMap<Rc<str>, usize>,
    /// A type declaration has only its parameters, whereas an annotation or a signature makes variables by
    /// naming them.
    closed: bool,
}

impl Params {
    pub fn declared(names: &[Name], kinds: &[Kind]) -> Self {
        let in_scope = names.iter().map(|name| name.text.clone()).zip(0..).gather();
        Params { kinds: kinds.iter().copied().map(Some).gather(), in_scope, closed: true }
    }

    fn add(&mut self, name: &Name, kind: Option<Kind>) -> Option<usize> {
        self.kinds.push(kind);
        self.in_scope.insert(name.text.clone(), self.kinds.len() - 1)
    }

    fn quantifier(&self, name: &str, index: usize) -> Quantifier {
        Quantifier { name: format!("'{name}"), kind: self.kinds[index].unwrap_or(Kind::Type), index }
    }
}

impl Resolver {
    /// Resolves something in the scope of new variables with these `names`, and gives them too.
    pub(super) fn quantified<T>(
        &mut self,
        names: &[Name],
        resolve: impl FnOnce(&mut Self) -> T,
    ) -> (Vec<Quantifier>, T) {
        self.check_distinct(names, "type variable", "quantified");
        let first = self.current.params.kinds.len();
        let hidden: Vec<_> = names.iter().map(|name| self.current.params.add(name, None)).gather();
        let resolved = resolve(self);
        let params = &mut self.current.params;
        for (name, hidden) in names.iter().zip(hidden).rev() {
            match hidden {
                Some(index) => _ = params.in_scope.insert(name.text.clone(), index),
                None => params.in_scope.retain(|own, _| *own != name.text),
            }
        }
        (
            names.iter().zip(first..).map(|(name, index)| params.quantifier(&name.text, index)).gather(),
            resolved,
        )
    }

    /// The parameter and the result of an operation, with the variables that only they mention.
    pub(super) fn signature(&mut self, signature: &Signature) -> (Vec<Quantifier>, TypeExpr, TypeExpr) {
        let declared = self.current.params.clone();
        self.current.params.closed = false;
        let param = signature.param.as_ref().map_or(TypeExpr::Base(Base::Unit), |param| self.ty(param));
        let result = self.ty(&signature.result);
        let (count, all) = (declared.kinds.len(), std::mem::replace(&mut self.current.params, declared));
        let own = all.in_scope.iter().filter(|&(_, &index)| index >= count);
        (own.map(|(name, &index)| all.quantifier(name, index)).gather(), param, result)
    }

    fn types(&mut self, types: &[Type]) -> Vec<TypeExpr> {
        types.iter().map(|part| self.ty(part)).gather()
    }

    /// `None` if it has an error.
    pub(super) fn annotation(&mut self, ty: &Type) -> Option<Box<TypeExpr>> {
        self.unbroken(|r| Some(r.ty(ty).into()))
    }

    fn unbroken<T>(&mut self, resolve: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let was_broken = std::mem::take(&mut self.current.broken);
        let resolved = resolve(self).filter(|_| !self.current.broken);
        self.current.broken |= was_broken;
        resolved
    }

    pub(super) fn ty(&mut self, ty: &Type) -> TypeExpr {
        let resolved = match &ty.kind {
            TypeKind::Param(name) => self.param(name, Kind::Type).map(TypeExpr::Param),
            TypeKind::Named(name, args) => self.named_type(ty.span, name, args),
            TypeKind::Tuple(parts) => Some(TypeExpr::Tuple(self.types(parts))),
            TypeKind::Union(parts) => Some(TypeExpr::Union(self.types(parts))),
            TypeKind::Intersection(parts) => Some(TypeExpr::Intersection(self.types(parts))),
            TypeKind::Recursive(body, name) => {
                let (own, body) = self
                    .quantified(std::slice::from_ref(name), |r| (r.param(name, Kind::Type), r.ty(body)).1);
                if is_exposed(own[0].index, &body) {
                    let error = Diagnostic::error(name.span, format!("`{name}` is defined as itself"));
                    self.error(error.note(
                        "in a recursive type it must stand inside a tuple, a function or a named type",
                    ));
                }
                Some(TypeExpr::Recursive(body.into(), own[0].index))
            }
            TypeKind::Quantified(names, _) => {
                let error = Diagnostic::error(
                    names[0].span.to(names[names.len() - 1].span),
                    "a quantifier cannot stand here",
                );
                self.error(error.note(
                    "it goes on a record's field, or on the name of a function, \
                     as in `let rec length : 'a. 'a list -> int = function …`",
                ));
                None
            }
            TypeKind::Function(param, result, dirt) => Some(TypeExpr::Function(
                self.ty(param).into(),
                self.ty(result).into(),
                self.optional_dirt(dirt),
            )),
            TypeKind::Handler(input, inner, output, outer) => Some(TypeExpr::Handler(
                self.ty(input).into(),
                self.optional_dirt(inner),
                self.ty(output).into(),
                self.optional_dirt(outer),
            )),
            TypeKind::Borrowed(inner) if self.current.lent.contains(&ty.span) => Some(self.ty(inner)),
            TypeKind::Borrowed(_) => {
                let error = Diagnostic::error(ty.span, "`&` cannot stand here");
                self.error(error.note(
                    "an `extern` can borrow a parameter, or the parts of a tuple, a list or an option that is one",
                ));
                None
            }
            TypeKind::Dirt(_) => {
                self.error(Diagnostic::error(ty.span, "expected a type, found a set of effects"));
                None
            }
        };
        resolved.unwrap_or(TypeExpr::Top)
    }

    fn param(&mut self, name: &Name, kind: Kind) -> Option<usize> {
        let params = &mut self.current.params;
        if !params.closed && !params.in_scope.contains_key(&name.text) {
            params.add(name, None);
        }
        let error = match params.in_scope.get(&name.text) {
            Some(&index) if *params.kinds[index].get_or_insert(kind) == kind => return Some(index),
            Some(_) => {
                let message = format!("`'{name}` is used both as a type and as a set of effects");
                Diagnostic::error(name.span, message).help("give the two different names")
            }
            None => Diagnostic::error(name.span, format!("unknown type variable `'{name}`")).note(format!(
                "a type lists its parameters first, as in `type '{name} t`, \
                 and a field may have its own, as in `{{ f : '{name}. … }}`"
            )),
        };
        self.error(error);
        None
    }

    pub(super) fn kinds_of(&self, meaning: &TypeName) -> Vec<Kind> {
        match meaning {
            TypeName::Base(_) | TypeName::Number(_) | TypeName::Empty | TypeName::Top => Vec::new(),
            TypeName::Instance | TypeName::Array => vec![Kind::Type, Kind::Dirt],
            TypeName::Scope => vec![Kind::Dirt],
            TypeName::Declared(id) => self.declarations().types[*id].kinds.clone(),
            TypeName::Alias(alias) => alias.kinds.clone(),
        }
    }

    fn named_type(&mut self, span: Span, name: &Name, args: &[Type]) -> Option<TypeExpr> {
        let meaning = self.known(name, self.names.types.get(&name.text), Self::unknown_type)?;
        if let (TypeName::Array, [item]) = (&meaning, args) {
            let global = DirtExpr { atoms: vec![DeclaredAtom::Global], ..DirtExpr::default() };
            return Some(TypeExpr::Array(self.ty(item).into(), global));
        }
        let kinds = self.kinds_of(&meaning);
        self.check_arity(span, name, &kinds, args)?;
        Some(match meaning {
            TypeName::Base(base) => TypeExpr::Base(base),
            TypeName::Number(number) => TypeExpr::Number(number),
            TypeName::Empty => TypeExpr::Empty,
            TypeName::Top => TypeExpr::Top,
            TypeName::Instance => {
                let (interface, interface_args) = self.interface_type(&args[0])?;
                TypeExpr::Instance(interface, interface_args, self.dirt_argument(&args[1]))
            }
            TypeName::Scope => TypeExpr::Scope(self.dirt_argument(&args[0])),
            TypeName::Array => TypeExpr::Array(self.ty(&args[0]).into(), self.dirt_argument(&args[1])),
            TypeName::Declared(id) => TypeExpr::Named(id, self.type_args(&kinds, args)),
            TypeName::Alias(alias) => {
                let args = self.type_args(&kinds, args);
                self.expand_alias(span, &alias, &args)?
            }
        })
    }

    /// `int state`, in an `instance` declaration or an `inst` type.
    pub(super) fn interface_type(&mut self, ty: &Type) -> Option<(InterfaceId, Vec<TypeArg>)> {
        let (interface, name, args) = self.interface_of(ty)?;
        let kinds = self.declarations().interfaces[interface].kinds.clone();
        self.check_arity(ty.span, name, &kinds, args)?;
        Some((interface, self.type_args(&kinds, args)))
    }

    /// The same, but the arguments may be left out.
    pub(super) fn local_interface(&mut self, ty: &Type) -> Option<(InterfaceId, Vec<TypeArg>)> {
        match self.interface_of(ty)? {
            (interface, _, []) => Some((interface, Vec::new())),
            (interface, ..) => self.unbroken(|r| r.interface_type(ty)).or(Some((interface, Vec::new()))),
        }
    }

    fn interface_of<'t>(&mut self, ty: &'t Type) -> Option<(InterfaceId, &'t Name, &'t [Type])> {
        let TypeKind::Named(name, args) = &ty.kind else {
            self.error(Diagnostic::error(ty.span, "expected an interface, such as `int state`"));
            return None;
        };
        Some((self.known(name, self.names.interfaces.get(&name.text), Self::unknown_interface)?, name, args))
    }

    fn check_arity(&mut self, span: Span, name: &Name, kinds: &[Kind], args: &[Type]) -> Option<()> {
        if kinds.len() == args.len() {
            return Some(());
        }
        let count = |n| match n {
            0 => "no arguments".to_owned(),
            1 => "1 argument".to_owned(),
            n => format!("{n} arguments"),
        };
        let examples: Vec<_> =
            kinds.iter().map(|kind| if *kind == Kind::Type { "int" } else { "{'e}" }).gather();
        let error = Diagnostic::error(
            span,
            format!("`{name}` takes {}, but is given {}", count(kinds.len()), count(args.len())),
        );
        self.error(match &examples[..] {
            [] => error,
            [only] => error.help(format!("the argument comes first, as in `{only} {name}`")),
            _ if &*name.text == "array" => {
                error.help("a global array is an `int array`, and any other an `(int, {'e}) array`")
            }
            _ if &*name.text == "inst" => {
                error.help("an interface and a set of effects come first, as in `(int state, {'e}) inst`")
            }
            _ => error.help(format!("the arguments come first, as in `({}) {name}`", examples.join(", "))),
        });
        None
    }

    fn type_args(&mut self, kinds: &[Kind], args: &[Type]) -> Vec<TypeArg> {
        let resolve = |(kind, arg): (&Kind, &Type)| match kind {
            Kind::Type => TypeArg::Type(self.ty(arg)),
            Kind::Dirt => TypeArg::Dirt(self.dirt_argument(arg)),
        };
        kinds.iter().zip(args).map(resolve).gather()
    }

    /// A lone variable or instance needs no braces.
    fn dirt_argument(&mut self, arg: &Type) -> DirtExpr {
        match &arg.kind {
            TypeKind::Dirt(dirt) => self.dirt(dirt),
            TypeKind::Param(name) => {
                DirtExpr { params: self.param(name, Kind::Dirt).into_iter().gather(), ..DirtExpr::default() }
            }
            TypeKind::Named(name, args) if args.is_empty() && self.names.values.get(&name.text).is_some() => {
                DirtExpr { atoms: self.atom(name).into_iter().gather(), ..DirtExpr::default() }
            }
            _ => {
                let error = Diagnostic::error(arg.span, "expected a set of effects, found a type");
                self.error(error.help("write it in braces, as in `{Print}`, `{'e}` or `{}`"));
                DirtExpr::default()
            }
        }
    }

    fn optional_dirt(&mut self, dirt: &Option<Dirt>) -> Option<DirtExpr> {
        dirt.as_ref().map(|dirt| self.dirt(dirt))
    }

    fn dirt(&mut self, dirt: &Dirt) -> DirtExpr {
        let mut resolved = DirtExpr::default();
        for (name, args, span) in &dirt.atoms {
            let Some(atom) = self.atom(name) else { continue };
            let kinds = match atom {
                DeclaredAtom::Operation(id) => self.declarations().operations[id].kinds.clone(),
                _ => Vec::new(),
            };
            if !kinds.is_empty() && resolved.atoms.contains(&atom) {
                let error = Diagnostic::error(*span, format!("`{name}` is in this set of effects twice"));
                self.error(error.help(format!(
                    "it has one type here, which may be a union, as in `(int | string) {name}`"
                )));
            }
            resolved.atoms.push(atom);
            if !args.is_empty()
                && self.check_arity(*span, name, &kinds, args).is_some()
                && let DeclaredAtom::Operation(id) = atom
            {
                resolved.arguments.push((id, self.type_args(&kinds, args)));
            }
        }
        resolved.params = dirt.params.iter().filter_map(|name| self.param(name, Kind::Dirt)).gather();
        resolved.and = dirt.and.as_ref().map(|other| self.dirt(other).into());
        resolved
    }

    fn atom(&mut self, name: &Name) -> Option<DeclaredAtom> {
        if !name.is_capitalised() {
            let instance = self.static_instance(name);
            self.note_place(name.span, Sort::Operation);
            return instance.map(DeclaredAtom::Instance);
        }
        let built_in = match &*name.text {
            "Global" => Some(DeclaredAtom::Global),
            "Rust" => Some(DeclaredAtom::Rust),
            _ => None,
        };
        match self.names.operations.get(&name.text) {
            None if built_in.is_some() => built_in,
            found => self.known(name, found, Self::unknown_operation).map(DeclaredAtom::Operation),
        }
    }

    pub(super) fn static_instance(&mut self, name: &Name) -> Option<InstanceId> {
        match self.value(name)? {
            Value::Instance(instance) => Some(instance),
            Value::Var(var) => {
                let message = format!("`{name}` is a variable, and not a static instance");
                let error = Diagnostic::error(name.span, message)
                    .secondary(self.program.variables[var].span, "it is bound here")
                    .note(
                        "only a name from an `instance` declaration can stand here; \
                         `new` handles a dynamic instance",
                    );
                self.error(error);
                None
            }
        }
    }
}

/// Whether the variable at `index` is in `ty` with no type constructor around it.
fn is_exposed(index: usize, ty: &TypeExpr) -> bool {
    match ty {
        TypeExpr::Param(found) => *found == index,
        TypeExpr::Union(parts) | TypeExpr::Intersection(parts) => {
            parts.iter().any(|part| is_exposed(index, part))
        }
        TypeExpr::Recursive(body, _) => is_exposed(index, body),
        _ => false,
    }
}
