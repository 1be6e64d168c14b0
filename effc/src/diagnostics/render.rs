//! Diagnostics in rustc's layout.

use annotate_snippets::{AnnotationKind, Element, Level, Origin, Renderer, Snippet};

use super::{Diagnostic, Label, Severity};
use crate::collections::FxHashMap;
use crate::source::{FileId, SourceFile, Sources};

impl Diagnostic {
    /// The text ends without a line break.
    pub fn render(&self, sources: &Sources) -> String {
        self.render_with(sources, &Renderer::plain())
    }

    pub fn render_in_colour(&self, sources: &Sources) -> String {
        self.render_with(sources, &Renderer::styled())
    }

    fn render_with(&self, sources: &Sources, renderer: &Renderer) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut by_file: FxHashMap<FileId, Vec<(AnnotationKind, &Label)>> = FxHashMap::default();
        let secondary = self.secondary.iter().map(|label| (AnnotationKind::Context, label));
        for (kind, label) in std::iter::once((AnnotationKind::Primary, &self.primary)).chain(secondary) {
            by_file.entry(label.span.file).or_default().push((kind, label));
        }
        let group = level
            .primary_title(&self.message)
            .elements(by_file.iter().map(|(&file, labels)| excerpt(&sources.files[file], labels)))
            .elements(self.notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(self.helps.iter().map(|help| Level::HELP.message(help)));
        renderer.render(&[group])
    }
}

/// Holds only the lines between the labels, so that the cost does not grow with the file.
fn excerpt<'a>(file: &'a SourceFile, labels: &[(AnnotationKind, &'a Label)]) -> Element<'a> {
    if file.text.is_empty() {
        return Origin::path(&file.name).line(1).char_column(1).into();
    }
    let spans = || labels.iter().map(|(_, label)| label.span);
    let first = file.line_at(spans().map(|span| span.start).min().unwrap_or(0));
    let last = file.line_at(spans().map(|span| span.end).max().unwrap_or(0));
    let offset = file.line_range(first).start;
    let annotations = labels.iter().map(|(kind, label)| {
        let range = label.span.range();
        let message = Some(label.message.as_str()).filter(|message| !message.is_empty());
        kind.span(range.start - offset..range.end - offset).label(message)
    });
    Snippet::source(&file.text[offset..file.line_range(last).end])
        .path(&file.name)
        .line_start(first)
        .annotations(annotations)
        .into()
}
