//! What the back end makes of a file: a lens with the tiers of each handler, and the Rust of a definition. What a
//! module does not use itself is looked at in the programs that import it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use lsp_server::ErrorCode;
use lsp_types::request::ShowDocument;
use lsp_types::{CodeLens, Command, ExecuteCommandParams, Position, ShowDocumentParams, Uri};
use serde_json::{Value, json};

use super::analysis::Analysis;
use super::locations::{file_uri, parsed, showcase, with_escapes};
use super::transport::ask;
use super::workspace::Workspace;
use super::{Reply, project, refusal};
use crate::cli::explain::findings::{self, Finding};
use crate::cli::listing::{self, Item};
use crate::cli::program::{Checked, Text};
use crate::collections::FxHashMap;
use crate::core::{Binding, PhraseKind};
use crate::declarations::Target;
use crate::driver::replace_file;
use crate::infer::Unhandled;
use crate::ir;
use crate::resolve::WrittenHandler;
use crate::source::Span;

pub const SHOW_RUST: &str = "effc.showRust";

/// How many of the programs that import a module are compiled.
const MAX_PROGRAMS: usize = 4;

const UNUSED: &str = "unused";

struct Compiled {
    main: PathBuf,
    checked: Checked,
    program: ir::Program,
}

impl Compiled {
    /// `None` if it has errors. The other commands would give an unhandled operation a trial run, and the server
    /// runs nothing, so it lets one pass.
    fn new(workspace: &Workspace, main: PathBuf) -> Option<Compiled> {
        let text = Text::new(main.display().to_string(), workspace.bytes(&main).ok()?);
        let analysis = text.analyse(&mut workspace.loader(&main), Unhandled::Warn);
        let checked = Checked { core: analysis.core?, sources: analysis.sources, warnings: String::new() };
        let program = crate::compile(&checked.core, &checked.sources, workspace.shared.optimisation());
        Some(Compiled { main, checked, program })
    }

    /// The file's own program, and then the others. Each is compiled only when it is asked for.
    fn all(analysis: &Analysis) -> Option<impl Iterator<Item = Compiled>> {
        let (workspace, path) = (&analysis.workspace, &analysis.path);
        let others = std::iter::once(()).flat_map(|()| project::programs(workspace, path).take(MAX_PROGRAMS));
        let own = Compiled::new(workspace, path.clone())?;
        Some([own].into_iter().chain(others.filter_map(|main| Compiled::new(workspace, main))))
    }

    /// A `span` of the file at `path`, as this program has it.
    fn span(&self, path: &Path, span: Span) -> Option<Span> {
        let (file, _) = self.checked.sources.own().find(|(_, file)| Path::new(&file.name) == path)?;
        Some(Span { file, ..span })
    }

    /// Says which program it is, unless that is the one at `path`.
    fn source(&self, path: &Path) -> String {
        let name = self.main.file_name().unwrap_or_default().display();
        if self.main == path { String::new() } else { format!(" (in {name})") }
    }
}

pub fn show_rust(analysis: &Analysis, title: String, position: Position) -> Command {
    let arguments = vec![json!(*analysis.workspace.uri(&analysis.path)), json!(position)];
    Command::new(title, SHOW_RUST.to_owned(), Some(arguments))
}

