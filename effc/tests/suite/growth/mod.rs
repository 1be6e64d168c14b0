//! Holds compiled programs to the promise of no cliffs, without a clock. Each runs at two sizes, with and
//! without the optimiser, under an allocator that counts bytes.

mod generate;

use effc::Optimisation;
use effc::interpreter::MemoryHost;
use libtest_mimic::Trial;

use crate::batch::{Batch, Effort};
use crate::seeds::seeds;
use crate::stages::{Accepted, accept};
use crate::support::{Outcome, assert_contains, read, repository, trials};

const MODES: [Optimisation; 2] = [Optimisation::Off, Optimisation::On];
/// The size at which the interpreter checks a result.
const CHECKED_SIZE: u64 = 12;
const SMALL: u64 = 150;
/// How many times larger the second size is.
const FACTOR: u64 = 4;
/// Bytes that are not held against a program, since buffers grow in steps.
const SLACK: u64 = 2048;

/// Benchmarks, each with two sizes.
const REAL_PROGRAMS: [(&str, [u64; 2]); 8] = [
    ("scheduler", [20, 200]),
    ("interpreter", [5, 50]),
    ("tokenizer", [50, 500]),
    ("red_black", [300, 3000]),
    ("type_inference", [10, 100]),
    ("shortest_paths", [10, 30]),
    ("chameneos", [100, 1000]),
    ("closure_compiler", [10, 16]),
];

/// A program that defines `run n`, with the powers of `n` that its source implies.
struct Case {
    title: String,
    text: String,
    allocates: u32,
    holds: u32,
}

#[derive(Clone, Copy, Debug)]
struct Bytes {
    allocated: u64,
    peak: u64,
}

pub fn trials() -> Vec<Trial> {
    trials!["growth":
        written_programs_grow_as_their_source_implies,
        random_programs_grow_as_their_source_implies,
        the_optimiser_costs_real_programs_no_memory,
        cells_and_arrays_lend_and_give_up_their_values,
    ]
}

fn written_programs_grow_as_their_source_implies() {
    let power = |text: &str| ["1", "n", "n^2"].iter().position(|it| *it == text).unwrap() as u32;
    let case = |text: &str| {
        let (title, text) = text.split_once('\n').unwrap();
        let powers = title.split_once(": allocates ").and_then(|(_, rest)| rest.split_once(", holds "));
        let (allocates, holds) = powers.unwrap();
        Case { title: title.into(), text: text.into(), allocates: power(allocates), holds: power(holds) }
    };
    let file = read(&repository().join("effc/tests/cases/resources/growth.txt"));
    all_grow_as_implied(&file.split("=== ").skip(1).map(case).collect::<Vec<_>>());
}

fn random_programs_grow_as_their_source_implies() {
    all_grow_as_implied(&seeds(0..24).map(generate::case).collect::<Vec<_>>());
}

fn all_grow_as_implied(cases: &[Case]) {
    let with_main = |case: &Case| format!("{}\n;; run (int_of_string (hd (args ())))\n", case.text);
    let (programs, batch) = build(cases.iter().map(with_main));
    let mut faults = Vec::new();
    for (index, (case, program)) in cases.iter().zip(programs).enumerate() {
        let host = MemoryHost { arguments: vec![CHECKED_SIZE.to_string().into()], ..MemoryHost::default() };
        let expected = program.interpret(host, None).unwrap().success();
        for mode in MODES {
            let [(output, _), (_, idle), (_, small), (_, large)] =
                [CHECKED_SIZE, 0, SMALL, FACTOR * SMALL].map(|size| run(&batch, index, mode, size));
            // Halfway to the next power is too much.
            let fits = |bytes: fn(Bytes) -> u64, power| {
                let [small, large] = [small, large].map(|it| bytes(it).saturating_sub(bytes(idle)));
                large <= small * FACTOR.pow(power) * FACTOR / 2 + SLACK
            };
            if output != expected
                || !fits(|it| it.allocated, case.allocates)
                || !fits(|it| it.peak, case.holds)
            {
                let Case { title, text, .. } = case;
                faults.push(format!("{title}, optimiser {mode:?}: {output} for {expected}{idle:?}\n{small:?}\n{large:?}\n{text}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

fn the_optimiser_costs_real_programs_no_memory() {
    let text = |name| read(&repository().join(format!("examples/benchmarks/{name}.eff")));
    let (_, batch) = build(REAL_PROGRAMS.iter().map(|(name, _)| text(name)));
    for (index, (name, sizes)) in REAL_PROGRAMS.into_iter().enumerate() {
        for size in sizes {
            let [(expected, plain), (output, optimised)] = MODES.map(|mode| run(&batch, index, mode, size));
            assert_eq!(output, expected);
            let fits = |bytes: fn(Bytes) -> u64| bytes(optimised) <= bytes(plain) * 3 / 2 + SLACK;
            assert!(
                fits(|it| it.allocated) && fits(|it| it.peak),
                "{name} {size}: {optimised:?}, from {plain:?}"
            );
        }
    }
}

/// These save a constant factor, which no growth shows.
fn cells_and_arrays_lend_and_give_up_their_values() {
    let text = read(&repository().join("effc/tests/cases/resources/reads_in_place.eff"));
    let rust = accept("main.eff", text).unwrap().rust(Optimisation::On).unwrap();
    let lent = ["grid.at(i).row()", "bodies.at(", "names.at("];
    let taken = ["table.take()", "buckets.take(", "stack.take()", "state.take()", "LOG.get().take()"];
    let local = ["sum: &rt::Local<i64>", "found: &rt::Local<List<i64>>", "kept: &Cell<i64>"];
    lent.into_iter().chain(taken).chain(local).for_each(|read| assert_contains(&rust, read));

    let text = read(&repository().join("effc/tests/cases/instances/scopes_with_and_without_versions.eff"));
    let rust = accept("main.eff", text).unwrap().rust(Optimisation::On).unwrap();
    let writes = ["tries.set_plain(", "squares.set_plain(", "count.set(", "sum: &rt::Local<i64>"];
    writes.into_iter().for_each(|write| assert_contains(&rust, write));
}

/// A batch that has each program in each mode.
fn build(texts: impl Iterator<Item = String>) -> (Vec<Accepted>, Batch) {
    let accepted =
        |text: String| accept("main.eff", &*text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let programs: Vec<Accepted> = texts.map(accepted).collect();
    let rust = programs.iter().flat_map(|program| MODES.map(|mode| program.rust(mode))).collect();
    (programs, Batch::build(rust, Effort::Metered))
}

fn run(batch: &Batch, program: usize, mode: Optimisation, size: u64) -> (String, Bytes) {
    let mut command = batch.command(MODES.len() * program + usize::from(mode == MODES[1])).unwrap();
    let Outcome { status, stdout, stderr } = Outcome::of(command.arg(size.to_string()), "");
    assert_eq!(status, Some(0), "{stderr}");
    let (allocated, peak) = stderr.trim_end().split_once(' ').unwrap();
    (stdout, Bytes { allocated: allocated.parse().unwrap(), peak: peak.parse().unwrap() })
}
