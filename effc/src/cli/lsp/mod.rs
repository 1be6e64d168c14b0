//! `effc lsp`: a language server on standard input and output.
//!
//! One thread reads messages. This one answers them in order, and checks the open files whenever none is waiting.
//! What needs the back end goes to a third, so that it delays nothing. Nothing here runs the user's program.

mod actions;
mod analysis;
mod background;
mod checking;
mod client;
mod compiled;
mod completion;
mod describe;
mod flow;
mod hover;
mod imports;
mod locations;
mod moves;
mod navigation;
mod outline;
mod positions;
mod project;
mod rename;
mod routes;
mod symbols;
mod transport;
mod workspace;

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, ResponseError};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{TextDocumentIdentifier, TextDocumentPositionParams};
use serde_json::Value;

use super::arguments::{Search, Shared};
use super::{Failure, Outcome, report};
use analysis::Analysis;
use background::Background;
use checking::Checking;
use client::Client;
use transport::respond;
use workspace::Workspace;

type Reply<T> = Result<T, ResponseError>;

fn refusal(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError { code: code as i32, message: message.into(), data: None }
}

/// Turns a fault in the compiler into an error. The panic's own message goes to standard error.
fn guarded<T>(work: impl FnOnce() -> Reply<T>) -> Reply<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(refusal(ErrorCode::InternalError, "internal error: this is a bug in effc")))
}

/// Answers a request of the kind `R`.
fn answer<R: request::Request>(
    params: Value,
    work: impl FnOnce(R::Params) -> Reply<R::Result>,
) -> Reply<Value> {
    let params = serde_json::from_value(params)
        .map_err(|error| refusal(ErrorCode::InvalidParams, format!("{}: {error}", R::METHOD)))?;
    serde_json::to_value(work(params)?).map_err(|error| refusal(ErrorCode::InternalError, error.to_string()))
}

enum Phase {
    Starting,
    Running(Box<Server>),
    ShutDown,
}

struct Server {
    workspace: Workspace,
    checking: Checking,
    background: Background,
}

pub fn serve(search: &Search, shared: Shared) -> Outcome {
    let (input, mut waiting, mut phase) = (transport::listen(), VecDeque::new(), Phase::Starting);
    loop {
        input.try_iter().for_each(|message| admit(message, &mut waiting, &phase));
        match (waiting.pop_front(), &mut phase) {
            (Some(Message::Notification(it)), _) if it.method == notification::Exit::METHOD => break,
            (Some(Message::Notification(it)), Phase::Running(server)) => server.notice(it),
            (Some(Message::Request(request)), _) => phase = phase.after(request, search, shared),
            (Some(_), _) => {}
            (None, Phase::Running(server)) if server.checking.is_behind() => {
                server.checking.step(&server.workspace)
            }
            (None, _) => match input.recv() {
                Ok(message) => admit(message, &mut waiting, &phase),
                Err(_) => break,
            },
        }
    }
    if matches!(phase, Phase::ShutDown) { Ok(()) } else { Err(Failure::Status(1)) }
}

/// A cancellation overtakes the messages that are waiting.
fn admit(message: Message, waiting: &mut VecDeque<Message>, phase: &Phase) {
    let cancelled = match &message {
        Message::Notification(it) if it.method == notification::Cancel::METHOD => it.params["id"].clone(),
        _ => return waiting.push_back(message),
    };
    let Ok(id) = serde_json::from_value::<RequestId>(cancelled) else { return };
    if let Some(at) =
        waiting.iter().position(|it| matches!(it, Message::Request(request) if request.id == id))
    {
        waiting.remove(at);
        respond(id, Err(background::cancelled()));
    } else if let Phase::Running(server) = phase {
        server.background.cancel(&id);
    }
}

impl Phase {
    fn after(self, Request { id, method, params }: Request, search: &Search, shared: Shared) -> Phase {
        let refuse = |code, message| Err(refusal(code, message));
        let (reply, next) = match (self, method.as_str()) {
            (Phase::Starting, request::Initialize::METHOD) if params.is_object() => {
                let workspace = Workspace::new(Client::new(&params), client::roots(&params), search, shared);
                let capabilities = workspace.client.introduction();
                let server =
                    Server { workspace, checking: Checking::default(), background: Background::start() };
                (Ok(capabilities), Phase::Running(server.into()))
            }
            (Phase::Starting, request::Initialize::METHOD) => {
                (refuse(ErrorCode::InvalidParams, "`initialize` takes an object"), Phase::Starting)
            }
            (Phase::Starting, _) => {
                (refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first"), Phase::Starting)
            }
            (Phase::ShutDown, _) => {
                (refuse(ErrorCode::InvalidRequest, "the server has shut down"), Phase::ShutDown)
            }
            (Phase::Running(mut server), request::Shutdown::METHOD) => {
                server.checking.catch_up(&server.workspace);
                server.background.finish();
                (Ok(Value::Null), Phase::ShutDown)
            }
            (Phase::Running(mut server), _) => {
                server.request(id, &method, params);
                return Phase::Running(server);
            }
        };
        respond(id, reply);
        next
    }
}

impl Server {
    fn notice(&mut self, Notification { method, params }: Notification) {
        use notification::*;
        fn with<N: Notification>(params: Value, work: impl FnOnce(N::Params)) {
            match serde_json::from_value(params) {
                Ok(params) => work(params),
                Err(error) => report(&format!("warning: {} is ignored: {error}\n", N::METHOD)),
            }
        }
        let workspace = &mut self.workspace;
        match method.as_str() {
            Initialized::METHOD => workspace.client.watch_files(),
            DidOpenTextDocument::METHOD => {
                with::<DidOpenTextDocument>(params, |it| workspace.open(it.text_document))
            }
            DidChangeTextDocument::METHOD => with::<DidChangeTextDocument>(params, |it| workspace.change(it)),
            DidCloseTextDocument::METHOD => {
                with::<DidCloseTextDocument>(params, |it| workspace.close(&it.text_document.uri))
            }
            DidChangeWorkspaceFolders::METHOD => {
                with::<DidChangeWorkspaceFolders>(params, |it| workspace.change_roots(it.event))
            }
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => {}
            _ => return,
        }
        self.checking.doubt();
    }