pub fn lenses(workspace: &Workspace, uri: &Uri) -> Reply<Vec<CodeLens>> {
    let analysis = Analysis::new(workspace, &workspace.path(uri), None)?;
    let is_own = |it: &&WrittenHandler| it.keyword.file == analysis.file && !it.keyword.in_library();
    let mut handlers: Vec<_> = analysis.index.handlers.iter().filter(is_own).map(|it| (it, None)).collect();
    handlers.sort_by_key(|(handler, _)| handler.keyword);
    handlers.dedup_by_key(|(handler, _)| handler.keyword);
    let is_open =
        |(handler, title): &(&WrittenHandler, Option<String>)| title.is_none() && !handler.clauses.is_empty();
    let mut programs = handlers.iter().any(is_open).then(|| Compiled::all(&analysis)).flatten();
    let absent = if programs.is_some() { UNUSED } else { "not compiled while there are errors" };
    while let Some(compiled) =
        programs.as_mut().filter(|_| handlers.iter().any(is_open)).and_then(Iterator::next)
    {
        let findings = findings::clauses(&compiled.checked.sources, &compiled.program);
        let tiers = |head| {
            let own = findings.iter().filter(|it| Some(it.span) == compiled.span(&analysis.path, head));
            let tiers: BTreeSet<_> = own.flat_map(|it| &it.verdicts).map(|verdict| verdict.name).collect();
            if tiers.is_empty() { UNUSED.to_owned() } else { Vec::from_iter(tiers).join(", and ") }
        };
        for (handler, title) in handlers.iter_mut().filter(|it| is_open(it)) {
            if handler.clauses.iter().any(|&(_, head)| tiers(head) != UNUSED) {
                *title = Some(summary(&analysis, handler, tiers) + &compiled.source(&analysis.path));
            }
        }
    }
    let lens = |(handler, title): (&WrittenHandler, Option<String>)| {
        let title = title.unwrap_or_else(|| summary(&analysis, handler, |_| absent.to_owned()));
        let range = analysis.range(handler.keyword);
        CodeLens { range, command: Some(show_rust(&analysis, title, range.start)), data: None }
    };
    Ok(handlers.into_iter().map(lens).collect())
}

/// Such as `Get, Set: specialised; Fail: abortive`, given the tiers of the clause with each head.
fn summary(analysis: &Analysis, handler: &WrittenHandler, tiers: impl Fn(Span) -> String) -> String {
    let (declarations, mut groups) = (&analysis.program.declarations, FxHashMap::<_, Vec<_>>::default());
    for (index, &(target, head)) in handler.clauses.iter().enumerate() {
        let name = match target {
            _ if handler.clauses[..index].iter().any(|earlier| earlier.0 == target) => continue,
            Target::Operation(id) => declarations.operations[id].name.clone(),
            Target::Static(instance, id) => {
                format!("{}#{}", declarations.instances[instance].name, declarations.method(id).name)
            }
            Target::Own(id) => declarations.method(id).name.clone(),
        };
        groups.entry(tiers(head)).or_default().push(name);
    }
    let groups: Vec<_> =
        groups.iter().map(|(tiers, names)| format!("{}: {tiers}", names.join(", "))).collect();
    if groups.is_empty() { "no operations".to_owned() } else { groups.join("; ") }
}

/// Gives the Rust, and has the editor show it if that can.
pub fn execute(workspace: &Workspace, params: ExecuteCommandParams) -> Reply<Value> {
    let wrong = |message: String| refusal(ErrorCode::InvalidParams, message);
    if params.command != SHOW_RUST {
        return Err(wrong(format!("effc has no command `{}`", params.command)));
    }
    let (uri, position) =
        place(&params.arguments).ok_or_else(|| wrong(format!("`{SHOW_RUST}` takes a URI and a position")))?;
    let analysis = Analysis::new(workspace, &workspace.path(&uri), None)?;
    let (name, rust) = rust_at(&analysis, analysis.offset(position))?;
    if workspace.client.shows_documents {
        let stem = analysis.path.file_stem().unwrap_or_default().display();
        let name: String = name.chars().filter(|&c| c.is_ascii_alphanumeric() || c == '_').collect();
        let path = showcase("rust").join(format!("{stem}.{name}.rs"));
        replace_file(&path, rust.as_bytes(), None)
            .map_err(|it| refusal(ErrorCode::RequestFailed, it.to_string()))?;
        let uri = parsed(&file_uri(&path));
        ask::<ShowDocument>(ShowDocumentParams {
            uri,
            external: None,
            take_focus: Some(true),
            selection: None,
        });
    }
    Ok(rust.into())
}

/// A URI and a position, side by side or in one object as other requests have them.
fn place(arguments: &[Value]) -> Option<(Uri, Position)> {
    let first = arguments.first()?;
    let uri = [first, &first["uri"], &first["textDocument"]["uri"]].into_iter().find_map(Value::as_str)?;
    let position = serde_json::from_value(arguments.get(1).unwrap_or(&first["position"]).clone()).ok()?;
    Some((with_escapes(uri).parse().ok()?, position))
}

