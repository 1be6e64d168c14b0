//! Snapshots of the messages about syntax and names. A file holds many cases, each a line `=== title`, a
//! program, a line `---`, and what `effc check` says to it.

use libtest_mimic::Trial;

use crate::support::{Sandbox, assert_snapshot, files, read, stem};

pub fn trials() -> Vec<Trial> {
    let trial = |path: std::path::PathBuf| {
        Trial::test(format!("messages/{}", stem(&path)), move || {
            assert_snapshot(&path, &read(&path).split("=== ").skip(1).map(checked).collect::<String>());
            Ok(())
        })
    };
    files("effc/tests/cases/messages", "txt").into_iter().map(trial).collect()
}

fn checked(case: &str) -> String {
    let (title, rest) = case.split_once('\n').unwrap();
    let program = rest.split("\n---\n").next().unwrap().trim_end();
    let messages = Sandbox::with(&format!("{program}\n")).effc("check main.eff").stderr;
    assert!(messages.contains("--> main.eff:"), "there is no message for: {title}\n{messages}");
    format!("=== {title}\n{program}\n---\n{}\n\n", messages.trim_end())
}
