//! Errors and warnings as data. Every stage collects these, and only the callers render them.

mod fix;
#[cfg(feature = "cli")]
mod json;
mod render;

use crate::collections::Arrange;
use crate::source::Span;
pub use fix::{Edit, Fix, Side};

/// A stage stops looking for errors when it has this many.
pub const MAX_ERRORS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    /// May be empty.
    pub message: String,
}

/// Messages are written as rustc's are: lower case, no full stop, and code in backquotes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// Where the mistake is.
    pub primary: Label,
    /// Other places that explain it, in any file.
    pub secondary: Vec<Label>,
    pub notes: Vec<String>,
    pub helps: Vec<String>,
    /// The likeliest first.
    pub fixes: Vec<Fix>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            primary: Label { span, message: String::new() },
            secondary: Vec::new(),
            notes: Vec::new(),
            helps: Vec::new(),
            fixes: Vec::new(),
        }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    /// Sets the text under the primary span.
    pub fn label(mut self, message: impl Into<String>) -> Self {
        self.primary.message = message.into();
        self
    }

    pub fn secondary(mut self, span: Span, message: impl Into<String>) -> Self {
        self.secondary.push(Label { span, message: message.into() });
        self
    }

    pub fn note(mut self, message: impl Into<String>) -> Self {
        self.notes.push(message.into());
        self
    }

    pub fn help(mut self, message: impl Into<String>) -> Self {
        self.helps.push(message.into());
        self
    }

    pub fn fix(mut self, fix: Fix) -> Self {
        self.fixes.push(fix);
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// Puts `diagnostics` in the order of the text, and cuts them off after [`MAX_ERRORS`] errors.
pub fn limit_errors(diagnostics: &mut Vec<Diagnostic>) {
    diagnostics.arrange_by_key(|diagnostic| diagnostic.primary.span);
    let mut errors = diagnostics.iter().enumerate().filter(|(_, diagnostic)| diagnostic.is_error());
    let Some((last, _)) = errors.nth(MAX_ERRORS - 1) else { return };
    diagnostics.truncate(last + 1);
    let (notes, note) = (&mut diagnostics[last].notes, format!("effc stops after {MAX_ERRORS} errors"));
    if !notes.contains(&note) {
        notes.push(note);
    }
}
