//! Keeps the library reference current. Its pages are made from the doc comments of the standard modules and
//! from the types that are inferred for them.

use std::fmt::Write;

use effc::core::Program;
use effc::declarations::Openness;
use effc::infer::Unhandled;
use effc::source::{FileId, NoFiles, STANDARD_MODULES, Sources, Span, standard_module};
use effc::syntax::ast::{Phrase, PhraseKind};
use effc::syntax::{lex, parse};
use effc::types::Names;
use libtest_mimic::Trial;

use crate::support::{assert_snapshot, repository};

const INDEX: &str = "\
# The standard library

A standard module needs no `import`: write `List.map`, or `import Stream (yield)` to do without the prefix. It is
checked only if the program names it. The data modules have the names, the order of arguments and the results of OCaml's,
and what raises there performs an [exception](effects.md#clean-up) here. They are written in Eff, in
[`effc/library`](../effc/library), and these pages are made from that source.

| Module | Has |
|---|---|
";

pub fn trials() -> Vec<Trial> {
    let trial = Trial::test("reference/is_current", || {
        effc::on_large_stack(is_current);
        Ok(())
    });
    vec![trial]
}

fn is_current() {
    let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
    let imports = STANDARD_MODULES.iter().map(|(name, _)| format!("import {name}\n")).collect();
    let main = sources.add_text("main.eff", imports);
    let program = effc::check(&mut sources, &mut NoFiles, main, Unhandled::Deny, &mut diagnostics);
    let messages: String = diagnostics.iter().map(|it| it.render(&sources)).collect();
    assert_eq!(messages, "", "the library has no errors or warnings");
    let (program, mut index) = (program.unwrap(), INDEX.to_owned());
    for (name, _) in STANDARD_MODULES {
        let module = Module { sources: &sources, program: &program, file: standard_module(name).unwrap() };
        let (introduction, file) = (module.introduction(), format!("library/{}.md", name.to_lowercase()));
        let summary = introduction.split("\n\n").next().unwrap().replace('\n', " ");
        let summary = summary.split_inclusive(". ").next().unwrap().trim().replace('|', "\\|");
        writeln!(index, "| [`{name}`]({file}) | {summary} |").unwrap();
        assert_snapshot(
            &repository().join("docs").join(file),
            &format!("# {name}\n\n{introduction}\n{}", module.entries()),
        );
    }
    assert_snapshot(&repository().join("docs/library.md"), &index);
}

struct Module<'a> {
    sources: &'a Sources,
    program: &'a Program,
    file: FileId,
}

impl Module<'_> {
    fn text(&self) -> &str {
        &self.sources.files[self.file].text
    }

    /// The doc comment that ends just before `offset`, without its indentation.
    fn comment_before(&self, offset: usize) -> Option<String> {
        let before = self.text()[..offset].trim_end().strip_suffix("*)")?;
        let start = before.rfind("(**").filter(|&start| !before[start..].contains("\n(* "))?;
        let lines = before[start + 3..].trim().lines();
        Some(
            lines
                .map(|line| line.strip_prefix("    ").unwrap_or(line.trim_start()))
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }

    fn introduction(&self) -> String {
        let end = self.text().find("*)\n\n").map(|end| end + 2);
        end.and_then(|end| self.comment_before(end)).expect("a module starts with a doc comment")
    }

    fn entries(&self) -> String {
        let phrases = parse(&lex(self.file, self.text(), &mut Vec::new()), &mut Vec::new());
        let entry = |phrase: &Phrase| {
            let comment = self.comment_before(phrase.span.start as usize);
            let comment =
                comment.unwrap_or_else(|| panic!("no doc comment at {}", self.sources.location(phrase.span)));
            let call = self.call(phrase).filter(|call| !comment.starts_with(call.split(' ').next().unwrap()));
            format!("\n```ocaml\n{}\n```\n{}{comment}\n", self.signature(phrase), call.unwrap_or_default())
        };
        phrases.iter().filter(|phrase| phrase.public.is_some()).map(entry).collect()
    }

    /// A function's name and parameters, which its comment may mention.
    fn call(&self, phrase: &Phrase) -> Option<String> {
        let PhraseKind::Let(definition) = &phrase.kind else { return None };
        let (name, value) = &definition.bindings[0];
        Some(format!("`{} {}`: ", self.sources.text(name.span), value.parameter_names()?))
    }

    fn signature(&self, phrase: &Phrase) -> String {
        let written = self.sources.text(phrase.span).trim_start_matches("pub ");
        match &phrase.kind {
            PhraseKind::Let(definition) => {
                let values: Vec<_> =
                    definition.bindings.iter().flat_map(|(pattern, _)| self.values(pattern.span)).collect();
                values.join("\n")
            }
            PhraseKind::Types(group, Openness::Opaque) => {
                let heads = group.iter().map(|declared| {
                    let params: Vec<_> =
                        declared.params.iter().map(|param| self.sources.text(param.span)).collect();
                    match &params[..] {
                        [] => format!("opaque type {}", declared.name),
                        [only] => format!("opaque type {only} {}", declared.name),
                        _ => format!("opaque type ({}) {}", params.join(", "), declared.name),
                    }
                });
                heads.collect::<Vec<_>>().join("\n")
            }
            PhraseKind::Operation(_, _, Some(_)) => written.rsplit_once(" =").unwrap().0.to_owned(),
            _ => written.to_owned(),
        }
    }

    /// The variables that the `pattern` of a definition binds, with their types as the module would write them.
    fn values(&self, pattern: Span) -> impl Iterator<Item = String> {
        let Program { binders, declarations, .. } = self.program;
        binders.values().filter(move |binder| pattern.contains(binder.span)).filter_map(move |binder| {
            let ty = Names::new(declarations, declarations.modules.place(pattern))
                .show(&self.program.describe(binder.ty));
            let name = binder.name.as_ref()?;
            let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_');
            Some(if is_word { format!("val {name} : {ty}") } else { format!("val ( {name} ) : {ty}") })
        })
    }
}
