//! Finds the least sets of facts that the rules of a flow analysis allow.

use super::Flow;
use crate::collections::FxHashSet;
use crate::declarations::{InstanceId, MethodId, Target};
use crate::source::Span;

/// How many facts may be found, in about a second. Past that nothing is known, and so anything is possible.
const BUDGET: usize = 5_000_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node(u32);

/// A `perform`, or an `instance#operation`.
#[derive(Clone, Copy)]
pub struct Site {
    pub span: Span,
    /// If it is in the library: the program's mention of the function that leads to it.
    pub caller: Option<Span>,
    /// [`Target::Own`] stands for an operation of any instance.
    pub target: Target,
}

/// Where a value goes in, and where one comes back.
#[derive(Clone, Copy)]
pub struct Port {
    pub argument: Node,
    pub result: Node,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Arrow {
    pub argument: Node,
    pub result: Node,
    pub effects: Node,
}

/// A handler.
pub struct Receiver {
    /// What the computations under it perform.
    pub performed: Node,
    /// From their values to its own, with all that comes out of it.
    pub ends: Arrow,
    pub clauses: Vec<(Target, Span, Port)>,
}

/// Something that a value may hold or a computation may do. Sites and receivers are known by their indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Fact {
    Function(Arrow),
    Handler(usize),
    Static(InstanceId),
    /// Any other instance, with its own handler.
    Instance(usize),
    /// With what is performed just outside it.
    Scope(Node),
    /// With its items.
    Array(Node),
    Perform(usize, Target),
    /// No handler stops this, so it gets to the top level if the program uses this one.
    Installed(usize),
}

/// What follows from each fact of a node.
#[derive(Clone, Copy)]
pub enum Rule {
    Flow(Node),
    Call(Arrow),
    /// Reads or writes an array.
    Access(Port),
    Invoke {
        site: usize,
        method: MethodId,
        effects: Node,
    },
    /// With what the computation performs, and an arrow from its value to that of the `handle`.
    Handle(Node, Arrow),
    Receive(usize),
    New(usize),
}

pub struct Solver {
    /// For each node, the facts to which its rules have been applied.
    facts: Vec<Vec<Fact>>,
    rules: Vec<Vec<Rule>>,
    known: FxHashSet<(Node, Fact)>,
    edges: FxHashSet<(Node, Node)>,
    pending: Vec<(Node, Fact)>,
    sites: Vec<(Site, Port)>,
    receivers: Vec<Receiver>,
    deliveries: Vec<(usize, Span)>,
}

impl Default for Solver {
    fn default() -> Self {
        let (known, edges, pending, sites, receivers, deliveries) = Default::default();
        Solver {
            facts: vec![Vec::new()],
            rules: vec![Vec::new()],
            known,
            edges,
            pending,
            sites,
            receivers,
            deliveries,
        }
    }
}

impl Solver {
    /// The node of a value that holds nothing of interest.
    pub const NOTHING: Node = Node(0);

    pub fn node(&mut self) -> Node {
        self.facts.push(Vec::new());
        self.rules.push(Vec::new());
        Node(self.facts.len() as u32 - 1)
    }

    pub fn holding(&mut self, fact: Fact) -> Node {
        let node = self.node();
        self.add(node, fact);
        node
    }

    pub fn add(&mut self, node: Node, fact: Fact) {
        self.pending.extend(self.known.insert((node, fact)).then_some((node, fact)));
    }

    /// Only while the tree is walked, when no fact has met a rule yet.
    pub fn rule(&mut self, node: Node, rule: Rule) {
        self.rules[node.0 as usize].push(rule);
    }

    pub fn flow(&mut self, from: Node, to: Node) {
        if from != Solver::NOTHING && self.edges.insert((from, to)) {
            self.rules[from.0 as usize].push(Rule::Flow(to));
            for index in 0..self.facts[from.0 as usize].len() {
                self.add(to, self.facts[from.0 as usize][index]);
            }
        }
    }

    pub fn site(&mut self, site: Site, port: Port) -> usize {
        self.sites.push((site, port));
        self.sites.len() - 1
    }

    pub fn receiver(&mut self, receiver: Receiver) -> usize {
        self.rule(receiver.performed, Rule::Receive(self.receivers.len()));
        self.receivers.push(receiver);
        self.receivers.len() - 1
    }

    /// `top` has what the whole program performs.
    pub fn solve(mut self, top: Node) -> Flow {
        let mut sites: Vec<_> = self.sites.iter().map(|&(site, _)| (site, false)).collect();
        let mut installed = FxHashSet::default();
        while let Some((node, fact)) = self.pending.pop() {
            if self.known.len() + self.edges.len() > BUDGET {
                return Flow { sites, deliveries: Vec::new(), installed };
            }
            self.facts[node.0 as usize].push(fact);
            for index in 0..self.rules[node.0 as usize].len() {
                self.apply(self.rules[node.0 as usize][index], fact);
            }
        }
        self.deliveries.iter().for_each(|&(site, _)| sites[site].1 = true);
        for fact in &self.facts[top.0 as usize] {
            match *fact {
                Fact::Perform(site, _) => sites[site].1 = true,
                Fact::Installed(handler) => {
                    installed.extend(self.receivers[handler].clauses.iter().map(|it| it.1))
                }
                _ => {}
            }
        }
        Flow { sites, deliveries: self.deliveries, installed }
    }

    fn apply(&mut self, rule: Rule, fact: Fact) {
        match (rule, fact) {
            (Rule::Flow(to), _) => self.add(to, fact),
            (Rule::Call(call), Fact::Function(function)) => self.call(call, function),
            (Rule::Access(port), Fact::Array(items)) => {
                self.connect(port, Port { argument: items, result: items })
            }
            (Rule::Invoke { site, method, effects }, Fact::Static(instance)) => {
                self.add(effects, Fact::Perform(site, Target::Static(instance, method)));
            }
            (Rule::Invoke { site, method, .. }, Fact::Instance(handler)) => {
                self.deliver(site, Target::Own(method), handler);
            }
            (Rule::Handle(performed, handle), Fact::Handler(handler)) => {
                self.flow(performed, self.receivers[handler].performed);
                self.call(handle, self.receivers[handler].ends);
                self.add(handle.effects, Fact::Installed(handler));
            }
            (Rule::Receive(handler), Fact::Perform(site, target)) if self.deliver(site, target, handler) => {}
            (Rule::Receive(handler), _) => self.add(self.receivers[handler].ends.effects, fact),
            (Rule::New(handler), Fact::Scope(outside)) => {
                self.flow(self.receivers[handler].ends.effects, outside)
            }
            _ => {}
        }
    }

    fn connect(&mut self, user: Port, provider: Port) {
        self.flow(user.argument, provider.argument);
        self.flow(provider.result, user.result);
    }

    fn call(&mut self, call: Arrow, function: Arrow) {
        self.flow(call.argument, function.argument);
        self.flow(function.result, call.result);
        self.flow(function.effects, call.effects);
    }

    /// Tells whether the handler has a clause for it.
    fn deliver(&mut self, site: usize, target: Target, handler: usize) -> bool {
        let Some(&(_, clause, port)) = self.receivers[handler].clauses.iter().find(|it| it.0 == target)
        else {
            return false;
        };
        self.connect(self.sites[site].1, port);
        self.deliveries.push((site, clause));
        true
    }
}
