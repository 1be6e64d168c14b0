//! `effc repl`: reads phrases, and prints their types and values.

mod input;
mod session;

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::arguments::Shared;
use super::{Outcome, eval, output};
use input::{Line, Lines, Pending};
use session::{Flow, Session};

pub fn repl(shared: Shared) -> Outcome {
    let interrupt = Arc::new(AtomicBool::new(false));
    let flag = interrupt.clone();
    // Without the handler, Ctrl-C ends the process, and the rest still works.
    let _ = ctrlc::set_handler(move || flag.store(true, Ordering::Relaxed));
    let mut session = Session::new(shared, eval::options_from_environment()?, interrupt);
    let is_interactive = std::io::stdin().is_terminal();
    if is_interactive {
        let version = env!("CARGO_PKG_VERSION");
        output(&format!("effc {version}. End a phrase with `;;` or an empty line. `#help` says more.\n"))?;
    }
    let mut lines = Lines::open(is_interactive)?;
    let mut pending = Pending::default();
    loop {
        let line = lines.next(pending.is_blank(), || session.names())?;
        let phrases = match &line {
            Line::Text(text) => pending.add(text, is_interactive),
            Line::Cancelled => {
                pending = Pending::default();
                continue;
            }
            Line::End => pending.take_all(),
        };
        for phrase in phrases {
            lines.remember(&phrase);
            if session.enter(phrase)? == Flow::Quit {
                return Ok(());
            }
        }
        if matches!(line, Line::End) {
            return Ok(());
        }
    }
}
