//! Decides which variants are stored inline and which behind a counted pointer.
//!
//! Enough variants are boxed to break every cycle, and then those that would make their type
//! expensive to move. A type that nests in itself is at most a tag and one word.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::ir::{self, Cells, DataKind, Ty, Type};

/// The most words that a tuple or a record takes inline.
const LARGEST_PRODUCT: usize = 10;
/// How deep inline types nest. rustc computes layouts recursively, up to a limit.
const DEEPEST: usize = 20;
/// A tuple with more parts than this in its written type gets a name.
const LONGEST_TUPLE: usize = 24;
/// In a larger cycle, it takes too long to look for few variants to box.
const LARGEST_SEARCHED_CYCLE: usize = 200;

#[derive(Clone, Default)]
pub struct Layout {
    /// For each variant, whether its fields are behind a pointer.
    boxed: Vec<bool>,
    /// An estimate.
    pub words: usize,
    pub is_copy: bool,
    /// Whether a value can keep any amount of memory alive, so that it should be dropped early.
    pub is_deep: bool,
    /// Whether a value can hold part of a continuation.
    pub holds_frames: bool,
    /// Whether it is a tuple that is declared as a struct.
    pub is_named_tuple: bool,
    depth: usize,
    written_length: usize,
}

pub struct Layouts {
    types: IndexSet<Ty, FxBuildHasher>,
    layouts: Vec<Layout>,
    /// The length of the longest chain of distinct types, each part of the one before.
    pub nesting: usize,
}

impl std::ops::Index<Ty> for Layouts {
    type Output = Layout;

    fn index(&self, ty: Ty) -> &Layout {
        &self.layouts[self.position(ty)]
    }
}

impl Layout {
    pub fn is_boxed(&self, variant: usize) -> bool {
        self.boxed[variant]
    }
}

fn variants(types: &ir::Types, ty: Ty) -> Vec<Vec<Ty>> {
    (0..types.variant_count(ty).unwrap_or(0)).map(|variant| types.fields(ty, variant)).collect()
}

/// The types that the definition of `ty` mentions.
fn parts(types: &ir::Types, ty: Ty) -> Vec<Ty> {
    match types[ty] {
        Type::List(item) | Type::Cell(item) | Type::Array(item) => vec![item],
        _ => variants(types, ty).concat(),
    }
}

impl Layouts {
    /// Lays out `roots` and all that they mention.
    pub fn new(program: &ir::Program, roots: impl IntoIterator<Item = Ty>) -> Layouts {
        let mut types: IndexSet<Ty, FxBuildHasher> = roots.into_iter().collect();
        let mut mentions = Vec::new();
        let mut next = 0;
        while let Some(&ty) = types.get_index(next) {
            mentions
                .push(parts(&program.types, ty).into_iter().map(|part| types.insert_full(part).0).collect());
            next += 1;
        }
        let initial = |ty: &Ty| {
            let mut boxed = vec![false; program.types.variant_count(*ty).unwrap_or(0)];
            if let Type::List(_) = program.types[*ty] {
                boxed[ir::CONS] = true;
            }
            Layout { boxed, ..Layout::default() }
        };
        let mut layouts = Layouts { layouts: types.iter().map(initial).collect(), types, nesting: 0 };
        let recursive = layouts.follow_mentions(&program.types, &mentions);
        let all: Vec<usize> = (0..layouts.types.len()).collect();
        layouts.break_cycles(&program.types, &all);
        for position in layouts.inline_components(&program.types, &all).concat() {
            layouts.measure(program, position, recursive[position]);
        }
        layouts
    }

    /// In an order that depends only on the program.
    pub fn types(&self) -> impl Iterator<Item = Ty> {
        self.types.iter().copied()
    }

    fn position(&self, ty: Ty) -> usize {
        self.types.get_index_of(&ty).expect("every type in use is laid out")
    }

