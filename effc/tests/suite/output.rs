//! The Rust of real programs is in proportion to them, and can be read.

use std::path::{Path, PathBuf};

use effc::Optimisation;
use libtest_mimic::Trial;

use crate::stages::accept_in;
use crate::support::{files, projects, read, stem};

/// In lines, and in levels of indentation.
const LONGEST_FUNCTION: usize = 220;
const DEEPEST: usize = 14;

pub fn trials() -> Vec<Trial> {
    let examples = files("examples", "eff").into_iter().map(|path| (stem(&path).to_owned(), path));
    let applications = projects("examples/applications").into_iter();
    let applications = applications.map(|path| (stem(path.parent().unwrap()).to_owned(), path));
    let cases = files("effc/tests/cases/resources", "eff").into_iter();
    let cases = cases.map(|path| (stem(&path).to_owned(), path)).filter(|(name, _)| name.ends_with("blowup"));
    let trial = |(name, path): (String, PathBuf)| {
        Trial::test(format!("output/{name}"), move || Ok(is_in_proportion(&name, &path)?))
    };
    examples.chain(applications).chain(cases).map(trial).collect()
}

/// The bounds are in `lines.txt`, each a little above the present figure.
fn is_in_proportion(name: &str, path: &Path) -> Result<(), String> {
    let program = accept_in(path.parent().unwrap(), &path.display().to_string(), read(path))?;
    let rust = program.rust(Optimisation::On)?;
    let bound = include_str!("../cases/lines.txt")
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    let lines = rust.lines().count();
    assert!(
        bound.is_some_and(|bound| lines <= bound.parse().unwrap()),
        "{lines} lines, for a bound of {bound:?}"
    );

    let indentation = |line: &str| line.len() - line.trim_start().len();
    let lines: Vec<&str> = rust.lines().collect();
    for (index, line) in lines.iter().enumerate() {
        if line.trim_start().trim_start_matches("pub ").starts_with("fn ") && !line.ends_with('}') {
            let is_inside =
                |other: &&&str| other.trim_start() != "}" || indentation(other) > indentation(line);
            let length = lines[index..].iter().take_while(is_inside).count();
            assert!(length <= LONGEST_FUNCTION, "{length} lines in {line}");
        }
        assert!(indentation(line) <= 4 * DEEPEST, "line {} nests too deeply", index + 1);
    }
    Ok(())
}
