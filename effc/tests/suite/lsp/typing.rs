//! Types real programs in, piece by piece, and asks questions on the way. A seed picks a program, and the stretch of
//! it that is missing at first. `EFFC_SEEDS=100..200` picks others.

use libtest_mimic::Trial;
use serde_json::json;

use super::{Editor, NONE, position};
use crate::seeds::seeds;
use crate::support::{files, read};

/// How many pieces the stretch is typed in.
const PIECES: usize = 10;

pub fn trials() -> Vec<Trial> {
    let trial = |seed| {
        Trial::test(format!("lsp/typing/{seed}"), move || {
            type_in(seed);
            Ok(())
        })
    };
    seeds(0..10).map(trial).collect()
}

fn type_in(seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let folders =
        ["examples", "examples/benchmarks", "examples/applications/query", "effc/tests/cases/instances"];
    let saved: Vec<_> = files(folders[seed as usize % folders.len()], "eff");
    let saved: Vec<_> =
        saved.iter().map(|it| (it.file_name().unwrap().to_str().unwrap(), read(it))).collect();
    let mut saved: Vec<_> = saved.iter().map(|(name, text)| (*name, text.as_str())).collect();
    random.shuffle(&mut saved);
    let (mut editor, (name, text)) = (Editor::new(&saved), saved[0]);
    let (uri, at_first) = (editor.uri(name), editor.diagnostics(name));

    // Half the seeds type the whole text, and the others fill a gap, in smaller pieces.
    let boundaries: Vec<_> = text.char_indices().map(|(at, _)| at).chain([text.len()]).collect();
    let first = if random.bool() { 0 } else { random.usize(..boundaries.len()) };
    let stretch =
        &boundaries[first..if first == 0 { boundaries.len() } else { boundaries.len().min(first + 150) }];
    let mut stops: Vec<_> = (1..PIECES).map(|_| stretch[random.usize(..stretch.len())]).collect();
    stops.extend([stretch[0], stretch[stretch.len() - 1]]);
    stops.sort_unstable();
    editor.client.edit(&uri, 1, &text[..stops[0]], &text[stops[0]..stops[PIECES]], "");
    for (index, piece) in stops.windows(2).enumerate() {
        editor.client.edit(&uri, index + 2, &text[..piece[0]], "", &text[piece[0]..piece[1]]);
        let earlier = boundaries[random.usize(..=boundaries.partition_point(|&at| at < piece[1]))];
        let other = ["definition", "inlayHint", "codeAction", "documentSymbol", "implementation"][index % 5];
        for (method, at) in
            [("completion", piece[1]), ("hover", piece[1]), ("hover", earlier), (other, earlier)]
        {
            let (at, range) =
                (position(&text[..at]), json!({ "start": position(""), "end": position(text) }));
            let context = json!({ "triggerKind": 1, "diagnostics": [] });
            let params =
                json!({ "textDocument": { "uri": uri }, "position": at, "range": range, "context": context });
            editor.client.request(&format!("textDocument/{method}"), params);
        }
        let messages = editor.client.diagnostics[&uri].iter().map(|it| it["message"].to_string());
        assert_eq!(
            Vec::from_iter(messages.filter(|it| it.contains("internal error"))),
            NONE,
            "{}",
            &text[..piece[1]]
        );
    }
    assert_eq!(editor.diagnostics(name), at_first, "{name}");
}
