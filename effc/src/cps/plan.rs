//! Decides which operations capture a continuation, and so which functions take one.

use std::collections::{BTreeSet, VecDeque};

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::*;

pub struct Plan {
    pub handlers: BTreeSet<HandlerId>,
    pub functions: Vec<FunctionId>,
    pub dirts: Dirts,
    /// The operations that unwind the stack of handlers. The others are called in place.
    pub unwinding: Dirt,
    /// Those of them whose continuation is needed.
    pub capturing: Dirt,
    /// The functions that take a continuation.
    pub converted: FxHashSet<FunctionId>,
    /// The handlers and the regions that recursion can nest in themselves.
    pub nested: FxHashSet<Effect>,
}

impl Plan {
    pub fn new(program: &mut Program) -> Plan {
        let first = Plan::of_operations(program);
        first.record(program);
        first.handlers.iter().for_each(|&handler| first.generalise(program, handler));
        // The general clauses are new functions.
        let mut plan = Plan::of_operations(program);
        plan.choose_functions(program);
        for cycle in CallGraph::new(program).cycles() {
            let members: FxHashSet<FunctionId> = cycle.iter().copied().gather();
            let nested = |expr: &Expr| match *expr {
                Expr::Effect(effect @ Effect::Region(body), _) => members.contains(&body).then_some(effect),
                Expr::Effect(effect @ Effect::Handle(id), _) => {
                    members.contains(&program.handlers[id].body).then_some(effect)
                }
                _ => None,
            };
            plan.nested
                .put_all(cycle.iter().flat_map(|&id| program.functions[id].body.exprs()).filter_map(nested));
        }
        plan
    }

    /// Whether a handler goes into a [link](super::links): it can pile up, it receives only exceptions, and other
    /// operations have to get past it.
    pub fn is_linked(&self, program: &Program, id: HandlerId) -> bool {
        let handler = &program.handlers[id];
        let aborts = |operation: &OperationId| {
            self.unwinding.contains(operation) && !self.capturing.contains(operation)
        };
        self.nested.contains(&Effect::Handle(id))
            && handler.state.is_empty()
            && handler.operations().iter().all(aborts)
            && self.dirts.of(handler.body).iter().any(|operation| self.capturing.contains(operation))
    }

    /// Whether `clause` is direct, never exits, and performs only what is called in place.
    fn fits_in_place(&self, clause: &Clause) -> bool {
        matches!(clause.form, Form::Direct(Paths { exits: false, .. })) && !self.may_unwind(clause.function)
    }

