//! Any bytes are decoded, lexed and parsed, and any diagnostics rendered, with no panic and no hang.

#![no_main]

use effc::source::Sources;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    effc::on_large_stack(|| {
        let (mut sources, mut diagnostics) = (Sources::new(), Vec::new());
        let file = sources.add("input.eff", bytes, &mut diagnostics);
        let tokens = effc::syntax::lex(file, &sources.files[file].text, &mut diagnostics);
        effc::syntax::parse(&tokens, &mut diagnostics);
        for diagnostic in diagnostics.iter().take(3) {
            diagnostic.render(&sources);
        }
    });
});
