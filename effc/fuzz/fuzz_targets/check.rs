//! Any bytes go through the whole front end with no panic and no hang, and the types and the core of an
//! accepted program can be printed.

#![no_main]

use effc::core::print;
use effc::diagnostics::Diagnostic;
use effc::elaborate::Checker;
use effc::infer::Unhandled;
use effc::resolve::Resolver;
use effc::source::{NoFiles, Sources};

thread_local! {
    /// Checking the prelude for each input would take most of the time.
    static AFTER_PRELUDE: (Resolver, Checker) = {
        let (resolver, mut checker) = (Resolver::new(), Checker::new(Unhandled::Deny));
        checker.check(resolver.program(), &mut Vec::new());
        (resolver, checker)
    };
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    effc::on_large_stack(|| {
        let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
        let (mut resolver, mut checker) = AFTER_PRELUDE.with(Clone::clone);
        let file = sources.add("input.eff", bytes, &mut diagnostics);
        resolver.add_file(&mut sources, &mut NoFiles, file, &mut diagnostics);
        checker.check(resolver.program(), &mut diagnostics);
        for diagnostic in diagnostics.iter().rev().take(3) {
            diagnostic.render(&sources);
        }
        if !diagnostics.iter().any(Diagnostic::is_error) {
            let program = checker.program();
            print::name_types(program);
            for phrase in program.phrases.iter().filter(|phrase| !phrase.span.in_prelude()) {
                print::phrase(program, phrase);
            }
        }
    });
});