    fn clauses_for<'p>(
        &self,
        program: &'p Program,
        operation: OperationId,
    ) -> impl Iterator<Item = &'p Clause> {
        self.handlers.iter().filter_map(move |&handler| program.handlers[handler].clause(operation))
    }

    /// An operation is called in place if every clause for it fits there.
    fn of_operations(program: &Program) -> Plan {
        let graph = CallGraph::new(program);
        let (handlers, functions, dirts) =
            (graph.handlers(program), graph.functions().gather(), Dirts::new(program));
        let (unwinding, (capturing, converted, nested)) =
            (dirts.unwinding(program, &handlers), Default::default());
        let mut plan = Plan { handlers, functions, dirts, unwinding, capturing, converted, nested };
        plan.capturing = plan.unwinding.iter().copied().filter(|&it| plan.captures(program, it)).gather();
        plan
    }

    pub fn may_unwind(&self, function: FunctionId) -> bool {
        !self.dirts.of(function).is_disjoint(&self.unwinding)
    }

    pub fn takes_stack(&self, function: FunctionId) -> bool {
        self.converted.contains(&function) || !self.dirts.of(function).is_empty()
    }

    /// Whether the handler's frame holds the continuation of its `with … handle`.
    pub fn holds_continuation(&self, handler: &Handler) -> bool {
        !handler.is_direct() || self.may_unwind(handler.body) || self.converted.contains(&handler.body)
    }

    pub fn suspends(&self, program: &Program, expr: &Expr) -> bool {
        match expr {
            Expr::Call(callee, _) => self.converted.contains(callee),
            Expr::Effect(Effect::Perform(operation), _) => self.unwinding.contains(operation),
            Expr::Effect(Effect::Handle(handler), _) => self.holds_continuation(&program.handlers[*handler]),
            Expr::Effect(Effect::Resume(..) | Effect::Region(_), _) => true,
            _ => false,
        }
    }

    /// Whether some clause for `operation` needs its continuation.
    fn captures(&self, program: &Program, operation: OperationId) -> bool {
        let returns_by_default =
            self.reaches_top(program, operation) && program.operations[operation].result != Ty::NEVER;
        returns_by_default || self.clauses_for(program, operation).any(|clause| resumes(program, clause))
    }

    pub fn reaches_top(&self, program: &Program, operation: OperationId) -> bool {
        program.operations[operation].default.is_some()
            && program.entries.iter().any(|&entry| self.dirts.of(entry).contains(&operation))
    }

    /// Besides those that may unwind, a function that ends in a call of converted code is converted,
    /// so that tail calls stay in constant stack. Others run such code to its end and go on.
    fn choose_functions(&mut self, program: &mut Program) {
        let mut tail_callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
        let mut pending = VecDeque::new();
        for &id in self.functions.iter().filter(|id| !program.entries.contains(id)) {
            let mut installs = false;
            for expr in program.functions[id].body.returns() {
                match expr {
                    Expr::Call(callee, _) => tail_callers.entry(*callee).or_default().push(id),
                    _ => installs |= self.suspends(program, expr),
                }
            }
            if self.may_unwind(id) {
                let operations = program.listed(&(self.dirts.of(id) & &self.unwinding));
                pending.push_back((id, format!("it may perform {operations}, which unwinds to its handler")));
            } else if installs {
                let reason = "it ends in resuming, or in a handler that the stack may unwind to";
                pending.push_back((id, reason.to_owned()));
            }
        }
        while let Some((id, reason)) = pending.pop_front() {
            if self.converted.insert(id) {
                let Function { name, origin, .. } = &mut program.functions[id];
                let called =
                    |caller| (caller, format!("it ends in a call of `{name}`, which takes a continuation"));
                pending.put_all(tail_callers.remove(&id).into_iter().flatten().map(called));
                origin.cps = Some(reason);
            }
        }
    }

    /// Rewrites the direct clauses for operations that unwind as general ones.
    fn generalise(&self, program: &mut Program, id: HandlerId) {
        let handler = program.handlers[id].clone();
        for (index, clause) in
            handler.clauses.iter().enumerate().filter(|(_, it)| self.unwinding.contains(&it.operation))
        {
            let Form::Direct(paths) = clause.form else { continue };
            let Operation { name, result, .. } = program.operations[clause.operation].clone();
            let resumption = program.types.declare(format!("after_{name}"), DataKind::Frames);
            let (mut b, direct) = (Builder::default(), &program.functions[clause.function]);
            let args = b.params_of(direct);
            let k = b.param("k", resumption);
            let (outcome, given) = (
                handler.outcome_of(&[clause.operation].into()),
                b.call(program, clause.function, args.clone()),
            );
            let exit = |_: &mut Builder, exit| Tail::exit(handler.result, exit);
            let (value, next) = b.observe(&program.types, &outcome, result, &given, exit);
            let state = if paths.writes { &next } else { handler.divide(&args).1 };
            let resume = Expr::Effect(Effect::Resume(id, clause.operation), [&[k, value], state].concat());
            let tail = if paths.resumes { Tail::Return(resume) } else { Tail::Unreachable };
            let function = b.finish(&direct.name, direct.origin.part(), handler.result, tail);
            let function = program.functions.alloc(function);
            program.handlers[id].clauses[index] =
                Clause { function, form: Form::General { resumption }, ..clause.clone() };
        }
    }

    fn record(&self, program: &mut Program) {
        for &id in &self.handlers {
            let handler = program.handlers[id].clone();
            for clause in &handler.clauses {
                let (tier, how) = self.tier(program, clause);
                let obstacle = handler.obstacle.clone().unwrap_or(Reason::new("the optimiser is off"));
                let mut reasons = vec![how, obstacle.causing("not specialised")];
                reasons.put_all(
                    self.why_unwinds(program, &handler, clause).map(|it| it.causing("not in place")),
                );
                program.decide(&handler, clause, tier, reasons);
            }
        }
    }

    fn tier(&self, program: &Program, clause: &Clause) -> (Tier, Reason) {
        let operation = clause.operation;
        if !self.unwinding.contains(&operation) {
            let how = "it is found on the stack of handlers and called, with no capture";
            return (Tier::InPlace, Reason::new(how));
        }
        if !self.capturing.contains(&operation) {
            return (Tier::Abortive, Reason::new("it unwinds the stack of handlers and captures nothing"));
        }
        if resumes(program, clause) {
            return (Tier::General, Reason::new("it captures its continuation"));
        }
        let cause = match self.clauses_for(program, operation).find(|other| resumes(program, other)) {
            Some(other) => Reason::at("another handler's clause for the operation resumes", other.span),
            None => Reason::new("the operation may reach its default handler, which resumes"),
        };
        (Tier::General, cause.causing("its continuation is captured although it never resumes"))
    }

    /// Why the operation of `clause` is not called in place, unless it is or the optimiser is off.
    fn why_unwinds(&self, program: &Program, handler: &Handler, clause: &Clause) -> Option<Reason> {
        match clause.form {
            Form::General { .. } => program.why_general(handler, clause),
            Form::Direct(Paths { resumes: false, exits: true, .. }) => Some(Reason::new("it never resumes")),
            Form::Direct(Paths { exits: true, .. }) => Some(Reason::new("it does not always resume")),
            Form::Direct(_) if self.may_unwind(clause.function) => {
                let operations = program.listed(&(self.dirts.of(clause.function) & &self.unwinding));
                Some(Reason::new(format!("it may perform {operations}, and so unwind")))
            }
            Form::Direct(_) => {
                let other = self.clauses_for(program, clause.operation).find(|it| !self.fits_in_place(it))?;
                let subject =
                    if other.span.is_some() { "another handler's clause for" } else { "a `check` of" };
                Some(Reason::at(format!("{subject} the operation has to unwind"), other.span))
            }
        }
    }
}

fn resumes(program: &Program, clause: &Clause) -> bool {
    let function = &program.functions[clause.function];
    match clause.form {
        Form::Direct(paths) => paths.resumes,
        Form::General { .. } => function.params.last().is_some_and(|&k| function.body.uses(k) > 0),
    }
}
