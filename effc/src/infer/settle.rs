//! At the end of a module, fixes the type of each `pub` value that is not generalised, and of each `pub`
//! instance. Otherwise one importer could change the type that another sees.

use super::convert::Omitted;
use super::step::Reason;
use super::{Environment, Inference};
use crate::core::Types;
use crate::declarations::{DeclaredAtom, DirtExpr, InstanceId, TypeArg, TypeExpr};
use crate::diagnostics::Diagnostic;
use crate::resolve::tree::{Program, Value, VarId};
use crate::source::Span;
use crate::types::{
    Description, Dirt, Effect, Effects, GLOBAL, Head, Parameter, Polarity, Substitution, Term, Type,
    Unconstrained,
};

impl Environment {
    /// Settles the modules that end within the first `checked` phrases.
    pub fn settle(
        &mut self,
        types: &mut Types,
        program: &Program,
        checked: usize,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        while let Some((_, values)) = program.offered.get(self.settled).filter(|&&(end, _)| end <= checked) {
            self.settled += 1;
            for &value in values {
                match value {
                    Value::Var(variable) if self.restricted.contains_key(&variable) => {
                        let span = program.variables[variable].span;
                        self.inference(types, program, span, diagnostics).settle_variable(variable);
                    }
                    Value::Var(_) => {}
                    Value::Instance(id) => {
                        let span = program.declarations.instances[id].span;
                        self.inference(types, program, span, diagnostics).settle_instance(id);
                    }
                }
            }
        }
    }
}

impl Inference<'_, '_> {
    fn settle_variable(&mut self, variable: VarId) {
        let (ty, binder) = (self.environment.variable(variable), &self.program.variables[variable]);
        let settled = self.close(ty, binder.span).unwrap_or_else(|| {
            self.report_unsettled(binder.name.as_deref().unwrap_or("_"), ty);
            self.graph.constant(Head::Empty)
        });
        self.environment.variables.insert(variable, settled);
    }

    /// Its type is written, so only the dirts of its arrows are open.
    fn settle_instance(&mut self, id: InstanceId) {
        let instance = &self.declarations().instances[id];
        let (generic, given) =
            (self.signatures.interfaces[instance.interface].ty, &self.signatures.instances[id]);
        let ty = Substitution::with(GLOBAL, given).ty(self.graph, generic);
        if self.close(ty, instance.span).is_none() {
            self.report_unsettled(&instance.name, ty);
        }
    }

    /// The type that `ty` is printed as, which it is now bound to fit, unless that has a gap.
    fn close(&mut self, ty: Type, span: Span) -> Option<Type> {
        let (printed, _) = self.graph.describe(ty, Dirt::PURE, Polarity::Positive, Unconstrained::Blank);
        let (written, step) = (written(&printed)?, self.step(span, Reason::Annotation));
        let closed = self.converter(Omitted::Inferred(GLOBAL), step).ty(&written, Polarity::Positive);
        self.graph.constrain(Term::Type(ty), Term::Type(closed), step).is_empty().then_some(closed)
    }

    fn report_unsettled(&mut self, name: &str, ty: Type) {
        let error = Diagnostic::error(
            self.phrase,
            format!("`{name}` is `pub`, but its module does not settle its type"),
        )
        .label(format!("it is `{}`", self.show(ty, Polarity::Positive)))
        .note("it is not generalised, so it has one type, which cannot depend on who imports it")
        .help(format!("add an annotation, as in `pub let {name} : … = …`, or make it a function"));
        self.diagnostics.push(error);
    }
}

fn written(ty: &Description) -> Option<TypeExpr> {
    let (boxed, all) =
        (|ty| written(ty).map(Box::new), |parts: &[_]| parts.iter().map(written).collect::<Option<_>>());
    Some(match ty {
        Description::Top => TypeExpr::Top,
        Description::Empty => TypeExpr::Empty,
        Description::Base(base) => TypeExpr::Base(*base),
        Description::Tuple(parts) => TypeExpr::Tuple(all(parts)?),
        Description::Union(parts) => TypeExpr::Union(all(parts)?),
        Description::Intersection(parts) => TypeExpr::Intersection(all(parts)?),
        Description::Function(from, to, effects) => {
            TypeExpr::Function(boxed(from)?, boxed(to)?, dirt(effects))
        }
        Description::Handler(from, handled, to, effects) => {
            TypeExpr::Handler(boxed(from)?, dirt(handled), boxed(to)?, dirt(effects))
        }
        Description::Named(id, parameters) => TypeExpr::Named(*id, arguments(parameters)?),
        Description::Instance(id, parameters, effects) => {
            TypeExpr::Instance(*id, arguments(parameters)?, dirt(effects)?)
        }
        Description::Scope(effects) => TypeExpr::Scope(dirt(effects)?),
        Description::Array(element, effects) => TypeExpr::Array(boxed(element)?, dirt(effects)?),
        Description::Variable(_)
        | Description::Unknown
        | Description::Answer
        | Description::Rigid(_)
        | Description::Recursive(..) => return None,
    })
}

fn arguments(parameters: &[Parameter]) -> Option<Vec<TypeArg>> {
    let argument = |parameter: &Parameter| match parameter {
        Parameter::Type(ty) => written(ty).map(TypeArg::Type),
        Parameter::Dirt(effects) => dirt(effects).map(TypeArg::Dirt),
    };
    parameters.iter().map(argument).collect()
}

/// A variable in it stands for nothing, since the module has put nothing there.
fn dirt(Effects(rows): &Effects) -> Option<DirtExpr> {
    let mut dirt = DirtExpr::default();
    for effect in &rows.first()?.atoms {
        dirt.atoms.push(match effect {
            Effect::Declared(atom) => *atom,
            Effect::Applied(id, parameters) => {
                dirt.arguments.push((*id, arguments(parameters)?));
                DeclaredAtom::Operation(*id)
            }
            Effect::Local(_) => return None,
        });
    }
    Some(dirt)
}
