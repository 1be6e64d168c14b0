//! The cases that are only checked. In `types`, `NAME.types` is what `effc types` prints. In `reject`,
//! the first comment says at which line the first error points. In `messages`, `NAME.stderr` is all that
//! `effc check` says.

use std::path::Path;
use std::process::Command;

use libtest_mimic::Trial;

use crate::support::{EFFC, Outcome, assert_contains, assert_same, assert_snapshot, files, read, stem};

pub fn trials() -> Vec<Trial> {
    let group = |name: &'static str, test: fn(&Path)| {
        files(&format!("effc/tests/cases/{name}"), "eff").into_iter().map(move |path| {
            Trial::test(format!("{name}/{}", stem(&path)), move || {
                test(&path);
                Ok(())
            })
        })
    };
    let groups = [
        group("types", has_its_types),
        group("reject", is_rejected_at_its_line),
        group("messages", has_its_messages),
    ];
    groups.into_iter().flatten().collect()
}

fn effc(command: &str, path: &Path) -> Outcome {
    Outcome::of(Command::new(EFFC).arg(command).arg(path), "")
}

fn has_its_types(path: &Path) {
    assert_same(&read(&path.with_extension("types")), &effc("types", path).stdout);
}

fn has_its_messages(path: &Path) {
    let mut command = Command::new(EFFC);
    command.current_dir(path.parent().unwrap()).arg("check").arg(path.file_name().unwrap());
    assert_snapshot(&path.with_extension("stderr"), &Outcome::of(&mut command, "").stderr);
}

fn is_rejected_at_its_line(path: &Path) {
    let text = read(path);
    let line = text.strip_prefix("(* error line ").and_then(|rest| rest.split(':').next()).unwrap();
    let report = effc("check", path).failure();
    let place =
        report.lines().skip_while(|line| !line.starts_with("error")).find(|line| line.contains("--> "));
    assert_contains(place.unwrap_or(&report), &format!("--> {}:{line}:", path.display()));
}
