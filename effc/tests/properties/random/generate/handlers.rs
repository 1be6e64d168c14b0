//! Handlers of every kind: deep, state-passing, shallow, and those whose continuations escape.

use super::library::{CHOSEN, Operation, TELL};
use super::types::{Effects, Instantiation, within};
use super::{Context, Generator, Type};
use crate::random::tree::Node;

/// A clause up to its arrow, and what is in scope after that.
pub(super) struct Head {
    pub text: String,
    pub continuation: String,
    pub context: Context,
}

impl Generator {
    /// Some of the program's atoms, mostly those that have no handler yet.
    pub(super) fn handled_atoms(&mut self, context: &Context) -> Effects {
        let wanted = self.declared() & (!context.allowed | self.random.u128(..) & self.random.u128(..));
        let some = wanted & self.random.u128(..);
        let chosen = if some != 0 && self.chance(60) {
            some
        } else if wanted != 0 {
            wanted
        } else {
            self.declared()
        };
        self.one_of_each(chosen)
    }

    /// `operation` as a clause sees it: what is chosen at each use is rigid there.
    pub(super) fn in_clause(&mut self, operation: &Operation) -> Operation {
        let rigid =
            Instantiation { types: vec![(CHOSEN, Type::Variable(self.variable()))], effects: Vec::new() };
        let [parameter, result] = [&operation.parameter, &operation.result].map(|ty| ty.instantiate(&rigid));
        Operation { name: operation.name, parameter, result }
    }

    /// A clause for each operation of `handled`, and perhaps for built-in ones.
    fn each_clause(
        &mut self,
        handled: Effects,
        mut clause: impl FnMut(&mut Self, &Operation) -> Node,
    ) -> Vec<Node> {
        let mut atoms = self.atoms.clone();
        atoms.retain(|atom| if atom.bit == 0 { self.chance(60) } else { within(atom.bit, handled) });
        if let Some(local) = self.locals.iter().find(|local| local.bit == handled) {
            atoms = vec![local.clone()];
        }
        let operations: Vec<_> = atoms
            .iter()
            .flat_map(|atom| &atom.operations)
            .map(|operation| self.in_clause(operation))
            .collect();
        operations.iter().map(|operation| clause(self, operation)).collect()
    }

    pub(super) fn head(&mut self, context: &Context, operation: &Operation) -> Head {
        let mut context = context.clone();
        let (pattern, continuation) = (self.irrefutable(&mut context, &operation.parameter), self.name("k"));
        Head {
            text: format!("\n  | effect ({} {pattern}) {continuation} -> ", operation.name),
            continuation,
            context,
        }
    }

    /// `| x -> …` or `| finally x -> …`
    fn value_clause(
        &mut self,
        context: &Context,
        keyword: &str,
        from: &Type,
        to: &Type,
        size: usize,
    ) -> Node {
        let name = self.name("r");
        let shown =
            if from.is_comparable() && !from.fits(to) { format!("print {name}; ") } else { String::new() };
        let body = self.expression(&context.with(&name, from), to, size);
        Node::fragment(format!("\n  | {keyword}{name} -> {shown}$"), [body])
    }

    pub(super) fn handle(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let handled = self.handled_atoms(context);
        let input = if self.chance(60) { ty.clone() } else { self.any_type(context, 1) };
        let inside = context.allowing(self.under(context.allowed, handled));
        let body = if size >= 6 && self.has_twin(handled) && self.chance(35) {
            self.handle(&inside, &input, size * 2 / 3)
        } else {
            self.expression(&inside, &input, size * 2 / 3)
        };
        let size = size / 3 + 2;
        match self.weighted(&[14, 5, 3, 2, 2, 2]) {
            0 => Node::new(
                ty,
                "(handle $ with$)",
                [body, self.handler_clauses(context, &input, handled, ty, size)],
            ),
            1 => {
                let state = self.state();
                let clauses = self.stateful_clauses(context, &input, handled, (&state, ty), size);
                let parts = [vec![body, Node::sequence(clauses)], self.arguments(context, &state)].concat();
                Node::new(ty, format!("((handle $ with$){})", " $".repeat(state.len())), parts)
            }
            2 => self.shallow_loop(context, body, handled, ty, size),
            3 => self.shallow_once(context, body, handled, ty, size),
            4 if handled == TELL => {
                let stream = Type::Stream(context.allowed);
                let made = Node::new(
                    &stream,
                    "(handle $ with effect (Tell n) k -> More (n, k) | _ -> Done)",
                    [body],
                );
                self.bind(context, made, ty, size + 3)
            }
            _ => self.resumed_later(context, body, handled, ty, size),
        }
    }

