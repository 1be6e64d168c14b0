//! The end-to-end tests. Each has a name such as `run/comments_nest/native`, and any part of a name
//! selects it: `cargo test --test suite comments_nest`. With `EFFC_BLESS=1`, a test that compares with
//! a snapshot or a page of the manual rewrites it instead.

mod batch;
mod browser;
#[cfg(unix)]
mod cache;
mod cases;
mod commands;
mod complexity;
mod docs;
mod externs;
mod growth;
#[path = "../common/joined.rs"]
mod joined;
mod limits;
mod lsp;
mod manual;
mod memory;
mod nesting;
mod output;
mod prelude;
mod programs;
mod reference;
mod repl;
mod rewrites;
#[path = "../common/seeds.rs"]
mod seeds;
mod snapshots;
mod sources;
mod stages;
mod support;
mod tiers;

use std::process::ExitCode;

use libtest_mimic::Arguments;

fn main() -> ExitCode {
    if let Some(status) = memory::act_as_memory_meter() {
        return status;
    }
    let arguments = Arguments::from_args();
    let trials = [
        programs::trials(&arguments),
        rewrites::trials(),
        growth::trials(),
        prelude::trials(),
        complexity::trials(),
        batch::trials(),
        docs::trials(),
        manual::trials(),
        reference::trials(),
        cases::trials(),
        snapshots::trials(),
        sources::trials(),
        commands::trials(),
        externs::trials(),
        #[cfg(unix)]
        cache::trials(),
        repl::trials(),
        lsp::trials(),
        limits::trials(),
        nesting::trials(),
        output::trials(),
        tiers::trials(),
        browser::trials(),
    ];
    libtest_mimic::run(&arguments, trials.into_iter().flatten().collect()).exit_code()
}