    /// Finds what depends on all that a type mentions. Gives whether each type is recursive.
    fn follow_mentions(&mut self, types: &ir::Types, mentions: &[Vec<usize>]) -> Vec<bool> {
        let all: Vec<usize> = (0..mentions.len()).collect();
        let mut recursive = vec![false; mentions.len()];
        let mut nesting = vec![0; mentions.len()];
        for component in ir::components(&all, |position| mentions[position].clone()) {
            let parts = || component.iter().flat_map(|member| &mentions[*member]);
            let own = || component.iter().map(|member| &types[self.types[*member]]);
            let cyclic = parts().any(|part| *part == component[0]);
            let holds_frames = parts().any(|part| self.layouts[*part].holds_frames)
                || component.iter().any(|member| types.kind(self.types[*member]) == Some(DataKind::Frames));
            let is_deep = cyclic
                || parts().any(|part| self.layouts[*part].is_deep)
                || own().any(|ty| {
                    matches!(ty, Type::List(_) | Type::Array(_) | Type::Snapshot | Type::Extern(_))
                });
            let depth = parts().map(|part| nesting[*part]).max().unwrap_or(0) + component.len();
            self.nesting = self.nesting.max(depth);
            for member in component {
                (recursive[member], nesting[member]) = (cyclic, depth);
                (self.layouts[member].holds_frames, self.layouts[member].is_deep) = (holds_frames, is_deep);
            }
        }
        recursive
    }

    /// The positions of the types that are stored inside the one at `position`.
    fn inline_parts(&self, types: &ir::Types, position: usize) -> Vec<usize> {
        let variants = variants(types, self.types[position]).into_iter().zip(&self.layouts[position].boxed);
        variants
            .filter(|(_, boxed)| !**boxed)
            .flat_map(|(fields, _)| fields)
            .map(|ty| self.position(ty))
            .collect()
    }

    /// The components of `among` under being stored inside; parts first.
    fn inline_components(&self, types: &ir::Types, among: &[usize]) -> Vec<Vec<usize>> {
        let members: FxHashSet<usize> = among.iter().copied().collect();
        let parts =
            |position| self.inline_parts(types, position).into_iter().filter(|part| members.contains(part));
        ir::components(among, |position| parts(position).collect())
    }

    fn break_cycles(&mut self, types: &ir::Types, among: &[usize]) {
        for cycle in self.inline_components(types, among) {
            if cycle.len() == 1 && !self.inline_parts(types, cycle[0]).contains(&cycle[0]) {
                continue;
            }
            let rank = |position: &usize| {
                let Type::Data(data) = types[self.types[*position]] else { return None };
                let data = &types.data[data];
                let nests_directly = self.inline_parts(types, *position).contains(position);
                // Frames are allocated anyway, and a closure is mostly a small wrapper.
                let kind = match data.kind {
                    DataKind::Frames => 2,
                    DataKind::Closure => 0,
                    _ => 1,
                };
                let widest = data.variants.iter().map(|variant| variant.fields.len()).max();
                Some((nests_directly, widest > Some(1), kind, data.variants.len(), *position))
            };
            let mut candidates: Vec<_> = cycle.iter().filter_map(rank).collect();
            candidates.sort_unstable_by(|first, second| second.cmp(first));
            if cycle.len() <= LARGEST_SEARCHED_CYCLE {
                candidates.truncate(1);
            }
            let members: FxHashSet<Ty> = cycle.iter().map(|member| self.types[*member]).collect();
            for (nests_directly, .., position) in candidates {
                let ty = self.types[position];
                let only_direct = nests_directly && cycle.len() <= LARGEST_SEARCHED_CYCLE;
                for (variant, fields) in variants(types, ty).iter().enumerate() {
                    let closes =
                        |field: &Ty| if only_direct { *field == ty } else { members.contains(field) };
                    self.layouts[position].boxed[variant] |= fields.iter().any(closes);
                }
            }
            self.break_cycles(types, &cycle);
        }
    }

