//! Code as highlighted HTML. The four languages on the page look alike enough for one scanner, which
//! can mistake a colour but never changes the text.

use std::ops::Range;

const EFF_KEYWORDS: &str = "and as begin check effect else end extern false finally fun function handle handler if in \
    instance let match new of perform pub rec return runscope shallow then true type val when with";
const RUST_KEYWORDS: &str = "as break const continue else enum false fn for if impl in join jump let loop match mod move \
    mut pub ref return static struct switch true type use while";

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    /// The source and the core.
    Eff,
    /// The IR and the Rust.
    Rust,
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// `type_at` gives the type of the name in a range of `text`.
pub fn highlight<'a>(
    text: &str,
    language: Language,
    type_at: impl Fn(Range<usize>) -> Option<&'a str>,
) -> String {
    let mut html = String::new();
    let mut start = 0;
    while start < text.len() {
        let (length, class) = token(&text[start..], language);
        let range = start..start + length;
        let content = escape(&text[range.clone()]);
        html += &match (class, type_at(range).filter(|_| class.is_none())) {
            (_, Some(ty)) => format!(r#"<span data-type="{}">{content}</span>"#, escape(ty)),
            (Some(class), _) => format!(r#"<span class="{class}">{content}</span>"#),
            (None, None) => content,
        };
        start += length;
    }
    html
}

/// The length and the class of the token that `text` starts with.
fn token(text: &str, language: Language) -> (usize, Option<&'static str>) {
    let run = |belongs: &dyn Fn(char) -> bool| text.find(|c| !belongs(c)).unwrap_or(text.len());
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '\'';
    let is_symbol = |c: char| "!$%&*+-./:<=>?@^|~".contains(c);
    let keywords = if language == Language::Eff { EFF_KEYWORDS } else { RUST_KEYWORDS };
    match text.chars().next().unwrap_or_default() {
        '(' if language == Language::Eff && text.starts_with("(*") => (comment_length(text), Some("comment")),
        '/' if language == Language::Rust && text.starts_with("//") => (run(&|c| c != '\n'), Some("comment")),
        '"' => (string_length(text), Some("string")),
        '0'..='9' => (run(&|c| is_word(c) || c == '.' && language == Language::Eff), Some("number")),
        first if first.is_uppercase() => (run(&is_word), Some("constructor")),
        first if is_word(first) => {
            let length = run(&is_word);
            (length, keywords.split_whitespace().any(|word| word == &text[..length]).then_some("keyword"))
        }
        first if is_symbol(first) => (run(&is_symbol), None),
        first => (first.len_utf8(), None),
    }
}

fn comment_length(text: &str) -> usize {
    let (mut depth, mut length) = (0, 0);
    while length < text.len() && (length == 0 || depth > 0) {
        let change = match &text.as_bytes()[length..] {
            [b'(', b'*', ..] => 1,
            [b'*', b')', ..] => -1,
            _ => 0,
        };
        depth += change;
        length += if change == 0 { 1 } else { 2 };
    }
    length
}

fn string_length(text: &str) -> usize {
    let mut characters = text.char_indices().skip(1);
    while let Some((index, character)) = characters.next() {
        match character {
            '"' => return index + 1,
            '\\' => drop(characters.next()),
            _ => {}
        }
    }
    text.len()
}
