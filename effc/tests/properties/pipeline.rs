//! Takes a source text through the front end, and through the interpreter.

use effc::core::Program;
use effc::diagnostics::Diagnostic;
use effc::elaborate::Checker;
use effc::infer::Unhandled;
use effc::interpreter::{Interpreter, MemoryHost, Options, Stop};
use effc::resolve::Resolver;
use effc::source::{NoFiles, Sources};

pub struct Checked {
    pub sources: Sources,
    pub program: Program,
    pub diagnostics: Vec<Diagnostic>,
}

thread_local! {
    /// The front end once it has read the prelude, which is most of the work for a small program.
    static AFTER_PRELUDE: (Resolver, Checker) = {
        let resolver = Resolver::new();
        let mut checker = Checker::new(Unhandled::Deny);
        checker.check(resolver.program(), &mut Vec::new());
        (resolver, checker)
    };
}

pub fn check(source: &str) -> Checked {
    let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
    let (mut resolver, mut checker) = AFTER_PRELUDE.with(Clone::clone);
    let file = sources.add("example.eff", source.as_bytes(), &mut diagnostics);
    resolver.add_file(&mut sources, &mut NoFiles, file, &mut diagnostics);
    checker.check(resolver.program(), &mut diagnostics);
    if !diagnostics.iter().any(Diagnostic::is_error) {
        assert_eq!(checker.verify(), Ok(()), "the core of this program is ill typed:\n{source}");
    }
    Checked { sources, program: checker.into_program(), diagnostics }
}

/// What a program writes, and its exit status.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Behaviour {
    pub stdout: String,
    pub stderr: String,
    pub status: Option<i32>,
}

impl Checked {
    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error())
    }

    pub fn is_accepted(&self) -> bool {
        self.errors().next().is_none()
    }

    pub fn report(&self) -> String {
        self.diagnostics.iter().map(|diagnostic| diagnostic.render(&self.sources) + "\n").collect()
    }

    /// The printed type of the last variable with this name.
    pub fn type_of(&self, name: &str) -> String {
        let binder = self.program.binders.values().rfind(|binder| binder.name.as_deref() == Some(name));
        self.program.show_type(binder.expect("the program defines it").ty)
    }

    /// What the program does in the interpreter, or `None` if it takes more than `step_limit` steps.
    /// Getting stuck, or performing an operation that has no handler, is an error.
    pub fn run(&self, step_limit: u64) -> Result<Option<Behaviour>, String> {
        let (mut host, options) =
            (MemoryHost::default(), Options { step_limit: Some(step_limit), ..Options::default() });
        let stop = Interpreter::default().run(&self.program, &self.sources, &mut host, &options).err();
        let report = stop.as_ref().and_then(|stop| stop.render(&self.sources, &options)).unwrap_or_default();
        match stop {
            Some(Stop::StepLimit { .. }) => return Ok(None),
            Some(Stop::Stuck { .. }) => return Err(report),
            Some(Stop::Error { message, .. }) if message.contains("unhandled") => return Err(report),
            _ => {}
        }
        let [stdout, stderr] =
            [host.output, host.errors].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(Some(Behaviour { stdout, status: Some((!report.is_empty()).into()), stderr: stderr + &report }))
    }
}