    /// Completes the layout of a type whose inline parts are complete.
    fn measure(&mut self, program: &ir::Program, position: usize, recursive: bool) {
        let ty = self.types[position];
        let mut layout = self.layouts[position].clone();
        let variants = variants(&program.types, ty);
        let mut sizes = Vec::new();
        layout.is_copy = true;
        let limit = self.limit(&program.types, position, recursive);
        for (fields, boxed) in variants.iter().zip(&mut layout.boxed) {
            let words: usize = fields.iter().map(|field| self[*field].words).sum();
            let depth = fields.iter().map(|field| self[*field].depth + 1).max().unwrap_or(0);
            let is_copy = fields.iter().all(|field| self[*field].is_copy);
            *boxed |= limit.is_some_and(|limit| depth > DEEPEST || words > limit(is_copy));
            layout.is_copy &= is_copy && !*boxed;
            layout.depth = layout.depth.max(if *boxed { 0 } else { depth });
            sizes.push(if *boxed { 1 } else { words });
        }
        // A second variant without data is told apart by a null pointer.
        let has_niche = matches!(sizes[..], [0, _] | [_, 0]) && !layout.is_copy;
        layout.words = sizes.iter().max().unwrap_or(&0) + usize::from(sizes.len() > 1 && !has_niche);
        match program.types[ty] {
            Type::Bool | Type::Float | Type::Int => layout.words = 1,
            Type::Scope | Type::Activation | Type::Snapshot if program.cells == Cells::Plain => {}
            Type::Activation | Type::Snapshot => (layout.words, layout.is_copy) = (3, false),
            Type::Str | Type::Cell(_) | Type::Array(_) | Type::Scope | Type::Extern(_) => {
                (layout.words, layout.is_copy) = (1, false);
            }
            _ => {}
        }
        let length = self.written_length(&program.types, ty);
        if let Type::Tuple(components) = &program.types[ty] {
            // Rust's own traits stop at twelve components.
            layout.is_named_tuple = layout.boxed[0] || length > LONGEST_TUPLE || components.len() > 12;
        }
        layout.written_length = if layout.is_named_tuple { 1 } else { length };
        self.layouts[position] = layout;
    }

    fn written_length(&self, types: &ir::Types, ty: Ty) -> usize {
        match (&types[ty], self[ty].written_length) {
            (Type::Data(_), _) => 1,
            (_, 0) => {
                let parts = parts(types, ty).into_iter();
                let length = parts
                    .map(|part| self.written_length(types, part))
                    .try_fold(1, |sum, length| Some(sum + length).filter(|sum| *sum <= LONGEST_TUPLE));
                length.unwrap_or(LONGEST_TUPLE + 1)
            }
            (_, known) => known,
        }
    }

    /// The most words that a variant of a type takes inline, by whether they are plain data.
    /// Rust's own enums have no limit.
    fn limit(
        &self,
        types: &ir::Types,
        position: usize,
        recursive: bool,
    ) -> Option<impl Fn(bool) -> usize + Copy + use<>> {
        let (plain, counted) = match types[self.types[position]] {
            Type::Tuple(_) => (LARGEST_PRODUCT, LARGEST_PRODUCT),
            Type::Data(data) => {
                let data = &types.data[data];
                let carrying = data.variants.iter().filter(|variant| !variant.fields.is_empty()).count();
                match data.kind {
                    _ if data.variants.len() == 1 => (LARGEST_PRODUCT, LARGEST_PRODUCT),
                    _ if self.layouts[position].boxed.contains(&true) => (1, 1),
                    DataKind::Exits => (2, 2),
                    DataKind::Variant(_) | DataKind::Union if recursive && carrying > 1 => (1, 1),
                    _ if carrying == 1 => (5, 5),
                    _ => (4, 3),
                }
            }
            _ => return None,
        };
        Some(move |is_copy| if is_copy { plain } else { counted })
    }
}
