//! `effc explain`: the tier of each handler clause and the style of each function, with the reasons.

mod highlight;
mod page;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::Path;

use super::arguments::{Input, Shared};
use super::program::{Checked, Text};
use super::{Outcome, output};
use crate::core::{Binding, PhraseKind, Step, Value, VarId};
use crate::ir::{self, Tier};
use crate::source::{Sources, Span};
use crate::{Optimisation, driver};

/// What became of one clause or function.
struct Finding {
    subject: String,
    span: Span,
    /// Each way in which it was compiled, and why. There are several if it was copied.
    verdicts: BTreeSet<(&'static str, String)>,
}

struct Section {
    title: &'static str,
    findings: Vec<Finding>,
}

pub fn explain(input: &Input, html: Option<&Path>, shared: Shared) -> Outcome {
    let checked = Text::read(input)?.check(shared)?;
    let program = crate::compile(&checked.core, &checked.sources, shared.optimisation());
    let mut sections = vec![
        Section { title: "Handler clauses", findings: clauses(&program) },
        Section { title: "Operations that no handler handles", findings: defaults(&program) },
        Section { title: "Functions", findings: functions(&checked, &program) },
    ];
    sections.retain(|section| !section.findings.is_empty());
    let Some(path) = html else { return output(&as_text(&sections, &checked.sources)) };
    let page = page::render(&checked, &program, &sections);
    if path == Path::new("-") {
        return output(&page);
    }
    input.protect_from(path)?;
    Ok(driver::replace_file(path, page.as_bytes(), None)?)
}

fn tier_name(tier: Tier) -> &'static str {
    match tier {
        Tier::Default => "default",
        Tier::Unused => "unused",
        Tier::Specialised => "specialised",
        Tier::InPlace => "in place",
        Tier::Abortive => "abortive",
        Tier::General => "general",
    }
}

fn clauses(program: &ir::Program) -> Vec<Finding> {
    let mut by_clause = BTreeMap::<_, Vec<&ir::Decision>>::new();
    for decision in program.decisions.iter().filter(|it| it.tier != Tier::Default && !it.span.in_prelude()) {
        by_clause.entry((decision.span, &decision.operation)).or_default().push(decision);
    }
    let finding = |((span, operation), mut decisions): (_, Vec<&ir::Decision>)| {
        if decisions.iter().any(|decision| decision.tier != Tier::Unused) {
            decisions.retain(|decision| decision.tier != Tier::Unused);
        }
        let verdicts = decisions.iter().map(|it| (tier_name(it.tier), it.reason.clone())).collect();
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
fn defaults(program: &ir::Program) -> Vec<Finding> {
    let mut decisions: Vec<_> = program.decisions.iter().filter(|it| it.tier == Tier::Default).collect();
    decisions.sort_by_key(|it| (&it.operation, it.span.in_prelude(), it.span));
    decisions.dedup_by_key(|it| &it.operation);
    let finding = |it: &ir::Decision| {
        let verdicts = [(tier_name(it.tier), it.reason.clone())].into();
        Finding { subject: it.operation.clone(), span: it.span, verdicts }
    };
    decisions.into_iter().map(finding).collect()
}

/// The ways in which each named function of the source has code of its own in `program`.
fn styles(program: &ir::Program) -> BTreeMap<VarId, BTreeSet<(&'static str, String)>> {
    let mut styles = BTreeMap::<_, BTreeSet<_>>::new();
    for function in ir::CallGraph::new(program).functions() {
        let ir::Origin { binder: Some(binder), cps, notes, .. } = &program.functions[function].origin else {
            continue;
        };
        let (style, reason) = match cps {
            Some(reason) => ("CPS", reason.as_str()),
            None => ("direct", "nothing that it does can capture its continuation"),
        };
        let reasons: Vec<_> = notes.iter().map(String::as_str).chain([reason]).collect();
        styles.entry(*binder).or_default().insert((style, reasons.join("; ")));
    }
    styles
}

fn functions(checked: &Checked, program: &ir::Program) -> Vec<Finding> {
    let mut compiled = styles(program);
    let has_cps =
        ir::CallGraph::new(program).functions().any(|id| program.functions[id].origin.cps.is_some());
    // What the optimiser has removed was either inlined, or never reached in the first place.
    for (binder, styles) in styles(&crate::compile(&checked.core, &checked.sources, Optimisation::Off)) {
        let verdict = if has_cps && styles.iter().any(|(style, _)| *style == "CPS") {
            ("inlined", "it is direct or CPS as each of its callers is")
        } else {
            ("direct", "it is inlined into its callers")
        };
        compiled.entry(binder).or_insert_with(|| [(verdict.0, verdict.1.to_owned())].into());
    }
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
                    .or_insert_with(|| [("unused", "nothing calls it".to_owned())].into());
            } else {
                compiled.remove(&variable);
            }
        }
    }
    let finding = |(variable, verdicts): (VarId, _)| {
        let binder = &checked.core.binders[variable];
        Some(Finding {
            subject: binder.name.clone().filter(|_| !binder.span.in_prelude())?,
            span: binder.span,
            verdicts,
        })
    };
    let mut findings: Vec<_> = compiled.into_iter().filter_map(finding).collect();
    findings.sort_by_key(|finding| finding.span);
    findings
}

fn as_text(sections: &[Section], sources: &Sources) -> String {
    const LINE_WIDTH: usize = 80;
    if sections.is_empty() {
        return "The program has no handlers and no functions.\n".to_owned();
    }
    let mut text = String::new();
    for Section { title, findings } in sections {
        let _ = writeln!(text, "{}{title}", if text.is_empty() { "" } else { "\n" });
        for Finding { subject, span, verdicts } in findings {
            let names: BTreeSet<_> = verdicts.iter().map(|(name, _)| *name).collect();
            let _ = writeln!(text, "\n  {subject}: {}", Vec::from_iter(names.iter().copied()).join(", and "));
            if !span.in_prelude() {
                let file = &sources.files[span.file];
                let line = file.text[file.line_range(file.line_at(span.start))].trim();
                let cut = line.char_indices().nth(LINE_WIDTH).map(|(end, _)| format!("{}…", &line[..end]));
                let _ = writeln!(text, "    {}  {}", sources.location(*span), cut.as_deref().unwrap_or(line));
            }
            for (name, reason) in verdicts {
                let which = if names.len() > 1 { format!("{name}: ") } else { String::new() };
                let _ = writeln!(text, "    - {which}{reason}");
            }
        }
    }
    text
}
