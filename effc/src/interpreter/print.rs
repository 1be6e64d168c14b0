//! Values as `to_string` and the top level show them.

use super::value::{Tag, Value};
use crate::collections::Fill;
use crate::declarations::{Declarations, Literal};
use crate::declarations::{Openness, TypeDeclId};

/// How much of a value a trace shows.
const EXCERPT_BYTES: usize = 60;

pub fn to_string(value: &Value, declarations: &Declarations) -> Vec<u8> {
    Printer::print(Piece::Value(value), declarations, usize::MAX)
}

/// `value` as the argument of a constructor or an operation.
pub fn argument(value: &Value, declarations: &Declarations) -> Vec<u8> {
    Printer::print(Piece::Argument(value), declarations, usize::MAX)
}

/// The start of `value`, as an argument.
pub fn excerpt(value: &Value, declarations: &Declarations) -> String {
    let text = Printer::print(Piece::Argument(value), declarations, EXCERPT_BYTES);
    let text = String::from_utf8_lossy(&text);
    match text.char_indices().find(|(index, _)| *index >= EXCERPT_BYTES) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into_owned(),
    }
}

/// Something that is still to be printed.
enum Piece<'a> {
    Text(&'a str),
    Value(&'a Value),
    /// In parentheses if it is negative or an applied constructor.
    Argument(&'a Value),
    /// The items of a list after the first, and the closing bracket.
    Rest(&'a Value),
}

struct Printer<'a> {
    declarations: &'a Declarations,
    /// Last first.
    pending: Vec<Piece<'a>>,
    output: Vec<u8>,
}

impl<'a> Printer<'a> {
    /// Stops once it has more than `limit` bytes.
    fn print(piece: Piece<'a>, declarations: &'a Declarations, limit: usize) -> Vec<u8> {
        let mut printer = Printer { declarations, pending: vec![piece], output: Vec::new() };
        // One character may straddle the limit, and an excerpt must see the next to know that it is cut.
        while printer.output.len() <= limit.saturating_add(4)
            && let Some(piece) = printer.pending.pop()
        {
            match piece {
                Piece::Text(text) => printer.write(text),
                Piece::Argument(value) if printer.needs_parentheses(value) => {
                    printer.write("(");
                    printer.pending.put_all([Piece::Text(")"), Piece::Value(value)]);
                }
                Piece::Value(value) | Piece::Argument(value) => printer.value(value),
                Piece::Rest(Value::Variant(_, cell)) => printer.item("; ", cell),
                Piece::Rest(_) => printer.write("]"),
            }
        }
        printer.output
    }

    fn write(&mut self, text: &str) {
        self.output.extend(text.as_bytes());
    }

    fn is_opaque(&self, ty: TypeDeclId) -> bool {
        self.declarations.types[ty].openness == Openness::Opaque
    }

    fn needs_parentheses(&self, value: &Value) -> bool {
        match value {
            Value::Int(number) => *number < 0,
            Value::Float(number) => float(*number).starts_with('-'),
            Value::Variant(tag, _) => tag.ty != self.declarations.list && !self.is_opaque(tag.ty),
            _ => false,
        }
    }

    fn value(&mut self, value: &'a Value) {
        match value {
            Value::Unit => self.write("()"),
            Value::Bool(truth) => self.write(&truth.to_string()),
            Value::Char(byte) => self.write(&Literal::Char(*byte).to_string()),
            Value::Int(number) => self.write(&number.to_string()),
            Value::Float(number) => self.write(&float(*number)),
            Value::String(bytes) => self.string(bytes),
            Value::Tuple(components) => self.tuple(components),
            Value::Record(ty, _) | Value::Constant(Tag { ty, .. }) | Value::Variant(Tag { ty, .. }, _)
                if self.is_opaque(*ty) =>
            {
                self.write(&format!("<{}>", self.declarations.types[*ty].name))
            }
            Value::Record(ty, values) => {
                let fields = self.declarations.fields(*ty);
                self.pending.push(Piece::Text("}"));
                for (index, (field, value)) in fields.iter().zip(values.iter()).enumerate().rev() {
                    let opening = if index == 0 { "{" } else { "; " };
                    self.pending.push(Piece::Value(value));
                    self.pending.put_all([" = ", &field.name, opening].map(Piece::Text));
                }
            }
            Value::Constant(tag) => self.constructor(*tag),
            Value::Variant(tag, cell) if tag.ty == self.declarations.list => self.item("[", cell),
            Value::Variant(tag, fields) => {
                self.constructor(*tag);
                self.write(" ");
                match &fields[..] {
                    [argument] => self.pending.push(Piece::Argument(argument)),
                    components => self.tuple(components),
                }
            }
            Value::Closure(..) | Value::Partial(_) | Value::Continuation(_) => self.write("<fun>"),
            Value::Handler(..) => self.write("<handler>"),
            Value::StaticInstance(_) | Value::Instance(_) | Value::GlobalInstance(_) => {
                self.write("<instance>");
            }
            Value::Scope(_) | Value::GlobalScope => self.write("<scope>"),
            Value::Array(..) | Value::GlobalArray(_) => self.write("<array>"),
        }
    }

    fn constructor(&mut self, tag: Tag) {
        self.write(&self.declarations.constructors(tag.ty)[tag.index as usize].name);
    }

    fn item(&mut self, before: &str, cell: &'a [Value]) {
        self.write(before);
        self.pending.put_all([Piece::Rest(&cell[1]), Piece::Value(&cell[0])]);
    }

    fn tuple(&mut self, components: &'a [Value]) {
        self.pending.push(Piece::Text(")"));
        for (index, component) in components.iter().enumerate().rev() {
            self.pending.put_all([Piece::Value(component), Piece::Text(if index == 0 { "(" } else { ", " })]);
        }
    }

    fn string(&mut self, bytes: &[u8]) {
        self.write("\"");
        for chunk in bytes.utf8_chunks() {
            for character in chunk.valid().chars() {
                match character {
                    '"' => self.write("\\\""),
                    '\\' => self.write("\\\\"),
                    '\n' => self.write("\\n"),
                    '\t' => self.write("\\t"),
                    '\r' => self.write("\\r"),
                    '\x08' => self.write("\\b"),
                    _ if character.is_ascii_control() => self.byte(character as u8),
                    _ => self.write(character.encode_utf8(&mut [0; 4])),
                }
            }
            chunk.invalid().iter().for_each(|byte| self.byte(*byte));
        }
        self.write("\"");
    }

    fn byte(&mut self, byte: u8) {
        self.write(&format!("\\x{byte:02x}"));
    }
}

/// C's `%.12g`, with a point added to what would otherwise read as an integer.
fn float(number: f64) -> String {
    if number.is_infinite() {
        return if number > 0.0 { "infinity" } else { "neg_infinity" }.to_owned();
    }
    let text = super::floats::general(number, 12);
    if text.parse::<i64>().is_ok() { text + "." } else { text }
}

#[cfg(test)]
mod tests {
    #[test]
    fn floats_have_twelve_significant_digits() {
        let expected = [
            (1.0, "1."),
            (-0.0, "-0."),
            (0.1 + 0.2, "0.3"),
            (1e20, "1e+20"),
            (1e11, "100000000000."),
            (999_999_999_999.9, "1e+12"),
            (0.0001, "0.0001"),
            (2.5e-5, "2.5e-05"),
            (1.0 / 3.0, "0.333333333333"),
        ];
        for (number, text) in expected {
            assert_eq!(super::float(number), text);
        }
    }
}
