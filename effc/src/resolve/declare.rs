//! Declarations of types, operations, interfaces, instances and externs.

use super::Resolver;
use super::names::{TypeName, Value};
use super::tree::{Binding, Case, Export, Exported, Expr, ExprKind, Pattern, PatternKind, VarId};
use super::types::Params;
use crate::collections::{Fill, Gather};
use crate::declarations::{
    Base, Constructor, ConstructorId, DefaultHandler, Definition, Direction, Extern, Field, FieldId,
    Instance, Interface, Kind, Method, MethodId, Number, Openness, Operation, OperationId, Provider,
    RustCode, TypeDecl, TypeDeclId, TypeExpr,
};
use crate::diagnostics::Diagnostic;
use crate::source::{Sources, Span};
use crate::syntax::ast::{self, Member, Name, PhraseKind, TypeBody};

impl Resolver {
    pub(super) fn declare_built_in_types(&mut self) {
        let span = Span::new(Sources::prelude(), 0..0);
        let bases = Base::ALL.map(|base| (base.name(), TypeName::Base(base)));
        let others = [
            ("empty", TypeName::Empty),
            ("top", TypeName::Top),
            ("inst", TypeName::Instance),
            ("scope", TypeName::Scope),
            ("array", TypeName::Array),
            ("list", TypeName::Declared(self.declarations().list)),
        ];
        let numbers = Number::all().map(|number| (number.name(), TypeName::Number(number)));
        for (name, meaning) in bases.into_iter().chain(numbers).chain(others) {
            self.names.types.insert(&Name { text: name.into(), span }, meaning);
        }
    }

    /// A declaration with an error poisons the names that it declares.
    pub(super) fn declaration(&mut self, phrase: &ast::Phrase, exported: &mut Vec<Export>) {
        let export = |item, name: &Name| Export::new(item, name.span, &phrase.docs);
        self.current.params = Params::declared(&[], &[]);
        let declared: Vec<&Name> = match &phrase.kind {
            PhraseKind::Types(group, openness) => {
                let ids = self.declare_types(group);
                if *openness == Openness::Opaque {
                    self.make_opaque(group, &ids);
                }
                exported.put_all(type_exports(group, ids));
                group.iter().flat_map(|decl| members(decl).map(|(name, _)| name).chain([&decl.name])).gather()
            }
            PhraseKind::ExternType(name, code) => {
                let id = self.new_type(name, &[], Vec::new(), Definition::Extern(code.clone()));
                exported.push(export(Exported::Type(id), name));
                vec![name]
            }
            PhraseKind::Operation(params, signature, default) => {
                let (name, id) = (&signature.name, self.declare_operation(params, signature, *default));
                self.program.declarations.operations[id].is_silent =
                    default.is_some() && phrase.public.is_none();
                exported.push(export(Exported::Operation(id), name));
                vec![name]
            }
            PhraseKind::Interface { params, name, methods } => {
                exported.push(export(Exported::Unfit("an interface"), name));
                self.declare_interface(params, name, methods);
                methods.iter().map(|method| &method.name).chain([name]).gather()
            }
            PhraseKind::Instance(name, ty) => {
                exported.push(export(Exported::Unfit("an instance"), name));
                self.declare_instance(name, ty);
                Vec::new()
            }
            _ => Vec::new(),
        };
        if self.current.broken {
            self.names.poisoned.put_all(declared.into_iter().map(|name| name.text.clone()));
        }
    }

    /// Types are inferred, so nothing would say where an alias is meant and where its definition.
    fn make_opaque(&mut self, group: &[ast::TypeDecl], ids: &[Option<TypeDeclId>]) {
        for (decl, id) in group.iter().zip(ids) {
            let Some(id) = *id else {
                let error = Diagnostic::error(decl.name.span, "an alias cannot be opaque");
                self.error(error.help(format!(
                    "give it a constructor, as in `pub opaque type {} = Wrap of …`",
                    decl.name
                )));
                continue;
            };
            self.program.declarations.types[id].openness = Openness::Opaque;
        }
    }

