//! Defunctionalisation: calling a method is a match on which object it is.

use super::graph::{Head, ObjectId};
use super::ground::Ground;
use super::represent::{Computed, Shaped};
use super::versions::VersionId;
use super::{Dead, Helper, Live, Mono};
use crate::collections::Gather;
use crate::ir::*;
use crate::lower::{Callee, Selector};

impl Mono<'_> {
    pub fn object_head(&self, version: VersionId, methods: &[(Selector, Callee)]) -> Head {
        let code = self.versions.all[version].methods(methods);
        Head::Object(ObjectId(
            self.inferred.objects.get_index_of(&code).expect("inference has seen every object"),
        ))
    }

    fn method(&self, id: ObjectId, selector: Selector) -> Option<VersionId> {
        self.inferred.objects[id.0].iter().find(|method| method.0 == selector).map(|method| method.1)
    }

    /// The one function that a value of this shape can be.
    pub fn only_function(&self, shape: Ground) -> Option<Head> {
        match self.grounds.alternatives(shape)[..] {
            [head @ Head::Object(id)] => self.method(id, Selector::Call).map(|_| head),
            _ => None,
        }
    }

    /// A note on those of the `params` that can only be one function.
    pub fn known_functions(&self, params: &[Ground]) -> Option<String> {
        let name = |&param: &Ground| Some(format!("`{}`", self.alternative_name(self.only_function(param)?)));
        let names: Vec<String> = params.iter().filter_map(name).gather();
        (!names.is_empty()).then(|| format!("specialised for calling {}", names.join(" and ")))
    }

    pub fn invoke(
        &mut self,
        b: &mut Builder,
        object: &Shaped,
        selector: Selector,
        argument: &Shaped,
    ) -> Live<Computed> {
        let method = self.children(object.1, Head::Method(selector))?;
        let argument = self.coerce(b, argument, method[0])?;
        if self.is_wrapped(object.1) {
            let apply = self.helper(Helper::Apply(object.1, selector));
            return Ok((Expr::Call(apply, vec![object.0.clone(), argument]), method[1]));
        }
        match self.dispatch(b, object, selector, &argument) {
            Tail::Return(expr) => Ok((expr, method[1])),
            _ => Err(Dead),
        }
    }

    pub fn dispatch(
        &mut self,
        b: &mut Builder,
        object: &Shaped,
        selector: Selector,
        argument: &Atom,
    ) -> Tail {
        let mut receivers = self.grounds.alternatives(object.1);
        receivers.retain(|head| match *head {
            Head::Object(id) => self.method(id, selector).is_some(),
            Head::Resumption(..) => selector == Selector::Call,
            _ => false,
        });
        self.branch(b, object, &receivers, None, |this, b, head, mut parts| {
            let (children, method) =
                (this.children(object.1, head)?, this.children(object.1, Head::Method(selector))?);
            match head {
                Head::Object(id) => {
                    let shapes = [children, method].concat();
                    let (callee, signature) = this.copy(this.method(id, selector).ok_or(Dead)?, &shapes);
                    let args: Vec<Shaped> = parts.into_iter().chain([argument.clone()]).zip(shapes).gather();
                    Ok(Tail::call(callee, this.coerce_all(b, &args, &signature)?))
                }
                Head::Resumption(version, clause) => {
                    let (handler, _) = this.handler(version, &children);
                    let (operation, [_, result]) = this.clause_operation(version, clause, &children)?;
                    parts.push(this.coerce(b, &(argument.clone(), method[0]), result)?);
                    Ok(Tail::Return(Expr::Effect(Effect::Resume(handler, operation), parts)))
                }
                _ => Err(Dead),
            }
        })
    }
}
