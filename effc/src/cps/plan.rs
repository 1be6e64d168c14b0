//! Decides which operations capture a continuation, and so which functions take one.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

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
}

impl Plan {
    pub fn new(program: &mut Program) -> Plan {
        let mut plan = Plan::of_operations(program);
        plan.record(program);
        let handlers: Vec<HandlerId> = plan.handlers.iter().copied().collect();
        if handlers.into_iter().fold(false, |any, handler| plan.generalise(program, handler) | any) {
            plan = Plan::of_operations(program);
        }
        plan.choose_functions(program);
        plan
    }

    /// An operation is called in place if every clause for it is direct, never exits, and performs
    /// only what is called in place.
    fn of_operations(program: &Program) -> Plan {
        let graph = CallGraph::new(program);
        let (handlers, functions) = (graph.handlers(program), graph.functions().collect());
        let mut plan = Plan {
            handlers,
            functions,
            dirts: Dirts::new(program),
            unwinding: Dirt::new(),
            capturing: Dirt::new(),
            converted: FxHashSet::default(),
        };
        loop {
            let clauses = plan.handlers.iter().flat_map(|&handler| &program.handlers[handler].clauses);
            let in_place = |clause: &Clause| {
                matches!(clause.form, Form::Direct(Conduct { exits: false, .. }))
                    && !plan.may_unwind(clause.function)
            };
            let unwinding: Dirt =
                clauses.filter(|clause| !in_place(clause)).map(|clause| clause.operation).collect();
            if unwinding == plan.unwinding {
                plan.capturing =
                    unwinding.into_iter().filter(|&operation| plan.captures(program, operation)).collect();
                return plan;
            }
            plan.unwinding = unwinding;
        }
    }

    pub fn may_unwind(&self, function: FunctionId) -> bool {
        !self.dirts.of(function).is_disjoint(&self.unwinding)
    }

    pub fn takes_stack(&self, function: FunctionId) -> bool {
        self.converted.contains(&function) || !self.dirts.of(function).is_empty()
    }

    /// Whether the handler's frame holds the continuation of its `with … handle`.
    pub fn holds_continuation(&self, handler: &Handler) -> bool {
        !handler.is_direct() || self.may_unwind(handler.body)
    }

    pub fn suspends(&self, program: &Program, expr: &Expr) -> bool {
        match expr {
            Expr::Call(callee, _) => self.converted.contains(callee),
            Expr::Effect(Effect::Perform(operation), _) => self.unwinding.contains(operation),
            Expr::Effect(Effect::Handle(handler), _) => self.holds_continuation(&program.handlers[*handler]),
            Expr::Effect(Effect::Resume(..), _) => true,
            Expr::Effect(Effect::Region(body), _) => self.may_unwind(*body),
            _ => false,
        }
    }

    /// Whether some clause for `operation` needs its continuation.
    fn captures(&self, program: &Program, operation: OperationId) -> bool {
        let mut clauses =
            self.handlers.iter().filter_map(|&handler| program.handlers[handler].clause(operation));
        let returns_by_default =
            self.reaches_top(program, operation) && program.operations[operation].result != Ty::NEVER;
        returns_by_default || clauses.any(|clause| resumes(program, clause))
    }

    pub fn reaches_top(&self, program: &Program, operation: OperationId) -> bool {
        program.operations[operation].default.is_some()
            && program.entries.iter().any(|&entry| self.dirts.of(entry).contains(&operation))
    }

