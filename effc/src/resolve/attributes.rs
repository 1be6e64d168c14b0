//! Checks that each attribute has somewhere to go, and files it under the name that it is written on.

use std::rc::Rc;

use super::Resolver;
use super::tree::{Export, Exported};
use crate::collections::Gather;
use crate::declarations::{Attributes, Openness, RustCode, TypeDeclId};
use crate::diagnostics::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Phrase, PhraseKind, TypeBody, TypeDecl};

/// Why something gives no Rust item, unless it does.
type Absence = Option<&'static str>;

const PRIVATE: &str = "only what is `pub` gives a Rust item";
const BOUND: &str = "`#[rust]` names an item that Rust declares; put the attribute on that";

/// A constructor's `fields` have no names, one each, or one for their tuple.
fn names_fit(names: usize, fields: usize) -> bool {
    names == fields || names <= fields.min(1)
}

impl Resolver {
    /// `exported` is what the phrase offers if it is `pub`.
    pub(super) fn note_attributes(&mut self, phrase: &Phrase, exported: &[Export]) {
        let (attributes, private) = (&phrase.attributes, phrase.public.is_none().then_some(PRIVATE));
        match &phrase.kind {
            _ if self.current.broken => {}
            PhraseKind::Types(group, openness) => {
                for decl in group {
                    let id = exported.iter().find_map(|export| match export.item {
                        Exported::Type(id) if export.span == decl.name.span => Some(id),
                        _ => None,
                    });
                    self.type_attributes(decl, id, *openness, private);
                }
            }
            PhraseKind::Operation(_, signature, _) => {
                self.file(
                    signature.name.span,
                    attributes,
                    attributes.rust.as_ref().map(|_| BOUND).or(private),
                );
            }
            _ => {
                self.refuse_rust(
                    attributes,
                    "it goes on a variant, a record or an operation, and on their parts",
                );
                self.refuse(attributes.others.first(), private);
                exported.iter().for_each(|export| self.file(export.span, attributes, None));
            }
        }
    }

    /// An alias has no `id`.
    fn type_attributes(
        &mut self,
        decl: &TypeDecl,
        id: Option<TypeDeclId>,
        openness: Openness,
        private: Absence,
    ) {
        let attributes = &decl.attributes;
        let Some(id) = id else {
            self.refuse_rust(
                attributes,
                "an alias is only another name; `extern type` brings in a Rust type whole",
            );
            return self.refuse(attributes.others.first(), Some("an alias gives no Rust item"));
        };
        let absence = attributes.rust.as_ref().map(|_| BOUND).or(private);
        self.file(decl.name.span, attributes, absence);
        let hidden = (openness == Openness::Opaque).then_some("Rust sees nothing inside an opaque type");
        if let Some(reason) = hidden {
            self.refuse_rust(attributes, reason);
            if let Some(derive) = attributes.others.iter().find(|code| code.attribute().0 == "derive") {
                self.error(
                    Diagnostic::error(derive.span, "nothing can be derived for a handle").note(reason),
                );
            }
        }
        let members: Vec<_> = match &decl.body {
            TypeBody::Variant(members) => members.iter().map(|it| (it.name.span, &it.attributes)).gather(),
            TypeBody::Record(members) => members.iter().map(|it| (it.name.span, &it.attributes)).gather(),
            TypeBody::Alias(_) => Vec::new(),
        };
        for (index, (name, member)) in members.into_iter().enumerate() {
            self.file(name, member, hidden.or(absence));
            self.refuse(member.restriction.as_ref(), hidden.or(absence));
            match hidden.or(private.filter(|_| attributes.rust.is_none())) {
                Some(reason) => self.refuse_rust(member, reason),
                None => self.check_rust_names(member, id, index),
            }
        }
    }

    /// For the constructor or the field at `index`.
    fn check_rust_names(&mut self, attributes: &Attributes, id: TypeDeclId, index: usize) {
        let (Some(code), declarations) = (&attributes.rust, self.declarations()) else { return };
        let (variant, fields) = attributes.rust_names();
        let is_name = |text: &&str| {
            let is_position = declarations.binding(id).is_some() && text.parse::<u16>().is_ok();
            let word = text.strip_prefix("r#").unwrap_or(text);
            is_position
                || word.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
                    && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
                    && !["_", "crate", "self", "super", "Self"].contains(&word)
        };
        let error = |message: String| Diagnostic::error(code.span, message);
        let error = match declarations.constructors(id).get(index) {
            _ if !variant.iter().chain(&fields).all(is_name) => {
                error("expected the names that Rust uses".into())
                    .help("write them as in `#[rust(buy, pay)] Bundle of int * int`")
            }
            None if variant.is_some() || fields.len() != 1 => {
                error("a field has one name in Rust, in lower case".into())
            }
            Some(constructor) if !names_fit(fields.len(), declarations.field_types(id, index).len()) => {
                let (name, count) = (&constructor.name, declarations.field_types(id, index).len());
                error(format!("this needs one name for each field of `{name}`"))
                    .label(format!("it has {count}, and this names {}", fields.len()))
            }
            _ => return,
        };
        self.error(error);
    }

    fn file(&mut self, name: Span, attributes: &Attributes, absence: Absence) {
        self.refuse(attributes.others.first(), absence);
        if !attributes.is_empty() {
            Rc::make_mut(&mut self.program.declarations.attributes).insert(name, attributes.clone());
        }
    }

    fn refuse(&mut self, written: Option<&RustCode>, absence: Absence) {
        if let (Some(code), Some(reason)) = (written, absence) {
            self.error(Diagnostic::error(code.span, "there is no Rust item for this to go on").note(reason));
        }
    }

    fn refuse_rust(&mut self, attributes: &Attributes, reason: &str) {
        if let Some(code) = &attributes.rust {
            self.error(Diagnostic::error(code.span, "`#[rust]` cannot stand here").note(reason));
        }
    }
}
