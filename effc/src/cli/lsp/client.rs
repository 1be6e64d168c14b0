//! What the editor can do, and what the server tells it in return.

use std::path::PathBuf;

use lsp_types::request::{CodeLensRefresh, InlayHintRefreshRequest, RegisterCapability};
use lsp_types::{MarkupKind, Registration, RegistrationParams};
use serde_json::{Value, json};

use super::compiled::SHOW_RUST;
use super::locations::file_path;
use super::positions::Encoding;
use super::transport::ask;

#[derive(Clone)]
pub struct Client {
    pub encoding: Encoding,
    pub hovers: MarkupKind,
    pub nests_symbols: bool,
    pub shows_documents: bool,
    watches_files: bool,
    refreshes_hints: bool,
    refreshes_lenses: bool,
}

impl Client {
    /// Reads only what it needs of the parameters of `initialize`, so that nothing else in them can be wrong.
    pub fn new(params: &Value) -> Client {
        let capability = |path| params["capabilities"].pointer(path).unwrap_or(&Value::Null);
        let has = |path| capability(path) == true;
        let words = |path| capability(path).as_array().into_iter().flatten().filter_map(Value::as_str);
        let formats: Vec<_> = words("/textDocument/hover/contentFormat").collect();
        Client {
            encoding: words("/general/positionEncodings")
                .find_map(Encoding::named)
                .unwrap_or(Encoding::Utf16),
            hovers: if formats == ["plaintext"] { MarkupKind::PlainText } else { MarkupKind::Markdown },
            nests_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            shows_documents: has("/window/showDocument/support"),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            refreshes_hints: has("/workspace/inlayHint/refreshSupport"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
        }
    }

    /// The result of `initialize`.
    pub fn introduction(&self) -> Value {
        json!({
            "serverInfo": { "name": "effc", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": self.encoding.name(),
                "textDocumentSync": { "openClose": true, "change": 2, "save": { "includeText": false } },
                "hoverProvider": true,
                "inlayHintProvider": true,
                "definitionProvider": true,
                "declarationProvider": true,
                "implementationProvider": true,
                "referencesProvider": true,
                "documentHighlightProvider": true,
                "renameProvider": { "prepareProvider": true },
                "documentSymbolProvider": true,
                "workspaceSymbolProvider": true,
                "completionProvider": { "triggerCharacters": [".", "#"] },
                "codeActionProvider": { "codeActionKinds": ["quickfix", "source"] },
                "codeLensProvider": { "resolveProvider": false },
                "executeCommandProvider": { "commands": [SHOW_RUST] },
                "workspace": {
                    "workspaceFolders": { "supported": true, "changeNotifications": true },
                    "fileOperations": { "willRename": { "filters": [
                        { "scheme": "file", "pattern": { "glob": "**/*.eff", "matches": "file" } },
                        { "scheme": "file", "pattern": { "glob": "**", "matches": "folder" } },
                    ] } },
                },
            },
        })
    }

    pub fn watch_files(&self) {
        if self.watches_files {
            let registration = Registration {
                id: "eff files".to_owned(),
                method: "workspace/didChangeWatchedFiles".to_owned(),
                register_options: Some(json!({ "watchers": [{ "globPattern": "**/*.eff" }] })),
            };
            ask::<RegisterCapability>(RegistrationParams { registrations: vec![registration] });
        }
    }

    /// For when a file has changed its meaning without being edited.
    pub fn refresh(&self) {
        if self.refreshes_hints {
            ask::<InlayHintRefreshRequest>(());
        }
        if self.refreshes_lenses {
            ask::<CodeLensRefresh>(());
        }
    }
}

/// The folders that the parameters of `initialize` name, in any of the three ways that the protocol has had.
pub fn roots(params: &Value) -> Vec<PathBuf> {
    let folders = params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
    let named = folders.chain([&params["rootUri"]]).filter_map(|uri| file_path(uri.as_str()?));
    named.chain(params["rootPath"].as_str().map(PathBuf::from)).collect()
}
