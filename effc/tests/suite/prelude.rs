//! Calls every definition of the prelude in every way of reaching it, in all three modes.
//!
//! `cases/prelude/calls.txt` has the calls and their results. Each way makes one program of them all,
//! with a line for each. Given the argument 0 it makes the calls that succeed, and given the number of
//! a line, the call there that fails.

use std::collections::BTreeSet;

use effc::Optimisation;
use effc::interpreter::MemoryHost;
use effc::source::Sources;
use effc::syntax::ast::{Expr, ExprKind, PatternKind, PhraseKind};
use libtest_mimic::Trial;

use crate::batch::{Batch, Effort};
use crate::stages::{accept, is_lazy, parse};
use crate::support::{Outcome, assert_same, trials};

const CALLS: &str = include_str!("../cases/prelude/calls.txt");

const PREAMBLE: &str = r#"effect 'a relay = { relay : 'a -> 'a }
let run = int_of_string (hd (args ()))
let unknown x = if run < 0 then failwith "unreachable" else x
let show x = print_endline (to_string x)
let two_entries = map_of_list [(2, "b"); (1, "a")]
"#;

#[derive(Clone, Copy, Debug)]
enum Way {
    Direct,
    /// With arguments that the optimiser cannot know.
    Unfolded,
    Wrapped,
    Renamed,
    PartlyApplied,
    StoredInData,
    StoredInAReference,
    PassedThroughAnOperation,
    Shadowed,
}

const WAYS: [(&str, Way); 9] = [
    ("direct", Way::Direct),
    ("with_unknown_arguments", Way::Unfolded),
    ("wrapped", Way::Wrapped),
    ("renamed", Way::Renamed),
    ("partly_applied", Way::PartlyApplied),
    ("stored_in_data", Way::StoredInData),
    ("stored_in_a_reference", Way::StoredInAReference),
    ("passed_through_an_operation", Way::PassedThroughAnOperation),
    ("shadowed", Way::Shadowed),
];

pub fn trials() -> Vec<Trial> {
    let ways = WAYS.map(|(name, way)| Trial::test(format!("prelude/{name}"), move || Ok(all_agree(way)?)));
    trials!["prelude": every_definition_has_a_call].into_iter().chain(ways).collect()
}

struct Call {
    /// What is around the call.
    context: (&'static str, &'static str),
    name: String,
    fixity: Fixity,
    arguments: Vec<String>,
    /// The value as it is printed, or the message of the run-time error.
    result: Result<&'static str, &'static str>,
}

#[derive(Clone, Copy)]
enum Fixity {
    Prefix,
    Infix,
}

fn calls() -> Vec<Call> {
    CALLS.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(Call::new).collect()
}

impl Call {
    fn new(line: &'static str) -> Call {
        let (expression, result) = line.split_once(" ==> ").unwrap();
        let (before, rest) = expression.split_once('«').unwrap_or(("", expression));
        let (call, after) = rest.split_once('»').unwrap_or((rest, ""));
        let PhraseKind::Expression(expr) = parse(call).remove(0).kind else { panic!("{call} is no call") };
        let (name, fixity, arguments) = match expr.kind {
            ExprKind::Var(name) => (name, Fixity::Prefix, Vec::new()),
            ExprKind::Infix(name, left, right) => (name, Fixity::Infix, vec![*left, *right]),
            ExprKind::Apply(function, arguments) => match function.kind {
                ExprKind::Var(name) => (name, Fixity::Prefix, arguments),
                _ => panic!("{call} calls no name"),
            },
            _ => panic!("{call} is no call"),
        };
        Call {
            context: (before, after),
            name: name.to_string(),
            fixity,
            arguments: arguments.iter().map(|it: &Expr| call[it.span.range()].to_owned()).collect(),
            result: result.strip_prefix("error: ").map_or(Ok(result), Err),
        }
    }

    /// The function's name, applied to `arguments` as it usually is.
    fn applied_to(&self, arguments: impl Iterator<Item = String>) -> String {
        let arguments: Vec<_> = arguments.collect();
        match self.fixity {
            Fixity::Infix => arguments.join(&format!(" {} ", self.name)),
            Fixity::Prefix => format!("{} {}", self.function(), arguments.join(" ")),
        }
    }

    fn function(&self) -> String {
        let is_word = matches!(self.fixity, Fixity::Prefix) && self.name.starts_with(char::is_alphabetic);
        if is_word { self.name.clone() } else { format!("( {} )", self.name) }
    }