/// The name of the definition at `offset`, and its Rust.
fn rust_at(analysis: &Analysis, offset: u32) -> Reply<(String, String)> {
    let failed = |message: &str| refusal(ErrorCode::RequestFailed, message);
    let cursor = Span { file: analysis.file, start: offset, end: offset };
    let (name, whole) = match analysis.outline().around(cursor) {
        _ if cursor.in_library() => {
            return Err(failed("the library is compiled only as a part of a program"));
        }
        Some(item) => (item.name.to_string(), item.whole),
        None => {
            let phrase = analysis.program.phrases.iter().find(|phrase| phrase.span.contains(cursor));
            ("main".to_owned(), phrase.ok_or_else(|| failed("there is no definition of a value here"))?.span)
        }
    };
    let mut indirect = None;
    for compiled in
        Compiled::all(analysis).ok_or_else(|| failed("the program has errors, so it has no Rust"))?
    {
        let Some(whole) = compiled.span(&analysis.path, whole) else { continue };
        let Compiled { checked: Checked { core, sources, .. }, program, .. } = &compiled;
        let items = listing::of_rust(program, &crate::to_rust(program, core, sources));
        let source = compiled.source(&analysis.path);
        let text = |heading: String, items: Vec<&Item>| {
            let findings = findings::clauses(sources, program);
            let reasons = findings.iter().filter(|it| whole.contains(it.span)).flat_map(reasons);
            let comments: String =
                [heading].into_iter().chain(reasons).map(|line| format!("// {line}\n")).collect();
            items.iter().fold(comments, |text, item| text + "\n" + &item.text)
        };
        let own = made_from(&compiled.checked, &items, whole);
        if !own.is_empty() {
            return Ok((name.clone(), text(format!("The Rust of `{name}`{source}."), own)));
        }
        let users = made_from_users(&compiled.checked, &items, whole);
        if indirect.is_none() && !users.is_empty() {
            let heading =
                format!("`{name}` has no function of its own{source}. This is the code that uses it.");
            indirect = Some(text(heading, users));
        }
    }
    let unused = format!("// `{name}` has no Rust, since nothing that runs uses it.\n");
    Ok((name, indirect.unwrap_or(unused)))
}

fn reasons(finding: &Finding) -> impl Iterator<Item = String> {
    finding
        .verdicts
        .iter()
        .map(|verdict| format!("{} is {}: {}", finding.subject, verdict.name, verdict.reason))
}

/// The functions that implement the `definition`. One that is not a value already is computed by the top level.
fn made_from<'a>(checked: &Checked, items: &'a [Item], definition: Span) -> Vec<&'a Item> {
    let mut phrases = checked.core.phrases.iter().filter(|phrase| phrase.span.contains(definition));
    let is_run = phrases.any(|phrase| match &phrase.kind {
        PhraseKind::Definition(Binding::Let { value, .. }) => value.as_value().is_none(),
        PhraseKind::Definition(Binding::Rec { .. }) => false,
        PhraseKind::Expression(..) => true,
    });
    let is_part =
        |item: &&Item| is_run && item.is_top_level || item.origins.iter().any(|it| definition.contains(it.0));
    items.iter().filter(is_part).collect()
}

/// The same for the nearest definitions that mention it, directly or not, and have any.
fn made_from_users<'a>(checked: &Checked, items: &'a [Item], definition: Span) -> Vec<&'a Item> {
    let core = &checked.core;
    let (mut seen, mut pending, mut found) =
        (BTreeSet::from([definition]), vec![definition], Vec::<&Item>::new());
    while let Some(used) = pending.pop() {
        for (mention, _) in
            core.types.mentions.iter().filter(|(_, variable)| used.contains(core.binders[*variable].span))
        {
            let user = core.phrases.iter().map(|phrase| phrase.span).find(|phrase| phrase.contains(*mention));
            let Some(user) = user.filter(|&user| seen.insert(user)) else { continue };
            let made = made_from(checked, items, user);
            pending.extend(made.is_empty().then_some(user));
            found.extend(made);
        }
    }
    items.iter().filter(|&item| found.iter().any(|&it| std::ptr::eq(it, item))).collect()
}
