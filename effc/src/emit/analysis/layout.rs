//! Decides which variants are stored inline and which behind a counted pointer.
//!
//! Enough variants are boxed to break every cycle, and then those that would make their type
//! expensive to move. A type that nests in itself is at most a tag and one word. Small fields are widened to a
//! word where that lets an `enum` travel in registers, or be copied by whole words.

use crate::collections::{FxHashMap, FxHashSet, Gather};
use crate::ir::{self, Cells, DataKind, Ty, Type};

/// The most words that a tuple or a record takes inline.
const LARGEST_PRODUCT: usize = 10;
/// The same for an entry of the stack of handlers. Every node of the stack has room for the largest.
const LARGEST_ENTRY: usize = 5;
/// How deep inline types nest. rustc computes layouts recursively, up to a limit.
const DEEPEST: usize = 20;
/// A type with more parts than this, written out, gets a name.
const LONGEST_TYPE: usize = 24;
/// In a larger cycle, it takes too long to look for few variants to box.
const LARGEST_SEARCHED_CYCLE: usize = 200;

#[derive(Clone, Default)]
pub struct Layout {
    /// For each variant, whether its fields are behind a pointer.
    boxed: Vec<bool>,
    /// The variants and positions of the fields that are stored as an `rt::Wide`.
    widened: Vec<(usize, usize)>,
    /// What it is to rustc, if it takes one word.
    scalar: Option<Scalar>,
    /// An estimate.
    pub words: usize,
    pub is_copy: bool,
    /// Whether a value can keep any amount of memory alive, so that it should be dropped early.
    pub is_deep: bool,
    /// Whether a value can hold a string.
    pub holds_text: bool,
    /// Whether a value can hold part of a continuation.
    pub holds_frames: bool,
    /// Whether it gets a name though it has none in the IR: a tuple as a struct, any other as an alias.
    pub is_named: bool,
    pub is_recursive: bool,
    /// Whether it has a value that costs nothing to make, and the variant of that if it is not a product.
    pub has_default: bool,
    pub default_variant: Option<usize>,
    /// Whether generated code uses that value.
    pub needs_default: bool,
    /// How deeply the types that are stored inside it nest.
    depth: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scalar {
    /// An integer or a pointer.
    Word,
    Float,
    /// A `bool`, a `char`, or an `enum` without fields.
    Narrow,
}

pub struct Layouts {
    layouts: FxHashMap<Ty, Layout>,
    /// The length of the longest chain of distinct types, each part of the one before.
    pub nesting: usize,
}

impl std::ops::Index<Ty> for Layouts {
    type Output = Layout;

    fn index(&self, ty: Ty) -> &Layout {
        &self.layouts[&ty]
    }
}

impl Layout {
    pub fn is_boxed(&self, variant: usize) -> bool {
        self.boxed[variant]
    }

    pub fn is_widened(&self, variant: usize, position: usize) -> bool {
        self.widened.binary_search(&(variant, position)).is_ok()
    }

    /// Whether a value is too large to be kept dead in each frame of a recursion.
    pub fn is_unbounded(&self) -> bool {
        self.is_deep || self.holds_text
    }
}

fn variants(types: &ir::Types, ty: Ty) -> Vec<Vec<Ty>> {
    (0..types.variant_count(ty).unwrap_or(0)).map(|variant| types.fields(ty, variant)).gather()
}

impl Layouts {
    /// Lays out `roots` and all that they mention.
    pub fn new(program: &ir::Program, roots: impl IntoIterator<Item = Ty>) -> Layouts {
        let types = &program.types;
        let mut layouts: FxHashMap<_, _> = roots.into_iter().map(|ty| (ty, Layout::default())).gather();
        let mut all = Vec::new();
        while let Some((&ty, _)) = layouts.get_index(all.len()) {
            let is_cons = |variant| variant == ir::CONS && matches!(types[ty], Type::List(_));
            layouts[all.len()].boxed = (0..variants(types, ty).len()).map(is_cons).gather();
            types.parts(ty).into_iter().for_each(|part| _ = layouts.entry(part).or_default());
            all.push(ty);
        }
        let mut layouts = Layouts { layouts, nesting: 0 };
        layouts.follow_mentions(types, &all);
        layouts.break_cycles(types, &all);
        for ty in layouts.inline_components(types, &all).concat() {
            layouts.measure(program, ty);
        }
        layouts.name_long_types(types, &all);
        layouts
    }

    /// In an order that depends only on the program.
    pub fn types(&self) -> impl Iterator<Item = Ty> {
        self.layouts.keys().copied()
    }

    /// Notes that generated code uses the default of a type, and so those of its fields.
    pub fn require_default(&mut self, types: &ir::Types, ty: Ty) {
        if !std::mem::replace(&mut self.layouts[&ty].needs_default, true)
            && types.variant_count(ty) == Some(1)
        {
            types.fields(ty, 0).into_iter().for_each(|field| self.require_default(types, field));
        }
    }