    /// The top-level definitions that `way` needs, and the call.
    fn reached(&self, way: Way) -> (String, String) {
        let (function, arguments) = (self.function(), self.arguments.join(" "));
        let each = |spell: fn(usize) -> String| (0..self.arguments.len()).map(spell);
        let row = |spell: fn(usize) -> String| each(spell).collect::<Vec<_>>().join(" ");
        let (params, body) = (row(|i| format!("x{i}")), self.applied_to(each(|i| format!("x{i}"))));
        let through = |route: String| (String::new(), format!("({route}) {arguments}"));
        match way {
            Way::Direct => (String::new(), self.applied_to(self.arguments.iter().cloned())),
            Way::Unfolded => {
                (String::new(), self.applied_to(self.arguments.iter().map(|it| format!("(unknown {it})"))))
            }
            Way::Wrapped => (format!("let wrapper {params} = {body}"), format!("wrapper {arguments}")),
            Way::Renamed => {
                (format!("let other = {function}"), format!("let another = other in another {arguments}"))
            }
            Way::PartlyApplied => {
                let steps = self.arguments.iter().map(|it| format!("let part = unknown part {it} in "));
                (String::new(), format!("let part = {function} in {}part", steps.collect::<String>()))
            }
            Way::StoredInData => through(format!(
                "match unknown [Some ({function}, 0)] with [Some (f, _)] -> f | _ -> failwith \"unreachable\""
            )),
            Way::StoredInAReference => through(format!("runscope t -> !(ref_in t {function})")),
            Way::PassedThroughAnOperation => through(format!(
                "runscope t -> (new relay @ t with effect (relay x) k -> k x)#relay {function}"
            )),
            // The new definition takes pairs, so that it cannot be mistaken for the prelude's.
            Way::Shadowed => {
                let (pairs, paired) = (row(|i| format!("(x{i}, _)")), |i| format!("(x{i}, 0)"));
                let call = match is_lazy(&self.name) {
                    true => format!("{function} {}", row(paired)),
                    false => self.applied_to(each(paired)),
                };
                (
                    format!("let user {params} = let {function} {pairs} = {body} in {call}"),
                    format!("user {arguments}"),
                )
            }
        }
    }
}

fn every_definition_has_a_call() {
    let (sources, file) = (Sources::new(), Sources::prelude());
    let tokens = effc::syntax::lex(file, &sources.files[file].text, &mut Vec::new());
    let mut defined = BTreeSet::new();
    for phrase in effc::syntax::parse(&tokens, &mut Vec::new()) {
        let (Some(_), PhraseKind::Let(definition)) = (phrase.public, phrase.kind) else { continue };
        for (pattern, _) in definition.bindings {
            let PatternKind::Var(name) = pattern.kind else { panic!("the prelude binds a pattern") };
            defined.insert(name.to_string());
        }
    }
    let called: BTreeSet<_> = calls().into_iter().map(|call| call.name).collect();
    let unmatched: Vec<_> = defined.symmetric_difference(&called).collect();
    assert!(unmatched.is_empty(), "these are in only one of the prelude and calls.txt: {unmatched:?}");
}

fn all_agree(way: Way) -> Result<(), String> {
    let (mut text, mut printed, mut failures) = (PREAMBLE.to_owned(), String::new(), Vec::new());
    for (call, line) in calls().iter().zip(PREAMBLE.lines().count() + 1..) {
        match call.result {
            Ok(value) => printed += &(value.replace('⏎', "\n") + "\n"),
            Err(message) => failures.push((line, message)),
        }
        let run = if call.result.is_ok() { 0 } else { line };
        let ((definitions, reached), (before, after)) = (call.reached(way), call.context);
        text +=
            &format!("{definitions} ;; if run = {run} then show ({before}({reached}){after}) else () ;;\n");
    }
    let program = accept("main.eff", text)?;
    let modes = [Optimisation::Off, Optimisation::On];
    let batch = Batch::build(modes.map(|mode| program.rust(mode)).into(), Effort::None);
    let agreed = |run: usize| -> Result<Outcome, String> {
        let host = MemoryHost { arguments: vec![run.to_string().into()], ..MemoryHost::default() };
        let expected = program.interpret(host, None).unwrap();
        for (index, mode) in modes.iter().enumerate() {
            let found = Outcome::of(batch.command(index)?.arg(run.to_string()), "");
            assert_same(&expected.stdout, &found.stdout);
            assert_eq!(expected, found, "with the optimiser {mode:?}");
        }
        Ok(expected)
    };
    assert_same(&printed, &agreed(0)?.success());
    for (line, message) in failures {
        let complaint = agreed(line)?.failure();
        let (up_to_the_column, _) = complaint.rsplit_once(':').unwrap();
        assert_same(&format!("error: {message}\n --> main.eff:{line}"), up_to_the_column);
    }
    Ok(())
}
