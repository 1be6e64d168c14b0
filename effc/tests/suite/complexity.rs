//! Checks that the library's functions take the number of steps that people expect, on their worst inputs.
//!
//! `cases/complexity.txt` has definitions, and after each empty line a group of expressions in `n`, one a line.

use libtest_mimic::Trial;

use crate::stages::accept;
use crate::support::{read, repository};

const SIZES: [i64; 2] = [100, 800];

/// Eight times the work, times the growth of a logarithm, and a little for the rounding of capacities.
const MOST_GROWTH: u64 = 14;

/// A program that is still running after this many is at least quadratic.
const MOST_STEPS: u64 = 4_000_000;

pub fn trials() -> Vec<Trial> {
    let text = read(&repository().join("effc/tests/cases/complexity.txt"));
    let (definitions, groups) = text.split_once("\n\n").unwrap();
    let trial = |group: &str| {
        let (title, cases) = group.split_once('\n').unwrap();
        let (definitions, cases) = (definitions.to_owned(), cases.to_owned());
        Trial::test(format!("complexity/{title}"), move || grow_slowly(&definitions, &cases))
    };
    groups.split("\n\n").map(trial).collect()
}

fn grow_slowly(definitions: &str, cases: &str) -> Result<(), libtest_mimic::Failed> {
    let functions: String =
        cases.lines().map(|case| format!("(fun (n : int) -> ignore ({case}));\n")).collect();
    let argument = |index| format!("(int_of_string (nth (args ()) {index}))");
    let run = format!("nth [{functions}] {} {}", argument(0), argument(1));
    let program = accept("main.eff", format!("{definitions}\n;; {run}"))?;
    for (index, case) in cases.lines().enumerate() {
        let steps = |size: i64| {
            program
                .steps(&[index.to_string(), size.to_string()], MOST_STEPS)
                .map_err(|why| format!("{case}\n{why}"))
        };
        let (small, large) = (steps(SIZES[0])?, steps(SIZES[1])?);
        if large > MOST_GROWTH * small {
            return Err(format!("{small} steps become {large} in: {case}").into());
        }
    }
    Ok(())
}
