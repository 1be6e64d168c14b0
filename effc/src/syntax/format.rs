//! The formats of `Printf`: text, and conversions of the form `%[flags][width][.precision]letter`.

use std::ops::Range;

use crate::collections::Fill;
use crate::declarations::Base;

/// The greatest width or precision that a format may spell out.
const MAX_COUNT: i64 = 1_000_000;

const LETTERS: &str = "the conversions are %d %i %u %x %X %o for an `int`, %f %e %E %g %G %F for a `float`, \
                       %s %S for a `string`, %c %C for a `char` and %b for a `bool`; a percent sign is `%%`";

pub enum Piece {
    Text(Vec<u8>),
    Conversion(Conversion),
    /// `%!`. It comes last, and once, wherever it is written.
    Flush,
}

pub struct Conversion {
    /// Where it stands in the format.
    pub place: Range<usize>,
    pub flags: Flags,
    pub width: Option<Count>,
    pub precision: Option<Count>,
    pub style: Style,
    /// `%X`, `%E` and `%G`
    pub in_capitals: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Flags {
    /// `-`
    pub left: bool,
    /// `0`
    pub zeros: bool,
    /// What a number that is not negative starts with: `+` or a space.
    pub sign: Option<&'static str>,
    /// `#`
    pub alternate: bool,
}

#[derive(Clone, Copy)]
pub enum Count {
    Written(i64),
    /// `*`
    Argument,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Decimal,
    Unsigned,
    Hexadecimal,
    Octal,
    Fixed,
    Scientific,
    General,
    FloatLiteral,
    String,
    StringLiteral,
    Char,
    CharLiteral,
    Bool,
}

pub struct BadFormat {
    pub place: Range<usize>,
    pub message: String,
    pub help: &'static str,
}

impl Piece {
    /// How many it takes.
    pub fn arguments(&self) -> usize {
        let Piece::Conversion(Conversion { width, precision, .. }) = self else { return 0 };
        1 + [width, precision].iter().filter(|count| matches!(count, Some(Count::Argument))).count()
    }
}

impl Style {
    fn of(letter: u8) -> Option<Style> {
        Some(match letter {
            b'd' | b'i' => Style::Decimal,
            b'u' => Style::Unsigned,
            b'x' | b'X' => Style::Hexadecimal,
            b'o' => Style::Octal,
            b'f' => Style::Fixed,
            b'e' | b'E' => Style::Scientific,
            b'g' | b'G' => Style::General,
            b'F' => Style::FloatLiteral,
            b's' => Style::String,
            b'S' => Style::StringLiteral,
            b'c' => Style::Char,
            b'C' => Style::CharLiteral,
            b'b' | b'B' => Style::Bool,
            _ => return None,
        })
    }

    /// The type of its argument.
    pub fn base(self) -> Base {
        match self {
            Style::Decimal | Style::Unsigned | Style::Hexadecimal | Style::Octal => Base::Int,
            Style::Fixed | Style::Scientific | Style::General | Style::FloatLiteral => Base::Float,
            Style::String | Style::StringLiteral => Base::String,
            Style::Char | Style::CharLiteral => Base::Char,
            Style::Bool => Base::Bool,
        }
    }
}

pub fn parse(format: &[u8]) -> Result<Vec<Piece>, BadFormat> {
    let mut reader = Reader { format, start: 0, at: 0 };
    let (mut pieces, mut flushes) = (Vec::new(), false);
    while let Some(byte) = reader.next() {
        let piece = if byte == b'%' { reader.conversion()? } else { Piece::Text(vec![byte]) };
        match (pieces.last_mut(), piece) {
            (Some(Piece::Text(text)), Piece::Text(more)) => text.put_all(more),
            (_, Piece::Flush) => flushes = true,
            (_, piece) => pieces.push(piece),
        }
    }
    pieces.put_all(flushes.then_some(Piece::Flush));
    Ok(pieces)
}

struct Reader<'a> {
    format: &'a [u8],
    /// Where the conversion that is being read starts.
    start: usize,
    at: usize,
}

impl Reader<'_> {
    fn next(&mut self) -> Option<u8> {
        self.next_if(|_| true)
    }

    fn next_if(&mut self, wanted: impl Fn(u8) -> bool) -> Option<u8> {
        let byte = self.format.get(self.at).copied().filter(|&byte| wanted(byte))?;
        self.at += 1;
        Some(byte)
    }

    fn bad(&self, problem: &str, help: &'static str) -> BadFormat {
        let written = String::from_utf8_lossy(&self.format[self.start..self.at]);
        BadFormat { place: self.start..self.at, message: format!("`{written}` {problem}"), help }
    }

    /// After the `%`.
    fn conversion(&mut self) -> Result<Piece, BadFormat> {
        self.start = self.at - 1;
        let mut flags = Flags::default();
        while let Some(flag) = self.next_if(|byte| b"-0+ #".contains(&byte)) {
            match flag {
                b'-' => flags.left = true,
                b'0' => flags.zeros = true,
                b'+' => flags.sign = Some("+"),
                b' ' => flags.sign = flags.sign.or(Some(" ")),
                _ => flags.alternate = true,
            }
        }
        let width = self.count()?;
        let precision = match self.next_if(|byte| byte == b'.') {
            Some(_) => self.count()?.or(Some(Count::Written(0))),
            None => None,
        };
        let Some(letter) = self.next_if(|byte| byte.is_ascii_graphic()) else {
            return Err(self.bad("in this format lacks the letter of a conversion", LETTERS));
        };
        let style = match (letter, Style::of(letter)) {
            (b'%' | b'@', _) => return Ok(Piece::Text(vec![letter])),
            (b',', _) => return Ok(Piece::Text(Vec::new())),
            (b'!', _) => return Ok(Piece::Flush),
            (b'F', _) if flags.alternate => return Err(self.bad("is not a conversion", LETTERS)),
            (_, Some(style)) => style,
            (b'a' | b't', _) => {
                return Err(self.bad("is not a conversion", "make a string first, and print it with `%s`"));
            }
            (b'l' | b'L' | b'n', _) => {
                return Err(self.bad("is not a conversion", "all integers have 64 bits; write `%d`"));
            }
            _ => return Err(self.bad("is not a conversion", LETTERS)),
        };
        // OCaml settles these odd combinations so. In `%0.4s`, it reads the `0` as the width.
        let (width, precision) = match style.base() {
            Base::String | Base::Bool if width.is_none() && (flags.left || !flags.zeros) => (precision, None),
            _ => (width, precision),
        };
        flags.alternate &= flags.sign.is_none() || matches!(style, Style::Hexadecimal | Style::Octal);
        let in_capitals = matches!(letter, b'X' | b'E' | b'G');
        Ok(Piece::Conversion(Conversion {
            place: self.start..self.at,
            flags,
            width,
            precision,
            style,
            in_capitals,
        }))
    }

    fn count(&mut self) -> Result<Option<Count>, BadFormat> {
        if self.next_if(|byte| byte == b'*').is_some() {
            return Ok(Some(Count::Argument));
        }
        let digits = std::iter::from_fn(|| self.next_if(|byte| byte.is_ascii_digit()));
        let count = digits
            .map(|digit| i64::from(digit - b'0'))
            .reduce(|count, digit| (count * 10 + digit).min(MAX_COUNT + 1));
        match count {
            Some(count) if count > MAX_COUNT => {
                Err(self.bad("is too wide", "a width or a precision in a format is 1000000 at most"))
            }
            _ => Ok(count.map(Count::Written)),
        }
    }
}
