//! Types the core again, by the rules of the explicitly typed calculus, to judge inference and elaboration.
//!
//! It infers nothing. A value has the type that its annotations spell, a computation is checked against a
//! given type and dirt, and the rules VAL and COMP, which allow subtyping, apply wherever the two meet.

mod forms;
mod handlers;
mod scopes;
mod subtyping;
mod terms;

use std::rc::Rc;

use super::{
    Binding, Computation, Dirty, Generics, Instantiation, Lambda, Pattern, PhraseKind, Polytype, Program,
    TypeId, VarId,
};
use crate::collections::FxHashMap;
use crate::declarations::Base;
use crate::source::Span;
use crate::types::{Atom, Dirt, Head, Rigid, Slot, Term};
use forms::{Arguments, Form, Forms, Ty};
use scopes::{Name, Scope};
use subtyping::Subtyping;

/// Where the core breaks a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub rule: Rule,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// A variable is used where it is not bound.
    Variable,
    /// A value has not the type that is required of it.
    Subtype,
    /// A computation performs what its dirt does not allow.
    Subdirt,
    /// A type mentions a quantifier or a rigid name outside the construct that binds it.
    Abstraction,
    /// A type argument is missing, belongs to no quantifier, or breaks its bound.
    Application,
    /// A constant has the wrong number of operands.
    Arity,
}

type Checked<T = ()> = Result<T, Fault>;

/// `allowed` is what a phrase may perform, unless that is anything. The prelude is the same in every program,
/// so it is checked only where it stands alone.
pub fn program(program: &Program, allowed: Option<Dirt>) -> Checked {
    let Some(last) = program.phrases.last() else { return Ok(()) };
    let subtyping = Subtyping::new(Forms::new(&program.types.graph));
    let (variables, scope) = Default::default();
    let mut checker = Checker { program, subtyping, variables, scope, span: last.span };
    let allowed = match allowed {
        Some(dirt) => checker.dirt(dirt)?,
        None => checker.forms().any_dirt(),
    };
    program.phrases.iter().try_for_each(|phrase| match &phrase.kind {
        PhraseKind::Definition(binding) if phrase.span.in_prelude() && !last.span.in_prelude() => {
            checker.assume(binding);
            Ok(())
        }
        PhraseKind::Definition(binding) => checker.binding(binding, allowed),
        PhraseKind::Expression(computation, ty, generics) => checker.abstracted(generics, |this| {
            let ty = this.ty(*ty)?;
            this.generalised(generics, computation, &[ty], (ty, allowed))
        }),
    })
}

/// A type and a dirt.
type Expected = (Ty, Ty);

/// The type of a variable.
#[derive(Clone, Copy)]
enum Assumption<'a> {
    Polymorphic(&'a [Term], TypeId),
    Monomorphic(Ty),
}

struct Checker<'a> {
    program: &'a Program,
    subtyping: Subtyping<'a>,
    /// Innermost last.
    variables: FxHashMap<VarId, Assumption<'a>>,
    scope: Scope,
    /// Of what is being checked.
    span: Span,
}

