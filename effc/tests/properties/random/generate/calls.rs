//! Calls: of operations, of what variables hold, and of polymorphic functions.

use super::library::{CHOSEN, Callable, chooser_methods, source_methods};
use super::types::{Instantiation, within};
use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    /// A use of something in scope that gives a `target`, or anything if there is none.
    pub(super) fn local_call(
        &mut self,
        context: &Context,
        target: Option<&Type>,
        size: usize,
    ) -> Option<Node> {
        let mut callables = Vec::new();
        for (name, ty) in &context.variables {
            uses(name, ty, &mut callables);
        }
        callables.extend(context.functions.iter().map(|function| (**function).clone()));
        callables.extend(self.operations());
        for (_, scope, _) in context.scopes() {
            let content = Box::new(self.any_type(context, 1));
            let made = [
                Type::Cell(content.clone(), scope),
                Type::Array(content, scope),
                Type::Source(scope),
                Type::Chooser(scope),
            ];
            if target.is_none() && self.chance(30) {
                let made = &made[self.weighted(&[3, 1, 2, 1])];
                return self.instance(context, made, size + 3);
            }
        }
        self.random.shuffle(&mut callables);
        callables.iter().find_map(|callable| self.call(context, callable, target, size))
    }

    /// Uses the variable `name`, and goes on.
    pub(super) fn after_use(
        &mut self,
        context: &Context,
        (name, known): (&str, &Type),
        ty: &Type,
        size: usize,
    ) -> Node {
        let mut callables = Vec::new();
        uses(name, known, &mut callables);
        self.random.shuffle(&mut callables);
        match callables.iter().find_map(|callable| self.call(context, callable, None, 2)) {
            Some(action) if action.ty == Some(Type::Empty) => {
                let parts = [self.expression(context, &Type::Bool, 1), action];
                self.bind(context, Node::new(&Type::Unit, "(if $ then $ else ())", parts), ty, size)
            }
            Some(action) => self.bind(context, action, ty, size),
            None => self.expression(context, ty, size),
        }
    }

    fn operations(&self) -> Vec<Callable> {
        let mut callables = Vec::new();
        for atom in &self.atoms {
            // Built-in failures are left to the functions that can fail.
            for operation in
                atom.operations.iter().filter(|operation| atom.bit != 0 || operation.result != Type::Empty)
            {
                let template = operation.performed();
                callables.push(
                    Callable::new(
                        template,
                        [operation.parameter.clone()],
                        operation.result.clone(),
                        atom.bit,
                    )
                    .for_all(CHOSEN),
                );
            }
        }
        callables
    }

    pub(super) fn operation(
        &mut self,
        context: &Context,
        target: Option<&Type>,
        size: usize,
    ) -> Option<Node> {
        let mut callables = self.operations();
        self.random.shuffle(&mut callables);
        callables.iter().find_map(|callable| self.call(context, callable, target, size))
    }

    pub(super) fn library_call(&mut self, context: &Context, target: &Type, size: usize) -> Option<Node> {
        if *target == Type::Bool && self.chance(40) {
            let compared = self.data_type(2);
            let operators = if compared.is_ordered() { 4 } else { 2 };
            let template = format!("($ {} $)", ["=", "<>", "<", ">="][self.random.usize(..operators)]);
            return Some(self.fill(context, target, &template, &[compared.clone(), compared], size));
        }
        (0..12).find_map(|_| {
            let callable = self.library[self.random.usize(..self.library.len())].clone();
            self.call(context, &callable, Some(target), size)
        })
    }

    pub(super) fn call(
        &mut self,
        context: &Context,
        callable: &Callable,
        target: Option<&Type>,
        size: usize,
    ) -> Option<Node> {
        let quantifiers = &callable.quantifiers;
        let mut chosen = Instantiation::default();
        chosen.effects.push((quantifiers.dirt, context.allowed));
        let mut scope = None;
        if quantifiers.scope != 0 {
            let (name, own, _) = self.recent(&context.scopes())?;
            chosen.effects.push((quantifiers.scope, own));
            scope = Some(name);
        }
        if let Some(target) = target {
            callable.result.match_with(target, &quantifiers.types, &mut chosen);
        }
        for &variable in &quantifiers.types {
            if chosen.get(variable).is_none() {
                chosen.types.push((variable, self.any_type(context, 1)));
            }
        }
        let result = callable.result.instantiate(&chosen);
        let fits = if result == Type::Empty {
            self.chance(50)
        } else {
            target.is_none_or(|target| result.fits(target))
        };
        if !fits || !within(chosen.effects(callable.effects), context.allowed) {
            return None;
        }
        let parameters: Vec<_> =
            callable.parameters.iter().map(|parameter| parameter.instantiate(&chosen)).collect();
        let template =
            scope.map_or(callable.template.clone(), |scope| callable.template.replace('@', &scope));
        Some(self.fill(context, target.unwrap_or(&result), &template, &parameters, size))
    }
}

