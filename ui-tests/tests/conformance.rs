//! The conformance cases that Rust can tokenise print through `eff!` what they do through `effc run`.
//! Each runs in a process of its own, on a thread of the ordinary size.

// This is how a block's warnings arrive, and some cases have one.
#![allow(deprecated)]

use std::env;
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Failed, Trial};

type Case = (&'static str, &'static [u8], fn());

const CASES: &[Case] = include!(concat!(env!("OUT_DIR"), "/cases.rs"));
const CHOSEN: &str = "EFFC_CONFORMANCE_CASE";

fn main() -> ExitCode {
    if let Some((_, _, run)) =
        CASES.iter().find(|(name, ..)| env::var(CHOSEN).is_ok_and(|chosen| chosen == *name))
    {
        return std::thread::spawn(run).join().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    assert!(CASES.len() > 50, "the build script has left out most of the cases");
    let trials = CASES.iter().map(|&(name, expected, _)| Trial::test(name, move || check(name, expected)));
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn check(name: &str, expected: &[u8]) -> Result<(), Failed> {
    let output = Command::new(env::current_exe()?).env(CHOSEN, name).output()?;
    if output.status.success() && output.stdout == expected {
        return Ok(());
    }
    let [expected, printed, errors] = [expected, &output.stdout, &output.stderr].map(String::from_utf8_lossy);
    Err(format!("{}\nexpected:\n{expected}\nprinted:\n{printed}\n{errors}", output.status).into())
}
