//! Types and dirts as they are written, with aliases expanded.

use std::rc::Rc;

use indexmap::IndexMap;

use super::Resolver;
use super::names::{TypeName, Value};
use crate::declarations::{DeclaredAtom, DirtExpr, InstanceId, InterfaceId, Kind, TypeArg, TypeExpr};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Dirt, Name, Type, TypeKind};

/// The variables that a type may mention.
#[derive(Clone, Default)]
pub struct Params {
    kinds: IndexMap<Rc<str>, Kind>,
    /// A declaration has only its parameters, whereas an annotation makes variables by naming them.
    closed: bool,
}

impl Params {
    pub fn declared(names: &[Name], kinds: &[Kind]) -> Self {
        Params {
            kinds: names.iter().map(|name| name.text.clone()).zip(kinds.iter().copied()).collect(),
            closed: true,
        }
    }

    pub fn kinds(&self) -> Vec<Kind> {
        self.kinds.values().copied().collect()
    }
}

impl Resolver {
    pub(super) fn ty(&mut self, ty: &Type) -> TypeExpr {
        let resolved = match &ty.kind {
            TypeKind::Param(name) => self.param(name, Kind::Type).map(TypeExpr::Param),
            TypeKind::Named(name, args) => self.named_type(ty.span, name, args),
            TypeKind::Tuple(components) => {
                Some(TypeExpr::Tuple(components.iter().map(|part| self.ty(part)).collect()))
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
            TypeKind::Dirt(_) => {
                self.error(Diagnostic::error(ty.span, "expected a type, found a set of effects"));
                None
            }
        };
        resolved.unwrap_or(TypeExpr::Top)
    }

    fn param(&mut self, name: &Name, kind: Kind) -> Option<usize> {
        let params = &mut self.current.params;
        let error = match params.kinds.get_full(&name.text) {
            Some((index, _, &known)) if known == kind => return Some(index),
            None if !params.closed => return Some(params.kinds.insert_full(name.text.clone(), kind).0),
            Some(_) => {
                let message = format!("`'{name}` is used both as a type and as a set of effects");
                Diagnostic::error(name.span, message).help("give the two different names")
            }
            None => Diagnostic::error(name.span, format!("unknown type variable `'{name}`")).note(format!(
                "a type or an interface lists its parameters first, as in `type '{name} t`; \
                 nothing else has any"
            )),
        };
        self.error(error);
        None
    }

    pub(super) fn kinds_of(&self, meaning: &TypeName) -> Vec<Kind> {
        match meaning {
            TypeName::Base(_) | TypeName::Empty | TypeName::Top => Vec::new(),
            TypeName::Instance | TypeName::Array => vec![Kind::Type, Kind::Dirt],
            TypeName::Scope => vec![Kind::Dirt],
            TypeName::Declared(id) => self.declarations().types[*id].kinds.clone(),
            TypeName::Alias(alias) => alias.kinds.clone(),
        }
    }

    fn named_type(&mut self, span: Span, name: &Name, args: &[Type]) -> Option<TypeExpr> {
        let meaning = self.known(name, self.names.types.get(&name.text), Self::unknown_type)?;
        let kinds = self.kinds_of(&meaning);
        self.check_arity(span, name, &kinds, args)?;
        Some(match meaning {
            TypeName::Base(base) => TypeExpr::Base(base),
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
        let TypeKind::Named(name, args) = &ty.kind else {
            self.error(Diagnostic::error(ty.span, "expected an interface, such as `int state`"));
            return None;
        };
        let interface = self.known(name, self.names.interfaces.get(&name.text), Self::unknown_interface)?;
        let kinds = self.declarations().interfaces[interface].kinds.clone();
        self.check_arity(ty.span, name, &kinds, args)?;
        Some((interface, self.type_args(&kinds, args)))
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
            kinds.iter().map(|kind| if *kind == Kind::Type { "int" } else { "{'e}" }).collect();
        let error = Diagnostic::error(
            span,
            format!("`{name}` takes {}, but is given {}", count(kinds.len()), count(args.len())),
        );
        self.error(match &examples[..] {
            [] => error,
            [only] => error.help(format!("the argument comes first, as in `{only} {name}`")),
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
        kinds.iter().zip(args).map(resolve).collect()
    }

    /// A lone variable or instance needs no braces.
    fn dirt_argument(&mut self, arg: &Type) -> DirtExpr {
        match &arg.kind {
            TypeKind::Dirt(dirt) => self.dirt(&dirt.atoms, &dirt.params),
            TypeKind::Param(name) => self.dirt(&[], std::slice::from_ref(name)),
            TypeKind::Named(name, args) if args.is_empty() && self.names.values.get(&name.text).is_some() => {
                self.dirt(std::slice::from_ref(name), &[])
            }
            _ => {
                let error = Diagnostic::error(arg.span, "expected a set of effects, found a type");
                self.error(error.help("write it in braces, as in `{Print}`, `{'e}` or `{}`"));
                DirtExpr::default()
            }
        }
    }

    fn optional_dirt(&mut self, dirt: &Option<Dirt>) -> Option<DirtExpr> {
        dirt.as_ref().map(|dirt| self.dirt(&dirt.atoms, &dirt.params))
    }

    fn dirt(&mut self, atoms: &[Name], params: &[Name]) -> DirtExpr {
        DirtExpr {
            atoms: atoms.iter().filter_map(|name| self.atom(name)).collect(),
            params: params.iter().filter_map(|name| self.param(name, Kind::Dirt)).collect(),
        }
    }

    fn atom(&mut self, name: &Name) -> Option<DeclaredAtom> {
        if !name.is_capitalised() {
            return self.static_instance(name).map(DeclaredAtom::Instance);
        }
        let built_in = match &*name.text {
            "Global" => Some(DeclaredAtom::Global),
            "Rust" => Some(DeclaredAtom::Rust),
            _ => None,
        };
        let found = self.names.operations.get(&name.text).map(DeclaredAtom::Operation).or(built_in);
        self.known(name, found, Self::unknown_operation)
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
