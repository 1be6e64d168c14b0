//! Finds what is wrong with how the compiler treats a program, and counts what the programs reach.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use effc::Optimisation;

use super::generate::PROBE;
use super::native;
use crate::pipeline::{Behaviour, Checked, check};

/// Programs that take longer than this in the interpreter are left out.
const STEP_LIMIT: u64 = 30_000;

/// How far a program is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Interpreter,
    Rust,
    Native,
}

pub enum Fault {
    Refused(String),
    Stuck(String),
    /// It performs this operation, which its dirt lacks.
    Undeclared(String),
    Panic(Optimisation, String),
    Rustc(Optimisation, String),
    Differs {
        optimisation: Optimisation,
        expected: Behaviour,
        found: Behaviour,
    },
}

impl Fault {
    pub fn is_refusal(&self) -> bool {
        matches!(self, Fault::Refused(_))
    }

    /// The same for faults that are likely to have the same cause.
    pub fn kind(&self) -> String {
        let text = self.to_string();
        let first_line = text.lines().next().unwrap_or_default();
        let unquoted = first_line.split('`').step_by(2).flat_map(str::chars);
        unquoted.filter(|c| !c.is_ascii_digit()).take(70).collect()
    }

    pub fn reach(&self) -> Reach {
        match self {
            Fault::Refused(_) | Fault::Stuck(_) | Fault::Undeclared(_) => Reach::Interpreter,
            Fault::Panic(..) => Reach::Rust,
            Fault::Rustc(..) | Fault::Differs { .. } => Reach::Native,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Fault::Refused(report) => write!(f, "refused: {report}"),
            Fault::Stuck(report) => write!(f, "stuck: {report}"),
            Fault::Undeclared(operation) => write!(f, "`{operation}` is performed but not in the dirt"),
            Fault::Panic(optimisation, message) => write!(f, "panic, optimiser {optimisation:?}: {message}"),
            Fault::Rustc(optimisation, message) => write!(f, "rustc, optimiser {optimisation:?}: {message}"),
            Fault::Differs { optimisation, expected, found } => {
                let part = match (expected.status == found.status, expected.stdout == found.stdout) {
                    (false, _) => "status",
                    (true, false) => "output",
                    (true, true) => "standard error",
                };
                write!(
                    f,
                    "{part} differs, optimiser {optimisation:?}\ninterpreter: {expected:?}\nnative:      {found:?}"
                )
            }
        }
    }
}

/// How many programs there have been of each sort.
#[derive(Default)]
pub struct Judge(BTreeMap<String, usize>);

impl fmt::Display for Judge {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|(sort, count)| writeln!(f, "{count:7} {sort}"))
    }
}

impl Judge {
    /// The first fault of each program.
    pub fn all(&mut self, programs: &[String], reach: Reach) -> Vec<Option<Fault>> {
        self.judge(programs, reach, &[Optimisation::Off, Optimisation::On])
    }

    /// The same, but only as far as is needed to show `fault`.
    pub fn again(&mut self, programs: &[String], fault: &Fault) -> Vec<Option<Fault>> {
        match fault {
            Fault::Panic(optimisation, _)
            | Fault::Rustc(optimisation, _)
            | Fault::Differs { optimisation, .. } => self.judge(programs, fault.reach(), &[*optimisation]),
            _ => self.judge(programs, fault.reach(), &[]),
        }
    }

    fn count(&mut self, sort: impl Into<String>) {
        *self.0.entry(sort.into()).or_default() += 1;
    }

    fn judge(&mut self, programs: &[String], reach: Reach, modes: &[Optimisation]) -> Vec<Option<Fault>> {
        let (mut faults, mut jobs, mut rust) = (Vec::new(), Vec::new(), Vec::new());
        for (index, text) in programs.iter().enumerate() {
            let checked = check(text);
            let outcome = self.interpret(&checked).and_then(|behaviour| {
                let Some(behaviour) = behaviour.filter(|_| reach > Reach::Interpreter) else { return Ok(()) };
                for &optimisation in modes {
                    rust.push(self.compile(&checked, optimisation)?);
                    jobs.push((index, optimisation, behaviour.clone()));
                }
                Ok(())
            });
            faults.push(outcome.err());
        }
        if reach == Reach::Native {
            for ((index, optimisation, expected), outcome) in jobs.into_iter().zip(native::run_all(&rust)) {
                let fault = match outcome {
                    Ok(found) if found == expected => continue,
                    Ok(found) => Fault::Differs { optimisation, expected, found },
                    Err(message) => Fault::Rustc(optimisation, message),
                };
                faults[index].get_or_insert(fault);
            }
        }
        faults
    }

    fn interpret(&mut self, checked: &Checked) -> Result<Option<Behaviour>, Fault> {
        self.count("programs");
        if !checked.is_accepted() {
            self.count("refused");
            let first = checked.errors().next().map(|error| error.render(&checked.sources));
            return Err(Fault::Refused(first.unwrap_or_default()));
        }
        let Some(behaviour) = checked.run(STEP_LIMIT).map_err(Fault::Stuck)? else {
            self.count("stopped at the step limit");
            return Ok(None);
        };
        self.count(if behaviour.status == Some(0) { "ran to the end" } else { "ran to a run-time error" });
        if let Some((_, probed)) = behaviour.stdout.split_once("<<\n") {
            self.count("had their dirt compared with what they performed");
            let ty = checked.type_of(PROBE);
            let dirt = ty.split_once('!').map_or("", |(_, dirt)| dirt);
            let performed = probed.split('[').filter_map(|rest| Some(rest.split_once("!]")?.0));
            if let Some(operation) = performed.into_iter().find(|operation| !dirt.contains(operation)) {
                return Err(Fault::Undeclared(operation.into()));
            }
        }
        Ok(Some(behaviour))
    }

    fn compile(&mut self, checked: &Checked, optimisation: Optimisation) -> Result<String, Fault> {
        let Checked { program, sources, .. } = checked;
        let compiled = catch_unwind(AssertUnwindSafe(|| {
            let ir = effc::compile(program, sources, optimisation);
            let decisions = ir.decisions.iter().filter(|decision| !decision.span.in_prelude());
            let tiers: BTreeSet<_> = decisions.map(|decision| format!("{:?}", decision.tier)).collect();
            (effc::to_rust(&ir, program, sources).text(), tiers)
        }));
        let (rust, tiers) = compiled.map_err(|panic| {
            let message =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Fault::Panic(
                optimisation,
                message.unwrap_or_default().lines().take(12).collect::<Vec<_>>().join("\n"),
            )
        })?;
        if optimisation == Optimisation::On {
            tiers.into_iter().for_each(|tier| self.count(format!("have a clause of tier {tier}")));
        }
        Ok(rust)
    }
}
