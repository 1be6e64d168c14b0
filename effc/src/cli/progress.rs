//! Shows on a terminal that a build is still at work.

use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// A quicker build shows nothing.
const MOMENT: Duration = Duration::from_millis(600);
const TICK: Duration = Duration::from_millis(100);

/// Does `work`, with a line about `what` on standard error, which is gone afterwards.
pub fn showing<T>(what: String, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (working, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        // If there is no thread to be had, the build goes on in silence.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            let style =
                ProgressStyle::with_template("{spinner} {msg} ({elapsed})").expect("the template is valid");
            let (spinner, mut wait) = (ProgressBar::hidden().with_style(style).with_message(what), MOMENT);
            spinner.set_draw_target(ProgressDrawTarget::stderr());
            while finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                spinner.tick();
                wait = TICK;
            }
            if wait == TICK {
                spinner.finish_and_clear();
            } else {
                spinner.set_draw_target(ProgressDrawTarget::hidden());
            }
        });
        let _working = working;
        work()
    })
}
