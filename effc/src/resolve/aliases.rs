//! Type aliases. Each use is expanded, so no later stage sees one.

use std::rc::Rc;

use super::Resolver;
use super::names::TypeName;
use crate::collections::{Arrange, Digraph, Fill, FxHashMap, Gather};
use crate::declarations::{DirtExpr, Kind, TypeArg, TypeExpr};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, TypeBody};

/// How many parts a written type may have, once its aliases are expanded.
const MAX_EXPANDED_SIZE: usize = 10_000;

pub struct Alias {
    pub kinds: Vec<Kind>,
    pub body: TypeExpr,
}

impl Resolver {
    /// Each alias is expanded after those that it mentions.
    pub(super) fn declare_aliases(&mut self, group: &[ast::TypeDecl], kinds: &[Vec<Kind>]) {
        let aliases: Vec<_> = (group.iter().zip(kinds))
            .filter_map(|(decl, kinds)| match &decl.body {
                TypeBody::Alias(body) => Some((decl, kinds, body)),
                _ => None,
            })
            .gather();
        let mut graph = Digraph::new(aliases.len());
        let nodes: FxHashMap<_, usize> = aliases.iter().map(|(decl, ..)| &decl.name.text).zip(0..).gather();
        for (index, (_, _, body)) in aliases.iter().enumerate() {
            body.visit(&mut |ty| {
                if let ast::TypeKind::Named(name, _) = &ty.kind
                    && let Some(&mentioned) = nodes.get(&name.text)
                {
                    graph.add_edge(index, mentioned);
                }
            });
        }
        for mut component in graph.components() {
            component.arrange();
            let (decl, kinds, body) = aliases[component[0]];
            if component.len() > 1 || graph.predecessors(component[0]).contains(&component[0]) {
                let error = Diagnostic::error(
                    decl.name.span,
                    format!("the alias `{}` stands for a type that contains itself", decl.name),
                );
                self.error(
                    error.help("a recursive type needs a constructor, as in `type t = Node of t list`"),
                );
                self.names.poisoned.put_all(component.iter().map(|&node| aliases[node].0.name.text.clone()));
                continue;
            }
            self.enter_params(&decl.params, kinds);
            let alias = Alias { kinds: kinds.clone(), body: self.ty(body) };
            self.declare("type", &decl.name, TypeName::Alias(Rc::new(alias)), |names| &mut names.types);
        }
    }

    pub(super) fn expand_alias(&mut self, span: Span, alias: &Alias, args: &[TypeArg]) -> Option<TypeExpr> {
        let expanded = Expansion { args, budget: MAX_EXPANDED_SIZE }.ty(&alias.body, Part::Body);
        if expanded.is_none() {
            let message = format!("this type is larger than the limit of {MAX_EXPANDED_SIZE} parts");
            self.error(
                Diagnostic::error(span, message).note("an alias counts as the type that it stands for"),
            );
        }
        expanded
    }
}

/// What is being copied.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    /// The body of the alias, whose parameters are replaced.
    Body,
    /// An argument, which stays as it is. It takes the same walk so that its size counts.
    Argument,
}

/// Puts the arguments of an alias in place of its parameters, or gives up when the result is too large.
struct Expansion<'a> {
    args: &'a [TypeArg],
    budget: usize,
}

impl Expansion<'_> {
    fn ty(&mut self, ty: &TypeExpr, part: Part) -> Option<TypeExpr> {
        self.budget = self.budget.checked_sub(1)?;
        Some(match ty {
            TypeExpr::Param(index) if part == Part::Body => match self.args.get(*index) {
                Some(TypeArg::Type(arg)) => self.ty(arg, Part::Argument)?,
                _ => TypeExpr::Top,
            },
            TypeExpr::Base(_)
            | TypeExpr::Number(_)
            | TypeExpr::Empty
            | TypeExpr::Top
            | TypeExpr::Param(_) => ty.clone(),
            TypeExpr::Union(parts) => TypeExpr::Union(self.types(parts, part)?),
            TypeExpr::Intersection(parts) => TypeExpr::Intersection(self.types(parts, part)?),
            TypeExpr::Recursive(body, index) => TypeExpr::Recursive(self.ty(body, part)?.into(), *index),
            TypeExpr::Tuple(parts) => TypeExpr::Tuple(self.types(parts, part)?),
            TypeExpr::Named(id, args) => TypeExpr::Named(*id, self.args(args, part)?),
            TypeExpr::Function(param, result, dirt) => TypeExpr::Function(
                self.ty(param, part)?.into(),
                self.ty(result, part)?.into(),
                self.optional_dirt(dirt, part)?,
            ),
            TypeExpr::Handler(input, inner, output, outer) => TypeExpr::Handler(
                self.ty(input, part)?.into(),
                self.optional_dirt(inner, part)?,
                self.ty(output, part)?.into(),
                self.optional_dirt(outer, part)?,
            ),
            TypeExpr::Instance(id, args, dirt) => {
                TypeExpr::Instance(*id, self.args(args, part)?, self.dirt(dirt, part)?)
            }
            TypeExpr::Scope(dirt) => TypeExpr::Scope(self.dirt(dirt, part)?),
            TypeExpr::Array(item, dirt) => {
                TypeExpr::Array(self.ty(item, part)?.into(), self.dirt(dirt, part)?)
            }
        })
    }

    fn args(&mut self, args: &[TypeArg], part: Part) -> Option<Vec<TypeArg>> {
        let expand = |arg: &TypeArg| match arg {
            TypeArg::Type(ty) => self.ty(ty, part).map(TypeArg::Type),
            TypeArg::Dirt(dirt) => self.dirt(dirt, part).map(TypeArg::Dirt),
        };
        args.iter().map(expand).collect()
    }

    fn types(&mut self, types: &[TypeExpr], part: Part) -> Option<Vec<TypeExpr>> {
        types.iter().map(|ty| self.ty(ty, part)).collect()
    }

    fn optional_dirt(&mut self, dirt: &Option<DirtExpr>, part: Part) -> Option<Option<DirtExpr>> {
        dirt.as_ref().map_or(Some(None), |dirt| self.dirt(dirt, part).map(Some))
    }

    fn dirt(&mut self, dirt: &DirtExpr, part: Part) -> Option<DirtExpr> {
        let arguments = dirt.arguments.iter().map(|(id, args)| Some((*id, self.args(args, part)?)));
        let mut expanded = DirtExpr { arguments: arguments.collect::<Option<_>>()?, ..dirt.clone() };
        if part == Part::Argument {
            return Some(expanded);
        }
        for param in std::mem::take(&mut expanded.params) {
            if let Some(TypeArg::Dirt(arg)) = self.args.get(param) {
                let arg = self.dirt(arg, Part::Argument)?;
                expanded.atoms.put_all(arg.atoms);
                expanded.arguments.put_all(arg.arguments);
                expanded.params.put_all(arg.params);
            }
        }
        expanded.atoms.arrange();
        expanded.atoms.dedup();
        expanded.params.arrange();
        expanded.params.dedup();
        Some(expanded)
    }
}