    fn new_type(
        &mut self,
        name: &Name,
        params: &[Name],
        kinds: Vec<Kind>,
        definition: Definition,
    ) -> TypeDeclId {
        let params = params.iter().map(Name::to_string).gather();
        let decl = TypeDecl {
            name: name.to_string(),
            span: name.span,
            params,
            kinds,
            definition,
            openness: Openness::Open,
        };
        let id = self.program.declarations.types.alloc(decl);
        self.declare("type", name, TypeName::Declared(id), |names| &mut names.types);
        id
    }

    /// The types of a group may refer to one another. Gives the id of each that is not an alias.
    fn declare_types(&mut self, group: &[ast::TypeDecl]) -> Vec<Option<TypeDeclId>> {
        let kinds = self.kinds_of_types(group);
        let nominal = |(decl, kinds): (&ast::TypeDecl, &Vec<Kind>)| {
            let is_alias = matches!(decl.body, TypeBody::Alias(_));
            (!is_alias).then(|| {
                self.new_type(&decl.name, &decl.params, kinds.clone(), Definition::Variant(Vec::new()))
            })
        };
        let ids: Vec<_> = group.iter().zip(&kinds).map(nominal).gather();
        self.declare_aliases(group, &kinds);
        for ((decl, kinds), id) in group.iter().zip(&kinds).zip(&ids) {
            let Some(ty) = *id else { continue };
            self.enter_params(&decl.params, kinds);
            self.program.declarations.types[ty].definition = self.type_definition(ty, &decl.body);
        }
        ids
    }

    /// Makes these the only variables that types may mention.
    pub(super) fn enter_params(&mut self, params: &[Name], kinds: &[Kind]) {
        self.check_distinct(params, "parameter", "declared");
        self.current.params = Params::declared(params, kinds);
    }

    fn type_definition(&mut self, ty: TypeDeclId, body: &TypeBody) -> Definition {
        match body {
            TypeBody::Variant(members) => Definition::Variant(self.declare_constructors(ty, members)),
            TypeBody::Record(members) => Definition::Record(self.declare_fields(ty, members)),
            TypeBody::Alias(_) => unreachable!("an alias has no id"),
        }
    }

    fn declare_constructors(
        &mut self,
        ty: TypeDeclId,
        members: &[Member<Option<ast::Type>>],
    ) -> Vec<Constructor> {
        let mut constructors = Vec::new();
        for (index, Member { name, ty: argument, .. }) in members.iter().enumerate() {
            self.declare("constructor", name, ConstructorId { ty, index }, |names| &mut names.constructors);
            let argument = argument.as_ref().map(|argument| self.ty(argument));
            constructors.push(Constructor { name: name.to_string(), span: name.span, argument });
        }
        constructors
    }

    fn declare_fields(&mut self, ty: TypeDeclId, members: &[Member<ast::Type>]) -> Vec<Field> {
        self.check_distinct(members.iter().map(|member| &member.name), "field", "declared");
        let mut fields = Vec::new();
        for (index, Member { name, ty: written, .. }) in members.iter().enumerate() {
            self.check_plain(name);
            self.names.fields.insert(name, FieldId { ty, index });
            self.note_name(name.span, name.span, &FieldId { ty, index });
            let (quantifiers, ty) = match &written.kind {
                ast::TypeKind::Quantified(names, body) => self.quantified(names, |r| r.ty(body)),
                _ => (Vec::new(), self.ty(written)),
            };
            fields.push(Field { name: name.to_string(), span: name.span, quantifiers, ty });
        }
        fields
    }

    /// Its signature may name the operation itself.
    fn declare_operation(
        &mut self,
        params: &[Name],
        signature: &ast::Signature,
        default: Option<DefaultHandler>,
    ) -> OperationId {
        let name = &signature.name;
        let kinds = self.kinds_of_effect(params, name, std::slice::from_ref(signature));
        self.enter_params(params, &kinds);
        let (quantifiers, param, result) = (Vec::new(), TypeExpr::Top, TypeExpr::Top);
        let declared = Operation {
            name: name.to_string(),
            span: name.span,
            kinds,
            quantifiers,
            param,
            result,
            default,
            is_silent: false,
        };
        let id = self.program.declarations.operations.alloc(declared);
        self.declare("operation", name, id, |names| &mut names.operations);
        let resolved = self.signature(signature);
        let declared = &mut self.program.declarations.operations[id];
        (declared.quantifiers, declared.param, declared.result) = resolved;
        id
    }

