//! Keeps each open document checked, as the main file of a program, and publishes the diagnostics.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use lsp_types::notification::PublishDiagnostics;
use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, PublishDiagnosticsParams};

use super::Reply;
use super::analysis::Analysis;
use super::locations::parsed;
use super::transport::notify;
use super::workspace::Workspace;
use crate::diagnostics::{Diagnostic, Label};

/// Diagnostics by the URIs of their files.
type Report = BTreeMap<Arc<str>, Vec<lsp_types::Diagnostic>>;

#[derive(Default)]
pub struct Checking {
    checked: BTreeMap<PathBuf, (Rc<Analysis>, Report)>,
    /// The documents that have to be checked again, the next one last.
    stale: Vec<PathBuf>,
    /// Whether something may have changed since those were listed.
    is_in_doubt: bool,
    /// What the editor shows. It has no empty lists.
    published: Report,
}

impl Checking {
    pub fn doubt(&mut self) {
        self.is_in_doubt = true;
    }

    pub fn is_behind(&self) -> bool {
        self.is_in_doubt || !self.stale.is_empty()
    }

    pub fn catch_up(&mut self, workspace: &Workspace) {
        while self.is_behind() {
            self.step(workspace);
        }
    }

    /// Checks the document that was edited last, of those that need it.
    pub fn step(&mut self, workspace: &Workspace) {
        if std::mem::take(&mut self.is_in_doubt) {
            self.review(workspace);
        }
        let Some(path) = self.stale.pop() else { return };
        let Ok(analysis) = Analysis::new(workspace, &path, None).map(Analysis::check) else { return };
        let own = workspace.uri(&path);
        let mut report = Report::from([(own.clone(), Vec::new())]);
        for diagnostic in analysis.diagnostics.iter().filter(|it| !it.primary.span.in_library()) {
            let uri = analysis.spot(diagnostic.primary.span).uri;
            report.entry(uri).or_default().push(translate(&analysis, diagnostic));
        }
        let mut uris: BTreeSet<_> = report.keys().cloned().collect();
        // The old analysis is dropped only when the editor has its answer.
        let old = self.checked.insert(path.clone(), (analysis.into(), report));
        uris.extend(old.iter().flat_map(|(_, report)| report.keys().cloned()));
        uris.iter().for_each(|uri| self.publish(workspace, uri, *uri == own));
        let is_unedited = |(old, _): &(Rc<Analysis>, _)| old.workspace.stamp(&path) == workspace.stamp(&path);
        if self.stale.is_empty() && old.as_ref().is_some_and(is_unedited) {
            workspace.client.refresh();
        }
    }

    fn review(&mut self, workspace: &Workspace) {
        let is_stale =
            |path: &&PathBuf| self.checked.get(*path).is_none_or(|(it, _)| !it.is_current(workspace));
        self.stale = workspace.documents.keys().filter(is_stale).cloned().collect();
        self.stale.sort_by_key(|path| workspace.documents[path].revision);
        let closed: Vec<_> =
            self.checked.keys().filter(|it| !workspace.documents.contains_key(*it)).cloned().collect();
        for path in closed {
            let Some((analysis, report)) = self.checked.remove(&path) else { continue };
            let own = analysis.workspace.uri(&path);
            report.keys().for_each(|uri| self.publish(workspace, uri, *uri == own));
        }
    }

    /// Sends what all the programs say of a file, if that has changed or `is_awaited`.
    fn publish(&mut self, workspace: &Workspace, uri: &Arc<str>, is_awaited: bool) {
        let mut diagnostics = Vec::<lsp_types::Diagnostic>::new();
        let mut reports: Vec<_> =
            self.checked.iter().filter(|(path, _)| !self.stale.contains(path)).collect();
        // Programs name things differently, so the file's own words come first.
        reports.sort_by_key(|(path, _)| workspace.uri(path) != *uri);
        for report in reports.into_iter().filter_map(|(_, (_, report))| report.get(uri)) {
            let known = diagnostics.len();
            for diagnostic in report {
                let is_known = diagnostics[..known].iter().any(|it| it.range == diagnostic.range);
                if !is_known && !diagnostics.contains(diagnostic) {
                    diagnostics.push(diagnostic.clone());
                }
            }
        }
        if self.published.remove(uri).unwrap_or_default() != diagnostics || is_awaited {
            let version = workspace.documents.values().find(|it| it.uri == *uri).map(|it| it.version);
            notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(
                parsed(uri),
                diagnostics.clone(),
                version,
            ));
        }
        self.published.extend((!diagnostics.is_empty()).then(|| (uri.clone(), diagnostics)));
    }

    /// A file that is not open is read for the occasion.
    pub fn analysis(&self, workspace: &Workspace, path: &Path) -> Reply<Rc<Analysis>> {
        match self.checked.get(path).filter(|_| !self.stale.iter().any(|stale| stale == path)) {
            Some((analysis, _)) => Ok(analysis.clone()),
            None => Ok(Analysis::new(workspace, path, None)?.check().into()),
        }
    }
}

/// The message has a line for the primary label, and for each note and help.
pub fn translate(analysis: &Analysis, diagnostic: &Diagnostic) -> lsp_types::Diagnostic {
    let Diagnostic { message, primary, secondary, notes, helps, .. } = diagnostic;
    let label = Some(&primary.message).filter(|label| !message.contains(*label));
    let lines = [message].into_iter().chain(label).cloned();
    let lines = lines
        .chain(notes.iter().map(|it| format!("note: {it}")))
        .chain(helps.iter().map(|it| format!("help: {it}")));
    let related = |label: &Label| DiagnosticRelatedInformation {
        location: analysis.spot(label.span).location(),
        message: label.message.clone(),
    };
    lsp_types::Diagnostic {
        range: analysis.range(primary.span),
        severity: Some(if diagnostic.is_error() {
            DiagnosticSeverity::ERROR
        } else {
            DiagnosticSeverity::WARNING
        }),
        source: Some("effc".to_owned()),
        message: lines.collect::<Vec<_>>().join("\n"),
        related_information: (!secondary.is_empty()).then(|| secondary.iter().map(related).collect()),
        ..Default::default()
    }
}
