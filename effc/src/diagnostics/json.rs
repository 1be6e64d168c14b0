//! Diagnostics as JSON, for editors and other tools.

use serde_json::{Value, json};

use super::{Diagnostic, Label, Severity};
use crate::source::Sources;

impl Diagnostic {
    /// One object on one line. The primary label's place is repeated at the top level.
    pub fn to_json(&self, sources: &Sources) -> String {
        let secondary = self.secondary.iter().map(|label| label.to_json(sources, false));
        let labels: Vec<_> = std::iter::once(self.primary.to_json(sources, true)).chain(secondary).collect();
        json!({
            "severity": match self.severity {
                Severity::Error => "error",
                Severity::Warning => "warning",
            },
            "message": self.message,
            "file": labels[0]["file"],
            "line": labels[0]["line"],
            "column": labels[0]["column"],
            "labels": labels,
            "notes": self.notes,
            "helps": self.helps,
            "rendered": self.render(sources),
        })
        .to_string()
    }
}

impl Label {
    fn to_json(&self, sources: &Sources, primary: bool) -> Value {
        let file = &sources.files[self.span.file];
        let (start, end) = (file.position(self.span.start), file.position(self.span.end));
        json!({
            "primary": primary,
            "message": self.message,
            "file": file.name,
            "line": start.line,
            "column": start.column,
            "end_line": end.line,
            "end_column": end.column,
        })
    }
}
