//! Rust identifiers for source names, which may be operators, keywords or each other.

use proc_macro2::{Ident, Span};

use crate::collections::{Fill, FxHashMap, FxHashSet, Gather};

/// The keywords of every edition, and names that clippy objects to.
const KEYWORDS: &[&str] = &[
    "Self", "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "crate", "do",
    "dyn", "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let", "loop",
    "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return", "self", "static",
    "struct", "super", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use", "virtual",
    "where", "while", "yield", "foo", "baz", "quux",
];

/// What generated code imports from the runtime's root.
pub const RUNTIME_ITEMS: &[&str] =
    &["FrameRc", "Global", "List", "ListBuilder", "Never", "Rc", "Static", "Str"];
/// What it imports from one of the runtime's two modules of cells.
pub const CELL_ITEMS: &[&str] = &["Activation", "Array", "Cell", "Scope", "Snapshot"];
/// What else it mentions.
const OTHER_ITEMS: &[&str] = &[
    "Box", "Clone", "Copy", "Code", "Externs", "Host", "Named", "TURNS", "Err", "None", "Ok", "Option",
    "Result", "Some", "String", "Vec", "drop", "host", "main", "rt", "start_up",
];
const LONGEST: usize = 60;

pub fn ident(name: &str) -> Ident {
    Ident::new(name, Span::call_site())
}

pub fn is_reserved(name: &str) -> bool {
    [RUNTIME_ITEMS, CELL_ITEMS, OTHER_ITEMS].iter().any(|items| items.contains(&name))
}

/// The words of a name, in lower case.
fn words(name: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut previous = ' ';
    for character in name.chars().take(LONGEST) {
        let symbol = match character {
            '\'' => "prime",
            '!' => "bang",
            '$' => "dollar",
            '%' => "percent",
            '&' => "and",
            '*' => "star",
            '+' => "plus",
            '-' => "minus",
            '.' if !previous.is_ascii_alphanumeric() => "dot",
            '/' => "slash",
            ':' => "colon",
            '<' => "less",
            '=' => "equal",
            '>' => "greater",
            '?' => "query",
            '@' => "at",
            '^' => "caret",
            '|' => "bar",
            '~' => "tilde",
            _ => "",
        };
        let starts_word = character.is_ascii_uppercase() && !previous.is_ascii_uppercase();
        if starts_word || !character.is_ascii_alphanumeric() {
            words.put_all([symbol.to_owned(), String::new()]);
        }
        if character.is_ascii_alphanumeric() {
            words.last_mut().expect("there is always a word").push(character.to_ascii_lowercase());
        }
        previous = character;
    }
    words.retain(|word| !word.is_empty());
    if words.first().is_none_or(|word| word.starts_with(|first: char| first.is_ascii_digit())) {
        words.insert(0, "x".to_owned());
    }
    words
}

pub fn snake_case(name: &str) -> String {
    let name = words(name).join("_");
    if KEYWORDS.contains(&name.as_str()) { name + "_" } else { name }
}

pub fn camel_case(name: &str) -> String {
    let capitalised = |word: String| word[..1].to_ascii_uppercase() + &word[1..];
    let name: String = words(name).into_iter().map(capitalised).gather();
    if KEYWORDS.contains(&name.as_str()) { name + "Type" } else { name }
}

/// `base` with a number that tells it from others, in its own style.
pub fn numbered(base: &str, number: usize) -> String {
    if number == 1 {
        base.to_owned()
    } else if base.starts_with(|first: char| first.is_ascii_uppercase()) && !base.contains('_') {
        format!("{base}{number}")
    } else {
        format!("{}_{number}", base.trim_end_matches('_'))
    }
}

/// Gives out names that differ from each other.
#[derive(Clone, Default)]
pub struct Namer {
    taken: FxHashSet<String>,
    last_number: FxHashMap<String, usize>,
}

impl Namer {
    pub fn avoiding(names: &[&str]) -> Namer {
        Namer { taken: names.iter().map(|name| name.to_string()).gather(), ..Namer::default() }
    }

    /// One that avoids the items that generated code mentions.
    pub fn for_items() -> Namer {
        Namer::avoiding(&[RUNTIME_ITEMS, CELL_ITEMS, OTHER_ITEMS].concat())
    }

    pub fn reserve(&mut self, name: &Ident) {
        self.taken.insert(name.to_string());
    }

    pub fn fresh(&mut self, base: String) -> Ident {
        let number = self.last_number.entry(base.clone()).or_default();
        loop {
            *number += 1;
            let name = numbered(&base, *number);
            if self.taken.insert(name.clone()) {
                return ident(&name);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_becomes_an_identifier() {
        let expected = [
            ("fold_left", "fold_left", "FoldLeft"),
            ("x'", "x_prime", "XPrime"),
            ("<|>", "less_bar_greater", "LessBarGreater"),
            ("loop", "loop_", "Loop"),
            ("Self", "self_", "SelfType"),
            ("LetRec", "let_rec", "LetRec"),
            ("__", "x", "X"),
            ("_1", "x_1", "X1"),
        ];
        for (source, snake, camel) in expected {
            assert_eq!((snake_case(source), camel_case(source)), (snake.to_owned(), camel.to_owned()));
        }
    }

    #[test]
    fn names_that_clash_are_numbered() {
        let mut namer = Namer::for_items();
        let names = ["f_2", "f", "f", "Option"].map(|name| namer.fresh(name.to_owned()).to_string());
        assert_eq!(names, ["f_2", "f", "f_3", "Option2"]);
    }
}
