//! The modules that a file could import, and the fixes that import one for an unknown name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::analysis::Analysis;
use super::outline::{Item, Outline, phrases};
use super::project;
use crate::diagnostics::{Edit, Fix, Side};
use crate::resolve::{Sort, nearest};
use crate::source::{STANDARD_MODULES, Sources, Span};
use crate::syntax::ast::{Import, Name, PhraseKind, Unprefixed};

pub struct Module {
    /// As an import writes it.
    pub path: Name,
    origin: Origin,
}

enum Origin {
    File(PathBuf),
    Standard(&'static str),
}

impl Module {
    fn text(&self, analysis: &Analysis) -> String {
        match &self.origin {
            Origin::File(path) => analysis.workspace.text(path),
            Origin::Standard(text) => (*text).to_owned(),
        }
    }

    /// Their spans mean nothing in the `analysis`.
    pub fn offers(&self, analysis: &Analysis) -> Vec<Item> {
        let mut sources = Sources::new();
        let file = sources.add_text("", self.text(analysis));
        Outline::new(&sources, &phrases(&sources, file))
            .of_file(file)
            .filter(|it| it.is_public)
            .cloned()
            .collect()
    }
}

/// The nearest first, and the standard ones last.
pub fn modules(analysis: &Analysis) -> Vec<Module> {
    let folders = analysis.workspace.folders(&analysis.path);
    let mut found = BTreeMap::new();
    for file in project::files(&analysis.workspace).into_iter().filter(|file| *file != analysis.path) {
        let named = |(distance, folder): (usize, &PathBuf)| {
            Some((distance, module_path(file.strip_prefix(folder).ok()?)?))
        };
        if let Some((distance, path)) = folders.iter().enumerate().find_map(named) {
            found.insert((distance, path.matches('.').count(), path), Origin::File(file));
        }
    }
    let standard = STANDARD_MODULES.iter().map(|&(name, text)| (name.to_owned(), Origin::Standard(text)));
    let mut modules = Vec::<Module>::new();
    for (path, origin) in found.into_iter().map(|((.., path), origin)| (path, origin)).chain(standard) {
        if modules.iter().all(|nearer| *nearer.path.text != path) {
            modules.push(Module {
                path: Name { text: path.into(), span: Span::new(analysis.file, 0..0) },
                origin,
            });
        }
    }
    modules
}

/// `Text.Word_wrap` for `text/word_wrap.eff`, unless no import can name the file.
pub fn module_path(file: &Path) -> Option<String> {
    let part = |part: &std::ffi::OsStr| {
        let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
        let part = part
            .to_str()
            .filter(|it| it.starts_with(|c: char| c.is_ascii_lowercase()) && it.chars().all(is_allowed))?;
        Some(part[..1].to_uppercase() + &part[1..])
    };
    Some(file.with_extension("").iter().map(part).collect::<Option<Vec<_>>>()?.join("."))
}

/// For the `name` of this `sort`, which is unknown.
pub fn fixes(analysis: &Analysis, name: &Name, sort: Sort) -> Vec<Fix> {
    let imported: Vec<_> = imports(analysis).collect();
    let import_of =
        |module: &Module| imported.iter().find(|(_, import)| import.path.text == module.path.text);
    let is_offered = |module: &Module| {
        module.text(analysis).contains(name.base())
            && module.offers(analysis).iter().any(|item| item.sort == sort && *item.name.text == *name.base())
    };
    let mut modules = modules(analysis);
    if let Some(prefix) = name.prefix() {
        let is_known = analysis.index.links.iter().any(|&(link, _)| name.span.contains(link));
        modules.retain(|it| !is_known && it.path.last_part() == prefix && import_of(it).is_none());
        modules.sort_by_cached_key(|module| !is_offered(module));
        let fix =
            |it: &Module| Fix::new(format!("Import `{}`", it.path), [new_import(analysis, &it.path.text)]);
        return modules.iter().map(fix).collect();
    }
    let mut fixes = Vec::new();
    let listed = if name.is_word() { name.to_string() } else { format!("( {name} )") };
    for module in modules.iter().filter(|module| is_offered(module)) {
        let (path, prefix) = (&module.path, module.path.last_part());
        let edit = match import_of(module) {
            Some((_, Import { unprefixed: Unprefixed::All, .. })) => continue,
            Some((whole, Import { unprefixed: Unprefixed::Listed(names), .. })) => match names.last() {
                Some(last) => Side::After.of(last.span, format!(", {listed}")),
                None => Side::After.of(*whole, format!(" ({listed})")),
            },
            None if imported.iter().any(|(_, import)| *import.prefix.text == *prefix) => continue,
            None => new_import(analysis, &format!("{path} ({listed})")),
        };
        // The compiler itself offers the prefix of a module that is imported.
        if name.is_word() && import_of(module).is_none() && matches!(module.origin, Origin::Standard(_)) {
            fixes.push(Fix::new(
                format!("Write `{prefix}.{name}`"),
                [Side::Before.of(name.span, format!("{prefix}."))],
            ));
        }
        fixes.push(Fix::new(format!("Import `{name}` from `{path}`"), [edit]));
    }
    fixes
}

/// For an import whose `path` leads nowhere: the project's modules of that name in other folders, or else the one
/// that is spelt most like it.
pub fn path_fixes(analysis: &Analysis, path: Span) -> Vec<Fix> {
    let is_lost = analysis.link_at(path.start).is_none();
    let Some((_, import)) = imports(analysis).find(|(_, import)| is_lost && import.path.span == path) else {
        return Vec::new();
    };
    let mut modules = modules(analysis);
    modules.retain(|it| matches!(it.origin, Origin::File(_)) && it.path.text != import.path.text);
    let namesakes = modules.iter().filter(|it| it.path.last_part() == import.path.last_part());
    let mut paths: Vec<_> = namesakes.map(|it| &*it.path.text).collect();
    if paths.is_empty() {
        paths.extend(nearest(&import.path.text, modules.iter().map(|it| &*it.path.text)));
    }
    paths.into_iter().map(|it| Fix::respell(path, it)).collect()
}

/// Those of the file at hand, each with the span of its phrase.
pub fn imports(analysis: &Analysis) -> impl Iterator<Item = (Span, &Import)> {
    analysis.index.phrases.iter().filter_map(|phrase| match &phrase.kind {
        PhraseKind::Import(import) if phrase.span.file == analysis.file => Some((phrase.span, import)),
        _ => None,
    })
}

pub fn has_alias(import: &Import) -> bool {
    import.prefix.span.start >= import.path.span.end
}

/// Where the prefix that an `import` gives is written, other than in the path of an import.
pub fn prefixes(analysis: &Analysis, import: &Import) -> impl Iterator<Item = Span> + use<> {
    let links = analysis.index.links.iter().map(|&(span, _)| span).filter(|&span| {
        span.file == analysis.file
            && analysis.sources.text(span) == &*import.prefix.text
            && !imports(analysis).any(|(_, import)| import.path.span.contains(span))
    });
    links.collect::<BTreeSet<_>>().into_iter()
}

/// Whether the file at hand has this `word` as the prefix of some module.
pub fn is_prefix(analysis: &Analysis, word: &str) -> bool {
    let is_use = |&(span, _): &(Span, _)| {
        span.file == analysis.file
            && !imports(analysis).any(|(whole, _)| whole.contains(span))
            && analysis.sources.text(span) == word
    };
    imports(analysis).any(|(_, import)| *import.prefix.text == *word)
        || analysis.index.links.iter().any(is_use)
}

/// It goes after the last import, or else below the comments that head the file.
fn new_import(analysis: &Analysis, import: &str) -> Edit {
    let (text, tokens) = (analysis.text(), analysis.tokens(analysis.file));
    let at = |offset: usize, lines: String| Side::Instead.of(Span::new(analysis.file, offset..offset), lines);
    if let Some((last, _)) = imports(analysis).last() {
        return at(analysis.past_comments(last).end as usize, format!("\nimport {import}"));
    }
    let preamble = &text[..tokens.tokens[0].span.start as usize];
    let directive = tokens.send.map(|it| it.end as usize).or(text.starts_with("#!").then_some(0));
    let below_directive = directive.and_then(|end| Some(end + text[end..].find('\n')? + 1));
    at(
        preamble.rfind("*)\n\n").map(|it| it + 4).max(below_directive).unwrap_or(0),
        format!("import {import}\n\n"),
    )
}