    /// Finds what depends on all that a type mentions.
    fn follow_mentions(&mut self, types: &ir::Types, all: &[Ty]) {
        let mut nesting: FxHashMap<Ty, usize> = FxHashMap::default();
        for component in ir::components(all, |ty| types.parts(ty)) {
            let parts: Vec<Ty> = component.iter().flat_map(|member| types.parts(*member)).gather();
            let is_recursive = parts.contains(&component[0]);
            let holds_frames = parts.iter().any(|part| self[*part].holds_frames)
                || component.iter().any(|member| types.kind(*member) == Some(DataKind::Frames));
            let is_deep = is_recursive
                || parts.iter().any(|part| self[*part].is_deep)
                || matches!(
                    types[component[0]],
                    Type::List(_) | Type::Array(_) | Type::Snapshot | Type::Extern(_)
                );
            let holds_text = component[0] == Ty::STR || parts.iter().any(|part| self[*part].holds_text);
            let depth =
                parts.iter().filter_map(|part| nesting.get(part)).max().unwrap_or(&0) + component.len();
            self.nesting = self.nesting.max(depth);
            for member in component {
                nesting.insert(member, depth);
                let layout = &mut self.layouts[&member];
                (layout.is_recursive, layout.holds_frames, layout.is_deep) =
                    (is_recursive, holds_frames, is_deep);
                layout.holds_text = holds_text;
            }
        }
    }

    /// The types that are stored inside `ty`.
    fn inline_parts(&self, types: &ir::Types, ty: Ty) -> Vec<Ty> {
        let variants = variants(types, ty).into_iter().zip(&self[ty].boxed);
        variants.filter(|(_, boxed)| !**boxed).flat_map(|(fields, _)| fields).gather()
    }

    /// The components of `among` under being stored inside; parts first.
    fn inline_components(&self, types: &ir::Types, among: &[Ty]) -> Vec<Vec<Ty>> {
        let members: FxHashSet<Ty> = among.iter().copied().gather();
        let parts = |ty| self.inline_parts(types, ty).into_iter().filter(|part| members.contains(part));
        ir::components(among, |ty| parts(ty).gather())
    }

    fn break_cycles(&mut self, types: &ir::Types, among: &[Ty]) {
        for cycle in self.inline_components(types, among) {
            if cycle.len() == 1 && !self.inline_parts(types, cycle[0]).contains(&cycle[0]) {
                continue;
            }
            let rank = |&ty: &Ty| {
                let Type::Data(data) = types[ty] else { return None };
                let ir::Data { kind, variants, .. } = &types.data[data];
                let nests_directly = self.inline_parts(types, ty).contains(&ty);
                // Frames are allocated anyway, and a closure is mostly a small wrapper.
                let kind = (*kind == DataKind::Frames, *kind != DataKind::Closure);
                let is_wide = variants.iter().any(|variant| variant.fields.len() > 1);
                Some((nests_directly, is_wide, kind, variants.len(), self.layouts.get_index_of(&ty), ty))
            };
            let is_searched = cycle.len() <= LARGEST_SEARCHED_CYCLE;
            let ranked = cycle.iter().filter_map(rank);
            let chosen: Vec<_> =
                if is_searched { ranked.max().into_iter().gather() } else { ranked.gather() };
            let members: FxHashSet<Ty> = cycle.iter().copied().gather();
            for (nests_directly, .., ty) in chosen {
                let closes =
                    |it: &Ty| if nests_directly && is_searched { *it == ty } else { members.contains(it) };
                for (fields, boxed) in variants(types, ty).iter().zip(&mut self.layouts[&ty].boxed) {
                    *boxed |= fields.iter().any(closes);
                }
            }
            self.break_cycles(types, &cycle);
        }
    }