    pub(super) fn with_known_handler(&mut self, context: &Context, ty: &Type, size: usize) -> Option<Node> {
        let handlers = context.variables.iter().map(|(_, known)| match known {
            Type::Function(_, result, 0) => (known, &**result),
            _ => (known, known),
        });
        let handlers: Vec<_> =
            handlers.filter(|(_, handler)| matches!(handler, Type::Handler { .. })).collect();
        let (known, handler @ Type::Handler { input, handled, output, effects }) = self.recent(&handlers)?
        else {
            return None;
        };
        if !within(*effects, context.allowed) {
            return None;
        }
        let chosen = match known {
            Type::Function(from, ..) => {
                self.fill(context, handler, "($ $)", &[known.clone(), (**from).clone()], 0)
            }
            _ => self.expression(context, handler, 2),
        };
        let body = self.expression(&context.allowing(self.under(*effects, *handled)), input, size * 2 / 3);
        let handled = Node::new(output, "(with $ handle $)", [chosen, body]);
        Some(if output.fits(ty) { handled } else { self.bind(context, handled, ty, size / 3) })
    }

    /// The clauses of a deep handler from `input` to `output`.
    pub(super) fn handler_clauses(
        &mut self,
        context: &Context,
        input: &Type,
        handled: Effects,
        output: &Type,
        size: usize,
    ) -> Node {
        if self.chance(35) {
            let state = self.state();
            let mut clauses = self.stateful_clauses(context, input, handled, (&state, output), size);
            clauses.push(Node::fragment(
                "\n  | finally run -> $",
                [self.applied(context, output, "run", &state)],
            ));
            return Node::sequence(clauses);
        }
        let answer = if self.chance(80) { output.clone() } else { self.any_type(context, 1) };
        let mut clauses =
            self.each_clause(handled, |this, operation| this.deep_clause(context, operation, &answer, size));
        if !input.fits(&answer) || clauses.is_empty() || self.chance(30) {
            clauses.push(self.value_clause(context, "", input, &answer, size / 2));
        }
        if answer != *output || self.chance(10) {
            clauses.push(self.value_clause(context, "finally ", &answer, output, size / 2));
        }
        Node::sequence(clauses)
    }

    fn deep_clause(&mut self, context: &Context, operation: &Operation, answer: &Type, size: usize) -> Node {
        let Head { text, continuation: k, context } = self.head(context, operation);
        let result = std::slice::from_ref(&operation.result);
        let resume = |this: &mut Self| this.fill(&context, answer, &format!("({k} $)"), result, size / 2);
        let kind = if operation.result == Type::Empty { 0 } else { self.weighted(&[2, 6, 3, 3, 3, 2, 4, 2]) };
        let body = match kind {
            0 => self.expression(&context, answer, size / 2),
            1 => resume(self),
            2 => Node::new(
                answer,
                "($; $)",
                [self.expression(&context, &Type::Unit, size / 2 + 1), resume(self)],
            ),
            3 => {
                let first = resume(self);
                self.bind(&context, first, answer, size / 2 + 1)
            }
            4 => {
                let (first, second) = (self.name("a"), self.name("b"));
                let both = context.with(&first, answer).with(&second, answer);
                let combined = match answer {
                    Type::Int => Node::new(answer, format!("({first} * 3 + {second})"), []),
                    Type::List(_) => Node::new(answer, format!("({first} @ {second})"), []),
                    _ => self.expression(&both, answer, size / 2),
                };
                Node::new(
                    answer,
                    format!("(let {first} = $ in let {second} = $ in $)"),
                    [resume(self), resume(self), combined],
                )
            }
            5 => {
                let parts = [
                    self.expression(&context, &Type::Bool, 3),
                    resume(self),
                    self.expression(&context, answer, 2),
                ];
                Node::new(answer, "(if $ then $ else $)", parts)
            }
            6 => self.expression(
                &context.with(&k, &operation.result.clone().to(answer.clone(), context.allowed)),
                answer,
                size + 2,
            ),
            _ => {
                let again = self.handled_again(&context);
                Node::new(
                    answer,
                    "(handle $ with$)",
                    [resume(self), self.handler_clauses(&context, answer, again, answer, 0)],
                )
            }
        };
        let body = match self.chance(50).then(|| self.passed_on(&context, operation)).flatten() {
            Some(outer) => Node::new(answer, "(print $; $)", [outer, body]),
            None => body,
        };
        let whole = Node::fragment(text + "$", [body]);
        if operation.parameter != Type::Int || !self.chance(20) {
            return whole;
        }
        Node::sequence(self.special_case(operation).into_iter().chain([whole]).collect())
    }

