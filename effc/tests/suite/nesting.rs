//! However a program nests, the Rust for it nests no deeper than a bound, since rustc recurses over it
//! on a stack of a fixed size.
//!
//! `cases/shapes.txt` has the shapes. Most are tried without a handler and some under one, and
//! `--ignored` tries the rest. `EFFC_LEVELS` sets their size, and has all of them compiled and run.

use effc::Optimisation;
use effc::interpreter::MemoryHost;
use libtest_mimic::Trial;
use syn::visit::{self, Visit};

use crate::batch::{Batch, Effort};
use crate::stages::accept;
use crate::support::Outcome;

const SHAPES: &str = include_str!("../cases/shapes.txt");

/// In expressions, patterns and types. A `match` in a case of another is two deeper.
const BOUND: usize = 160;
const DEFAULT_LEVELS: usize = 200;

/// These go on to rustc: one for each way in which the emitter keeps to the bound.
const COMPILED: [&str; 5] = [
    "matches_in_a_loop/plain",
    "matches_in_a_loop_before_more/abort",
    "cases_with_alternatives/plain",
    "functions_in_a_cycle/plain",
    "options/plain",
];

/// Without the optimiser, the Rust for these is as long as the square of their size.
const SLOW: [&str; 2] = ["curried_parameters", "references"];

const HANDLED: [&str; 9] = [
    "matches_in_middle_cases/shallow",
    "ifs_in_conditions/abort",
    "operators_to_the_left/answer",
    "conjunctions/choice",
    "sequence/abort",
    "sequence/choice",
    "sequence_of_branches/shallow",
    "cases_with_guards/answer",
    "phrases/shallow",
];

/// What `step x` does, and how `f ()` is handled.
#[derive(Clone, Copy)]
struct Context {
    name: &'static str,
    step: &'static str,
    handled: &'static str,
}

const PERFORMS_ONCE: &str = "if unknown x = 1 then perform (Step x) else x + 1";

/// Without the optimiser, the second to fourth are of the tiers in place, abortive and general. With it
/// they are specialised, each in its own way, and the last is general.
const CONTEXTS: [Context; 5] = [
    Context { name: "plain", step: "if zero > 0 then step (x - 1) else x + 1", handled: "f ()" },
    Context {
        name: "answer",
        step: PERFORMS_ONCE,
        handled: "handle f () with effect (Step x) k -> k (x + 1)",
    },
    Context {
        name: "abort",
        step: "if unknown x < 0 then perform (Step x) else x + 1",
        handled: "handle f () with effect (Step x) _ -> x",
    },
    Context {
        name: "choice",
        step: PERFORMS_ONCE,
        handled: "handle f () with effect (Step x) k -> if x < 0 then k 0 + k 1 else k (x + 1)",
    },
    Context {
        name: "shallow",
        step: PERFORMS_ONCE,
        handled: "shallow handle f () with effect (Step x) k -> handled (fun () -> k (x + 1))",
    },
];

pub fn trials() -> Vec<Trial> {
    let chosen_levels = std::env::var("EFFC_LEVELS").ok().map(|levels| levels.parse().unwrap());
    let shapes = SHAPES.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let mut trials = Vec::new();
    for (shape, template) in shapes.map(|line| line.split_once(": ").unwrap()) {
        for context in CONTEXTS {
            let name = format!("{shape}/{}", context.name);
            let is_compiled = COMPILED.contains(&&*name);
            let is_usual =
                is_compiled || HANDLED.contains(&&*name) || context.name == "plain" && !SLOW.contains(&shape);
            let test = move || {
                let text = program(&expand(template, chosen_levels.unwrap_or(DEFAULT_LEVELS)), context);
                Ok(effc::on_large_stack(|| is_bounded(&text, is_compiled || chosen_levels.is_some()))?)
            };
            trials.push(Trial::test(format!("nesting/{name}"), test).with_ignored_flag(!is_usual));
        }
    }
    trials
}

fn expand(template: &str, levels: usize) -> String {
    let piece = |(index, piece): (usize, &str)| match index % 2 {
        0 => piece.to_owned(),
        _ => (1..=levels).map(|level| piece.replace('#', &level.to_string())).collect(),
    };
    template.split(['«', '»']).enumerate().map(piece).collect()
}

fn program(shape: &str, Context { step, handled, .. }: Context) -> String {
    let (definitions, body) = shape.rsplit_once(";;").unwrap_or(("", shape));
    format!(
        "effect Step : int -> int effect Ask : int -> int effect Stop : empty
         type three = A | B of int | C of int
         let zero = length (args ())
         let rec unknown x = if zero > 0 then hd [unknown x] else x
         let rec step x = {step}
         let rec handled f = {handled}
         let some x = unknown (Some (step x))
         let three x = unknown (B (step x))
         let size x = string_length (to_string x)
         {definitions}
         let shape x = {body}
         ;; handled (fun () -> shape zero)"
    )
}

fn is_bounded(text: &str, is_compiled: bool) -> Result<(), String> {
    let program = accept("main.eff", text)?;
    let rust = [program.rust(Optimisation::Off)?, program.rust(Optimisation::On)?];
    let depths = rust.each_ref().map(|rust| depth(rust));
    println!("{depths:?} deep, in {:?} lines", rust.each_ref().map(|rust| rust.lines().count()));
    assert!(depths.iter().all(|depth| *depth <= BOUND), "without and with the optimiser: {depths:?}");
    if is_compiled {
        let expected = program.interpret(MemoryHost::default(), None).unwrap().success();
        let batch = Batch::build(rust.map(Ok).into(), Effort::None);
        for mode in 0..depths.len() {
            assert_eq!(expected, Outcome::of(&mut batch.command(mode)?, "").success());
        }
    }
    Ok(())
}

fn depth(rust: &str) -> usize {
    let mut depth = Depth::default();
    depth.visit_file(&syn::parse_file(rust).unwrap());
    depth.greatest
}

#[derive(Default)]
struct Depth {
    current: usize,
    greatest: usize,
}

impl Depth {
    fn inside(&mut self, visit: impl FnOnce(&mut Depth)) {
        self.current += 1;
        self.greatest = self.greatest.max(self.current);
        visit(self);
        self.current -= 1;
    }
}

impl Visit<'_> for Depth {
    fn visit_expr(&mut self, expr: &syn::Expr) {
        self.inside(|depth| visit::visit_expr(depth, expr));
    }

    fn visit_pat(&mut self, pattern: &syn::Pat) {
        self.inside(|depth| visit::visit_pat(depth, pattern));
    }

    fn visit_type(&mut self, ty: &syn::Type) {
        self.inside(|depth| visit::visit_type(depth, ty));
    }
}
