//! What the front end knows of the program that starts in one file, and where its names stand.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use lsp_server::ErrorCode;
use lsp_types::{Position, Range};

use super::locations::{Spot, library_file, library_path};
use super::outline::Outline;
use super::positions::touches;
use super::workspace::{Stamp, Workspace};
use super::{Reply, guarded, refusal};
use crate::collections::FxHashMap;
use crate::declarations::Place;
use crate::diagnostics::Diagnostic;
use crate::infer::Survey;
use crate::resolve::tree::Program;
use crate::resolve::{Index, Occurrence, index_file};
use crate::source::{FileId, NoFiles, Sources, Span, cannot_read};
use crate::syntax::token::{Token, Tokens};
use crate::syntax::{Recovery, lex_with};

pub struct Analysis {
    /// As it was when this was made.
    pub workspace: Workspace,
    pub path: PathBuf,
    pub file: FileId,
    pub sources: Sources,
    pub program: Program,
    /// Its occurrences are in the order of the text.
    pub index: Index,
    /// Without type errors, until it is [checked](Self::check).
    pub diagnostics: Vec<Diagnostic>,
    reads: BTreeMap<PathBuf, Stamp>,
    types: OnceCell<Survey>,
    outline: OnceCell<Outline>,
    tokens: RefCell<FxHashMap<FileId, Rc<Tokens>>>,
    uris: RefCell<FxHashMap<FileId, Arc<str>>>,
}

impl Analysis {
    /// Resolves names. What is in scope at the `cursor` goes in the index.
    pub fn new(workspace: &Workspace, path: &Path, cursor: Option<u32>) -> Reply<Analysis> {
        let (mut sources, mut diagnostics, mut loader) = (Sources::new(), Vec::new(), workspace.loader(path));
        let name = path.display().to_string();
        let (file, main) = match library_file(path) {
            Some(file) if file == Sources::prelude() => (file, sources.add_text("", String::new())),
            Some(file) => {
                let import = format!("import {}", sources.files[file].name.trim_matches(['<', '>']));
                (file, sources.add_text("", import))
            }
            None => {
                let bytes = workspace
                    .bytes(path)
                    .map_err(|it| refusal(ErrorCode::InvalidParams, cannot_read(&name, &it)))?;
                let file = sources.add(name, bytes, &mut diagnostics);
                (file, file)
            }
        };
        let cursor = cursor.map(|at| Span { file, start: at, end: at + 1 });
        let resolved = guarded(|| match file == main {
            true => Ok(index_file(&mut sources, &mut loader, main, cursor, &mut diagnostics)),
            false => Ok(index_file(&mut sources, &mut NoFiles, main, None, &mut diagnostics)),
        });
        let (program, mut index) = resolved.unwrap_or_else(|fault| {
            diagnostics.push(Diagnostic::error(Span::new(file, 0..0), fault.message));
            let nothing = sources.add_text("", String::new());
            index_file(&mut sources, &mut NoFiles, nothing, None, &mut Vec::new())
        });
        index.occurrences.retain(|it| it.span.start < it.span.end);
        index.occurrences.reverse();
        index.occurrences.sort_by_key(|it| (it.span, it.meaning.sort()));
        index.occurrences.dedup_by_key(|it| (it.span, it.meaning.sort()));
        let (types, outline, tokens, uris) = Default::default();
        let (workspace, path, reads) = (workspace.clone(), path.to_owned(), loader.reads);
        Ok(Analysis {
            workspace,
            path,
            file,
            sources,
            program,
            index,
            diagnostics,
            reads,
            types,
            outline,
            tokens,
            uris,
        })
    }

    /// Adds the type errors.
    pub fn check(mut self) -> Analysis {
        let survey = guarded(|| {
            let unhandled = self.workspace.shared.unhandled();
            Ok(Survey::new(&self.program, unhandled, &self.index.doubtful, &mut self.diagnostics))
        });
        match survey {
            Ok(survey) if survey.has_gaps() => {}
            Ok(survey) => self.types = survey.into(),
            Err(fault) => self.diagnostics.push(Diagnostic::error(Span::new(self.file, 0..0), fault.message)),
        }
        self
    }

    /// Whether no file that it has read, or looked for, has changed.
    pub fn is_current(&self, workspace: &Workspace) -> bool {
        self.reads.iter().all(|(path, stamp)| workspace.stamp(path) == *stamp)
    }