    /// A clause for only one of the integers that `operation` may be given, if it can be resumed.
    fn special_case(&mut self, operation: &Operation) -> Option<Node> {
        let action = self.expression(&Context::default(), &Type::Unit, 2);
        let (name, reply) = (operation.name, operation.result.simplest()?);
        Some(Node::fragment(format!("\n  | effect ({name} 1) k -> $; k {reply}"), [action]))
    }

    /// The parameters of a state-passing handler.
    fn state(&mut self) -> Vec<Type> {
        (0..=self.weighted(&[3, 1])).map(|_| self.data_type(1)).collect()
    }

    /// An argument for each of `types`, which now and then has effects.
    fn arguments(&mut self, context: &Context, types: &[Type]) -> Vec<Node> {
        let argument = |ty| match self.weighted(&[5, 3, 2, 1]) {
            0 => self.expression(context, ty, 1),
            1 => self.expression(context, ty, 3),
            2 => self.fill(context, ty, "(print_string \"~\"; $)", std::slice::from_ref(ty), 2),
            _ => self.after_action(context, ty, 3),
        };
        types.iter().map(argument).collect()
    }

    fn applied(&mut self, context: &Context, ty: &Type, function: &str, types: &[Type]) -> Node {
        Node::new(ty, format!("({function}{})", " $".repeat(types.len())), self.arguments(context, types))
    }

    /// Clauses whose answer is a curried function from the state.
    fn stateful_clauses(
        &mut self,
        context: &Context,
        input: &Type,
        handled: Effects,
        (state, output): (&[Type], &Type),
        size: usize,
    ) -> Vec<Node> {
        let receive = |this: &mut Self, context: &Context| {
            let names: Vec<_> = state.iter().map(|_| this.name("st")).collect();
            (
                names.iter().zip(state).fold(context.clone(), |context, (name, ty)| context.with(name, ty)),
                names,
            )
        };
        let mut clauses = self.each_clause(handled, |this, operation| {
            let Head { text, continuation: k, context } = this.head(context, operation);
            let (inner, names) = receive(this, &context);
            let passed = [std::slice::from_ref(&operation.result), state].concat();
            let resume = |this: &mut Self| {
                let mut arguments = this.arguments(&inner, &passed);
                for ((argument, name), ty) in arguments[1..].iter_mut().zip(&names).zip(state) {
                    *argument = accumulating(name, ty, argument.clone());
                }
                Node::new(output, format!("({k}{})", " $".repeat(passed.len())), arguments)
            };
            let kind = if operation.result == Type::Empty { 0 } else { this.weighted(&[1, 10, 2, 2, 2]) };
            let body = match kind {
                0 => this.expression(&inner, output, size / 2),
                1 => resume(this),
                2 => Node::new(
                    output,
                    "(if $ then $ else $)",
                    [this.expression(&inner, &Type::Bool, 3), resume(this), resume(this)],
                ),
                3 => Node::new(output, "(print $; $)", [resume(this), resume(this)]),
                _ => {
                    let ty =
                        passed.iter().rfold(output.clone(), |rest, ty| ty.clone().to(rest, context.allowed));
                    this.expression(&inner.with(&k, &ty), output, size + 2)
                }
            };
            let before = if this.chance(10) { "print_string \"^\"; " } else { "" };
            Node::fragment(format!("{text}{before}(fun {} -> $)", names.join(" ")), [body])
        });
        let (value, (inner, names)) = (self.name("r"), receive(self, context));
        let body = self.expression(&inner.with(&value, input), output, size / 2);
        let template =
            format!("\n  | {value} -> (fun {} -> print ({}); $)", names.join(" "), names.join(", "));
        clauses.push(Node::fragment(template, [body]));
        clauses
    }

