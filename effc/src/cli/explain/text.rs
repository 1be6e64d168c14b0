//! The findings of `effc explain` as text for a terminal.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::findings::{Finding, Section, Verdict};
use crate::source::{Sources, Span};

pub fn render(sections: &[Section], sources: &Sources) -> String {
    if sections.is_empty() {
        return "The program has no handlers and no functions.\n".to_owned();
    }
    let mut text = String::new();
    for Section { title, findings } in sections {
        let _ = writeln!(text, "{}{title}", if text.is_empty() { "" } else { "\n" });
        for Finding { subject, span, verdicts } in findings {
            let names: BTreeSet<_> = verdicts.iter().map(|verdict| verdict.name).collect();
            let _ = writeln!(text, "\n  {subject}: {}", Vec::from_iter(names.iter().copied()).join(", and "));
            if !span.in_library() {
                let _ = writeln!(text, "    {}  {}", sources.location(*span), first_line(*span, sources));
            }
            for Verdict { name, reason } in verdicts {
                let which = if names.len() > 1 { format!("{name}: ") } else { String::new() };
                let _ = writeln!(text, "    - {which}{reason}");
            }
        }
    }
    text
}

/// The line on which `span` starts, cut short if it is long.
fn first_line(span: Span, sources: &Sources) -> String {
    const WIDTH: usize = 80;
    let file = &sources.files[span.file];
    let line = file.text[file.line_range(file.line_at(span.start))].trim();
    match line.char_indices().nth(WIDTH) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.to_owned(),
    }
}
