//! A state-like instance as a cell. Its clauses are run with a `k` that just gives back its
//! arguments, and its `finally` with a function that gives back the first state.
//!
//! That moves code to another time and place, so each moved piece is a function of its own, marked
//! with the [`CellPart`] that says what must be true of it.

use super::Lowerer;
use super::builder::Destination;
use super::functions::{Capture, Operand};
use super::state_like::{Resumes, StateLike};
use super::tree::*;
use crate::collections::{Arrange, Fill, Gather};
use crate::core::{self, Computation, VarId};
use crate::declarations::{Literal, Target};
use crate::ir::{CellPart, Origin, Role, Shortcut};
use crate::source::{Home, Span};

/// A cell, with the number of parts in its state.
pub(super) type State = (Atom, usize);

/// Where the code that computes a next state belongs.
#[derive(Clone, Copy)]
pub(super) struct Update {
    instance: Span,
    clause: Span,
    parts: usize,
}

impl Lowerer<'_> {
    /// The instance. It captures what its clauses need, any label to touch, and any cell.
    pub(super) fn new_cell(&mut self, form: &StateLike, scope: Atom, handler: &core::Handler) -> Atom {
        let (address, store) = self.unpack_pair(Aggregate::Scope, scope);
        let captures = self.captures(|uses| handler.clauses.iter().for_each(|it| uses.computation(&it.body)));
        let mut captured = self.supply(&captures, handler.span);
        captured.put_all(self.touch(address.clone(), "new", Atom::UNIT));
        let cell = self.first_cell(form, handler, store);
        if !form.ends_idly(handler) {
            self.end_cell(form, handler, address, cell.clone());
        }
        captured.put_all(cell);
        let method = |this: &mut Self, (clause, &resumes): (&core::Clause, &Resumes)| {
            let Target::Own(method) = clause.target else { unreachable!("`new` handles its own interface") };
            let name = this.target_name(clause.target);
            let function = this.anonymous(this.part(name), Some(clause.span), |this| {
                this.receive(&captures);
                let label = this.touch.map_or(Atom::UNIT, |_| this.param(Some("label"), None));
                let cell = (form.parts > 0).then(|| (this.param(Some("cell"), None), form.parts));
                let (argument, state) =
                    (this.param(None, None), cell.filter(|_| resumes == Resumes::WithState));
                this.touch(label, name, argument.clone());
                this.call_clause((handler.span, Shortcut::Cell), clause, state, argument)
            });
            (Selector::Method(method), function)
        };
        let mut methods: Vec<_> = self.with_updates(form, handler, |this| {
            handler.clauses.iter().zip(&form.clauses).map(|clause| method(this, clause)).gather()
        });
        methods.arrange();
        self.object(&methods, captured)
    }

    /// A cell in `store` with the first state, if there is a state.
    pub(super) fn first_cell(
        &mut self,
        form: &StateLike,
        handler: &core::Handler,
        store: Atom,
    ) -> Option<Atom> {
        let (param, start) = form.start.as_ref()?;
        let (start, collect) =
            (self.forgetting(|this| this.thunk(Some(*param), start)), self.collector(form.parts));
        if self.home != Home::Prelude {
            self.witness((handler.span, Shortcut::Cell, CellPart::Start), start.clone(), collect.clone());
        }
        let value = self.apply(start, collect);
        Some(self.bind(Expr::NewCell { store, value }))
    }

    /// Mentions a `part` that applies `function` to `argument`, and is only there to be judged.
    fn witness(&mut self, part: (Span, Shortcut, CellPart), function: Atom, argument: Atom) {
        let witness = self.cell_part(part, self.part("witness"), part.0, |this| {
            let [function, argument] = this.params(["function", "argument"]);
            this.apply(function, argument);
            Tail::Return(Expr::Atom(Atom::UNIT))
        });
        self.call_value(witness, vec![function, argument]);
    }

    /// Lowers clauses of `handler`, whose updates become functions of their own.
    pub(super) fn with_updates<T>(
        &mut self,
        form: &StateLike,
        handler: &core::Handler,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let update = |clause| Update { instance: handler.span, clause, parts: form.parts };
        self.updates.put_all(form.resumed.iter().map(|&(resumed, clause)| (resumed, update(clause))));
        let lowered = lower(self);
        self.updates.retain(|_, update| update.instance != handler.span);
        lowered
    }

    /// A function for one `part` of a shortcut of the instance whose handler is at `instance`. The prelude's
    /// references are cells by design, so nothing has to be shown of them.
    pub(super) fn cell_part(
        &mut self,
        (instance, shortcut, part): (Span, Shortcut, CellPart),
        name: String,
        span: Span,
        build: impl FnOnce(&mut Self) -> Tail,
    ) -> FunctionId {
        let role =
            if self.home == Home::Prelude { Role::Ordinary } else { Role::Cell(instance, shortcut, part) };
        let id = self.declare();
        self.define(id, name, Origin { span: Some(span), role, ..Origin::default() }, build)
    }

    /// Leaves the value clause and `finally` for the scope at `address` to run, unless they turn out to be pure.
    fn end_cell(&mut self, form: &StateLike, handler: &core::Handler, address: Atom, cell: Option<Atom>) {
        let ends = [&handler.value, &handler.finally];
        let captures =
            self.captures(|uses| ends.into_iter().flatten().for_each(|it| uses.computation(&it.body)));
        // finally (fun _ … _ -> value answer s1 … sn)
        let ending = self.anonymous(self.part("ending"), Some(handler.span), |this| {
            this.receive(&captures);
            let [state, answer] = this.params(["state", "answer"]);
            let function = this.convert(&handler.value, answer);
            let handled = this.apply_to_state(function, state, form.parts);
            let handled = this.bind(handled);
            Tail::Return(Expr::Atom(this.finally(form, handler, handled)))
        });
        let with_state = |this: &mut Self, cell| {
            let state = if form.parts > 0 { this.bind(Expr::ReadCell(cell)) } else { cell };
            let args = [this.supply(&captures, handler.span), vec![state]].concat();
            this.closure(ending, args)
        };
        let forget = |this: &mut Self, shortcut, cell| {
            // The handler's type is parametric in the answer, so any will do.
            let (function, answer) = (with_state(this, cell), Atom::Literal(Literal::Int(0)));
            this.witness((handler.span, shortcut, CellPart::Ending), function, answer);
        };
        let cell = cell.unwrap_or(Atom::UNIT);
        // A `check` in an ending would have to find the newer cells, and none of the older ones.
        if self.touch.is_some() {
            return forget(self, Shortcut::Cell, cell);
        }
        let last = self.anonymous(self.part("ending"), None, |this| {
            this.receive(&captures);
            let [cell, answer] = this.params(["cell", "answer"]);
            Tail::Return(Expr::Invoke(with_state(this, cell), Selector::Call, answer))
        });
        let part = (handler.span, Shortcut::Forget, CellPart::Choice);
        let choice = self.cell_part(part, self.part("ending"), handler.span, |this| {
            let (captured, [cell, address]) = (this.receive(&captures), this.params(["cell", "scope"]));
            let forget = |this: &mut Self| {
                forget(this, Shortcut::Forget, cell.clone());
                Tail::Return(Expr::Atom(Atom::UNIT))
            };
            this.choice(forget, |this| {
                let last = this.closure(last, [captured, vec![cell.clone()]].concat());
                Tail::Return(this.defer(address, last))
            })
        });
        let args = [self.supply(&captures, handler.span), vec![cell, address]].concat();
        self.call_value(choice, args);
    }

    /// Runs `finally`, where applying its parameter to the first state gives `handled`.
    pub(super) fn finally(&mut self, form: &StateLike, handler: &core::Handler, mut handled: Atom) -> Atom {
        if form.only_starts(handler) {
            return handled;
        }
        if form.parts > 0 {
            let constant = self.curried_over(1 + form.parts, |_, mut params| params.remove(0));
            handled = self.apply(constant, handled);
        }
        self.convert(&handler.finally, handled)
    }

    /// Applies a value clause or a `finally` clause, which is the identity if it is missing.
    pub(super) fn convert(&mut self, clause: &Option<std::rc::Rc<core::Lambda>>, argument: Atom) -> Atom {
        let Some(lambda) = clause else { return argument };
        let function = self.thunk(Some(lambda.param), &lambda.body);
        self.apply(function, argument)
    }

    /// Runs `update`, the code that computes a next state, and applies `resumed` to that.
    pub(super) fn update(
        &mut self,
        Update { instance, clause, parts }: Update,
        resumed: VarId,
        update: &Computation,
    ) -> Expr {
        let mut captures = self.captures(|uses| uses.computation(update)).to_vec();
        captures.retain(|&capture| capture != Capture::Var(resumed));
        let (part, name) = ((instance, Shortcut::Cell, CellPart::Update(clause)), self.part("update"));
        let function = self.cell_part(part, name, update.span, |this| {
            this.receive(&captures);
            let collect = this.collector(parts);
            this.let_stand(resumed, Operand::Atom(collect));
            this.computation(update, Destination::Return)
        });
        let args = self.supply(&captures, update.span);
        let (state, resumed) =
            (self.call_value(function, args), self.values_of(&[resumed], update.span).remove(0));
        self.apply_to_state(resumed, state, parts)
    }

    /// Runs a `clause` where its operation is performed, by a `shortcut` of the instance at `instance`.
    pub(super) fn call_clause(
        &mut self,
        (instance, shortcut): (Span, Shortcut),
        clause: &core::Clause,
        state: Option<State>,
        argument: Atom,
    ) -> Tail {
        let (captures, parts) =
            (self.captures(|uses| uses.computation(&clause.body)), state.as_ref().map_or(0, |state| state.1));
        // From the captures, the argument and any state to the result and the parts of the next state.
        let (part, name) = ((instance, shortcut, CellPart::Clause), self.builder.function.name.clone());
        let transition = self.cell_part(part, name, clause.span, |this| {
            this.receive(&captures);
            this.source_param(clause.argument);
            let k = this.collector(1 + parts);
            this.let_stand(clause.continuation, Operand::Atom(k));
            if parts == 0 {
                return this.computation(&clause.body, Destination::Return);
            }
            let (state, function) = (this.param(None, None), this.result(&clause.body));
            Tail::Return(this.apply_to_state(function, state, parts))
        });
        let mut args = [self.supply(&captures, clause.span), vec![argument]].concat();
        let Some((cell, _)) = state else { return Tail::Return(self.call(transition, args)) };
        args.push(self.bind(Expr::ReadCell(cell.clone())));
        let given = self.call_value(transition, args);
        let given = self.unpack(Aggregate::Tuple(1 + parts), 1 + parts, given);
        Tail::Return(Expr::Atom(self.write_state(cell, given)))
    }

    /// Of what a clause has `given` to its `k`, puts the state in `cell`, and gives the operation's result.
    pub(super) fn write_state(&mut self, cell: Atom, mut given: Vec<Atom>) -> Atom {
        let state = self.tuple(given.split_off(1));
        self.bind(Expr::WriteCell(cell, state));
        given.remove(0)
    }

    /// Applies `function` to the `parts` of a `state`.
    pub(super) fn apply_to_state(&mut self, function: Atom, state: Atom, parts: usize) -> Expr {
        let state = match parts {
            0 => Vec::new(),
            1 => vec![state],
            _ => self.unpack(Aggregate::Tuple(parts), parts, state),
        };
        let apply = |function, part| Expr::Invoke(self.bind(function), Selector::Call, part);
        state.into_iter().fold(Expr::Atom(function), apply)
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
