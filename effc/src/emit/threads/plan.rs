//! Decides what each entry of a library needs in order to be right on any thread.
//!
//! With `#![send]`, threads take turns with the state that they can both reach. That is the block's turn
//! if top-level values, closures or handles hold any. Otherwise only the clones of a continuation can
//! share state, and each computation has turns of its own. A block never has both kinds, so no two threads
//! can wait for each other.
//!
//! Without it, each thread has its own top-level values, so what depends on the difference must not move.

use super::state::{State, States, Survey};
use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};
use crate::ir::{EntryKind, FunctionId, Library, Program, Threading, Ty};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// This thread has run the top-level phrases.
    StartUp,
    /// That, and it is the thread on which the closure or continuation was made.
    SameThread,
    BlocksTurn,
    OwnTurn,
}

#[derive(Default)]
pub struct Plan {
    pub needs: FxHashMap<FunctionId, Need>,
    /// Whether a turn must go on while Rust handles an operation, and while it runs an extern's callback. A region
    /// holds one version at a time, so no other thread may resume it while it is active.
    pub holds_in_handlers: bool,
    pub holds_in_callbacks: bool,
    /// Whether, with `#![send]`, no cell or array can leave the call that has made it.
    pub confines_cells: bool,
    /// Without it, the types that Rust passes to code which depends on its thread.
    pub pinned: FxHashSet<Ty>,
}

impl Plan {
    pub fn of(program: &Program, library: &Library) -> Plan {
        let entries = program.entries[1..].iter().zip(&program.entry_kinds);
        let applying = entries.filter(|(_, kind)| matches!(kind, EntryKind::Apply(_)));
        let applying: Vec<FunctionId> = applying.map(|(entry, _)| *entry).gather();
        match library.threading {
            Threading::Local => Plan::local(program, &applying),
            Threading::Send => Plan::shared(program, &applying),
        }
    }

    fn local(program: &Program, applying: &[FunctionId]) -> Plan {
        let (survey, mut plan) = (Survey::new(program), Plan::default());
        let varying = survey.varying_globals();
        for &entry in &program.entries[1..] {
            let code = survey.reached(&[entry]);
            let read: FxHashSet<_> = survey.globals_read(&code).gather();
            let is_seeded =
                survey.top_level.contains(&State::Seed) && survey.used_by(&code).contains(&State::Seed);
            let need = if is_seeded || !read.is_disjoint(&varying) {
                let passed = [program.functions[entry].param_types(), survey.exchanged(&code)].concat();
                plan.pinned.put_all(survey.types_in(passed));
                Some(Need::SameThread)
            } else {
                (!read.is_empty()).then_some(Need::StartUp)
            };
            // The other entries are called by functions that start the block anyway.
            plan.needs.put_all(need.filter(|_| applying.contains(&entry)).map(|need| (entry, need)));
        }
        plan
    }

    fn shared(program: &Program, applying: &[FunctionId]) -> Plan {
        let (survey, types) = (Survey::new(program), &program.types);
        // The types that pass between an entry and Rust: that of the continuation which it resumes, and the others.
        let passed = |entry: FunctionId| {
            let (result, mut passed) =
                (program.functions[entry].result, program.functions[entry].param_types());
            if !program.is_step(result) {
                return (None, [passed, vec![result]].concat());
            }
            let resumed = applying.contains(&entry).then(|| passed.remove(0));
            let variants = 0..types.variant_count(result).unwrap_or(0);
            passed.put_all(variants.filter_map(|variant| types.fields(result, variant).first().copied()));
            (resumed, passed)
        };
        let (resumed, given): (Vec<_>, Vec<_>) = program.entries.iter().map(|entry| passed(*entry)).unzip();
        let changing = |types: Vec<Ty>| &survey.states_in(types) & &survey.written;
        let given = [given.concat(), survey.exchanged(&survey.reached(&program.entries))].concat();
        let globals = survey.globals().map(|global| program.globals[global].ty);
        let lasting = given.iter().chain(resumed.iter().flatten()).copied().chain(globals);
        let confines_cells = survey.states_in(lasting).is_empty();
        let common = &changing(given) | &survey.top_level;
        let suspended = changing(resumed.iter().copied().flatten().gather());

        let need = |(&entry, resumed): (&FunctionId, Option<Ty>)| {
            let code = survey.reached(&[entry]);
            let (used, own) = (survey.used_by(&code), changing(Vec::from_iter(resumed)));
            if common.is_empty() {
                return (!used.is_disjoint(&own)).then_some((entry, Need::OwnTurn));
            }
            // Any other state that it uses, it has made itself.
            let globals = survey.globals_read(&code).map(|global| program.globals[global].ty);
            let function = &program.functions[entry];
            let received = [function.param_types(), survey.exchanged(&code), globals.gather()].concat();
            let mut received = changing(received);
            received.insert(State::Seed);
            let shared: States = &(&common | &own) & &received;
            (!used.is_disjoint(&shared)).then_some((entry, Need::BlocksTurn))
        };
        let has_regions = |states: &States| states.contains(&State::Of(Ty::SNAPSHOT));
        Plan {
            needs: program.entries.iter().zip(resumed).filter_map(need).gather(),
            confines_cells,
            pinned: FxHashSet::default(),
            holds_in_handlers: has_regions(&common),
            holds_in_callbacks: !common.is_empty() && has_regions(&(&common | &suspended)),
        }
    }
}
