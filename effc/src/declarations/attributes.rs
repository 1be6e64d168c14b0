//! What a program says about the Rust side of its names. None of it changes what the program means in Eff.

use super::{Declarations, Definition, RustCode, TypeDeclId};
use crate::collections::Gather;
use crate::source::Span;

/// What is written before a definition, a declaration, a constructor or a field.
#[derive(Clone, Debug, Default)]
pub struct Attributes {
    /// What stands in the parentheses of `#[rust(…)]`, with the span of the brackets.
    pub rust: Option<RustCode>,
    /// What stands in the brackets of each other attribute.
    pub others: Vec<RustCode>,
    /// What stands in the parentheses of `pub(…)`.
    pub restriction: Option<RustCode>,
}

static NONE: Attributes = Attributes { rust: None, others: Vec::new(), restriction: None };

impl Attributes {
    pub fn is_empty(&self) -> bool {
        self.rust.is_none() && self.others.is_empty() && self.restriction.is_none()
    }

    /// What `#[rust(…)]` says of a constructor or a field: the name of the variant, and those of the fields.
    pub fn rust_names(&self) -> (Option<&str>, Vec<&str>) {
        let written = self.rust.iter().flat_map(|code| code.text.trim().split_terminator(','));
        let mut names = written.map(str::trim).peekable();
        (names.next_if(|first| first.starts_with(char::is_uppercase)), names.gather())
    }

    /// What follows the name, in each of the other attributes that has this one.
    pub fn arguments(&self, name: &str) -> impl Iterator<Item = &str> {
        self.others.iter().map(RustCode::attribute).filter(move |(own, _)| *own == name).map(|(_, rest)| rest)
    }
}

impl RustCode {
    /// The name that an attribute starts with, and the rest. A fragment of `macro_rules!` comes in parentheses.
    pub fn attribute(&self) -> (&str, &str) {
        let text = self.text.trim();
        let text = text.strip_prefix('(').and_then(|it| it.strip_suffix(')')).map_or(text, str::trim);
        let (name, rest) =
            text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
        (name, rest.trim_start())
    }
}

impl Declarations {
    /// Those of the name at this span.
    pub fn attributes(&self, name: Span) -> &Attributes {
        self.attributes.get(&name).unwrap_or(&NONE)
    }

    /// The path of the Rust type that a variant or a record is *bound* to by `#[rust(…)]`.
    pub fn binding(&self, id: TypeDeclId) -> Option<&RustCode> {
        let declared = &self.types[id];
        self.attributes(declared.span)
            .rust
            .as_ref()
            .filter(|_| !matches!(declared.definition, Definition::Extern(_)))
    }
}