    /// Completes the layout of a type whose inline parts are complete.
    fn measure(&mut self, program: &ir::Program, ty: Ty) {
        let (mut layout, mut sizes) = (Layout { is_copy: true, ..self[ty].clone() }, Vec::new());
        // Rust takes a step apart as soon as it is made.
        let limits = self.limits(&program.types, ty).filter(|_| !program.is_step(ty));
        for (fields, boxed) in variants(&program.types, ty).iter().zip(&mut layout.boxed) {
            let words: usize = fields.iter().map(|field| self[*field].words).sum();
            let depth = fields.iter().map(|field| self[*field].depth + 1).max().unwrap_or(0);
            let is_copy = fields.iter().all(|field| self[*field].is_copy);
            let limit = limits.map(|(plain, counted)| if is_copy { plain } else { counted });
            // A record with a reference in it is passed around far more often than it is built.
            let is_object = matches!(program.types.kind(ty), Some(DataKind::Record(_)))
                && fields.iter().any(|field| matches!(program.types[*field], Type::Cell(_)))
                && fields.iter().filter(|field| !self[**field].is_copy).count() > 1;
            *boxed |= is_object || limit.is_some_and(|limit| depth > DEEPEST || words > limit);
            layout.is_copy &= is_copy && !*boxed;
            layout.depth = layout.depth.max(if *boxed { 0 } else { depth });
            sizes.push(if *boxed { 1 } else { words });
        }
        // A second variant without data is told apart by a null pointer.
        let has_niche = matches!(sizes[..], [0, _] | [_, 0]) && !layout.is_copy;
        layout.words = sizes.iter().max().unwrap_or(&0) + usize::from(sizes.len() > 1 && !has_niche);
        match program.types[ty] {
            Type::Bool | Type::Char | Type::Float | Type::Int => layout.words = 1,
            Type::Scope | Type::Activation | Type::Snapshot if program.cells == Cells::Plain => {}
            Type::Activation | Type::Snapshot | Type::Array(_) if program.cells == Cells::Versioned => {
                (layout.words, layout.is_copy) = (2, false);
            }
            Type::Str | Type::Cell(_) | Type::Array(_) | Type::Scope | Type::Extern(_) => {
                (layout.words, layout.is_copy) = (1, false);
            }
            _ => {}
        }
        (layout.has_default, layout.default_variant) = match &variants(&program.types, ty)[..] {
            [] => ([Ty::BOOL, Ty::CHAR, Ty::FLOAT, Ty::INT, Ty::STR].contains(&ty), None),
            [fields] => (!layout.boxed[0] && fields.iter().all(|field| self[*field].has_default), None),
            variants => variants.iter().position(Vec::is_empty).map_or((false, None), |it| (true, Some(it))),
        };
        layout.scalar = (layout.words == 1).then(|| match &variants(&program.types, ty)[..] {
            _ if !layout.is_copy || ty == Ty::INT => Scalar::Word,
            _ if ty == Ty::FLOAT => Scalar::Float,
            [fields] => fields.iter().find_map(|field| self[*field].scalar).unwrap_or(Scalar::Narrow),
            _ => Scalar::Narrow,
        });
        if limits.is_some() && sizes.len() > 1 {
            layout.widened = self.fields_to_widen(&variants(&program.types, ty), &layout.boxed, &sizes);
        }
        self.layouts[&ty] = layout;
    }

    /// Narrow fields are widened if a variant of whole words has made room for that. So are floats, if every
    /// variant is then one word or none. The variants take so many words as `sizes` has.
    fn fields_to_widen(&self, variants: &[Vec<Ty>], boxed: &[bool], sizes: &[usize]) -> Vec<(usize, usize)> {
        let inline = |variant: usize| if boxed[variant] { &[] } else { &variants[variant][..] };
        let holds = |variant, scalar| inline(variant).iter().any(|field| self[*field].scalar == Some(scalar));
        let (all, widest) = (0..variants.len(), sizes.iter().copied().max().unwrap_or(0));
        let largest = || all.clone().filter(|variant| sizes[*variant] == widest);
        let has_room = largest().any(|variant| !holds(variant, Scalar::Narrow));
        let is_mixed_pair = widest == 1 && largest().any(|variant| !holds(variant, Scalar::Float));
        let fields = all.clone().flat_map(|variant| (0..inline(variant).len()).map(move |at| (variant, at)));
        let is_widened = |&(variant, at): &(usize, usize)| match self[variants[variant][at]].scalar {
            Some(Scalar::Narrow) => has_room,
            Some(Scalar::Float) => is_mixed_pair,
            Some(Scalar::Word) | None => false,
        };
        fields.filter(is_widened).gather()
    }

    /// The most words that a variant of `ty` takes inline: if they are plain data, and if they are not.
    /// Rust's own enums have no limit.
    fn limits(&self, types: &ir::Types, ty: Ty) -> Option<(usize, usize)> {
        if types.variant_count(ty) == Some(1) {
            let is_shared = types.kind(ty) == Some(DataKind::Environment);
            return Some((LARGEST_PRODUCT, if is_shared { 1 } else { LARGEST_PRODUCT }));
        }
        let carrying = variants(types, ty).iter().filter(|fields| !fields.is_empty()).count();
        Some(match types.kind(ty)? {
            DataKind::Entries => (LARGEST_ENTRY, LARGEST_ENTRY),
            _ if self[ty].boxed.contains(&true) => (1, 1),
            DataKind::Exits => (2, 2),
            DataKind::Variant(_) | DataKind::Union if self[ty].is_recursive && carrying > 1 => (1, 1),
            _ if carrying == 1 => (5, 5),
            _ => (4, 3),
        })
    }

    /// A name counts as one part, so no type is long or deep as it is written.
    fn name_long_types(&mut self, types: &ir::Types, all: &[Ty]) {
        let written = |ty| if types.kind(ty).is_some() { Vec::new() } else { types.parts(ty) };
        let mut lengths: FxHashMap<Ty, usize> = FxHashMap::default();
        for ty in ir::components(all, written).concat() {
            let length = 1 + written(ty).iter().map(|part| lengths[part]).sum::<usize>();
            let layout = &mut self.layouts[&ty];
            // Rust's own traits stop at twelve components.
            let needs_struct =
                matches!(&types[ty], Type::Tuple(parts) if layout.boxed[0] || parts.len() > 12);
            layout.is_named = needs_struct || length > LONGEST_TYPE;
            lengths.insert(ty, if layout.is_named { 1 } else { length });
        }
    }
}
