//! A program that grows by one input at a time. What fails stays in it, but its names are forgotten, so no
//! id is ever given to two things and an input costs the same however many came before it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::cli::arguments::Shared;
use crate::cli::eval::{exit_status, refuse_externs};
use crate::cli::terminal::Terminal;
use crate::cli::{Failure, Outcome, echo};
use crate::diagnostics::Diagnostic;
use crate::elaborate::Checker;
use crate::interpreter::{Interpreter, Options, Stop};
use crate::resolve::Resolver;
use crate::source::{FileLoader, Sources};

/// What messages call each input.
const NAME: &str = "<input>";

#[derive(PartialEq)]
pub enum Flow {
    Continue,
    Quit,
}

pub struct Session {
    shared: Shared,
    options: Options,
    interrupt: Arc<AtomicBool>,
    sources: Sources,
    loader: FileLoader,
    resolver: Resolver,
    checker: Checker,
    interpreter: Interpreter,
}

impl Session {
    pub fn new(
        loader: FileLoader,
        shared: Shared,
        options: Options,
        interrupt: Arc<AtomicBool>,
    ) -> Outcome<Session> {
        let (resolver, mut checker) = (Resolver::new(), Checker::new(shared.unhandled()));
        checker.check(resolver.program(), &mut Vec::new());
        let (sources, interpreter) = Default::default();
        let mut session =
            Session { shared, options, interrupt, sources, loader, resolver, checker, interpreter };
        session.run_from(0).map(|()| session)
    }

    pub fn names(&self) -> Vec<String> {
        self.resolver.visible_names().map(str::to_owned).collect()
    }

    pub fn enter(&mut self, text: String) -> Outcome<Flow> {
        let (first, mut diagnostics) = (self.resolver.program().phrases.len(), Vec::new());
        let file = self.sources.add_text(NAME, text);
        self.resolver.add_file(&mut self.sources, &mut self.loader, file, &mut diagnostics);
        self.checker.check(self.resolver.program(), &mut diagnostics);
        diagnostics.extend(refuse_externs(self.checker.program(), file));
        self.shared.report(&diagnostics, &self.sources);
        if diagnostics.iter().any(Diagnostic::is_error) {
            self.resolver.forget_input();
            self.checker.forget_from(first);
        } else {
            self.run_from(first)?;
        }
        Ok(if self.resolver.has_quit() { Flow::Quit } else { Flow::Continue })
    }

    /// Runs the phrases from the one at `first` on, until one fails.
    fn run_from(&mut self, first: usize) -> Outcome {
        self.interrupt.store(false, Ordering::Relaxed);
        let mut terminal = Terminal::new(&[], &self.sources, self.interrupt.clone());
        let program = self.checker.program_mut();
        for index in first..program.phrases.len() {
            let phrases = echo::echoing(program, index);
            match terminal.run(&mut self.interpreter, program, &phrases, &self.options) {
                Ok(()) => {}
                Err(stop @ (Stop::Exit(_) | Stop::Output(_))) => {
                    return Err(Failure::Status(exit_status(&stop)));
                }
                Err(_) => {
                    // It defines nothing, but may have written to a reference, whose type stays settled.
                    self.resolver.forget_from(index);
                    self.checker.forget_from(index + 1);
                    break;
                }
            }
        }
        Ok(())
    }
}
