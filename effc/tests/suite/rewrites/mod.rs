//! Rewrites the real programs of the repository at random, in ways that keep their meaning. All three
//! modes must agree on the result, and print what the original prints. A seed picks the program and
//! the rewrites.

mod rules;
mod sites;

use std::collections::BTreeMap;

use effc::Optimisation;
use libtest_mimic::Trial;

use crate::batch::{Batch, Effort};
use crate::programs::{self, Program};
use crate::seeds::seeds;
use crate::stages::{Accepted, PANICKED};
use crate::support::{Outcome, read};
use rules::{PREAMBLE, RULES, Rule};

/// How many seeds share a test, and its calls of rustc.
const BATCH_SIZE: usize = 30;

/// How many of those are also compiled as `effc build` would.
const FULLY_OPTIMISED: usize = 2;

/// In lines. The longer cases repeat one line, to test the limits, and take long to compile.
const LONGEST_PROGRAM: usize = 400;

/// An original that takes more steps than this in the interpreter is left out.
const STEP_LIMIT: u64 = 5_000_000;

pub fn trials() -> Vec<Trial> {
    let mut programs = programs::all();
    programs.retain(is_suitable);
    let seeds: Vec<u64> = seeds(0..programs.len() as u64).collect();
    let trial = |seeds: &[u64]| {
        let name = format!("rewrites/{}..{}", seeds[0], seeds[seeds.len() - 1] + 1);
        let picked = |&seed: &u64| (seed, programs[seed as usize % programs.len()].clone());
        let picks: Vec<_> = seeds.iter().map(picked).collect();
        Trial::test(name, move || Ok(effc::on_large_stack(|| all_agree(&picks))?))
    };
    seeds.chunks(BATCH_SIZE).map(trial).collect()
}

/// The rewrites put declarations first, where imports would have to be, and the interpreter runs them without
/// folders. The comparisons with OCaml call most of a module each, and so take long to compile.
fn is_suitable(program: &Program) -> bool {
    let text = read(&program.path);
    let has_imports = text.lines().any(|line| line.starts_with("import "));
    let is_long = text.lines().count() > LONGEST_PROGRAM || program.name.ends_with("_ocaml");
    !has_imports && !is_long && !text.contains("Filename.temp_dir")
}

/// A rewritten program, and what it does in the interpreter.
struct Rewritten<'a> {
    seed: u64,
    original: &'a Program,
    text: String,
    accepted: Accepted,
    outcome: Outcome,
}

/// How often each rule gave a program that the checker accepts, and how often any gave one that it
/// refuses, as it may when a value is no longer polymorphic.
#[derive(Debug, Default)]
struct Tally {
    accepted: BTreeMap<Rule, usize>,
    refused: usize,
}

fn all_agree(picks: &[(u64, Program)]) -> Result<(), String> {
    let (mut tally, mut faults, mut programs) = (Tally::default(), Vec::new(), Vec::new());
    for (seed, original) in picks {
        match rewrite(*seed, original, &mut tally) {
            Ok(Some(program)) => programs.push(program),
            Ok(None) => println!("{} takes too long, and is left out", original.name),
            Err(fault) => faults.push(fault),
        }
    }
    let in_mode = |mode| programs.iter().map(move |program| (program, mode));
    let all: Vec<_> = in_mode(Optimisation::Off).chain(in_mode(Optimisation::On)).collect();
    let share: Vec<_> = in_mode(Optimisation::On).step_by(BATCH_SIZE / FULLY_OPTIMISED).collect();
    for (jobs, effort) in [(all, Effort::None), (share, Effort::Full)] {
        let batch = Batch::build(jobs.iter().map(|(it, mode)| it.accepted.rust(*mode)).collect(), effort);
        for (index, (program, mode)) in jobs.into_iter().enumerate() {
            let found = batch.command(index).map(|mut command| program.original.outcome(&mut command));
            if found.as_ref() != Ok(&program.outcome) {
                let Rewritten { seed, original, text, outcome, .. } = program;
                let fault = format!("optimiser {mode:?}, effort {effort:?}: {found:?}\nis not {outcome:?}");
                faults.push(report(*seed, original, &fault, text));
            }
        }
    }
    if !faults.is_empty() {
        return Err(faults.concat());
    }
    println!("{} of {} programs were run, after {tally:?}", programs.len(), picks.len());
    // A few seeds that are asked for by hand say nothing about the rules.
    if picks.len() == BATCH_SIZE {
        assert!(programs.len() * 10 >= BATCH_SIZE * 9, "too many programs were left out");
        assert!(tally.accepted.len() == RULES.len(), "a rule was never applied");
        assert!(tally.accepted.values().sum::<usize>() > 3 * tally.refused, "too many rewrites were refused");
    }
    Ok(())
}

fn report(seed: u64, original: &Program, fault: &str, text: &str) -> String {
    format!("==== seed {seed}, {}: {fault}\n---- program\n{text}\n", original.name)
}

/// `None` if the program takes too long.
fn rewrite<'a>(seed: u64, original: &'a Program, tally: &mut Tally) -> Result<Option<Rewritten<'a>>, String> {
    let source = read(&original.path);
    // A `#!` line can only be the first.
    let source = source.strip_prefix("#!").map_or(&*source, |rest| rest.trim_start_matches(|c| c != '\n'));
    let mut text = format!("{PREAMBLE}{}", shrunk(source));
    let mut accepted = original.accept(&*text).map_err(|it| report(seed, original, &it, &text))?;
    let Some(expected) = accepted.interpret(original.host(), Some(STEP_LIMIT)) else { return Ok(None) };
    let (mut random, mut rules) = (fastrand::Rng::with_seed(seed), RULES);
    random.shuffle(&mut rules);
    // Checking takes most of the time, so the rules are tried one by one only if together they are refused.
    let mut attempts = vec![&rules[..]];
    while let Some(rules) = attempts.pop() {
        let (mut candidate, mut applied) = (text.clone(), Vec::new());
        for &rule in rules {
            if let Some(rewritten) = rule.apply(&candidate, &mut random) {
                candidate = rewritten;
                applied.push(rule);
            }
        }
        match original.accept(&*candidate) {
            Ok(program) => {
                (text, accepted) = (candidate, program);
                applied.into_iter().for_each(|rule| *tally.accepted.entry(rule).or_default() += 1);
            }
            Err(complaint) if complaint == PANICKED => {
                return Err(report(seed, original, PANICKED, &candidate));
            }
            Err(_) if rules.len() > 1 => attempts.extend(rules.chunks(1)),
            Err(_) => tally.refused += 1,
        }
    }
    // Standard error names places, which the rewrites move.
    match accepted.interpret(original.host(), Some(100 * STEP_LIMIT)) {
        Some(outcome) if (&outcome.stdout, outcome.status) == (&expected.stdout, expected.status) => {
            Ok(Some(Rewritten { seed, original, text, accepted, outcome }))
        }
        found => Err(report(seed, original, &format!("interpreted: {found:?}\nis not {expected:?}"), &text)),
    }
}

/// Makes 100 of every number that ends in four zeros, since those are the sizes of long runs.
fn shrunk(text: &str) -> String {
    let shrink = |word: &str| {
        let number = word.trim_end_matches(|c: char| !c.is_ascii_digit());
        if number.ends_with("0000") { format!("100{}", &word[number.len()..]) } else { word.to_owned() }
    };
    text.split_inclusive(|c: char| !c.is_ascii_digit()).map(shrink).collect()
}
