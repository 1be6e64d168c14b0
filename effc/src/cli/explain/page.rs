//! `effc explain --html`: one page with the source, core, CPS and Rust side by side.
//!
//! Everything on the page that comes from a top-level phrase carries that phrase's number in
//! `data-phrases`, which is how the script finds counterparts. Text from the program is always
//! escaped, and never goes into the script.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::findings::{Finding, Section, Verdict};
use super::highlight::{Language, escape, highlight};
use crate::cli::listing::{self, Item, contains};
use crate::cli::program::Checked;
use crate::core::{self, PhraseKind};
use crate::ir;
use crate::source::{FileId, Span};

struct Page<'a> {
    checked: &'a Checked,
    /// The program's own phrases, in the order of their text.
    phrases: Vec<&'a core::Phrase>,
    types_by_place: BTreeMap<(FileId, u32), String>,
    /// Of the top-level names, for the stages whose text has no places.
    types_by_name: BTreeMap<&'a str, String>,
}

pub fn render(checked: &Checked, program: &ir::Program, sections: &[Section]) -> String {
    let page = Page::new(checked);
    let core: Vec<_> = page.phrases.iter().map(|phrase| listing::of_core(&checked.core, phrase)).collect();
    let mut cps = listing::of_ir(program);
    cps.insert(0, Item::plain(listing::types_in(program, &cps)));
    let rust = rust_items(checked, program);

    let title = escape(checked.sources.own().next().map_or("", |(_, file)| &file.name));
    let buttons: String = core.iter().enumerate().map(|(number, item)| page.button(number, item)).collect();
    let panes = [
        ("Source", page.source()),
        ("Core", page.items(&core, Language::Eff)),
        ("CPS", page.items(&cps, Language::Rust)),
        ("Rust", page.items(&rust, Language::Rust)),
    ];
    let pane = |(name, code): (&str, String)| {
        format!(
            "<section id=\"{}\"><h2>{name}</h2><pre tabindex=\"0\">\n{code}</pre></section>\n",
            name.to_lowercase()
        )
    };
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}: effc explain</title>
<style>
{style}</style>
</head>
<body>
<header><h1>{title}</h1><nav aria-label="Definitions">{buttons}</nav></header>
<main>
{panes}</main>
<footer><table>{findings}</table></footer>
<div id="tip" role="tooltip" hidden></div>
<script>
{script}</script>
</body>
</html>
"#,
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        panes = panes.map(pane).concat(),
        findings = sections.iter().map(|section| page.rows(section)).collect::<String>(),
    )
}

/// The functions of the Rust, between all that comes before them and all that comes after.
fn rust_items(checked: &Checked, program: &ir::Program) -> Vec<Item> {
    let rust = crate::to_rust(program, &checked.core, &checked.sources);
    let (functions, whole) = (listing::of_rust(program, &rust), rust.text());
    let start = functions.first().and_then(|first| whole.find(&first.text)).unwrap_or(0);
    let end = functions.last().and_then(|last| Some(whole.rfind(&last.text)? + last.text.len())).unwrap_or(0);
    let [before, after] = [&whole[..start], &whole[end..]].map(|text| Item::plain(text.to_owned()));
    [before].into_iter().chain(functions).chain([after]).collect()
}

impl<'a> Page<'a> {
    fn new(checked: &'a Checked) -> Self {
        let program = &checked.core;
        let mut phrases: Vec<_> = program.phrases.iter().filter(|phrase| !phrase.span.in_library()).collect();
        phrases.sort_by_key(|phrase| phrase.span);
        let mut types_by_name = BTreeMap::new();
        for phrase in &phrases {
            let PhraseKind::Definition(binding) = &phrase.kind else { continue };
            for binder in binding.variables().into_iter().map(|variable| &program.binders[variable]) {
                types_by_name.extend(binder.name.as_deref().map(|name| (name, program.show_type(binder.ty))));
            }
        }
        let names = core::print::name_types(program).into_iter();
        let types_by_place = names.map(|(span, ty)| ((span.file, span.start), ty)).collect();
        Page { checked, phrases, types_by_place, types_by_name }
    }

    /// The number of the phrase that holds `span`.
    fn phrase_of(&self, span: Span) -> Option<usize> {
        let after =
            self.phrases.partition_point(|it| (it.span.file, it.span.start) <= (span.file, span.start));
        after.checked_sub(1).filter(|number| contains(self.phrases[*number].span, span))
    }

    fn attribute(&self, spans: impl IntoIterator<Item = Span>) -> String {
        let numbers: Vec<_> =
            spans.into_iter().filter_map(|span| Some(self.phrase_of(span)?.to_string())).collect();
        if numbers.is_empty() { String::new() } else { format!(r#" data-phrases="{}""#, numbers.join(" ")) }
    }

    fn button(&self, number: usize, core: &Item) -> String {
        let span = self.phrases[number].span;
        let line = format!("line {}", self.checked.sources.position(span).line);
        let name = if core.name.is_empty() { &line } else { &core.name };
        format!("<button{}>{}</button>", self.attribute([span]), escape(name))
    }

    fn source(&self) -> String {
        let mut html = String::new();
        for (id, file) in self.checked.sources.own() {
            if !html.is_empty() {
                let _ = write!(html, "<h3>{}</h3>", escape(&file.name));
            }
            let piece = |start: usize, end: usize| {
                let type_at = |name: std::ops::Range<usize>| {
                    self.types_by_place.get(&(id, (start + name.start) as u32))
                };
                highlight(&file.text[start..end], Language::Eff, |name| type_at(name).map(String::as_str))
            };
            let mut done = 0;
            for span in self.phrases.iter().map(|phrase| phrase.span).filter(|span| span.file == id) {
                // A file that is used twice has each of its phrases twice.
                if span.range().start >= done {
                    let (before, text) =
                        (piece(done, span.range().start), piece(span.range().start, span.range().end));
                    let _ = write!(html, "{before}<span{}>{text}</span>", self.attribute([span]));
                    done = span.range().end;
                }
            }
            html += &piece(done, file.text.len());
        }
        html
    }

    fn items(&self, items: &[Item], language: Language) -> String {
        let block = |item: &Item| {
            let text = item.text.trim_matches('\n');
            let code =
                highlight(text, language, |name| self.types_by_name.get(&text[name]).map(String::as_str));
            // The top level is one function, which all the phrases that run are part of.
            let running = self
                .phrases
                .iter()
                .filter(|it| item.is_top_level && matches!(it.kind, PhraseKind::Expression(..)));
            let spans = item.origins.iter().map(|(span, _)| *span).chain(running.map(|phrase| phrase.span));
            format!("<div{}>{code}</div>", self.attribute(spans))
        };
        items.iter().filter(|item| !item.text.trim().is_empty()).map(block).collect()
    }

    fn rows(&self, section: &Section) -> String {
        let mut html = format!("<tr><th colspan=\"4\">{}</th></tr>\n", section.title);
        for Finding { subject, span, verdicts } in &section.findings {
            let line = if span.in_library() {
                String::new()
            } else {
                format!("line {}", self.checked.sources.position(*span).line)
            };
            for Verdict { name, reason } in verdicts {
                let (phrases, subject, reason) = (self.attribute([*span]), escape(subject), escape(reason));
                let _ = writeln!(
                    html,
                    r#"<tr{phrases}><td>{subject}</td><td>{line}</td><td><b data-verdict="{name}">{name}</b></td><td>{reason}</td></tr>"#
                );
            }
        }
        html
    }
}
