//! The clauses that can receive a `perform`, and the `perform`s that can reach a clause, over all the programs of
//! the workspace. Code that none of them runs may yet be put anywhere, so it meets all that has its operation.

use std::collections::{BTreeMap, BTreeSet};

use super::analysis::Analysis;
use super::flow::{self, Flow, Site};
use super::locations::Spot;
use super::positions::touches;
use super::project;
use crate::declarations::Target;
use crate::resolve::{Occurrence, Sort};
use crate::source::Span;
use crate::syntax::token::{Keyword, Token, TokenKind};

/// How many programs are analysed besides that of the file at hand.
const MAX_PROGRAMS: usize = 16;

/// A `perform` or a clause.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct End {
    at: Spot,
    /// For a `perform` in the library, where the program calls for it.
    caller: Option<Spot>,
    /// The declarations of the operation, and of its instance if that is static.
    operation: Spot,
    instance: Option<Spot>,
}

/// With each end, whether it is known where its operations go or come from.
#[derive(Default)]
struct Routes {
    performs: BTreeMap<End, bool>,
    clauses: BTreeMap<End, bool>,
    deliveries: BTreeSet<(End, End)>,
}

/// The operation that a `token` introduces, if it is `perform` or `effect`.
pub fn operation_after<'a>(analysis: &'a Analysis, token: &Token) -> Option<&'a Occurrence> {
    matches!(token.kind, TokenKind::Keyword(Keyword::Perform | Keyword::Effect)).then_some(())?;
    let between = |it: &Occurrence| {
        analysis.sources.text(Span { start: token.span.end, end: it.span.start, ..it.span })
    };
    let mut later = analysis.occurrences().filter(|it| it.span.start >= token.span.end).take(2);
    later
        .find(|it| is_operation(it) || it.meaning.sort() == Sort::Interface)
        .filter(|it| !between(it).contains("->"))
}

fn is_operation(name: &Occurrence) -> bool {
    matches!(name.meaning.sort(), Sort::Operation | Sort::Method)
}

/// The other ends of what is at `offset`. From any other mention of an operation, they are all its clauses.
pub fn counterparts(analysis: &Analysis, offset: u32) -> Option<BTreeSet<Spot>> {
    let (flow, is_here) =
        (flow::analyse(&analysis.program), |span: Span| span.file == analysis.file && touches(span, offset));
    let named =
        analysis.occurrence_at(offset).or_else(|| operation_after(analysis, &analysis.token_at(offset)?));
    let named = named.filter(|it| is_operation(it));
    let mut heads = analysis.index.handlers.iter().flat_map(|handler| &handler.clauses);
    let clause = heads.find(|(_, head)| is_here(*head));
    let written = |site: &Site| site.caller.unwrap_or(site.span);
    let sites = || flow.sites.iter().map(|(site, _)| site);
    let innermost = sites().map(written).filter(|&span| is_here(span)).min_by_key(|span| span.range().len());
    let performed = sites().filter(|site| Some(written(site)) == innermost).map(|site| site.target);
    let targets =
        performed.chain(clause.map(|&(target, _)| target)).map(|target| declarations(analysis, target).0);
    let homes: BTreeSet<_> = targets.chain(named.map(|it| it.declared)).collect();
    homes.first()?;

    let mut routes = Routes::default();
    routes.add(analysis, &flow);
    let files = homes
        .iter()
        .filter(|it| !it.in_library())
        .map(|&it| analysis.path_of(it))
        .chain([analysis.path.clone()]);
    let files: BTreeSet<_> = files.collect();
    let mut programs: BTreeSet<_> =
        files.iter().flat_map(|file| project::programs(&analysis.workspace, file)).collect();
    programs.remove(&analysis.path);
    for other in
        programs.iter().take(MAX_PROGRAMS).filter_map(|it| Analysis::new(&analysis.workspace, it, None).ok())
    {
        routes.add(&other, &flow::analyse(&other.program));
    }

    let (performs, clauses) = (routes.performs.keys(), routes.clauses.keys());
    Some(match (clause, innermost, named) {
        (Some(&(_, head)), ..) => {
            let head = analysis.spot(head);
            let own: Vec<_> = clauses.filter(|it| it.at == head).collect();
            let reaching = performs.filter(|perform| own.iter().any(|clause| routes.joins(perform, clause)));
            reaching.flat_map(|it| it.caller.iter().chain([&it.at])).cloned().collect()
        }
        (_, Some(site), _) => {
            let site = analysis.spot(site);
            let own: Vec<_> = performs.filter(|it| *it.caller.as_ref().unwrap_or(&it.at) == site).collect();
            clauses
                .filter(|clause| own.iter().any(|perform| routes.joins(perform, clause)))
                .map(|it| it.at.clone())
                .collect()
        }
        (.., named) => {
            let operation = analysis.spot(named?.declared);
            clauses.filter(|it| it.operation == operation).map(|it| it.at.clone()).collect()
        }
    })
}

/// Those of the operation, and of its instance if that is static.
fn declarations(analysis: &Analysis, target: Target) -> (Span, Option<Span>) {
    let declarations = &analysis.program.declarations;
    match target {
        Target::Operation(id) => (declarations.operations[id].span, None),
        Target::Static(instance, id) => {
            (declarations.method(id).span, Some(declarations.instances[instance].span))
        }
        Target::Own(id) => (declarations.method(id).span, None),
    }
}

impl Routes {
    fn add(&mut self, analysis: &Analysis, flow: &Flow) {
        let end = |span, caller: Option<Span>, target| {
            let ((operation, instance), spot) = (declarations(analysis, target), |span| analysis.spot(span));
            End {
                at: spot(span),
                caller: caller.map(spot),
                operation: spot(operation),
                instance: instance.map(spot),
            }
        };
        let performs: Vec<_> = flow.sites.iter().map(|(it, _)| end(it.span, it.caller, it.target)).collect();
        for (perform, (_, is_known)) in performs.iter().zip(&flow.sites) {
            *self.performs.entry(perform.clone()).or_default() |= is_known;
        }
        for handler in &analysis.index.handlers {
            for &(target, head) in &handler.clauses {
                // The tree has one clause for all that are written for an operation.
                let first = handler.clauses.iter().find(|it| it.0 == target).map_or(head, |it| it.1);
                let received: Vec<_> = flow.deliveries.iter().filter(|it| it.1 == first).collect();
                if head.in_library() && received.is_empty() {
                    continue;
                }
                let clause = end(head, None, target);
                self.deliveries.extend(received.iter().map(|it| (performs[it.0].clone(), clause.clone())));
                *self.clauses.entry(clause).or_default() |=
                    !received.is_empty() || flow.installed.contains(&first);
            }
        }
    }

    fn joins(&self, perform: &End, clause: &End) -> bool {
        let fits = perform.operation == clause.operation
            && (perform.instance.is_none() || perform.instance == clause.instance);
        fits && (!self.performs[perform]
            || !self.clauses[clause]
            || self.deliveries.contains(&(perform.clone(), clause.clone())))
    }
}
