//! Random programs, and the properties that each must have. `docs/testing.md` tells how to run more.

mod generate;
mod judge;
mod native;
mod tree;

use std::collections::BTreeMap;

use crate::pipeline::check;
use crate::seeds::seeds;
use generate::{Ending, source};
use judge::{Fault, Judge, Reach};
use tree::Node;

/// How many programs share a call of rustc.
const BATCH: usize = 100;

/// How many calls of rustc it may take to shrink a program.
const NATIVE_ROUNDS: usize = 30;

/// How many simplifications each of those calls tries.
const NATIVE_CANDIDATES: usize = 6;

fn is_accepted(program: &Node) -> bool {
    check(&source(program)).is_accepted()
}

fn mutants(seed: u64, program: &Node) -> impl Iterator<Item = Node> {
    let mut random = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(move || program.mutant(&mut random))
}

/// Accepted programs never get stuck and perform only what their dirts say. Each program is followed by
/// mutants, which are mostly ill typed, so that this fails if the checker accepts too much.
#[test]
fn accepted_programs_are_safe() {
    let programs = seeds(0..150).flat_map(|seed| {
        let program = generate::program(seed, Ending::Probe);
        let mutants: Vec<_> =
            mutants(seed, &program).take(4).map(|mutant| (seed, mutant, Origin::Mutant)).collect();
        std::iter::once((seed, program, Origin::Generator)).chain(mutants)
    });
    campaign(programs, Reach::Interpreter);
}

/// The interpreter, native code and optimised native code print the same. One program in four is a
/// mutant, whose types are more tangled than the generator's.
#[test]
fn native_code_agrees_with_the_interpreter() {
    let programs = seeds(0..200).map(|seed| {
        let program = generate::program(seed, Ending::Plain);
        let mutant = (seed % 4 == 3).then(|| mutants(seed, &program).take(6).find(is_accepted)).flatten();
        mutant.map_or((seed, program, Origin::Generator), |mutant| (seed, mutant, Origin::Mutant))
    });
    campaign(programs, Reach::Native);
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Generator,
    Mutant,
}

/// Judges `programs`, and shrinks the first to show each fault.
fn campaign(mut programs: impl Iterator<Item = (u64, Node, Origin)>, reach: Reach) {
    let mut judge = Judge::default();
    let mut faults: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    effc::on_large_stack(|| {
        loop {
            let batch: Vec<_> = programs.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                break;
            }
            eprintln!("seed {}, with {} kinds of fault so far", batch[0].0, faults.len());
            let texts: Vec<_> = batch.iter().map(|(_, program, _)| source(program)).collect();
            for ((seed, program, origin), fault) in batch.into_iter().zip(judge.all(&texts, reach)) {
                let Some(fault) = fault.filter(|fault| origin == Origin::Generator || !fault.is_refusal())
                else {
                    continue;
                };
                let seeds = faults.entry(fault.kind()).or_default();
                seeds.push(seed);
                if seeds.len() == 1 {
                    let (program, fault) =
                        if fault.is_refusal() { (program, fault) } else { shrink(program, fault) };
                    println!("==== seed {seed}: {fault}\n---- program\n{}", source(&program));
                }
            }
        }
    });
    println!("{judge}");
    assert!(faults.is_empty(), "the seeds that show each fault: {faults:#?}");
}

/// Takes simplifications that show the same kind of fault, until none does.
fn shrink(mut program: Node, mut fault: Fault) -> (Node, Fault) {
    let mut judge = Judge::default();
    let (rounds, at_once) =
        if fault.reach() == Reach::Native { (NATIVE_ROUNDS, NATIVE_CANDIDATES) } else { (usize::MAX, 1) };
    let (mut next, mut progress) = (0, false);
    for _ in 0..rounds {
        let accepted = program.simplifications(next).filter(|(_, candidate)| is_accepted(candidate));
        let candidates: Vec<_> = accepted.take(at_once).collect();
        let Some(&(last, _)) = candidates.last() else {
            if !std::mem::take(&mut progress) {
                break;
            }
            next = 0;
            continue;
        };
        let texts: Vec<_> = candidates.iter().map(|(_, candidate)| source(candidate)).collect();
        let verdicts = candidates.into_iter().zip(judge.again(&texts, &fault));
        let same = verdicts.filter_map(|(candidate, found)| {
            Some((candidate, found.filter(|found| found.kind() == fault.kind())?))
        });
        next = last + 1;
        if let Some(((index, simpler), found)) =
            same.min_by_key(|((_, candidate), _)| candidate.to_string().len())
        {
            (program, fault, next, progress) = (simpler, found, index, true);
        }
    }
    (program, fault)
}
