//! The thread for the requests that need the back end. It works on a snapshot, and answers by itself.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use lsp_server::{ErrorCode, RequestId, ResponseError};
use lsp_types::request::{CodeLensRequest, ExecuteCommand};
use serde_json::Value;

use super::transport::respond;
use super::workspace::Workspace;
use super::{Reply, answer, compiled, guarded, refusal};

/// How long a shutdown waits for answers. Editors wait two seconds for it.
const PATIENCE: Duration = Duration::from_millis(1500);

type Job = (RequestId, Box<dyn FnOnce() -> Reply<Value> + Send>);

/// The requests that have no answer yet. One for lenses has its document, and the revision of the workspace.
#[derive(Clone, Default)]
struct Unanswered(Arc<Mutex<Requests>>);

type Requests = BTreeMap<RequestId, Option<(Value, u64)>>;

pub struct Background {
    jobs: Sender<Job>,
    unanswered: Unanswered,
    /// Is cut off when the thread ends.
    ended: Receiver<()>,
}

pub fn cancelled() -> ResponseError {
    refusal(ErrorCode::RequestCanceled, "the request was cancelled")
}

impl Unanswered {
    fn lock(&self) -> MutexGuard<'_, Requests> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Only the first answer is sent.
    fn settle(&self, id: &RequestId, reply: Reply<Value>) {
        if self.lock().remove(id).is_some() {
            respond(id.clone(), reply);
        }
    }
}

impl Background {
    pub fn start() -> Background {
        let ((jobs, queue), (alive, ended)) = (channel::<Job>(), channel());
        let unanswered = Unanswered::default();
        let shared = unanswered.clone();
        std::thread::spawn(move || {
            for (id, work) in queue.iter().filter(|(id, _)| shared.lock().contains_key(id)) {
                shared.settle(&id, crate::on_large_stack(|| guarded(work)));
            }
            drop(alive);
        });
        Background { jobs, unanswered, ended }
    }

    /// Takes the place of any request for the lenses of an earlier text.
    pub fn lenses(&self, id: RequestId, workspace: Workspace, params: Value) {
        let (document, revision) = (params["textDocument"].clone(), workspace.revision);
        let mut earlier = self.unanswered.lock().clone();
        earlier.retain(|_, it| it.as_ref().is_some_and(|it| it.0 == document && it.1 < revision));
        for id in earlier.keys() {
            self.unanswered.settle(id, Err(refusal(ErrorCode::ContentModified, "the document has changed")));
        }
        self.submit(id, Some((document, revision)), move || {
            answer::<CodeLensRequest>(params, |it| {
                compiled::lenses(&workspace, &it.text_document.uri).map(Some)
            })
        });
    }

    pub fn command(&self, id: RequestId, workspace: Workspace, params: Value) {
        self.submit(id, None, move || {
            answer::<ExecuteCommand>(params, |it| compiled::execute(&workspace, it).map(Some))
        });
    }

    fn submit(
        &self,
        id: RequestId,
        subject: Option<(Value, u64)>,
        work: impl FnOnce() -> Reply<Value> + Send + 'static,
    ) {
        self.unanswered.lock().insert(id.clone(), subject);
        let _ = self.jobs.send((id, Box::new(work)));
    }

    pub fn cancel(&self, id: &RequestId) {
        self.unanswered.settle(id, Err(cancelled()));
    }

    /// Sees that every request has its answer.
    pub fn finish(self) {
        drop(self.jobs);
        let _ = self.ended.recv_timeout(PATIENCE);
        let left = std::mem::take(&mut *self.unanswered.lock());
        left.into_keys().for_each(|id| respond(id, Err(cancelled())));
    }
}