impl<'a> Checker<'a> {
    fn forms(&mut self) -> &mut Forms<'a> {
        &mut self.subtyping.forms
    }

    fn require(&self, holds: bool, rule: Rule) -> Checked {
        if holds { Ok(()) } else { Err(Fault { rule, span: self.span }) }
    }

    fn subsume(&mut self, lower: Ty, upper: Ty) -> Checked {
        let rule = if self.forms().is_dirt(lower) { Rule::Subdirt } else { Rule::Subtype };
        let holds = self.subtyping.holds(lower, upper);
        self.require(holds, rule)
    }

    /// An annotation of the core, or a part of a signature at some `arguments`.
    fn written(&mut self, term: Term, arguments: Option<Arguments>) -> Checked<Ty> {
        let ty = self.forms().written(term, arguments);
        let is_closed = self.scope.closes(&mut self.subtyping.forms, ty);
        self.require(is_closed, if arguments.is_some() { Rule::Application } else { Rule::Abstraction })
            .map(|()| ty)
    }

    fn ty(&mut self, ty: TypeId) -> Checked<Ty> {
        self.written(Term::Type(ty), None)
    }

    fn dirt(&mut self, dirt: Dirt) -> Checked<Ty> {
        self.written(Term::Dirt(dirt), None)
    }

    fn dirty(&mut self, Dirty { ty, dirt }: Dirty) -> Checked<Expected> {
        Ok((self.ty(ty)?, self.dirt(dirt)?))
    }

    fn function(&mut self, parameter: Ty, (result, dirt): Expected) -> Ty {
        let parts = [(Slot::Contravariant, parameter), (Slot::Covariant, result), (Slot::Covariant, dirt)];
        self.forms().add(Form::Built(Head::Function, Rc::new(parts)))
    }

    fn tuple(&mut self, parts: Vec<Ty>) -> Ty {
        let head = Head::Tuple(parts.len());
        self.forms().add(Form::Built(head, parts.into_iter().map(|part| (Slot::Covariant, part)).collect()))
    }

    /// Brings `variable` into scope, and gives its type.
    fn bind(&mut self, variable: VarId) -> Checked<Ty> {
        let ty = self.ty(self.program.binders[variable].ty)?;
        self.variables.insert(variable, Assumption::Monomorphic(ty));
        Ok(ty)
    }

    /// Checks with `names` in scope. They, and the variables that `check` binds, are gone afterwards.
    fn within<T>(&mut self, names: &[Name], check: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let (variables, outer) = (self.variables.len(), self.scope.names.len());
        self.scope.names.extend(names);
        self.require(self.scope.names.len() == outer + names.len(), Rule::Abstraction)?;
        let result = check(self)?;
        self.variables.truncate(variables);
        self.scope.names.truncate(outer);
        Ok(result)
    }

    /// ```text
    ///   Γ, α ≤ B ⊢ c : C
    /// ────────────────────────  TYPE ABSTRACTION
    /// Γ ⊢ Λα ≤ B. c : ∀α ≤ B. C
    /// ```
    fn abstracted(
        &mut self,
        Generics(quantifiers): &Generics,
        check: impl FnOnce(&mut Self) -> Checked,
    ) -> Checked {
        let names: Vec<_> =
            quantifiers.iter().map(|quantifier| Name::Quantifier(quantifier.without_origin())).collect();
        self.within(&names, |this| {
            for &quantifier in quantifiers {
                let bound = this.forms().bound(quantifier, None);
                let is_closed = this.scope.closes(&mut this.subtyping.forms, bound);
                this.require(is_closed, Rule::Abstraction)?;
            }
            check(this)
        })
    }

    /// ```text
    /// Γ ⊢ v : ∀α ≤ B. C    A ≤ B[A/α]
    /// ───────────────────────────────  TYPE APP
    ///       Γ ⊢ v A : C[A/α]
    /// ```
    fn applied(&mut self, Instantiation(pairs): &Instantiation) -> Checked<Option<Arguments>> {
        let arguments = Some(self.forms().arguments(pairs));
        for &(quantifier, argument) in pairs {
            let (argument, bound) =
                (self.written(argument, None)?, self.forms().bound(quantifier, arguments));
            let holds = self.subtyping.holds(argument, bound);
            self.require(holds, Rule::Application)?;
        }
        Ok(arguments)
    }

    /// VAR
    fn variable(&mut self, variable: VarId, instantiation: &Instantiation) -> Checked<Ty> {
        let (quantifiers, ty) = match self.variables.get(&variable) {
            None => return Err(Fault { rule: Rule::Variable, span: self.span }),
            Some(&Assumption::Monomorphic(ty)) => {
                return self.require(instantiation.0.is_empty(), Rule::Application).map(|()| ty);
            }
            Some(&Assumption::Polymorphic(quantifiers, ty)) => (quantifiers, ty),
        };
        self.require(
            instantiation.0.iter().all(|(given, _)| quantifiers.contains(given)),
            Rule::Application,
        )?;
        let arguments = self.applied(instantiation)?;
        self.written(Term::Type(ty), arguments)
    }

    /// Checks with the rigid variables in scope that `pairs` give to the `quantifiers`.
    fn rigidly<T>(
        &mut self,
        quantifiers: &[Term],
        pairs: &[(Term, Term)],
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let rigid = |quantifier: &Term| {
            let given = pairs.iter().rfind(|(own, _)| own == quantifier).map(|&(_, term)| term);
            self.rigid_of(given.unwrap_or(*quantifier)).map(Name::Rigid)
        };
        self.within(&quantifiers.iter().map(rigid).collect::<Checked<Vec<_>>>()?, check)
    }

    /// The rigid name that is all of a type, or the only atom of a dirt.
    fn rigid_of(&self, term: Term) -> Checked<Rigid> {
        let graph = &self.program.types.graph;
        match (
            term.as_type().and_then(|ty| graph.head(ty)),
            term.as_dirt().map(|dirt| graph.atoms(dirt.atoms)).as_deref(),
        ) {
            (Some(Head::Rigid(rigid)), _) | (_, Some(&[Atom::Local(rigid)])) => Ok(rigid),
            _ => Err(Fault { rule: Rule::Abstraction, span: self.span }),
        }
    }

    /// A computation runs once however often its value is instantiated. So if the `types` that it gives let
    /// two uses share anything, it may only raise exceptions. Its own dirt quantifiers are empty for that run.
    fn generalised(
        &mut self,
        Generics(quantifiers): &Generics,
        computation: &'a Computation,
        types: &[Ty],
        (ty, mut dirt): Expected,
    ) -> Checked {
        if !quantifiers.is_empty() && scopes::produces(self.forms(), types, quantifiers) {
            let own = quantifiers.iter().copied().filter(|quantifier| quantifier.as_dirt().is_some());
            let mut parts: Vec<_> =
                own.chain([Term::Dirt(Dirt::PURE)]).map(|term| self.forms().written(term, None)).collect();
            let (allowed, graph) = (self.forms().row(dirt), &self.program.types.graph);
            for (id, _) in self.program.declarations.operations.iter().filter(|(_, it)| it.is_exception()) {
                match allowed.atoms.get(&Atom::from(id)) {
                    _ if allowed.allows(id.into()) => {
                        parts.push(self.dirt(graph.extend_dirt([id.into()], Dirt::PURE))?)
                    }
                    Some(Some(loads)) => {
                        parts.extend(loads.iter().map(|&load| self.forms().add(Form::Loaded(id, load))))
                    }
                    _ => {}
                }
            }
            dirt = self.forms().lattice(Form::Join, parts);
        }
        self.computation(computation, (ty, dirt))
    }

    /// Gives the type that a function of a `let rec` has once the group is defined.
    fn recursive(&mut self, lambda: &'a Lambda) -> Checked<Ty> {
        let Some(Polytype { quantifiers, ty, rigids, arguments }) = lambda.polytype.as_deref() else {
            return self.lambda(lambda);
        };
        self.rigidly(quantifiers, &rigids.0, |this| {
            let rigids = this.applied(rigids)?;
            let (found, required) = (this.lambda(lambda)?, this.written(Term::Type(*ty), rigids)?);
            this.subsume(found, required)
        })?;
        let arguments = self.applied(arguments)?;
        self.written(Term::Type(*ty), arguments)
    }

    /// DO and LETREC. It leaves the variables of `binding` in scope.
    fn binding(&mut self, binding: &'a Binding, dirt: Ty) -> Checked {
        let (Binding::Let { generics, .. } | Binding::Rec { generics, .. }) = binding;
        let variables = binding.variables();
        let binder_types = |this: &mut Self| {
            variables.iter().map(|&it| this.ty(this.program.binders[it].ty)).collect::<Checked<Vec<_>>>()
        };
        self.abstracted(generics, |this| match binding {
            Binding::Let { pattern, value, span, .. } => {
                this.span = *span;
                let (required, types) =
                    (this.within(&[], |this| this.pattern(pattern))?, binder_types(this)?);
                this.generalised(generics, value, &types, (required, dirt))
            }
            // In their own bodies, the functions have their polytypes, or else the types of their lambdas.
            Binding::Rec { functions, .. } => {
                for (variable, lambda) in functions {
                    let assumption = match &lambda.polytype {
                        Some(declared) => Assumption::Polymorphic(&declared.quantifiers, declared.ty),
                        None => Assumption::Monomorphic(this.lambda_type(lambda)?),
                    };
                    this.variables.insert(*variable, assumption);
                }
                functions.iter().zip(binder_types(this)?).try_for_each(|((_, lambda), declared)| {
                    let ty = this.recursive(lambda)?;
                    this.subsume(ty, declared)
                })
            }
        })?;
        self.assume(binding);
        Ok(())
    }

    fn assume(&mut self, binding: &'a Binding) {
        let (Binding::Let { generics, .. } | Binding::Rec { generics, .. }) = binding;
        for variable in binding.variables() {
            let assumption = Assumption::Polymorphic(&generics.0, self.program.binders[variable].ty);
            self.variables.insert(variable, assumption);
        }
    }

    /// Binds the variables of `pattern`, and gives the type that it requires of the value.
    fn pattern(&mut self, pattern: &Pattern) -> Checked<Ty> {
        let (id, instantiation, parts): (_, _, Vec<_>) = match pattern {
            Pattern::Wildcard => return Ok(self.forms().constant(Head::Top)),
            Pattern::Var(variable) => return self.bind(*variable),
            Pattern::Literal(literal) => return Ok(self.forms().constant(Head::Base(literal.base()))),
            Pattern::Range(_) => return Ok(self.forms().constant(Head::Base(Base::Char))),
            Pattern::Alias(inner, variable) => {
                let both = vec![self.pattern(inner)?, self.bind(*variable)?];
                return Ok(self.forms().lattice(Form::Meet, both));
            }
            Pattern::Tuple(parts) | Pattern::Or(parts) => {
                let parts = parts.iter().map(|part| self.pattern(part)).collect::<Checked<_>>()?;
                let is_tuple = matches!(pattern, Pattern::Tuple(_));
                return Ok(if is_tuple {
                    self.tuple(parts)
                } else {
                    self.forms().lattice(Form::Meet, parts)
                });
            }
            Pattern::Construct(constructor, argument, instantiation) => (
                constructor.ty,
                instantiation,
                argument.iter().map(|it| (constructor.index, &**it)).collect(),
            ),
            Pattern::Record(id, fields, instantiation) => {
                let is_used = |(_, field): &(usize, &Pattern)| !matches!(field, Pattern::Wildcard);
                (*id, instantiation, fields.iter().enumerate().filter(is_used).collect())
            }
        };
        let arguments = self.applied(instantiation)?;
        for (index, part) in parts {
            let (held, required) = (self.part(id, index, arguments)?, self.pattern(part)?);
            self.subsume(held, required)?;
        }
        self.written(Term::Type(self.program.types.signatures.data[id].ty), arguments)
    }
}
