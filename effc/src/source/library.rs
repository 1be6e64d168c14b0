//! The texts that come with the compiler. Each has a fixed place among the [`Sources`](super::Sources).

use la_arena::Idx;

use super::{FileId, Span};

const PRELUDE: &str = include_str!("../prelude.eff");

macro_rules! modules {
    ($($name:literal $file:literal)*) => {
        &[$(($name, include_str!(concat!("../../library/", $file, ".eff")))),*]
    };
}

/// The name and the text of each standard module.
pub const STANDARD_MODULES: &[(&str, &str)] = modules! {
    "Array" "array"
    "Buffer" "buffer"
    "Channel" "channel"
    "Char" "char"
    "Choice" "choice"
    "Exn" "exn"
    "Fiber" "fiber"
    "Filename" "filename"
    "Float" "float"
    "Hashtbl" "hashtbl"
    "Heap" "heap"
    "In_channel" "in_channel"
    "Int" "int"
    "List" "list"
    "Map" "map"
    "Option" "option"
    "Out_channel" "out_channel"
    "Printf" "printf"
    "Queue" "queue"
    "Random" "random"
    "Result" "result"
    "Set" "set"
    "Stack" "stack"
    "State" "state"
    "Stream" "stream"
    "String" "string"
    "Sys" "sys"
    "Test" "test"
};

/// Who wrote a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    Prelude,
    Standard,
    Program,
}

impl Home {
    pub fn of(file: FileId) -> Home {
        match u32::from(file.into_raw()) as usize {
            0 => Home::Prelude,
            index if index <= STANDARD_MODULES.len() => Home::Standard,
            _ => Home::Program,
        }
    }
}

/// The name and the text of each, in the order of their ids.
pub(super) fn files() -> impl Iterator<Item = (String, &'static str)> {
    let standard = STANDARD_MODULES.iter().map(|&(name, text)| (format!("<{name}>"), text));
    std::iter::once(("<prelude>".to_owned(), PRELUDE)).chain(standard)
}

pub fn standard_module(name: &str) -> Option<FileId> {
    let index = STANDARD_MODULES.iter().position(|&(own, _)| own == name)?;
    Some(Idx::from_raw((index as u32 + 1).into()))
}

/// The text of a `span` that is in the library.
pub fn library_text(span: Span) -> &'static str {
    let module =
        (u32::from(span.file.into_raw()) as usize).checked_sub(1).map(|index| STANDARD_MODULES[index]);
    &module.map_or(PRELUDE, |(_, text)| text)[span.range()]
}
