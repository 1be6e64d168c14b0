//! A program that grows by one input at a time, and goes back when an input fails.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::cli::arguments::Shared;
use crate::cli::eval::{exit_status, refuse_externs};
use crate::cli::terminal::Terminal;
use crate::cli::{Failure, Outcome, echo};
use crate::core::{self, Phrase};
use crate::diagnostics::Diagnostic;
use crate::elaborate::Checker;
use crate::interpreter::{Interpreter, Options, Stop};
use crate::resolve::Resolver;
use crate::source::{FileId, FileLoader, Sources};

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
    accepted: Accepted,
    interpreter: Interpreter,
}

/// The inputs so far, checked.
#[derive(Clone)]
struct Accepted {
    resolver: Resolver,
    checker: Checker,
}

impl Accepted {
    fn echoing(&self) -> core::Program {
        let mut program = self.checker.program().clone();
        echo::add(&mut program);
        program
    }
}

impl Session {
    pub fn new(shared: Shared, options: Options, interrupt: Arc<AtomicBool>) -> Session {
        let (resolver, mut checker) = (Resolver::new(), Checker::new(shared.unhandled()));
        checker.check(resolver.program(), &mut Vec::new());
        let (sources, interpreter) = Default::default();
        Session { shared, options, interrupt, sources, accepted: Accepted { resolver, checker }, interpreter }
    }

    pub fn names(&self) -> Vec<String> {
        self.accepted.resolver.visible_names().map(str::to_owned).collect()
    }

    /// The accepted inputs and `text`, if it has no error.
    fn extend(&mut self, text: String, diagnostics: &mut Vec<Diagnostic>) -> Option<(FileId, Accepted)> {
        let file = self.sources.add_text(NAME, text);
        let mut next = self.accepted.clone();
        next.resolver.add_file(&mut self.sources, &mut FileLoader::default(), file, diagnostics);
        next.checker.check(next.resolver.program(), diagnostics);
        diagnostics.extend(refuse_externs(next.checker.program()));
        (!diagnostics.iter().any(Diagnostic::is_error)).then_some((file, next))
    }

    pub fn enter(&mut self, text: String) -> Outcome<Flow> {
        let mut diagnostics = Vec::new();
        let extended = self.extend(text, &mut diagnostics);
        self.shared.report(&diagnostics, &self.sources);
        let Some((file, next)) = extended else { return Ok(Flow::Continue) };
        let program = next.echoing();
        self.interrupt.store(false, Ordering::Relaxed);
        let mut terminal = Terminal::new(&[], &self.sources, self.interrupt.clone());
        match terminal.run(&mut self.interpreter, &program, &self.options) {
            Ok(()) => self.accepted = next,
            Err(stop @ (Stop::Exit(_) | Stop::Output(_))) => return Err(Failure::Status(exit_status(&stop))),
            Err(_) => {
                let started = self.interpreter.phrases_started();
                let failed = program.phrases[started - 1].span;
                let phrases = &next.checker.program().phrases;
                if let Some(phrase) =
                    phrases.iter().rfind(|phrase| phrase.span == failed && failed.file == file)
                {
                    self.keep_what_ran(phrase);
                }
                self.interpreter.skip_to(self.accepted.echoing().phrases.len());
            }
        }
        Ok(if self.accepted.resolver.has_quit() { Flow::Quit } else { Flow::Continue })
    }

    /// Accepts the input up to the end of the phrase that `failed`, but not what that defines. The
    /// phrase itself stays, since it may have settled the type of a reference before it failed.
    fn keep_what_ran(&mut self, failed: &Phrase) {
        let before = &self.sources.files[failed.span.file].text[..failed.span.start as usize];
        let phrase = self.sources.text(failed.span);
        let with_phrase = match failed.kind {
            core::PhraseKind::Definition(_) => format!("{before} ;; {phrase} in ()"),
            core::PhraseKind::Expression(..) => format!("{before}{phrase}"),
        };
        let mut attempts = [with_phrase, before.to_owned()].into_iter();
        if let Some((_, next)) = attempts.find_map(|text| self.extend(text, &mut Vec::new())) {
            self.accepted = next;
        }
    }
}
