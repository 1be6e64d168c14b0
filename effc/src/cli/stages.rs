//! `effc emit`: prints a stage of the compiled program, whole or narrowed to one definition.

use std::collections::BTreeSet;

use super::arguments::{Emit, Shared, Stage};
use super::listing::{self, Item, contains};
use super::program::{Checked, Text};
use super::{Failure, Outcome, output, report};
use crate::core::{self, Binding, PhraseKind, VarId};
use crate::source::Span;
use crate::{driver, ir};

pub fn emit(request: &Emit, shared: Shared) -> Outcome {
    let checked = Text::read(&request.input)?.check(shared)?;
    if let Some(folder) = &request.project {
        let name = request.input.stem().to_string_lossy();
        return Ok(driver::write_project(folder, &name, &checked.rust(shared).text())?);
    }
    let focus = request.only.as_deref().map(|name| Focus::on(name, &checked.core));
    let selection = Selection { focus, shows_prelude: request.prelude };
    let (Checked { core, sources, .. }, optimisation) = (&checked, shared.optimisation());
    let text = match request.stage {
        Stage::Core => selection.core(core),
        Stage::Opt => selection.ir(&crate::first_order(core, sources, optimisation)),
        Stage::Cps => selection.ir(&crate::compile(core, sources, optimisation)),
        Stage::Rust => selection.rust(&checked, shared),
    };
    match &selection.focus {
        Some(focus) if text.is_empty() => focus.explain_absence(&checked.core),
        _ => output(&text),
    }
}

/// Which items of a stage are printed.
struct Selection<'a> {
    focus: Option<Focus<'a>>,
    shows_prelude: bool,
}

/// What `--only` names.
struct Focus<'a> {
    name: &'a str,
    /// The program's variables of that name: the top-level ones if there are any. If it has none at
    /// all, the prelude's.
    variables: Vec<VarId>,
    /// The text of those that are at the top level.
    definitions: Vec<Span>,
}

impl<'a> Focus<'a> {
    fn on(name: &'a str, program: &core::Program) -> Focus<'a> {
        let has_name = |variable: &VarId| program.binders[*variable].name.as_deref() == Some(name);
        let mut top_level = Vec::new();
        for phrase in &program.phrases {
            match &phrase.kind {
                PhraseKind::Definition(Binding::Rec { functions, .. }) => {
                    top_level.extend(functions.iter().map(|(variable, lambda)| (*variable, lambda.span)));
                }
                PhraseKind::Definition(binding) => {
                    top_level.extend(binding.variables().into_iter().map(|variable| (variable, phrase.span)));
                }
                PhraseKind::Expression(..) => {}
            }
        }
        let (prelude, own): (Vec<_>, Vec<_>) = top_level
            .into_iter()
            .filter(|(variable, _)| has_name(variable))
            .partition(|(_, span)| span.in_library());
        let binders = program
            .binders
            .iter()
            .filter(|(variable, binder)| has_name(variable) && !binder.span.in_library());
        let locals: Vec<_> = binders.map(|(variable, _)| variable).collect();
        let (variables, definitions) = match (&own[..], &locals[..]) {
            ([], []) => prelude.into_iter().unzip(),
            ([], _) => (locals, Vec::new()),
            _ => own.into_iter().unzip(),
        };
        Focus { name, variables, definitions }
    }

    fn selects(&self, item: &Item) -> bool {
        let is_part = |&(span, variable): &(Span, Option<VarId>)| {
            variable.is_some_and(|variable| self.variables.contains(&variable))
                || self.definitions.iter().any(|definition| contains(*definition, span))
        };
        item.name == self.name || item.origins.iter().any(is_part)
    }

    fn explain_absence(&self, program: &core::Program) -> Outcome {
        let name = self.name;
        if !self.variables.is_empty() {
            report(&format!(
                "note: `{name}` has no function of its own at this stage: it is inlined, unused or a plain value\n"
            ));
            return Ok(());
        }
        let names = program.binders.values().filter_map(|binder| binder.name.as_deref());
        let nearest = names.map(|other| (strsim::osa_distance(name, other), other)).min();
        let hint = nearest.filter(|(distance, _)| *distance <= name.len().div_ceil(3));
        let hint = hint.map(|(_, other)| format!("; did you mean `{other}`?")).unwrap_or_default();
        Err(Failure::Message(format!("nothing is called `{name}`{hint}")))
    }
}

impl Selection<'_> {
    fn core(&self, program: &core::Program) -> String {
        let is_shown = |phrase: &&core::Phrase| match &self.focus {
            Some(focus) => focus.variables.iter().any(|it| contains(phrase.span, program.binders[*it].span)),
            None => self.shows_prelude || !phrase.span.in_library(),
        };
        join(program.phrases.iter().filter(is_shown).map(|phrase| core::print::phrase(program, phrase)))
    }

    fn ir(&self, program: &ir::Program) -> String {
        let (shown, hidden): (Vec<_>, Vec<_>) =
            listing::of_ir(program).into_iter().partition(|item| match &self.focus {
                Some(focus) => focus.selects(item),
                None => self.shows_prelude || !item.is_from_prelude(),
            });
        let types = listing::types_in(program, &shown);
        let names: BTreeSet<_> = hidden.iter().map(|item| item.name.as_str()).collect();
        let note = (self.focus.is_none() && !names.is_empty()).then(|| {
            format!("// From the prelude, shown with --prelude: {}\n", Vec::from_iter(names).join(", "))
        });
        join([types].into_iter().chain(shown.into_iter().map(|item| item.text)).chain(note))
    }

    fn rust(&self, checked: &Checked, shared: Shared) -> String {
        let Some(focus) = &self.focus else { return checked.rust(shared).text() };
        let program = crate::compile(&checked.core, &checked.sources, shared.optimisation());
        let items = listing::of_rust(&program, &crate::to_rust(&program, &checked.core, &checked.sources));
        join(items.into_iter().filter(|item| focus.selects(item)).map(|item| item.text))
    }
}

/// The paragraphs, with an empty line between each two.
fn join(paragraphs: impl Iterator<Item = String>) -> String {
    paragraphs.filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n")
}
