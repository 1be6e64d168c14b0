//! Infers the shapes in each function by unifying along its flows, Hindley-Milner style: a
//! function's signature is generalised, and copied at each mention.

use la_arena::ArenaMap;

use super::graph::{Graph, Head, Node, ObjectId};
use super::layout::{Layouts, Slot};
use super::versions::{VersionId, Versions};
use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::declarations::{Base, Depth, Primitive, PrimitiveType};
use crate::ir::{CONS, components};
use crate::lower::*;

/// Copying a signature with more nodes than this costs more than a copy of the function can gain.
const LARGEST_SIGNATURE: usize = 1500;
/// How often a recursive group is searched for the slots that it needs, before it is taken to need all.
const SEARCHES: usize = 8;

/// What the functions will be copied for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Copies {
    ByType,
    ByClosure,
    /// For nothing more, where copying by closure has proved to be too much.
    Single,
}

/// The nodes of one function.
pub struct Scheme {
    pub vars: ArenaMap<Var, Node>,
    /// Its parameters, and then its result.
    pub signature: Vec<Node>,
    pub context: Vec<Node>,
    /// For each slot of the context, whether the function depends on it. A use leaves the others alone, so that
    /// a function is not copied for the handlers of operations that it never performs. It is `None` until the
    /// function's recursive group is done.
    pub needs: Option<Vec<bool>>,
    /// The signature and then the context of each callee, as it is used here.
    pub callees: Vec<Vec<Node>>,
}

impl Scheme {
    /// What a copy of the function is known by: its signature, then its context.
    pub fn key(&self) -> Vec<Node> {
        [&self.signature[..], &self.context].concat()
    }
}

pub struct Inferred {
    pub graph: Graph,
    pub schemes: ArenaMap<VersionId, Scheme>,
    pub objects: FxHashSet<Vec<(Selector, VersionId)>>,
    pub globals: ArenaMap<GlobalId, Node>,
    /// The parameter and result of each operation that is neither labelled nor generic.
    pub operations: ArenaMap<OperationId, [Node; 2]>,
}

pub fn infer(program: &Program, layouts: &Layouts, versions: &Versions, copies: Copies) -> Inferred {
    let mut graph = Graph::default();
    graph.slots = program.generic.len();
    let mut global = |base| {
        let node = graph.variable(base);
        graph.share(&[node]);
        node
    };
    let globals = program.globals.iter().map(|(id, declared)| (id, global(declared.base))).gather();
    let operations =
        program.operations.iter().map(|(id, op)| (id, [op.param, op.result].map(&mut global))).gather();
    let mut inferred =
        Inferred { graph, schemes: ArenaMap::default(), objects: FxHashSet::default(), globals, operations };
    for component in components(&versions.roots(), |version| versions.all[version].callees.clone()) {
        inferred.declare(program, versions, &component);
        let mut offers = Vec::new();
        for &version in &component {
            let function = &program.functions[versions.all[version].function];
            let (inferred, labels, offers) = (&mut inferred, FxHashMap::default(), &mut offers);
            Inference { program, layouts, versions, copies, inferred, version, labels, offers }
                .block(&function.body);
        }
        inferred.accept(offers);
        for version in component {
            let is_shared = versions.shared.contains(&versions.all[version].function);
            inferred.generalise(version, if is_shared { Copies::Single } else { copies });
        }
    }
    for (port, &entry) in program.ports.iter().zip(&versions.entries[1..]) {
        let outer = layouts.foreign_signature(&mut inferred.graph, &port.signature);
        for (outer, &inner) in outer.into_iter().zip(&inferred.schemes[entry].signature) {
            inferred.graph.flow(outer, inner);
        }
    }
    for (operation, &default) in versions.defaults.iter().filter(|(id, _)| !program.generic.contains(id)) {
        let ([param, result], signature) =
            (inferred.operations[operation], &inferred.schemes[default].signature);
        inferred.graph.flow(param, signature[0]);
        inferred.graph.flow(result, signature[2]);
    }
    inferred
}

/// What a call within a recursive group has for one slot of its callee's context.
struct Offer {
    callee: VersionId,
    slot: usize,
    node: Node,
}

