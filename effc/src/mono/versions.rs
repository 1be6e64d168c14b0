//! The first round of copying: one version of each function for each ML type at which it is used.
//! Closures are tracked only afterwards, so that those of different types are never merged.

use la_arena::{Arena, ArenaMap, Idx, RawIdx};

use super::ground::{Ground, Grounds};
use super::infer::{Copies, Inferred, infer};
use super::layout::Layouts;
use super::sharing::Shared;
use crate::collections::{FxHashSet, Gather};
use crate::lower::{Callee, Function, FunctionId, OperationId, Program, Selector};

pub type VersionId = Idx<Version>;

/// A function, with the version that each of its callees stands for.
#[derive(Debug)]
pub struct Version {
    pub function: FunctionId,
    pub callees: Vec<VersionId>,
}

impl Version {
    pub fn methods(&self, methods: &[(Selector, Callee)]) -> Vec<(Selector, VersionId)> {
        methods.iter().map(|&(selector, callee)| (selector, self.callees[callee.0])).gather()
    }
}

pub struct Versions {
    pub all: Arena<Version>,
    pub entries: Vec<VersionId>,
    pub defaults: ArenaMap<OperationId, VersionId>,
    /// The functions that are not to be copied.
    pub shared: Shared,
}

fn nth(index: usize) -> VersionId {
    VersionId::from_raw(RawIdx::from_u32(index as u32))
}

impl Versions {
    /// One version of each function.
    pub fn original(program: &Program, shared: Shared) -> Self {
        let same = |function: &FunctionId| VersionId::from_raw(function.into_raw());
        let version = |(function, code): (_, &Function)| Version {
            function,
            callees: code.callees.iter().map(same).gather(),
        };
        let defaults =
            program.operations.iter().filter_map(|(id, it)| Some((id, same(&it.default?)))).gather();
        let entries = program.entries.iter().map(same).gather();
        Versions { all: program.functions.iter().map(version).collect(), entries, defaults, shared }
    }

    pub fn roots(&self) -> Vec<VersionId> {
        self.entries.iter().chain(self.defaults.values()).copied().gather()
    }

    /// The most copies that one round may make of these versions.
    pub fn budget(&self) -> usize {
        4000 + 8 * self.all.len()
    }

    /// The versions by type, unless there would be too many.
    pub fn by_type(&self, program: &Program, layouts: &Layouts) -> Option<Versions> {
        let Inferred { graph, schemes, .. } = infer(program, layouts, self, Copies::ByType);
        let mut grounds = Grounds::new(graph);
        let mut keys: FxHashSet<(VersionId, Vec<Ground>)> = FxHashSet::default();
        let mut root = |&version: &VersionId| {
            let signature = grounds.resolve_all(&schemes[version].key(), &mut Default::default());
            nth(keys.insert_full((version, signature)).0)
        };
        let entries = self.entries.iter().map(&mut root).gather();
        let defaults = self.defaults.iter().map(|(operation, default)| (operation, root(default))).gather();
        let mut all = Arena::new();
        while let Some((version, signature)) = keys.get_index(all.len()).cloned() {
            if keys.len() > self.budget() {
                return None;
            }
            let (scheme, original) = (&schemes[version], &self.all[version]);
            let mut substitution = grounds.substitution(&scheme.key(), &signature);
            let callee = |(&callee, nodes): (&VersionId, &Vec<_>)| {
                nth(keys.insert_full((callee, grounds.resolve_all(nodes, &mut substitution))).0)
            };
            let callees = original.callees.iter().zip(&scheme.callees).map(callee).gather();
            all.alloc(Version { function: original.function, callees });
        }
        Some(Versions { all, entries, defaults, shared: self.shared.clone() })
    }
}