    fn declare_interface(&mut self, params: &[Name], name: &Name, signatures: &[ast::Signature]) {
        let kinds = self.kinds_of_effect(params, name, signatures);
        self.enter_params(params, &kinds);
        let params = params.iter().map(Name::to_string).gather();
        let declared =
            Interface { name: name.to_string(), span: name.span, params, kinds, methods: Vec::new() };
        let interface = self.program.declarations.interfaces.alloc(declared);
        self.declare("interface", name, interface, |names| &mut names.interfaces);
        for (index, signature) in signatures.iter().enumerate() {
            let (name, (quantifiers, param, result)) = (&signature.name, self.signature(signature));
            self.declare("operation", name, MethodId { interface, index }, |names| &mut names.methods);
            let method = Method { name: name.to_string(), span: name.span, quantifiers, param, result };
            self.program.declarations.interfaces[interface].methods.push(method);
        }
    }

    fn declare_instance(&mut self, name: &Name, ty: &ast::Type) {
        self.check_plain(name);
        match self.interface_type(ty).filter(|_| !self.current.broken) {
            Some((interface, args)) => {
                let instance = Instance { name: name.to_string(), span: name.span, interface, args };
                let id = self.program.declarations.instances.alloc(instance);
                self.names.values.insert(name, Value::Instance(id));
                self.note_name(name.span, name.span, &Value::Instance(id));
            }
            None => {
                let var = self.bind_fresh(name);
                self.poisoned.insert(var);
            }
        }
    }

    /// `extern f : a -> b -> c = {…}` is `let f x y = <extern> x y`.
    pub(super) fn declare_extern(
        &mut self,
        name: &Name,
        ty: &ast::Type,
        code: &RustCode,
    ) -> (Binding, VarId) {
        self.current.params = Params::declared(&[], &[]);
        let (span, written, (ty, signature)) = (name.span, ty.span, self.extern_type(ty));
        if !self.current.broken
            && let Err(unfit) = self.program.declarations.admit_call(&signature, Direction::ToEff, span)
        {
            let error = Diagnostic::error(written, "an `extern` cannot have this type");
            self.error(error.note(unfit.reason(self.declarations())));
        }
        let mut params = Vec::new();
        let mut rest = &ty;
        while let TypeExpr::Function(_, result, _) = rest {
            params.push(self.fresh(None, span));
            rest = result;
        }
        let (provider, code) = (Provider::Code, Some(code.clone()));
        let declared = Extern { name: name.to_string(), span, ty, signature, provider, code };
        let id = self.program.declarations.externs.alloc(declared);
        let arguments = params.iter().map(|&param| Expr { span, kind: ExprKind::Var(param) }).gather();
        let pattern = |var| Pattern { span, kind: PatternKind::Var(var) };
        let function =
            params.iter().rev().fold(Expr { span, kind: ExprKind::Extern(id, arguments) }, |body, &param| {
                Expr {
                    span,
                    kind: ExprKind::Function(vec![Case { pattern: pattern(param), guard: None, body }]),
                }
            });
        let var = self.bind_fresh(name);
        (Binding::Let(pattern(var), function), var)
    }
}

fn type_exports(group: &[ast::TypeDecl], ids: Vec<Option<TypeDeclId>>) -> impl Iterator<Item = Export> {
    group.iter().zip(ids).filter_map(|(decl, id)| {
        let member_docs = members(decl).map(|(_, docs)| docs.clone()).gather();
        Some(Export { member_docs, ..Export::new(Exported::Type(id?), decl.name.span, &decl.docs) })
    })
}

/// The names and docs of a type's constructors or fields.
fn members(decl: &ast::TypeDecl) -> impl Iterator<Item = (&Name, &ast::Docs)> {
    let (constructors, fields): (&[_], &[_]) = match &decl.body {
        TypeBody::Variant(constructors) => (constructors, &[]),
        TypeBody::Record(fields) => (&[], fields),
        TypeBody::Alias(_) => (&[], &[]),
    };
    let constructors = constructors.iter().map(|member| (&member.name, &member.docs));
    constructors.chain(fields.iter().map(|member| (&member.name, &member.docs)))
}