impl Inferred {
    /// Which slots a function needs so far, the nodes that a use can see, and how many nodes a use would copy.
    fn needs(&mut self, version: VersionId) -> (Vec<bool>, Vec<Node>, usize) {
        let (graph, scheme) = (&mut self.graph, &self.schemes[version]);
        let loads =
            scheme.context.iter().flat_map(|&slot| graph.heads(slot)).flat_map(|(_, children)| children);
        let roots: Vec<Node> = loads.chain(scheme.signature.iter().copied()).gather();
        let reached = graph.generic_part(&roots);
        let is_needed = |&slot: &Node| {
            !graph.is_generic(slot) || !graph.heads(slot).is_empty() || reached.contains(&graph.find(slot))
        };
        (scheme.context.iter().map(is_needed).gather(), roots, reached.len())
    }

    /// Connects only the slots that are needed. A function that recurses under a handler of its own then does not
    /// pass the type of that handler's operations on to its callers.
    fn accept(&mut self, mut offers: Vec<Offer>) {
        for left in (0..=SEARCHES).rev() {
            let (before, mut known) = (offers.len(), FxHashMap::default());
            offers.retain(|&Offer { callee, slot, node }| {
                let is_needed =
                    left == 0 || known.entry(callee).or_insert_with(|| self.needs(callee).0)[slot];
                if is_needed {
                    self.graph.flow(node, self.schemes[callee].context[slot]);
                }
                !is_needed
            });
            if offers.len() == before {
                break;
            }
        }
    }

    fn generalise(&mut self, version: VersionId, copies: Copies) {
        let (needs, roots, copied) = self.needs(version);
        let (graph, scheme) = (&mut self.graph, &mut self.schemes[version]);
        if copies == Copies::Single || copied > LARGEST_SIGNATURE * (1 + graph.slots) {
            let needed =
                scheme.context.iter().zip(&needs).filter(|&(_, &needs)| needs).map(|(&slot, _)| slot);
            graph.share(&needed.chain(roots).gather::<Vec<_>>());
        }
        scheme.needs = Some(needs);
    }

    /// Gives the functions of one recursive group their nodes.
    fn declare(&mut self, program: &Program, versions: &Versions, component: &[VersionId]) {
        let mut own = FxHashMap::default();
        for &version in component {
            let function = &program.functions[versions.all[version].function];
            let vars: ArenaMap<Var, Node> =
                function.locals.iter().map(|(var, local)| (var, self.graph.variable(local.base))).gather();
            let signature: Vec<Node> =
                function.params.iter().map(|&param| vars[param]).chain([self.graph.fresh()]).gather();
            let scheme =
                Scheme { vars, signature, context: self.graph.context(), needs: None, callees: Vec::new() };
            own.insert(version, scheme.key());
            self.schemes.insert(version, scheme);
        }
        for &version in component {
            let signature = |callee: &VersionId| match own.get(callee) {
                Some(signature) => signature.clone(),
                None => self.graph.instantiate(&self.schemes[*callee].key()),
            };
            self.schemes[version].callees = versions.all[version].callees.iter().map(signature).gather();
        }
    }
}

struct Inference<'a> {
    program: &'a Program,
    layouts: &'a Layouts<'a>,
    versions: &'a Versions,
    copies: Copies,
    inferred: &'a mut Inferred,
    version: VersionId,
    labels: FxHashMap<Label, Vec<Node>>,
    offers: &'a mut Vec<Offer>,
}

