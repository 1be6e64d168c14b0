//! What the tools print for each program in `stages`: every stage, the explanation and the trace.

use std::process::Command;

use libtest_mimic::Trial;

use crate::support::{EFFC, Outcome, assert_same, assert_snapshot, files, stem};

const VIEWS: [(&str, &[&str]); 6] = [
    ("core", &["emit", "--stage=core"]),
    ("opt", &["emit", "--stage=opt"]),
    ("cps", &["emit", "--stage=cps"]),
    ("rust", &["emit"]),
    ("explain", &["explain"]),
    ("trace", &["eval", "--trace"]),
];

pub fn trials() -> Vec<Trial> {
    let paths = files("effc/tests/cases/stages", "eff");
    let trials = paths.iter().flat_map(|path| VIEWS.map(|view| (path.clone(), view)));
    let trials = trials.map(|(path, (view, arguments))| {
        Trial::test(format!("stages/{}/{view}", stem(&path)), move || {
            let mut command = Command::new(EFFC);
            command.current_dir(path.parent().unwrap()).args(arguments).arg(path.file_name().unwrap());
            let [first, second] = [(); 2].map(|()| {
                let outcome = Outcome::of(&mut command, "");
                assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
                outcome.stderr + &outcome.stdout
            });
            assert_same(&first, &second);
            assert_snapshot(&path.with_extension(view), &first);
            Ok(())
        })
    });
    trials.collect()
}
