//! Tells a block that stands where it cannot. A macro is not told its position, and rustc would complain of
//! each piece of the expansion, so this reads the Rust file. When in doubt, it leaves the matter to rustc.

use effc::embed::Form;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Position {
    /// Among the items of an `impl` or a trait.
    Associated,
    /// Among those of a module.
    Item,
    /// After the `=` of a `const` or a `static`.
    Constant,
    /// After any other `=`.
    Value,
}

/// What is wrong with a block of this `form` where the macro is called, if that is known.
pub fn objection(form: Form) -> Option<&'static str> {
    let site = proc_macro::Span::call_site();
    let path = site.local_file().filter(|path| path.extension().is_some_and(|it| it == "rs"))?;
    let text = std::fs::read_to_string(path).ok()?;
    let line: usize = text.split_inclusive('\n').take(site.line().checked_sub(1)?).map(str::len).sum();
    let (column, _) = text[line..].char_indices().nth(site.column().checked_sub(1)?)?;
    Some(match (position(&text, line + column)?, form) {
        (Position::Associated, _) => {
            "a block of Eff cannot stand in an `impl` or a trait\n\
             help: move it to a module or into a function, and call its functions from the methods"
        }
        (Position::Constant, Form::Expression) => {
            "Eff code cannot run in a constant\nhelp: use `static X: LazyLock<T> = LazyLock::new(|| eff! { … })`"
        }
        (Position::Item, Form::Expression) => {
            "this block is an expression, and stands among items\n\
             help: move it into a function, or make its last phrase a `pub let`"
        }
        (Position::Constant | Position::Value, Form::Items) => {
            "this block gives items, and stands where a value should\n\
             help: a block is an expression if nothing in it is `pub`, and it ends in `;;` and an expression"
        }
        (Position::Item, Form::Items) | (Position::Value, Form::Expression) => return None,
    })
}

/// The item or statement that is being read inside one pair of brackets.
#[derive(Clone, Copy, Default)]
struct Phrase {
    /// Where it starts, after its attributes.
    start: Option<usize>,
    /// The last byte so far that is not a blank or a comment, and the offset after it.
    last: Option<u8>,
    end: usize,
}

impl Phrase {
    fn text(self, file: &str) -> &str {
        self.start.and_then(|start| file.get(start..self.end)).unwrap_or_default()
    }

    /// Its first word, apart from `pub` and `unsafe`.
    fn keyword(self, file: &str) -> Option<&str> {
        let mut words = self.text(file).split(|c: char| !c.is_alphanumeric() && c != '_');
        words.find(|word| !["", "pub", "crate", "super", "unsafe"].contains(word))
    }
}

/// The position of the call that starts at the byte `site` of `text`.
fn position(text: &str, site: usize) -> Option<Position> {
    // Another macro may have made the call, and have lent it its own place.
    let (path, _) = text[site..].split_once('!')?;
    ["eff", "include_eff"].contains(&path.rsplit("::").next()?).then_some(())?;
    path.chars().all(|c| c.is_alphanumeric() || c == '_' || c == ':').then_some(())?;

    let (outer, phrase) = phrases_around(text, site)?;
    // What a macro does with its input is not known.
    if outer.iter().any(|outer| outer.last == Some(b'!') || outer.keyword(text) == Some("macro_rules")) {
        return None;
    }
    let is_first = phrase.text(text).matches('=').count() == 1;
    match (
        phrase.start.map(|_| phrase.keyword(text)),
        phrase.last,
        outer.last().map(|outer| outer.keyword(text)),
    ) {
        (Some(Some("const" | "static")), Some(b'='), _) if is_first => Some(Position::Constant),
        (_, Some(b'='), _) => Some(Position::Value),
        (None, _, Some(Some("impl" | "trait"))) => Some(Position::Associated),
        // A file that holds nothing else may be included as an expression.
        (None, Some(_), None) | (None, _, Some(Some("mod"))) => Some(Position::Item),
        _ => None,
    }
}

/// The phrases whose brackets are open at `site`, outermost first, and the one inside them. `None` if `site` is
/// in a comment or a literal.
fn phrases_around(text: &str, site: usize) -> Option<(Vec<Phrase>, Phrase)> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    let (mut outer, mut phrase) = (Vec::new(), Phrase::default());
    while at < site {
        let (byte, start) = (bytes[at], at);
        at += match byte {
            b'"' | b'\'' | b'/' => effc::syntax::piece_length(&text[at..])?,
            b'r' if matches!(bytes[at + 1], b'"' | b'#') => effc::syntax::piece_length(&text[at..])?,
            _ => 1,
        };
        match byte {
            b' ' | b'\t' | b'\r' | b'\n' | 0x80.. => continue,
            b'/' if at > start + 1 => continue,
            b'(' | b'[' | b'{' => {
                phrase.start.get_or_insert(start);
                outer.push(std::mem::take(&mut phrase));
                continue;
            }
            b')' | b']' | b'}' => phrase = outer.pop()?,
            _ => {}
        }
        let first = *phrase.start.get_or_insert(start);
        if matches!((byte, bytes[first]), (b';' | b'}', _) | (b']', b'#')) {
            phrase.start = None;
        }
        (phrase.last, phrase.end) = (Some(byte), at);
    }
    (at == site).then_some((outer, phrase))
}

#[cfg(test)]
mod tests {
    use super::Position::*;

    #[test]
    fn a_position_is_given_only_if_it_is_certain() {
        for (before, expected) in [
            ("impl<T> S<T> where T: Fn() { fn f() { '}'; \"{\"; } // {\n #[a] ", Some(Associated)),
            ("/** } */ #[a] pub(crate) unsafe trait T { ", Some(Associated)),
            ("use a::{b, c}; ", Some(Item)),
            ("fn f<'a>() { r#\"\"{\"#; } pub mod m { ", Some(Item)),
            ("pub static X: [u8; 3] = ", Some(Constant)),
            ("impl S { fn f() { let x = ", Some(Value)),
            ("static F: fn() -> bool = || 1 == ", Some(Value)),
            ("", None),
            ("fn f() { unsafe { { mod m {} ", None),
            ("impl S { const F: fn() = || ", None),
            ("impl S { fn f() -> impl T { ", None),
            ("impl S { fn f(x: [u8; ", None),
            ("const _: () = { ", None),
            ("const fn f() -> fn() { || match x { _ => ", None),
            ("wrap! { impl S { ", None),
            ("macro_rules! m { () => { mod m { ", None),
            ("mod m {} /// ", None),
            ("fn f() { (", None),
        ] {
            let text = format!("{before}effc_macros::eff! {{}}\n");
            assert_eq!(super::position(&text, before.len()), expected, "{before}");
        }
        assert_eq!(super::position("impl S { methods! { a::eff! {} } }", 9), None);
    }
}
