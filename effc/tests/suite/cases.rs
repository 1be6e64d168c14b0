//! The cases that are only checked.
//!
//! - `types`: `NAME.types` is what `effc types` prints.
//! - `reject`: the first comment says at which line the first error points.
//! - `modules`: a folder's `main.stderr`, if it has one, is all that `effc check` says to its `main.eff`.
//! - `messages`: `NAME.stderr` is all that `effc check` says. A `NAME.txt` holds many short cases, each a
//!   line `=== title`, a program, a line `---`, and what `effc check` says to it.

use std::path::Path;
use std::process::Command;

use libtest_mimic::Trial;

use crate::support::{
    EFFC, Outcome, Sandbox, assert_contains, assert_same, assert_snapshot, files, projects, read, stem,
};

pub fn trials() -> Vec<Trial> {
    let group = |name: &'static str, extension: &str, test: fn(&Path)| {
        files(&format!("effc/tests/cases/{name}"), extension).into_iter().map(move |path| {
            Trial::test(format!("{name}/{}", stem(&path)), move || {
                test(&path);
                Ok(())
            })
        })
    };
    let groups = [
        group("types", "eff", has_its_types),
        group("reject", "eff", is_rejected_at_its_line),
        group("messages", "eff", has_its_messages),
        group("messages", "txt", each_has_its_messages),
    ];
    let refused =
        projects("effc/tests/cases/modules").into_iter().filter(|it| it.with_extension("stderr").exists());
    let refused = refused.map(|path| {
        Trial::test(format!("modules/{}", stem(path.parent().unwrap())), move || {
            has_its_messages(&path);
            Ok(())
        })
    });
    groups.into_iter().flatten().chain(refused).collect()
}

fn effc(command: &str, path: &Path) -> Outcome {
    Outcome::of(Command::new(EFFC).arg(command).arg(path), "")
}

fn has_its_types(path: &Path) {
    let outcome = effc("types", path);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    assert_same(&read(&path.with_extension("types")), &outcome.stdout);
}

fn has_its_messages(path: &Path) {
    let mut command = Command::new(EFFC);
    command.current_dir(path.parent().unwrap()).arg("check").arg(path.file_name().unwrap());
    assert_snapshot(&path.with_extension("stderr"), &Outcome::of(&mut command, "").stderr);
}

fn each_has_its_messages(path: &Path) {
    let checked = |case: &str| {
        let (title, rest) = case.split_once('\n').unwrap();
        let program = rest.split("\n---\n").next().unwrap().trim_end();
        let messages = Sandbox::with(&format!("{program}\n")).effc("check main.eff").stderr;
        assert!(messages.contains("--> main.eff:"), "there is no message for: {title}\n{messages}");
        format!("=== {title}\n{program}\n---\n{}\n\n", messages.trim_end())
    };
    assert_snapshot(path, &read(path).split("=== ").skip(1).map(checked).collect::<String>());
}

fn is_rejected_at_its_line(path: &Path) {
    let text = read(path);
    let line = text.strip_prefix("(* error line ").and_then(|rest| rest.split(':').next()).unwrap();
    let report = effc("check", path).failure();
    let place =
        report.lines().skip_while(|line| !line.starts_with("error")).find(|line| line.contains("--> "));
    assert_contains(place.unwrap_or(&report), &format!("--> {}:{line}:", path.display()));
}