impl Inference<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.inferred.graph
    }

    fn scheme(&self) -> &Scheme {
        &self.inferred.schemes[self.version]
    }

    fn base(&mut self, base: Base) -> Node {
        self.graph().rigid(Head::Base(base))
    }

    fn atom(&mut self, atom: &Atom) -> Node {
        match atom {
            Atom::Var(var) => self.scheme().vars[*var],
            Atom::Literal(literal) => self.base(literal.base()),
        }
    }

    fn pass(&mut self, atom: &Atom, to: Node) {
        let from = self.atom(atom);
        self.graph().flow(from, to);
    }

    fn pass_all(&mut self, atoms: &[Atom], to: &[Node]) {
        atoms.iter().zip(to).for_each(|(atom, &to)| self.pass(atom, to));
    }

    fn pass_base(&mut self, atom: &Atom, base: Base) {
        let to = self.base(base);
        self.pass(atom, to);
    }

    fn flow_all(&mut self, from: &[Node], to: &[Node]) {
        from.iter().zip(to).for_each(|(&from, &to)| self.graph().flow(from, to));
    }

    fn vars(&self, vars: &[Var]) -> Vec<Node> {
        vars.iter().map(|&var| self.scheme().vars[var]).gather()
    }

    /// The children of `head` in `node`, which gains that head if it lacks it.
    fn children<const N: usize>(&mut self, node: Node, head: Head) -> [Node; N] {
        let children = [(); N].map(|()| self.graph().fresh());
        let demand = self.graph().with(head, children.to_vec());
        self.graph().flow(node, demand);
        children
    }

    fn children_of<const N: usize>(&mut self, atom: &Atom, head: Head) -> [Node; N] {
        let node = self.atom(atom);
        self.children(node, head)
    }

    fn fields(&mut self, node: Node, aggregate: Aggregate, variant: usize) -> Vec<Node> {
        let (node, head) = (self.graph().flexible(node), Head::Aggregate(aggregate));
        if self.graph().children(node, head).is_none() {
            let demand = self.layouts.fresh(&mut self.inferred.graph, aggregate);
            self.graph().flow(node, demand);
        }
        let children = self.graph().children(node, head).expect("it has just gained the head");
        let field = |slot: &Slot| match *slot {
            Slot::Rigid(head) => self.inferred.graph.rigid(head),
            Slot::Itself => node,
            Slot::Child(index) => children[index],
        };
        self.layouts.layout(aggregate)[variant].iter().map(field).gather()
    }

    fn bind_fields(&mut self, value: &Atom, aggregate: Aggregate, variant: usize, vars: &[Var]) {
        let value = self.atom(value);
        let fields = self.fields(value, aggregate, variant);
        self.flow_all(&fields, &self.vars(vars));
    }

    fn block(&mut self, block: &Block) {
        for statement in &block.statements {
            match statement {
                Statement::Let(var, expr) => self.expr(expr, self.scheme().vars[*var]),
                Statement::Unpack(vars, aggregate, value) => self.bind_fields(value, *aggregate, 0, vars),
                Statement::Join { label, params, body } => {
                    self.labels.insert(*label, self.vars(params));
                    self.block(body);
                }
            }
        }
        match &block.tail {
            Tail::Return(expr) => self.expr(expr, result_of(&self.scheme().signature)),
            Tail::Jump(label, args) => self.pass_all(args, &self.labels[label].clone()),
            Tail::If(condition, yes, no) => {
                self.pass_base(condition, Base::Bool);
                self.block(yes);
                self.block(no);
            }
            Tail::Match(value, ty, arms, default) => {
                for arm in arms {
                    self.bind_fields(value, Aggregate::Declared(*ty), arm.variant, &arm.fields);
                    self.block(&arm.body);
                }
                default.iter().for_each(|default| self.block(default));
            }
            Tail::Switch(value, arms, default) => {
                self.pass_base(value, Base::Int);
                arms.iter().for_each(|(_, body)| self.block(body));
                self.block(default);
            }
            Tail::Fail(message, location) => {
                [message, location].into_iter().for_each(|it| self.pass_base(it, Base::String))
            }
            Tail::Handle(handler) => self.handler(handler),
            Tail::Unreachable => {}
        }
    }

    /// Makes the value of `expr` flow to `target`.
    fn expr(&mut self, expr: &Expr, target: Node) {
        let result = match expr {
            Expr::Atom(atom) => self.atom(atom),
            Expr::Construct(aggregate, variant, args) => {
                let fields = self.fields(target, *aggregate, *variant);
                return self.pass_all(args, &fields);
            }
            Expr::List(items) => {
                let item = self.fields(target, Aggregate::Declared(self.layouts.declarations.list), CONS)[0];
                return items.iter().for_each(|atom| self.pass(atom, item));
            }
            Expr::Call(callee, args) => {
                let signature = self.call(*callee, &[], &self.scheme().context.clone());
                self.pass_all(args, &signature);
                result_of(&signature)
            }
            Expr::Object { methods, captures } => self.object(methods, captures),
            Expr::Invoke(object, selector, argument) => self.invoke(object, *selector, argument),
            Expr::Primitive(primitive, args) => self.primitive(*primitive, args),
            Expr::Perform { operation, label, argument, location } => {
                let carrier = label.as_ref().map(|label| self.atom(label));
                let [param, result] = self.operation(*operation, carrier, &self.scheme().context.clone());
                label.iter().for_each(|label| self.pass_base(label, Base::Int));
                self.pass(argument, param);
                self.pass_base(location, Base::String);
                result
            }
            Expr::Region { store, thunk } => {
                self.children_of::<0>(store, Head::Store);
                self.invoke(thunk, Selector::Call, &Atom::UNIT)
            }
            Expr::ShowArgument(..) => self.base(Base::String),
            Expr::IsUnit(_) => self.base(Base::Bool),
            Expr::Global(global) => self.inferred.globals[*global],
            Expr::SetGlobal(global, value) => {
                self.pass(value, self.inferred.globals[*global]);
                self.base(Base::Unit)
            }
            Expr::FreshLabel => self.base(Base::Int),
            Expr::Store(_) => self.graph().rigid(Head::Store),
            Expr::NewCell { store, value } => {
                self.children_of::<0>(store, Head::Store);
                let [content] = self.children(target, Head::Cell);
                return self.pass(value, content);
            }
            Expr::ReadCell(cell) => self.children_of::<1>(cell, Head::Cell)[0],
            Expr::WriteCell(cell, value) => {
                let [content] = self.children_of(cell, Head::Cell);
                self.pass(value, content);
                self.base(Base::Unit)
            }
            Expr::Extern(id, args) => {
                let signature = &self.layouts.declarations.externs[*id].signature;
                let signature = self.layouts.foreign_signature(&mut self.inferred.graph, signature);
                self.pass_all(args, &signature);
                result_of(&signature)
            }
        };
        self.graph().flow(result, target);
    }

    fn invoke(&mut self, object: &Atom, selector: Selector, argument: &Atom) -> Node {
        let object = self.atom(object);
        let [param, result] = self.method(object, selector, &self.scheme().context.clone());
        self.pass(argument, param);
        result
    }

    fn object(&mut self, methods: &[(Selector, Callee)], captures: &[Atom]) -> Node {
        let captured: Vec<Node> = captures.iter().map(|_| self.inferred.graph.fresh()).gather();
        self.pass_all(captures, &captured);
        let code = self.versions.all[self.version].methods(methods);
        let id = ObjectId(self.inferred.objects.insert_full(code).0);
        let node = self.closure(Head::Object(id), captured.clone());
        for &(selector, callee) in methods {
            let context = self.graph().context();
            let method = self.method(node, selector, &context);
            self.call(callee, &[&captured, &method], &context);
        }
        node
    }

    fn primitive(&mut self, primitive: Primitive, args: &[Atom]) -> Node {
        let (params, result) = primitive.signature();
        let any = self.graph().fresh();
        for (arg, param) in args.iter().zip(params.iter().chain([&PrimitiveType::Base(Base::String)])) {
            let param = self.primitive_type(param, any);
            self.pass(arg, param);
        }
        self.primitive_type(&result, any)
    }

    fn primitive_type(&mut self, ty: &PrimitiveType, any: Node) -> Node {
        match primitive_head(self.layouts, ty) {
            Some((head, children)) => {
                let children = children.into_iter().map(|child| self.primitive_type(child, any)).gather();
                self.graph().with(head, children)
            }
            None if *ty == PrimitiveType::Any => any,
            None => self.graph().fresh(),
        }
    }

    /// Connects the shapes in `signature`, which is given in pieces, and the `context`, with those of a callee. Gives
    /// its signature.
    fn call(&mut self, callee: Callee, signature: &[&[Node]], context: &[Node]) -> Vec<Node> {
        let (mut theirs, version) =
            (self.scheme().callees[callee.0].clone(), self.versions.all[self.version].callees[callee.0]);
        let slots = theirs.split_off(theirs.len() - context.len());
        for (slot, &node) in context.iter().enumerate() {
            match &self.inferred.schemes[version].needs {
                None => self.offers.push(Offer { callee: version, slot, node }),
                Some(needs) if needs[slot] => self.graph().flow(node, slots[slot]),
                Some(_) => {}
            }
        }
        self.flow_all(&signature.concat(), &theirs);
        theirs
    }

    /// The parameter and the result of a method of `node`, which is called in `context`.
    fn method(&mut self, node: Node, selector: Selector, context: &[Node]) -> [Node; 2] {
        let ends = [(); 2].map(|()| self.graph().fresh());
        let demand = self.graph().with(Head::Method(selector), [&ends, context].concat());
        self.graph().flow(node, demand);
        ends
    }

    /// The parameter and the result of `operation`, in `context` unless it has a `label`.
    fn operation(&mut self, operation: OperationId, label: Option<Node>, context: &[Node]) -> [Node; 2] {
        match label.or(self.program.slot(operation).map(|slot| context[slot])) {
            Some(carrier) => self.children(carrier, Head::Operation(operation)),
            None => self.inferred.operations[operation],
        }
    }

    /// The node of a closure, which has no head in the round that only tells types apart.
    fn closure(&mut self, head: Head, children: Vec<Node>) -> Node {
        if self.copies != Copies::ByType { self.graph().with(head, children) } else { self.graph().fresh() }
    }

    fn handler(&mut self, handler: &Handler) {
        let signature = self.scheme().signature.clone();
        let [ref environment @ .., thunk, answer] = signature[..] else {
            unreachable!("a handler takes a thunk")
        };
        // The body has a slot of its own for each generic operation that is handled here.
        let (outside, mut inside) = (self.scheme().context.clone(), self.scheme().context.clone());
        for slot in handler.clauses.iter().filter_map(|clause| self.program.slot(clause.operation)) {
            inside[slot] = self.inferred.graph.fresh();
        }
        let [unit, value] = self.method(thunk, Selector::Call, &inside);
        self.pass(&Atom::UNIT, unit);
        self.call(handler.value, &[environment, &[value, answer]], &outside);
        if let Catches::Exceptions(cleanup) = handler.catches {
            self.call(cleanup, &[environment], &outside);
        }
        for (index, clause) in handler.clauses.iter().enumerate() {
            let is_labelled = self.program.operations[clause.operation].addressing == Addressing::Labelled;
            let [param, result] =
                self.operation(clause.operation, is_labelled.then(|| environment[0]), &inside);
            let k = self.closure(Head::Resumption(self.version, index), self.scheme().key());
            let (gives, context) =
                if handler.depth == Depth::Deep { (answer, &outside) } else { (value, &inside) };
            let call = self.method(k, Selector::Call, context);
            self.flow_all(&call, &[result, gives]);
            self.call(clause.function, &[environment, &[param, k, answer]], &outside);
        }
    }
}

pub fn result_of<T: Copy>(signature: &[T]) -> T {
    signature[signature.len() - 1]
}

/// The head of a primitive's parameter or result, with the types of its children.
pub fn primitive_head<'t>(
    layouts: &Layouts,
    ty: &'t PrimitiveType,
) -> Option<(Head, Vec<&'t PrimitiveType>)> {
    let declared = |id| Head::Aggregate(Aggregate::Declared(id));
    Some(match ty {
        PrimitiveType::Any | PrimitiveType::Empty => return None,
        PrimitiveType::Base(base) => (Head::Base(*base), Vec::new()),
        PrimitiveType::Scope => (Head::Store, Vec::new()),
        PrimitiveType::Array => (Head::Array, vec![&PrimitiveType::Any]),
        PrimitiveType::List(item) => (declared(layouts.declarations.list), vec![item]),
        PrimitiveType::Option(item) => (declared(layouts.declarations.option), vec![item]),
        PrimitiveType::Pair(first, second) => (Head::Aggregate(Aggregate::Tuple(2)), vec![first, second]),
    })
}