    fn request(&mut self, id: RequestId, method: &str, params: Value) {
        // Whoever asks for completions is typing, and should not wait for other files.
        self.checking.doubt();
        match method {
            request::Completion::METHOD => self.checking.step(&self.workspace),
            _ => self.checking.catch_up(&self.workspace),
        }
        match method {
            request::CodeLensRequest::METHOD => self.background.lenses(id, self.workspace.clone(), params),
            request::ExecuteCommand::METHOD => self.background.command(id, self.workspace.clone(), params),
            _ => respond(id, guarded(|| self.reply(method, params))),
        }
    }

    fn analysis(&self, document: &TextDocumentIdentifier) -> Reply<Rc<Analysis>> {
        self.checking.analysis(&self.workspace, &self.workspace.path(&document.uri))
    }

    /// Does some `work` at a position.
    fn at<T>(
        &self,
        place: TextDocumentPositionParams,
        work: impl FnOnce(&Analysis, u32) -> Reply<T>,
    ) -> Reply<T> {
        let analysis = self.analysis(&place.text_document)?;
        work(&analysis, analysis.offset(place.position))
    }

    fn reply(&self, method: &str, params: Value) -> Reply<Value> {
        use request::*;
        match method {
            HoverRequest::METHOD => answer::<HoverRequest>(params, |it| {
                self.at(it.text_document_position_params, |file, at| Ok(hover::hover(file, at)))
            }),
            InlayHintRequest::METHOD => answer::<InlayHintRequest>(params, |it| {
                Ok(Some(hover::inlay_hints(&*self.analysis(&it.text_document)?, it.range)))
            }),
            GotoDefinition::METHOD | GotoDeclaration::METHOD => answer::<GotoDefinition>(params, |it| {
                self.at(it.text_document_position_params, |file, at| Ok(navigation::definition(file, at)))
            }),
            GotoImplementation::METHOD => answer::<GotoImplementation>(params, |it| {
                self.at(it.text_document_position_params, |file, at| Ok(navigation::implementation(file, at)))
            }),
            References::METHOD => answer::<References>(params, |it| {
                self.at(it.text_document_position, |file, at| {
                    Ok(navigation::references(file, at, it.context))
                })
            }),
            DocumentHighlightRequest::METHOD => answer::<DocumentHighlightRequest>(params, |it| {
                self.at(it.text_document_position_params, |file, at| Ok(navigation::highlights(file, at)))
            }),
            PrepareRenameRequest::METHOD => {
                answer::<PrepareRenameRequest>(params, |it| self.at(it, rename::prepare))
            }
            Rename::METHOD => answer::<Rename>(params, |it| {
                self.at(it.text_document_position, |file, at| {
                    rename::rename(file, at, &it.new_name).map(Some)
                })
            }),
            WillRenameFiles::METHOD => {
                answer::<WillRenameFiles>(params, |it| Ok(moves::edit(&self.workspace, &it.files)))
            }
            Completion::METHOD => answer::<Completion>(params, |it| {
                self.at(it.text_document_position, |file, at| {
                    Ok(Some(completion::complete(file, at)?.into()))
                })
            }),
            CodeActionRequest::METHOD => answer::<CodeActionRequest>(params, |it| {
                Ok(Some(actions::actions(&*self.analysis(&it.text_document)?, it.range, &it.context)))
            }),
            DocumentSymbolRequest::METHOD => answer::<DocumentSymbolRequest>(params, |it| {
                Ok(Some(symbols::of_document(&*self.analysis(&it.text_document)?)))
            }),
            WorkspaceSymbolRequest::METHOD => answer::<WorkspaceSymbolRequest>(params, |it| {
                Ok(Some(symbols::of_workspace(&self.workspace, &it.query)))
            }),
            Initialize::METHOD => {
                Err(refusal(ErrorCode::InvalidRequest, "the server is initialised already"))
            }
            _ => Err(refusal(ErrorCode::MethodNotFound, format!("effc does not answer `{method}`"))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_becomes_an_error() {
        let error = guarded::<()>(|| unreachable!("a fault in the compiler")).unwrap_err();
        assert_eq!(error.code, ErrorCode::InternalError as i32);
    }
}
