//! Names the types that the compiler has made, and the functions that match on them, after the source.

use crate::collections::{Arrange, Fill, FxHashMap, Gather};
use crate::declarations::{Declarations, Kind, TypeDeclId};
use crate::ir::continuations::stem;
use crate::ir::{CallGraph, DataId, DataKind, FunctionId, Program, Ty, Type, Types, reach};

/// How far into a type to look for what tells it from the other copies of its declaration.
const DEEPEST: usize = 6;

/// What the source calls the values of a type.
#[derive(Default)]
struct Mentions {
    /// The names of variables and fields, each with how often it occurs.
    names: FxHashMap<String, usize>,
    /// The first function of the source that takes one.
    taker: Option<String>,
}

impl Mentions {
    fn add(&mut self, name: &str) {
        // `f` and `k` say nothing.
        if name.len() > 2 && name != "closure" {
            *self.names.entry(name.to_owned()).or_default() += 1;
        }
    }

    fn commonest(&self) -> Option<&String> {
        self.names.iter().rev().max_by_key(|(_, count)| **count).map(|(name, _)| name)
    }
}

pub fn entitle(program: &mut Program, declarations: &Declarations) {
    let mut ids: Vec<FunctionId> = CallGraph::new(program).functions().gather();
    ids.arrange_by_key(|id| super::place(program, *id));
    let mut mentions: FxHashMap<Ty, Mentions> = FxHashMap::default();
    for function in ids.iter().map(|id| &program.functions[*id]) {
        for local in function.locals.values() {
            let mentions = mentions.entry(local.ty).or_default();
            local.name.iter().for_each(|name| mentions.add(name));
        }
        for ty in function.param_types().into_iter().filter(|_| function.origin.binder.is_some()) {
            mentions[&ty].taker.get_or_insert_with(|| stem(&function.name).to_owned());
        }
    }
    let types = &mut program.types;
    let used = reach(&Vec::from_iter(mentions.keys().copied()), |ty| types.parts(ty));
    let nominal = |ty: &Ty| if let Type::Data(data) = types[*ty] { Some((*ty, data)) } else { None };
    let nominal: Vec<(Ty, DataId)> = used.keys().filter_map(nominal).gather();
    let mut copies: FxHashMap<TypeDeclId, Vec<Ty>> = FxHashMap::default();
    for &(ty, data) in &nominal {
        if let DataKind::Record(id) = types.data[data].kind {
            let fields = declarations.fields(id).iter().zip(types.fields(ty, 0));
            fields.for_each(|(field, ty)| mentions.entry(ty).or_default().add(&field.name));
        }
        if let DataKind::Record(id) | DataKind::Variant(id) = types.data[data].kind
            && declarations.types[id].kinds.contains(&Kind::Type)
        {
            copies.entry(id).or_default().push(ty);
        }
    }
    for &(ty, data) in &nominal {
        if let Some(title) = title(types, data, mentions.entry(ty).or_default(), declarations) {
            types.data[data].name = title;
        }
    }
    let arguments: FxHashMap<Ty, Ty> = copies.values().flat_map(|copies| differences(types, copies)).gather();
    let suffixes: Vec<_> =
        nominal.iter().map(|(ty, _)| Some(word(types, &arguments, *arguments.get(ty)?))).gather();
    for (&(_, data), suffix) in nominal.iter().zip(suffixes) {
        types.data[data].name.put_all(suffix.map(|suffix| format!("_of_{suffix}")));
    }
    for id in ids {
        let function = &mut program.functions[id];
        let verb = match &*function.name {
            "apply" => "call",
            "continue_with" => "return_to",
            _ => continue,
        };
        let subject =
            function.params.iter().map(|param| function.locals[*param].ty).find(|ty| types.is_internal(*ty));
        if let Some(Type::Data(data)) =
            subject.filter(|_| function.origin.span.is_none()).map(|ty| &types[ty])
        {
            function.name = format!("{verb}_{}", types.data[*data].name);
        }
    }
}

/// A better name than the one that the type was declared with.
fn title(types: &Types, data: DataId, mentions: &Mentions, declarations: &Declarations) -> Option<String> {
    let data = &types.data[data];
    let last = &data.variants.last()?.name;
    match data.kind {
        DataKind::Record(id) | DataKind::Variant(id) => {
            let module =
                declarations.modules.place(declarations.types[id].span).filter(|_| data.name == "t")?;
            Some(declarations.modules.all[module].name.clone())
        }
        DataKind::Closure => {
            let source = mentions.commonest().or(mentions.taker.as_ref()).unwrap_or(last);
            Some(format!("{}_{}", source.trim_end_matches("_lambda"), data.name))
        }
        DataKind::Frames if data.name == "frame" => {
            Some(format!("{}_frame", stem(mentions.taker.as_ref().unwrap_or(last))))
        }
        DataKind::Union if data.variants.len() <= 3 => {
            Some(data.variants.iter().map(|variant| &*variant.name).gather::<Vec<_>>().join("_or_"))
        }
        DataKind::Union => Some(format!("{}_union", mentions.taker.as_ref()?)),
        DataKind::Exits if data.name == "exit" => Some(format!("{}_exit", last.rsplit_once('_')?.0)),
        DataKind::Frames | DataKind::Entries | DataKind::Environment | DataKind::Exits => None,
    }
}

/// Each of the `copies` of a declaration, with the first of its parts in which they differ.
fn differences(types: &Types, copies: &[Ty]) -> Vec<(Ty, Ty)> {
    let parts: Vec<Vec<Ty>> = copies.iter().map(|ty| types.parts(*ty)).gather();
    let differs = |&index: &usize| {
        parts[0][index] != copies[0] && parts.iter().any(|other| other.get(index) != parts[0].get(index))
    };
    let index = (0..parts[0].len()).find(differs);
    copies.iter().zip(&parts).filter_map(|(ty, parts)| Some((*ty, *parts.get(index?)?))).gather()
}

/// One word for what `ty` holds.
fn word(types: &Types, arguments: &FxHashMap<Ty, Ty>, mut ty: Ty) -> String {
    for _ in 0..DEEPEST {
        ty = match &types[ty] {
            Type::List(item) | Type::Option(item) | Type::Cell(item) | Type::Array(item) => *item,
            _ => arguments.get(&ty).copied().unwrap_or(ty),
        };
    }
    match &types[ty] {
        Type::Data(data) => types.data[*data].name.clone(),
        Type::Bool | Type::Char | Type::Float | Type::Int | Type::Str | Type::Never => types.display(ty),
        Type::Tuple(parts) if parts.is_empty() => "unit".to_owned(),
        Type::Tuple(_) => "tuple".to_owned(),
        _ => "other".to_owned(),
    }
}
