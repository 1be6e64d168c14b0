//! Declarations of types, operations, interfaces, instances and externs.

use std::rc::Rc;

use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::Resolver;
use super::names::{Alias, TypeName, Value};
use super::tree::{Binding, Case, Export, Exported, Expr, ExprKind, Pattern, PatternKind, VarId};
use super::types::Params;
use crate::declarations::*;
use crate::diagnostics::Diagnostic;
use crate::source::{Sources, Span};
use crate::syntax::ast::{self, Name, PhraseKind, TypeBody};

impl Resolver {
    pub(super) fn declare_built_in_types(&mut self) {
        let span = Span::new(Sources::prelude(), 0..0);
        let list = self.declarations().list;
        let item = TypeExpr::Param(0);
        let pair = TypeExpr::Tuple(vec![item.clone(), TypeExpr::Named(list, vec![TypeArg::Type(item)])]);
        let constructor = |name: &str, argument| Constructor { name: name.into(), span, argument };
        self.program.declarations.types.alloc(TypeDecl {
            name: "list".into(),
            span,
            params: vec!["a".into()],
            kinds: vec![Kind::Type],
            definition: Definition::Variant(vec![constructor("[]", None), constructor("::", Some(pair))]),
        });
        for (name, meaning) in [
            ("bool", TypeName::Base(Base::Bool)),
            ("float", TypeName::Base(Base::Float)),
            ("int", TypeName::Base(Base::Int)),
            ("string", TypeName::Base(Base::String)),
            ("unit", TypeName::Base(Base::Unit)),
            ("empty", TypeName::Empty),
            ("top", TypeName::Top),
            ("inst", TypeName::Instance),
            ("scope", TypeName::Scope),
            ("array", TypeName::Array),
            ("list", TypeName::Declared(list)),
        ] {
            self.names.types.insert(&Name { text: name.into(), span }, meaning);
        }
    }

    pub(super) fn declaration(&mut self, phrase: &ast::Phrase, exported: &mut Vec<Export>) {
        let export = |item, name: &Name| Export::new(item, name.span, &phrase.docs);
        self.current.params = Params::declared(&[], &[]);
        let declared: Vec<&Name> = match &phrase.kind {
            PhraseKind::Types(group) => {
                let ids = self.declare_types(group);
                for (index, (decl, id)) in group.iter().zip(ids).enumerate() {
                    let Some(id) = id else { continue };
                    let docs = if index == 0 { &phrase.docs } else { &decl.docs };
                    let member_docs = members(decl).map(|(_, docs)| docs.clone()).collect();
                    exported.push(Export {
                        docs: docs.clone(),
                        member_docs,
                        ..export(Exported::Type(id), &decl.name)
                    });
                }
                group
                    .iter()
                    .flat_map(|decl| members(decl).map(|(name, _)| name).chain([&decl.name]))
                    .collect()
            }
            PhraseKind::ExternType(name, code) => {
                let id = self.new_type(name, &[], Vec::new(), Definition::Extern(code.clone()));
                exported.push(export(Exported::Type(id), name));
                vec![name]
            }
            PhraseKind::Operation(signature, default) => {
                let (name, (param, result)) = (&signature.name, self.signature(signature));
                let operation =
                    Operation { name: name.to_string(), span: name.span, param, result, default: *default };
                let id = self.program.declarations.operations.alloc(operation);
                self.declare("operation", name, id, |names| &mut names.operations);
                exported.push(export(Exported::Operation(id), name));
                vec![name]
            }
            PhraseKind::Interface { params, name, methods } => {
                self.refuse_pub(phrase, "an interface");
                self.declare_interface(params, name, methods);
                methods.iter().map(|method| &method.name).chain([name]).collect()
            }
            PhraseKind::Instance(name, ty) => {
                self.refuse_pub(phrase, "an instance");
                self.declare_instance(name, ty);
                Vec::new()
            }
            _ => Vec::new(),
        };
        if self.current.broken {
            self.names.poisoned.extend(declared.into_iter().map(|name| name.text.clone()));
        }
    }

    fn refuse_pub(&mut self, phrase: &ast::Phrase, what: &str) {
        if let Some(keyword) = phrase.public.filter(|keyword| !keyword.in_prelude()) {
            let error = Diagnostic::error(keyword, format!("{what} cannot be `pub`"));
            self.error(error.note("Rust sees values, types and operations such as `effect Get : int`"));
        }
    }

    fn new_type(
        &mut self,
        name: &Name,
        params: &[Name],
        kinds: Vec<Kind>,
        definition: Definition,
    ) -> TypeDeclId {
        let params = params.iter().map(Name::to_string).collect();
        let decl = TypeDecl { name: name.to_string(), span: name.span, params, kinds, definition };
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
        let ids: Vec<_> = group.iter().zip(&kinds).map(nominal).collect();
        self.declare_aliases(group, &kinds);
        for ((decl, kinds), id) in group.iter().zip(&kinds).zip(&ids) {
            let Some(ty) = *id else { continue };
            self.enter_params(&decl.params, kinds);
            self.program.declarations.types[ty].definition = self.type_definition(ty, &decl.body);
        }
        ids
    }

