//! A state-like instance as a cell. Its clauses are run with a `k` that just gives back its
//! arguments, and its `finally` with a function that gives back the first state.
//!
//! That moves code to another time and place, so each moved piece is a function of its own, marked
//! with the [`CellPart`] that says what must be true of it.

use super::Lowerer;
use super::builder::Destination;
use super::functions::{Capture, Operand};
use super::state_like::StateLike;
use super::tree::*;
use crate::core::{self, Computation};
use crate::declarations::Target;
use crate::ir::{CellPart, Origin, Role};
use crate::source::{Home, Span};

impl Lowerer<'_> {
    pub(super) fn new_cell(&mut self, form: &StateLike, scope: Atom, handler: &core::Handler) -> Atom {
        let (label, store) = self.unpack_pair(Aggregate::Scope, scope);
        let captures = self.captures(|uses| uses.clauses(handler));
        let mut captured = self.supply(&captures, handler.span);
        captured.extend(self.touch(label, "new", Atom::UNIT));
        let first = self.first_state(form);
        if self.home != Home::Prelude {
            self.ending(form, handler, first.clone());
        }
        captured.extend(first.map(|value| self.bind(Expr::NewCell { store, value })));
        self.cell_object(form, handler, &captures, captured)
    }

    pub(super) fn first_state(&mut self, form: &StateLike) -> Option<Atom> {
        let (param, start) = form.start.as_ref()?;
        let start = self.forgetting(|this| this.thunk(Some(*param), start));
        let collect = self.collector(form.parts);
        Some(self.apply(start, collect))
    }

    /// The instance. It has `captured` the `captures` of its clauses, any label to touch, and any cell.
    pub(super) fn cell_object(
        &mut self,
        form: &StateLike,
        handler: &core::Handler,
        captures: &[Capture],
        captured: Vec<Atom>,
    ) -> Atom {
        self.updates.extend(form.resumed.iter().map(|&resumed| (resumed, handler.span)));
        let mut methods = Vec::new();
        for clause in &handler.clauses {
            let Target::Own(method) = clause.target else { unreachable!("`new` handles its own interface") };
            methods.push((Selector::Method(method), self.cell_method(form, handler.span, captures, clause)));
        }
        self.updates.retain(|_, instance| *instance != handler.span);
        methods.sort();
        self.object(&methods, captured)
    }

    /// A function for one `part` of the instance whose handler is at `instance`. The prelude's
    /// references are cells by design, so nothing has to be shown of them.
    pub(super) fn cell_part(
        &mut self,
        (instance, part): (Span, CellPart),
        name: String,
        span: Span,
        build: impl FnOnce(&mut Self) -> Tail,
    ) -> FunctionId {
        let role = if self.home == Home::Prelude { Role::Ordinary } else { Role::Cell(instance, part) };
        let id = self.declare();
        self.define(id, name, Origin { span: Some(span), role, ..Origin::default() }, build)
    }

    /// Mentions the [`CellPart::Ending`]: `finally (fun _ … _ -> value answer s1 … sn)`.
    fn ending(&mut self, form: &StateLike, handler: &core::Handler, state: Option<Atom>) {
        let captures = self.captures(|uses| uses.handler(handler));
        let part = (handler.span, CellPart::Ending);
        let ending = self.cell_part(part, self.part("ending"), handler.span, |this| {
            this.receive(&captures);
            let [answer] = this.params(["answer"]);
            let function = this.convert(&handler.value, answer);
            let mut handled = this.apply_to_state(function, form.parts);
            if form.parts > 0 {
                let constant = this.curried_over(1 + form.parts, |_, mut params| params.remove(0));
                handled = this.apply(constant, handled);
            }
            this.convert(&handler.finally, handled);
            Tail::Return(Expr::Atom(Atom::UNIT))
        });
        // The handler's type is parametric in the answer, so any will do.
        let answer = Atom::Literal(crate::declarations::Literal::Int(0));
        let args = self.supply(&captures, handler.span).into_iter().chain([answer]).chain(state).collect();
        self.call_value(ending, args);
    }

    /// Applies a value clause or a `finally` clause, which is the identity if it is missing.
    pub(super) fn convert(&mut self, clause: &Option<std::rc::Rc<core::Lambda>>, argument: Atom) -> Atom {
        let Some(lambda) = clause else { return argument };
        let function = self.thunk(Some(lambda.param), &lambda.body);
        self.apply(function, argument)
    }

    /// Runs `update`, the code that computes a next state of the instance at `instance`.
    pub(super) fn update(&mut self, instance: Span, update: &Computation) -> Expr {
        let captures = self.captures(|uses| uses.computation(update));
        let (part, name) = ((instance, CellPart::Update), self.part("update"));
        let function = self.cell_part(part, name, update.span, |this| this.lifted(&captures, &[], update));
        let args = self.supply(&captures, update.span);
        self.call(function, args)
    }

    fn cell_method(
        &mut self,
        form: &StateLike,
        instance: Span,
        captures: &[Capture],
        clause: &core::Clause,
    ) -> FunctionId {
        let name = self.target_name(clause.target);
        // From the captures, the argument and any state to the result and the parts of the next state.
        let transition = self.cell_part((instance, CellPart::Clause), self.part(name), clause.span, |this| {
            this.receive(captures);
            this.source_param(clause.argument);
            let k = this.collector(1 + form.parts);
            this.let_stand(clause.continuation, Operand::Atom(k));
            if form.parts == 0 {
                return this.computation(&clause.body, Destination::Return);
            }
            let function = this.result(&clause.body);
            Tail::Return(Expr::Atom(this.apply_to_state(function, form.parts)))
        });
        self.anonymous(self.part(name), Some(clause.span), |this| {
            let mut args = this.receive(captures);
            let label = this.touch.map_or(Atom::UNIT, |_| this.param(Some("label"), None));
            let cell = (form.parts > 0).then(|| this.param(Some("cell"), None));
            let argument = this.param(None, None);
            this.touch(label, name, argument.clone());
            args.push(argument);
            args.extend(cell.clone().map(|cell| this.bind(Expr::ReadCell(cell))));
            let call = this.call(transition, args);
            let Some(cell) = cell else { return Tail::Return(call) };
            let (given, count) = (this.bind(call), 1 + form.parts);
            let mut parts = this.unpack(Aggregate::Tuple(count), count, given);
            let state = this.tuple(parts.split_off(1));
            this.bind(Expr::WriteCell(cell, state));
            Tail::Return(Expr::Atom(parts.remove(0)))
        })
    }

    /// Applies `function` to the `parts` of a state, which becomes the next parameter if it has any.
    pub(super) fn apply_to_state(&mut self, function: Atom, parts: usize) -> Atom {
        let state = match parts {
            0 => Vec::new(),
            1 => vec![self.param(None, None)],
            _ => {
                let whole = self.param(None, None);
                self.unpack(Aggregate::Tuple(parts), parts, whole)
            }
        };
        state.into_iter().fold(function, |function, part| self.apply(function, part))
    }

    /// `fun x1 … xn -> (x1, …, xn)`
    fn collector(&mut self, count: usize) -> Atom {
        self.curried_over(count, Self::tuple)
    }

    /// `fun x1 … xn -> result [x1; …; xn]`
    fn curried_over(&mut self, count: usize, result: impl FnOnce(&mut Self, Vec<Atom>) -> Atom) -> Atom {
        let function = self.anonymous("collect".to_owned(), None, |this| {
            let params = this.unnamed_params(count);
            Tail::Return(Expr::Atom(result(this, params)))
        });
        self.partial(function, count, Vec::new())
    }

    fn tuple(&mut self, mut parts: Vec<Atom>) -> Atom {
        match parts.len() {
            1 => parts.remove(0),
            count => self.bind(Expr::Construct(Aggregate::Tuple(count), 0, parts)),
        }
    }
}