/// What can be done with the variable `name`.
fn uses(name: &str, ty: &Type, callables: &mut Vec<Callable>) {
    let mut add = |template: String, parameters: &[Type], result: &Type, effects| {
        callables.push(Callable::new(template, parameters, result.clone(), effects));
    };
    match ty {
        Type::Function(..) => {
            let (mut rest, mut parameters, mut all) = (ty, Vec::new(), 0);
            while let Type::Function(from, to, effects) = rest {
                parameters.push((**from).clone());
                (rest, all) = (to, all | effects);
                add(format!("({name}{})", " $".repeat(parameters.len())), &parameters, rest, all);
            }
        }
        Type::Point => {
            add(format!("({name}.x)"), &[], &Type::Int, 0);
            add(format!("({name}.tag)"), &[], &Type::String, 0);
        }
        Type::Stream(effects) => add(format!("(front 3 {name})"), &[], &Type::Int.list(), *effects),
        Type::Cell(content, scope) => {
            add(format!("(!{name})"), &[], content, *scope);
            add(format!("({name} := $)"), std::slice::from_ref(content), &Type::Unit, *scope);
            add(
                format!("({name}#put ($ ({name}#get ())))"),
                &[content.clone().to((**content).clone(), 0)],
                &Type::Unit,
                *scope,
            );
        }
        Type::Array(element, scope) => {
            add(format!("{name}.($ land 1)"), &[Type::Int], element, *scope);
            add(format!("({name}.($ land 1) <- $)"), &[Type::Int, (**element).clone()], &Type::Unit, *scope);
            add(format!("(array_get {name} ($ land 1))"), &[Type::Int], element, *scope);
            add(
                format!("(array_set {name} ($ land 1) $)"),
                &[Type::Int, (**element).clone()],
                &Type::Unit,
                *scope,
            );
        }
        Type::Source(scope) => {
            for method in source_methods(["next", "feed"]) {
                add(format!("({name}#{} $)", method.name), &[method.parameter], &method.result, *scope);
            }
        }
        Type::Exception(own) => add(format!("({name}#throw $)"), &[Type::String], &Type::Empty, *own),
        Type::Chooser(own) => {
            for method in chooser_methods(["pick", "either"]) {
                let template = format!("({name}#{} $)", method.name);
                callables
                    .push(Callable::new(template, [method.parameter], method.result, *own).for_all(CHOSEN));
            }
        }
        Type::Reorder(effects) => {
            let items = Type::Variable(CHOSEN).list();
            for template in [
                format!("(print {name}.rank; {name}.apply $)"),
                format!("(match {name} with {{apply = order}} -> order (order $))"),
            ] {
                callables
                    .push(Callable::new(template, [items.clone()], items.clone(), *effects).for_all(CHOSEN));
            }
        }
        Type::Job => {
            add(format!("(runscope own -> {name}.launch own)"), &[], &Type::Int, 0);
            add(
                format!("(let {{launch = go; cost = price}} = {name} in price + (runscope own -> go own))"),
                &[],
                &Type::Int,
                0,
            );
        }
        _ => {}
    }
}
