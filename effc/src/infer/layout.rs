//! The arguments that the constructor of a declared type, an interface or an operation has in the graph: its
//! declared parameters, and a hidden one for each dirt that its definition leaves unwritten.

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::declarations::{InterfaceId, Kind, OperationId, TypeDeclId};
use crate::types::{GENERIC, Graph, Level, Polarity, Slot, Term, Type};

/// How many hidden parameters one written arrow gives to a declaration that mentions it again and again. Later
/// mentions share those, or the number could double with each declaration that uses the one before it twice.
const MAX_COPIES: usize = 8;

/// A declaration that has parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Type(TypeDeclId),
    Interface(InterfaceId),
    Operation(OperationId),
}

/// The place where something is left unwritten: a declaration, and how many such places come before it there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Gap {
    owner: Owner,
    ordinal: usize,
    pub kind: Kind,
}

/// Which parameter of a declaration an argument of its constructor stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parameter {
    Declared(usize),
    Hidden(usize, Gap),
}

/// The arguments of a constructor, in order.
pub(super) type Layout = Vec<(Slot, Parameter)>;

pub(super) type Layouts = FxHashMap<Owner, Layout>;

/// Numbered variables, each made when it is first needed.
#[derive(Clone, Debug)]
pub(super) struct Parameters {
    pub level: Level,
    /// How many are a declaration's. Any others are the quantifiers of one of its parts.
    pub declared: usize,
    terms: Vec<Option<Term>>,
}

impl Parameters {
    pub fn new(level: Level) -> Self {
        Parameters { level, declared: 0, terms: Vec::new() }
    }

    pub fn slot(&mut self, index: usize) -> &mut Option<Term> {
        self.terms.resize(self.terms.len().max(index + 1), None);
        &mut self.terms[index]
    }

    pub fn get(&mut self, graph: &mut Graph, index: usize, kind: Kind) -> Term {
        let level = self.level;
        *self.slot(index).get_or_insert_with(|| match level {
            GENERIC => graph.quantifier(kind),
            level => graph.fresh_term(kind, level),
        })
    }

    /// Forgets the quantifiers of an annotation.
    pub fn forget_generic(&mut self, graph: &Graph) {
        self.terms.iter_mut().for_each(|term| _ = term.take_if(|term| graph.level(*term) == GENERIC));
    }

    /// Forgets the quantifiers of a part, whose numbers the next part may use again.
    pub fn end_part(&mut self) {
        self.terms.truncate(self.declared);
    }

    fn positions(&self) -> impl Iterator<Item = (Term, usize)> {
        self.terms.iter().enumerate().filter_map(|(index, term)| Some(((*term)?, index)))
    }
}

/// The hidden parameters of declarations that refer to one another, and so share them.
pub(super) struct Hidden {
    pub group: FxHashSet<Owner>,
    first: Owner,
    pub parameters: Parameters,
    /// For each parameter, its gap and which copy of that it is.
    copies: FxHashSet<(Gap, usize)>,
    mentions: FxHashMap<Gap, usize>,
    own_gaps: usize,
}

impl Hidden {
    pub fn new(group: &[Owner]) -> Self {
        let (copies, mentions, parameters) =
            (FxHashSet::default(), FxHashMap::default(), Parameters::new(GENERIC));
        Hidden {
            group: group.iter().copied().gather(),
            first: group[0],
            parameters,
            copies,
            mentions,
            own_gaps: 0,
        }
    }

    /// The parameter for a gap of the group's own.
    pub fn own(&mut self, graph: &mut Graph, kind: Kind) -> Term {
        self.own_gaps += 1;
        self.mention(graph, Gap { owner: self.first, ordinal: self.own_gaps, kind })
    }

    pub fn mention(&mut self, graph: &mut Graph, gap: Gap) -> Term {
        let count = self.mentions.entry(gap).and_modify(|count| *count += 1).or_insert(0);
        self.parameters.get(graph, self.copies.insert_full((gap, *count % MAX_COPIES)).0, gap.kind)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Variance {
    positive: bool,
    negative: bool,
}

/// Where the parameters of one declaration have been seen to occur.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Usage {
    declared: Vec<Variance>,
    hidden: Vec<(Variance, Gap)>,
}

impl Usage {
    /// The variables for the declared parameters.
    pub fn declare(&mut self, graph: &mut Graph, kinds: &[Kind]) -> (Parameters, Vec<Term>) {
        self.declared.resize(kinds.len(), Variance::default());
        let mut parameters = Parameters { declared: kinds.len(), ..Parameters::new(GENERIC) };
        let terms =
            kinds.iter().enumerate().map(|(index, &kind)| parameters.get(graph, index, kind)).gather();
        (parameters, terms)
    }

    /// Records the parameters that occur in `types`, each of which has the polarity beside it.
    pub fn note(
        &mut self,
        graph: &Graph,
        types: &[(Type, Polarity)],
        declared: &Parameters,
        hidden: &Hidden,
    ) {
        let added = hidden.copies.iter().skip(self.hidden.len());
        self.hidden.put_all(added.map(|&(gap, _)| (Variance::default(), gap)));
        let [declared, hidden] =
            [declared, &hidden.parameters].map(|it| it.positions().gather::<FxHashMap<_, _>>());
        for &(ty, polarity) in types {
            graph.each_variable(Term::Type(ty), polarity, &mut |variable, polarity| {
                let variance = match (declared.get(&variable), hidden.get(&variable)) {
                    (Some(&index), _) => &mut self.declared[index],
                    (None, Some(&index)) => &mut self.hidden[index].0,
                    (None, None) => return,
                };
                variance.positive |= polarity == Polarity::Positive;
                variance.negative |= polarity == Polarity::Negative;
            });
        }
    }

    pub fn layout(&self) -> Layout {
        let mut layout = Layout::new();
        for (index, variance) in self.declared.iter().enumerate() {
            let negative = if variance.positive { Slot::Written } else { Slot::Contravariant };
            layout.put_all(variance.negative.then_some((negative, Parameter::Declared(index))));
            layout.put_all(variance.positive.then_some((Slot::Covariant, Parameter::Declared(index))));
        }
        for (index, &(variance, gap)) in self.hidden.iter().enumerate() {
            layout.put_all(
                variance.negative.then_some((Slot::HiddenContravariant, Parameter::Hidden(index, gap))),
            );
            layout
                .put_all(variance.positive.then_some((Slot::HiddenCovariant, Parameter::Hidden(index, gap))));
        }
        layout
    }
}

/// Repeats `pass` until it changes nothing. A declared parameter that then occurs nowhere is taken to be
/// covariant, so that it still tells types apart.
pub(super) fn settle(usages: &mut Vec<Usage>, mut pass: impl FnMut(&mut [Usage])) {
    loop {
        let before = usages.clone();
        pass(usages);
        if before == *usages {
            let declared = usages.iter_mut().flat_map(|usage| &mut usage.declared);
            declared.filter(|variance| !variance.negative).for_each(|variance| variance.positive = true);
            if before == *usages {
                return;
            }
        }
    }
}
