//! Type inference: the lattice, each typing rule, and attempts to get round them.

mod core;
mod lattice;
mod rules;
mod size;
mod soundness;
mod subsumption;

use crate::pipeline::{Checked, check};

/// What the programs of these tests may use without declaring it.
const DECLARATIONS: &str = "
    effect Ask : int
    effect Tell : int -> unit
    effect Fail : empty
    effect counter = { next : unit -> int }
    instance hits : int state
    ;;
";

fn checked(source: &str) -> Checked {
    check(&format!("{DECLARATIONS}{source}"))
}

#[track_caller]
fn accepted(source: &str) -> Checked {
    let checked = checked(source);
    assert!(checked.is_accepted(), "{source}\n{}", checked.report());
    checked
}

/// The program's first error says `reason`.
#[track_caller]
fn refused(source: &str, reason: &str) {
    let checked = checked(source);
    let first = checked.errors().next().unwrap_or_else(|| panic!("accepted: {source}"));
    assert!(first.message.contains(reason), "{source}\n{}", checked.report());
}
