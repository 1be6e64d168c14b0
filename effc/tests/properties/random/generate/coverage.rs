//! A construct that the generator stops making would leave every property passing, so each is looked for.

use super::{Ending, program};
use crate::random::mutants;
use crate::random::tree::Node;

/// Each construct, as pieces of text that one expression has in this order, with `…` between them.
const CONSTRUCTS: &[&str] = &[
    "(perform (Yield",
    "(perform (Get",
    "(perform (Set",
    "(perform (Lookup",
    "(perform (Throw",
    "effect (Yield … -> (print (perform (Yield",
    "shallow handle … effect (Yield",
    "effect (Yield … (let a",
    "(handle (later ())",
    "(new … with\n  | effect (Yield … \"&\"",
    "(let held",
    "(to_list ",
    "(mapped ",
    "(remapped ",
    "(run_state ",
    "(with_table ",
    "(catch ",
    "(every ",
    "(perform (Fork … (perform (Fork",
    "(spawn ",
    "(schedule ",
    "(perform (Choose",
    "(perform (Identity",
    "(perform (Run",
    "effect (Choose",
    "effect (Identity",
    "effect (Run",
    "dice#pick",
    "(new chooser",
    "let rec deeper … (deeper",
    "let rec walk",
    "let rec user … and poly",
    "(fst (late",
    "{apply = (fun",
    ".apply ",
    "{apply = order}",
    "with apply =",
    "{launch = (fun",
    ".launch ",
    "{launch = go",
    "with launch =",
    "(print ( … | ",
    "(paired ",
    "= eat ",
    "(total ",
    "(chain ",
    ": exc in … #throw",
    ": chooser in … (let a",
    ": source in",
    ": state in … finally run",
    "(handle i … (handle i",
    "(handle i … effect (next … (perform",
    "(protect … (perform (Stop",
    "(protect … (perform (Throw",
    "(protect … (alarm#throw",
    ": exc in (protect … #throw",
    "(protect … (1 / zero)",
    "(protect … \"?\"; (if",
    "(protect … (protect",
    "(handle … (protect … (let a",
    "(for … to … (perform",
    "(for … downto",
    "while incr … (perform",
    "[| … |].(",
    " land 1) <- ",
];

fn has(text: &str, construct: &str) -> bool {
    construct.split(" … ").try_fold(text, |rest, piece| Some(rest.split_once(piece)?.1)).is_some()
}

/// The text of a smallest expression or phrase that has `construct`.
fn smallest(node: &Node, construct: &str) -> Option<String> {
    let texts = node.descendants().into_iter().map(Node::to_string);
    texts.filter(|text| has(text, construct)).min_by_key(String::len)
}

/// Whether `program` has `construct`, and one of its first mutants differs from it there.
fn is_made_and_mutated(seed: u64, program: &Node, text: &str, construct: &str) -> bool {
    has(text, construct)
        && smallest(program, construct).is_some_and(|found| {
            let count = |text: &str| text.matches(&found).count();
            mutants(seed, program).take(40).any(|mutant| count(&mutant.to_string()) < count(text))
        })
}

#[test]
fn the_default_seeds_have_every_construct_and_mutants_change_it() {
    let mut missing = CONSTRUCTS.to_vec();
    effc::on_large_stack(|| {
        for (seeds, ending) in [(0..150, Ending::Probe), (0..200, Ending::Plain)] {
            for seed in seeds {
                let program = program(seed, ending);
                let text = program.to_string();
                missing.retain(|construct| !is_made_and_mutated(seed, &program, &text, construct));
            }
        }
    });
    assert!(missing.is_empty(), "never made, or never mutated: {missing:#?}");
}
