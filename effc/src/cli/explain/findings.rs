//! What became of each clause and function of the source, read off the compiled program.

use std::collections::{BTreeMap, BTreeSet};

use crate::Optimisation;
use crate::cli::program::Checked;
use crate::core::{Binding, PhraseKind, Step, Value, VarId};
use crate::ir::{self, Tier};
use crate::source::{Sources, Span};

pub struct Section {
    pub title: &'static str,
    pub findings: Vec<Finding>,
}

/// What became of one clause or function.
pub struct Finding {
    pub subject: String,
    pub span: Span,
    /// There are several if it was copied.
    pub verdicts: BTreeSet<Verdict>,
}

/// One way in which something was compiled, and why.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Verdict {
    pub name: &'static str,
    pub reason: String,
}

impl Verdict {
    fn new(name: &'static str, reason: impl Into<String>) -> Verdict {
        Verdict { name, reason: reason.into() }
    }
}

/// Those that have something to say.
pub fn sections(checked: &Checked, program: &ir::Program) -> Vec<Section> {
    let mut sections = vec![
        Section { title: "Handler clauses", findings: clauses(&checked.sources, program) },
        Section {
            title: "Operations that no handler handles",
            findings: defaults(&checked.sources, program),
        },
        Section { title: "Functions", findings: functions(checked, program) },
    ];
    sections.retain(|section| !section.findings.is_empty());
    sections
}

fn verdict(sources: &Sources, decision: &ir::Decision) -> Verdict {
    let name = match decision.tier {
        Tier::Default => "default",
        Tier::Unused => "unused",
        Tier::Specialised => "specialised",
        Tier::InPlace => "in place",
        Tier::Abortive => "abortive",
        Tier::General => "general",
    };
    let sentence = |reason: &ir::Reason| match reason.blamed.filter(|span| !span.in_library()) {
        Some(span) => format!("{} ({})", reason.text, sources.location(span)),
        None => reason.text.clone(),
    };
    Verdict::new(name, decision.reasons.iter().map(sentence).collect::<Vec<_>>().join("; "))
}

pub fn clauses(sources: &Sources, program: &ir::Program) -> Vec<Finding> {
    let mut by_clause = BTreeMap::<_, Vec<&ir::Decision>>::new();
    for decision in program.decisions.iter().filter(|it| it.tier != Tier::Default && !it.span.in_library()) {
        by_clause.entry((decision.span, &decision.operation)).or_default().push(decision);
    }
    let finding = |((span, operation), mut decisions): (_, Vec<&ir::Decision>)| {
        if decisions.iter().any(|decision| decision.tier != Tier::Unused) {
            decisions.retain(|decision| decision.tier != Tier::Unused);
        }
        let verdicts = decisions.iter().map(|decision| verdict(sources, decision)).collect();
        // A handler without a name of its own is named after its operations.
        let handler = &decisions[0].handler;
        let is_anonymous = format!("_{handler}_").contains(&format!("_{operation}_"));
        let subject =
            if is_anonymous { decisions[0].operation.clone() } else { format!("{operation} in {handler}") };
        Finding { subject, span, verdicts }
    };
    by_clause.into_iter().map(finding).collect()
}

/// Each at the first place in the program that performs it, or else in the prelude.
fn defaults(sources: &Sources, program: &ir::Program) -> Vec<Finding> {
    let mut decisions: Vec<_> = program.decisions.iter().filter(|it| it.tier == Tier::Default).collect();
    decisions.sort_by_key(|it| (&it.operation, it.span.in_library(), it.span));
    decisions.dedup_by_key(|it| &it.operation);
    let finding = |it: &ir::Decision| Finding {
        subject: it.operation.clone(),
        span: it.span,
        verdicts: [verdict(sources, it)].into(),
    };
    decisions.into_iter().map(finding).collect()
}

/// The origins of the functions that `program` reaches.
fn origins(program: &ir::Program) -> Vec<&ir::Origin> {
    ir::CallGraph::new(program).functions().map(|id| &program.functions[id].origin).collect()
}

/// The ways in which each named function that the program reaches was compiled.
fn styles(checked: &Checked, program: &ir::Program) -> BTreeMap<VarId, BTreeSet<Verdict>> {
    let mut styles = BTreeMap::<_, BTreeSet<_>>::new();
    let remaining = origins(program);
    for ir::Origin { binder, cps, notes, .. } in &remaining {
        let Some(binder) = binder else { continue };
        let (style, reason) = match cps {
            Some(reason) => ("CPS", reason.as_str()),
            None => ("direct", "nothing that it does can capture its continuation"),
        };
        let reasons: Vec<_> = notes.iter().map(String::as_str).chain([reason]).collect();
        styles.entry(*binder).or_default().insert(Verdict::new(style, reasons.join("; ")));
    }

    // A function that is reached without the optimiser, and has no code of its own with it, was inlined
    // or dropped.
    let unoptimised = crate::compile(&checked.core, &checked.sources, Optimisation::Off);
    let reached = origins(&unoptimised);
    let has_cps = remaining.iter().any(|origin| origin.cps.is_some());
    let may_be_cps: BTreeSet<VarId> =
        reached.iter().filter(|it| has_cps && it.cps.is_some()).filter_map(|it| it.binder).collect();
    for binder in reached.iter().filter_map(|origin| origin.binder) {
        let verdict = if may_be_cps.contains(&binder) {
            Verdict::new("inlined", "where it is needed, it is direct or CPS as its caller is")
        } else {
            Verdict::new("direct", "it is inlined into its callers, where it is needed at all")
        };
        styles.entry(binder).or_insert([verdict].into());
    }
    styles
}

fn functions(checked: &Checked, program: &ir::Program) -> Vec<Finding> {
    let mut compiled = styles(checked, program);
    for phrase in &checked.core.phrases {
        let PhraseKind::Definition(binding) = &phrase.kind else { continue };
        let is_function = match binding {
            Binding::Let { value, .. } => matches!(value.last, Step::Return(Value::Lambda(_))),
            Binding::Rec { .. } => true,
        };
        for variable in binding.variables() {
            if is_function {
                compiled
                    .entry(variable)
                    .or_insert_with(|| [Verdict::new("unused", "nothing that runs calls it")].into());
            } else {
                compiled.remove(&variable);
            }
        }
    }
    let finding = |(variable, verdicts): (VarId, _)| {
        let binder = &checked.core.binders[variable];
        Some(Finding {
            subject: binder.name.clone().filter(|_| !binder.span.in_library())?,
            span: binder.span,
            verdicts,
        })
    };
    let mut findings: Vec<_> = compiled.into_iter().filter_map(finding).collect();
    findings.sort_by_key(|finding| finding.span);
    findings
}