    pub fn types(&self) -> &Survey {
        self.types.get_or_init(|| Survey::lenient(&self.program))
    }

    /// Of all the program's files.
    pub fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline::new(&self.sources, self.index.phrases.iter().map(|it| &**it)))
    }

    pub fn tokens(&self, file: FileId) -> Rc<Tokens> {
        let lex = || lex_with(Recovery::Mend, file, &self.sources.files[file].text, &mut Vec::new()).into();
        self.tokens.borrow_mut().entry(file).or_insert_with(lex).clone()
    }

    pub fn text(&self) -> &str {
        &self.sources.files[self.file].text
    }

    /// Names are written as they would be here.
    pub fn place(&self) -> Place {
        self.program.declarations.modules.place(Span::new(self.file, 0..0))
    }

    pub fn offset(&self, position: Position) -> u32 {
        self.workspace.client.encoding.offset(self.text(), position) as u32
    }

    pub fn range(&self, span: Span) -> Range {
        self.workspace.client.encoding.range(&self.sources, span)
    }

    pub fn path_of(&self, span: Span) -> PathBuf {
        if span.in_library() {
            library_path(span)
        } else {
            PathBuf::from(&self.sources.files[span.file].name)
        }
    }

    pub fn spot(&self, span: Span) -> Spot {
        let mut uris = self.uris.borrow_mut();
        let uri = uris.entry(span.file).or_insert_with(|| self.workspace.uri(&self.path_of(span))).clone();
        let Range { start, end } = self.range(span);
        Spot { uri, start, end }
    }

    /// The span of a name, without its prefix or its parentheses.
    pub fn word(&self, name: Span) -> Span {
        let text = self.sources.text(name);
        let inner = match text.strip_suffix(')') {
            Some(opened) => opened.split_once('(').map_or(opened, |(_, operator)| operator),
            None if text.starts_with(char::is_uppercase) => text.rsplit('.').next().unwrap_or(text),
            None => text,
        };
        let start = name.start as usize + text.rfind(inner.trim()).unwrap_or(0);
        Span::new(name.file, start..start + inner.trim().len())
    }

    /// The `span` with the rest of its line, if that has only comments.
    pub fn past_comments(&self, span: Span) -> Span {
        let line = self.sources.files[span.file].text[span.end as usize..].lines().next().unwrap_or_default();
        let longer = Span { end: span.end + line.len() as u32, ..span };
        let has_token =
            |token: &Token| (span.end..longer.end).contains(&token.span.start) && token.span.end > span.end;
        let is_closed = line.matches("(*").count() == line.matches("*)").count();
        if is_closed && !self.tokens(span.file).tokens.iter().any(has_token) { longer } else { span }
    }

    /// Those in the file at hand.
    pub fn occurrences(&self) -> impl DoubleEndedIterator<Item = &Occurrence> {
        self.index.occurrences.iter().filter(|it| it.span.file == self.file)
    }

    /// Where a name is declared.
    pub fn declaration(&self, name: Span) -> Option<&Occurrence> {
        let occurrences = &self.index.occurrences;
        occurrences[occurrences.partition_point(|it| it.span < name)..].first().filter(|it| it.span == name)
    }

    /// The token of the file at hand that starts at or holds `offset`, or else a word that ends there.
    pub fn token_at(&self, offset: u32) -> Option<Token> {
        let tokens = self.tokens(self.file);
        let touching =
            tokens.tokens.iter().filter(|it| touches(it.span, offset) && it.span.start < it.span.end);
        let is_word = |token: &Token| {
            self.sources.text(token.span).starts_with(|c: char| c.is_alphabetic() || c == '_')
        };
        let is_named = |token: &Token| self.occurrences().any(|it| it.span.contains(token.span));
        touching.max_by_key(|token| (is_word(token) || is_named(token), token.span.start)).cloned()
    }

    pub fn occurrence_at(&self, offset: u32) -> Option<&Occurrence> {
        let token = self.token_at(offset).filter(|_| self.link_at(offset).is_none())?;
        self.occurrences().find(|it| it.span.contains(token.span))
    }

    /// The path or the prefix at `offset`, with the file that it stands for.
    pub fn link_at(&self, offset: u32) -> Option<(Span, FileId)> {
        self.index.links.iter().copied().find(|&(span, _)| span.file == self.file && touches(span, offset))
    }
}