    fn enter_params(&mut self, params: &[Name], kinds: &[Kind]) {
        self.check_distinct(params, "parameter", "declared");
        self.current.params = Params::declared(params, kinds);
    }

    /// Each alias is expanded after those that it mentions.
    fn declare_aliases(&mut self, group: &[ast::TypeDecl], kinds: &[Vec<Kind>]) {
        let aliases: Vec<_> = (group.iter().zip(kinds))
            .filter_map(|(decl, kinds)| match &decl.body {
                TypeBody::Alias(body) => Some((decl, kinds, body)),
                _ => None,
            })
            .collect();
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: FxHashMap<_, _> =
            aliases.iter().map(|(decl, ..)| (&decl.name.text, graph.add_node(()))).collect();
        for (index, (_, _, body)) in aliases.iter().enumerate() {
            body.visit(&mut |ty| {
                if let ast::TypeKind::Named(name, _) = &ty.kind
                    && let Some(&mentioned) = nodes.get(&name.text)
                {
                    graph.add_edge(NodeIndex::new(index), mentioned, ());
                }
            });
        }
        for mut component in tarjan_scc(&graph) {
            component.sort();
            let (decl, kinds, body) = aliases[component[0].index()];
            if component.len() > 1 || graph.contains_edge(component[0], component[0]) {
                let error = Diagnostic::error(
                    decl.name.span,
                    format!("the alias `{}` stands for a type that contains itself", decl.name),
                );
                self.error(
                    error.help("a recursive type needs a constructor, as in `type t = Node of t list`"),
                );
                self.names
                    .poisoned
                    .extend(component.iter().map(|node| aliases[node.index()].0.name.text.clone()));
                continue;
            }
            self.enter_params(&decl.params, kinds);
            let alias = Alias { kinds: kinds.clone(), body: self.ty(body) };
            self.declare("type", &decl.name, TypeName::Alias(Rc::new(alias)), |names| &mut names.types);
        }
    }

    fn type_definition(&mut self, ty: TypeDeclId, body: &TypeBody) -> Definition {
        match body {
            TypeBody::Variant(constructors) => {
                let constructor = |(index, ast::Member { name, ty: argument, .. }): (
                    usize,
                    &ast::Member<Option<ast::Type>>,
                )| {
                    self.declare("constructor", name, ConstructorId { ty, index }, |names| {
                        &mut names.constructors
                    });
                    Constructor {
                        name: name.to_string(),
                        span: name.span,
                        argument: argument.as_ref().map(|ty| self.ty(ty)),
                    }
                };
                Definition::Variant(constructors.iter().enumerate().map(constructor).collect())
            }
            TypeBody::Record(fields) => {
                self.check_distinct(fields.iter().map(|field| &field.name), "field", "declared");
                let field =
                    |(index, ast::Member { name, ty: field_type, .. }): (usize, &ast::Member<ast::Type>)| {
                        self.names.fields.entry(name.text.clone()).or_default().push(FieldId { ty, index });
                        Field { name: name.to_string(), span: name.span, ty: self.ty(field_type) }
                    };
                Definition::Record(fields.iter().enumerate().map(field).collect())
            }
            TypeBody::Alias(_) => unreachable!("an alias has no id"),
        }
    }

    fn signature(&mut self, signature: &ast::Signature) -> (TypeExpr, TypeExpr) {
        let param = signature.param.as_ref().map_or(TypeExpr::Base(Base::Unit), |param| self.ty(param));
        (param, self.ty(&signature.result))
    }

    fn declare_interface(&mut self, params: &[Name], name: &Name, signatures: &[ast::Signature]) {
        let kinds = self.kinds_of_interface(params, name, signatures);
        self.enter_params(params, &kinds);
        let params = params.iter().map(Name::to_string).collect();
        let declared =
            Interface { name: name.to_string(), span: name.span, params, kinds, methods: Vec::new() };
        let interface = self.program.declarations.interfaces.alloc(declared);
        self.declare("interface", name, interface, |names| &mut names.interfaces);
        for (index, signature) in signatures.iter().enumerate() {
            let (name, (param, result)) = (&signature.name, self.signature(signature));
            self.declare("operation", name, MethodId { interface, index }, |names| &mut names.methods);
            let method = Method { name: name.to_string(), span: name.span, param, result };
            self.program.declarations.interfaces[interface].methods.push(method);
        }
    }

    fn declare_instance(&mut self, name: &Name, ty: &ast::Type) {
        match self.interface_type(ty).filter(|_| !self.current.broken) {
            Some((interface, args)) => {
                let instance = Instance { name: name.to_string(), span: name.span, interface, args };
                let id = self.program.declarations.instances.alloc(instance);
                self.names.bind(name, Value::Instance(id));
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
        let (span, written, ty) = (name.span, ty.span, self.ty(ty));
        let signature = Signature::of(self.declarations(), &ty);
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
        let arguments = params.iter().map(|&param| Expr { span, kind: ExprKind::Var(param) }).collect();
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