    /// Besides those that may unwind, a function that ends in a call of converted code is converted,
    /// so that tail calls stay in constant stack. Others run such code to its end and go on.
    fn choose_functions(&mut self, program: &mut Program) {
        let mut tail_callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
        let mut pending = Vec::new();
        for &id in self.functions.iter().filter(|id| !program.entries.contains(id)) {
            let mut installs = false;
            program.functions[id].body.for_each_return(&mut |expr| match expr {
                Expr::Call(callee, _) => tail_callers.entry(*callee).or_default().push(id),
                _ => installs |= self.suspends(program, expr),
            });
            if self.may_unwind(id) {
                let operations = program.listed(self.dirts.of(id).intersection(&self.unwinding).copied());
                pending.push((id, format!("it may perform {operations}, which unwinds to its handler")));
            } else if installs {
                pending.push((id, "it ends in a general handler or in resuming a continuation".to_owned()));
            }
        }
        let mut next = 0;
        while let Some((id, reason)) = pending.get(next).cloned() {
            next += 1;
            if self.converted.insert(id) {
                let called = format!(
                    "it ends in a call of `{}`, which takes a continuation",
                    program.functions[id].name
                );
                pending.extend(
                    tail_callers.remove(&id).into_iter().flatten().map(|caller| (caller, called.clone())),
                );
                program.functions[id].origin.cps = Some(reason);
            }
        }
    }

    /// Rewrites the direct clauses for operations that unwind as general ones.
    fn generalise(&self, program: &mut Program, id: HandlerId) -> bool {
        let (handler, mut changed) = (program.handlers[id].clone(), false);
        for (index, clause) in handler.clauses.iter().enumerate() {
            let (Form::Direct(conduct), true) = (clause.form, self.unwinding.contains(&clause.operation))
            else {
                continue;
            };
            let Operation { name, result, .. } = program.operations[clause.operation].clone();
            let resumption = program.types.declare(format!("after_{name}"), DataKind::Frames);
            let (mut b, direct) = (Builder::default(), &program.functions[clause.function]);
            let args = b.params_like(direct, &direct.params);
            let k = b.param("k", resumption);
            let (outcome, given) =
                (handler.outcome_of([clause]), b.call(program, clause.function, args.clone()));
            let exit = |_: &mut Builder, exit| Tail::Return(Expr::Construct(handler.result, ERR, vec![exit]));
            let mut parts = b.observe(&program.types, &outcome, result, &given, exit);
            if !conduct.writes {
                parts.extend_from_slice(&args[handler.environment.len()..][..handler.state.len()]);
            }
            let resume = Expr::Effect(Effect::Resume(id, clause.operation), [vec![k], parts].concat());
            let tail = if conduct.resumes { Tail::Return(resume) } else { Tail::Unreachable };
            let function = b.finish(&direct.name, direct.origin.part(), handler.result, tail);
            let function = program.functions.alloc(function);
            program.handlers[id].clauses[index] =
                Clause { function, form: Form::General { resumption }, ..clause.clone() };
            changed = true;
        }
        changed
    }

    fn record(&self, program: &mut Program) {
        for &id in &self.handlers {
            let handler = program.handlers[id].clone();
            for clause in &handler.clauses {
                let captures = self.capturing.contains(&clause.operation);
                let (tier, how) = match clause.form {
                    _ if !self.unwinding.contains(&clause.operation) => {
                        (Tier::InPlace, "it is found on the stack of handlers and called, with no capture")
                    }
                    _ if !captures => {
                        (Tier::Abortive, "it unwinds the stack of handlers and captures nothing")
                    }
                    Form::General { .. } if resumes(program, clause) => {
                        (Tier::General, "it captures its continuation")
                    }
                    _ => (
                        Tier::General,
                        "its continuation is captured, since this or another clause for the operation \
                         may not return to it",
                    ),
                };
                let specialised = handler.obstacle.as_deref().unwrap_or("the optimiser is off");
                let direct =
                    clause.obstacle.as_ref().map(|obstacle| format!("; not in place, because {obstacle}"));
                let reason =
                    format!("{how}; not specialised, because {specialised}{}", direct.unwrap_or_default());
                program.decide(&handler, clause, tier, reason);
            }
        }
    }
}

fn resumes(program: &Program, clause: &Clause) -> bool {
    let function = &program.functions[clause.function];
    match clause.form {
        Form::Direct(conduct) => conduct.resumes,
        Form::General { .. } => function.params.last().is_some_and(|&k| function.body.uses(k) > 0),
    }
}
