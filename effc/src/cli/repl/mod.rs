//! `effc repl`: reads phrases, and prints their types and values.

mod completion;
mod input;
mod pending;
mod session;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::arguments::{Search, Shared};
use super::{Outcome, eval, output};
use crate::source::FileLoader;
use input::{Line, Lines, Writer};
use pending::Pending;
use session::{Flow, Session};

pub fn repl(search: &Search, shared: Shared) -> Outcome {
    let interrupt = Arc::new(AtomicBool::new(false));
    let flag = interrupt.clone();
    // Without the handler, Ctrl-C ends the process, and the rest still works.
    let _ = ctrlc::set_handler(move || flag.store(true, Ordering::Relaxed));
    let mut session = Session::new(
        FileLoader::default().including(&search.folders),
        shared,
        eval::options_from_environment()?,
        interrupt,
    )?;
    let writer = Writer::of_standard_input();
    if writer == Writer::Person {
        let version = env!("CARGO_PKG_VERSION");
        output(&format!("effc {version}. End a phrase with `;;` or an empty line. `#help` says more.\n"))?;
    }
    let mut lines = Lines::open(writer)?;
    let mut pending = Pending::default();
    loop {
        let line = lines.next(if pending.is_blank() { "# " } else { "  " }, || session.names())?;
        let phrases = match &line {
            Line::Text(text) => pending.add(text, writer),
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