    /// A shallow handler that puts itself back around the continuation, with a new state.
    fn shallow_loop(
        &mut self,
        context: &Context,
        body: Node,
        handled: Effects,
        ty: &Type,
        size: usize,
    ) -> Node {
        let (again, name, state) = (self.name("again"), self.name("st"), self.data_type(0));
        let inner = context.with(&name, &state);
        let mut clauses = self.each_clause(handled, |this, operation| {
            let Head { text, continuation: k, context } = this.head(&inner, operation);
            let body = match operation.result {
                Type::Empty => this.expression(&context, ty, 2),
                _ => {
                    let template = format!("(let given = $ in {again} $ (fun () -> {k} given))");
                    this.fill(&context, ty, &template, &[operation.result.clone(), state.clone()], size)
                }
            };
            Node::fragment(text + "$", [body])
        });
        clauses.push(self.value_clause(&inner, "", body.ty.as_ref().unwrap_or(ty), ty, 2));
        let template = format!(
            "(let rec {again} {name} thunk = (shallow handle thunk () with$) in {again} $ (fun () -> $))"
        );
        Node::new(ty, template, [Node::sequence(clauses), self.expression(context, &state, 1), body])
    }

    /// A shallow handler whose clauses are free to resume, inside a deep one for what then gets out.
    fn shallow_once(
        &mut self,
        context: &Context,
        body: Node,
        handled: Effects,
        ty: &Type,
        size: usize,
    ) -> Node {
        let inside = context.allowing(self.under(context.allowed, handled));
        let input = body.ty.clone().unwrap_or(ty.clone());
        let mut clauses = self.each_clause(handled, |this, operation| {
            let Head { text, continuation: k, context } = this.head(&inside, operation);
            if operation.result == Type::Empty || this.chance(15) {
                return Node::fragment(text + "$", [this.expression(&context, &input, 2)]);
            }
            let mut resumed =
                this.fill(&context, &input, &format!("({k} $)"), std::slice::from_ref(&operation.result), 3);
            if this.chance(40) {
                let context = context.with(&k, &operation.result.clone().to(input.clone(), context.allowed));
                resumed = this.bind(&context, resumed, &input, size);
            }
            Node::fragment(text + "$", [resumed])
        });
        clauses.push(self.value_clause(&inside, "", &input, &input, 2));
        let shallow = Node::new(&input, "(shallow handle $ with$)", [body, Node::sequence(clauses)]);
        Node::new(
            ty,
            "(handle $ with$)",
            [shallow, self.handler_clauses(context, &input, handled, ty, size / 2)],
        )
    }

    /// A handler that keeps its last continuation, which is resumed again after the handler has returned.
    fn resumed_later(
        &mut self,
        context: &Context,
        body: Node,
        handled: Effects,
        ty: &Type,
        size: usize,
    ) -> Node {
        let (saved, first) = (self.name("saved"), self.name("first"));
        let mut clauses = self.each_clause(handled, |this, operation| {
            let Head { text, continuation: k, context } = this.head(context, operation);
            let body = match operation.result.simplest() {
                None => this.expression(&context, ty, 2),
                Some(later) => {
                    let template = format!("({saved} := Some (fun () -> {k} {later}); {k} $)");
                    this.fill(&context, ty, &template, std::slice::from_ref(&operation.result), size / 2)
                }
            };
            Node::fragment(text + "$", [body])
        });
        clauses.push(self.value_clause(context, "", body.ty.as_ref().unwrap_or(ty), ty, 2));
        let mut later = Node::new(ty, "(later ())", []);
        if self.chance(50) {
            let again = self.handled_again(context);
            later =
                Node::new(ty, "(handle $ with$)", [later, self.handler_clauses(context, ty, again, ty, 2)]);
        }
        let template = format!(
            "(let {saved} = ref None in let {first} = (handle $ with$) in \
             match !{saved} with None -> {first} | Some later -> print {first}; $)"
        );
        Node::new(ty, template, [body, Node::sequence(clauses), later])
    }
}

/// A state that depends on the one called `name`, and so on all the earlier ones, shows any update that is
/// lost or repeated.
fn accumulating(name: &str, ty: &Type, next: Node) -> Node {
    match ty {
        Type::Int => Node::new(ty, format!("({name} * 3 + 1 + $)"), [next]),
        Type::List(_) => Node::new(ty, format!("($ @ {name})"), [next]),
        _ => next,
    }
}
