//! The primitives on strings, and how values of the base types print.

use std::cmp::Ordering;

use super::{List, Str};
use crate::number::hash_int;

/// The prelude checks indices before it calls these.
impl Str {
    #[inline]
    pub fn concat(self, back: impl AsRef<[u8]>) -> Str {
        self.append(back.as_ref())
    }

    #[inline]
    pub fn length(&self) -> i64 {
        self.as_bytes().len() as i64
    }

    #[inline]
    pub fn substring(&self, start: i64, length: i64) -> Str {
        Str::from_bytes(&self.as_bytes()[start as usize..][..length as usize])
    }

    #[inline]
    pub fn byte_at(&self, index: i64) -> i64 {
        i64::from(self.as_bytes()[index as usize])
    }

    #[inline]
    pub fn of_byte(byte: i64) -> Str {
        Str::from_bytes(&[byte as u8])
    }

    /// The `parts`, with this string between each two.
    pub fn join(&self, parts: &List<Str>) -> Str {
        let mut text = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            if index > 0 {
                text.extend_from_slice(self.as_bytes());
            }
            text.extend_from_slice(part.as_bytes());
        }
        Str::from_bytes(&text)
    }

    /// The first index of `needle` from `start` on, or -1.
    #[inline]
    pub fn find(&self, needle: impl AsRef<[u8]>, start: i64) -> i64 {
        search(&self.as_bytes()[start as usize..], needle.as_ref()).map_or(-1, |offset| start + offset as i64)
    }

    /// The string as it would be written in a program.
    pub fn quoted(&self) -> Str {
        let mut quoted = String::from('"');
        for chunk in self.as_bytes().utf8_chunks() {
            for character in chunk.valid().chars() {
                match character {
                    '"' => quoted.push_str("\\\""),
                    '\\' => quoted.push_str("\\\\"),
                    '\n' => quoted.push_str("\\n"),
                    '\t' => quoted.push_str("\\t"),
                    '\r' => quoted.push_str("\\r"),
                    '\u{8}' => quoted.push_str("\\b"),
                    _ if character.is_ascii_control() => quoted.push_str(&escaped(character as u8)),
                    _ => quoted.push(character),
                }
            }
            quoted.extend(chunk.invalid().iter().map(|byte| escaped(*byte)));
        }
        quoted.push('"');
        quoted.into()
    }

    /// Mixes the length into a hash, and then the bytes, eight at a time.
    pub fn hash_onto(&self, hash: i64) -> i64 {
        let mut chunks = self.as_bytes().chunks_exact(8);
        let word = |chunk: &[u8]| chunk.iter().rfold(0, |word, byte| word << 8 | i64::from(*byte));
        let hash =
            chunks.by_ref().fold(hash_int(self.length(), hash), |hash, chunk| hash_int(word(chunk), hash));
        match chunks.remainder() {
            [] => hash,
            rest => hash_int(word(rest), hash),
        }
    }
}

/// Tries each place in turn, until the near misses have cost more than the text that has been passed.
fn search(text: &[u8], needle: &[u8]) -> Option<usize> {
    let (first, rest) = match needle {
        [] => return Some(0),
        [only] => return text.iter().position(|byte| byte == only),
        [first, rest @ ..] => (first, rest),
    };
    let mut compared = 0;
    for (start, window) in text.windows(needle.len()).enumerate().filter(|(_, window)| window[0] == *first) {
        let Some(same) = window[1..].iter().zip(rest).position(|(found, wanted)| found != wanted) else {
            return Some(start);
        };
        compared += same;
        if compared > 2 * (start + needle.len()) {
            return Some(start + search_without_backing_up(&text[start..], needle)?);
        }
    }
    None
}

/// Knuth, Morris and Pratt's search, for a needle that is not empty.
#[cold]
fn search_without_backing_up(text: &[u8], needle: &[u8]) -> Option<usize> {
    // For each prefix of the needle, the length of the longest shorter one that it ends with.
    let mut borders = vec![0, 0];
    let step = |borders: &[usize], mut matched: usize, byte: u8| {
        while matched > 0 && needle[matched] != byte {
            matched = borders[matched];
        }
        matched + usize::from(needle[matched] == byte)
    };
    for (length, byte) in needle.iter().enumerate().skip(1) {
        borders.push(step(&borders, borders[length], *byte));
    }
    let mut matched = 0;
    let last = text.iter().position(|byte| {
        matched = step(&borders, matched, *byte);
        matched == needle.len()
    });
    Some(last? + 1 - needle.len())
}

fn escaped(byte: u8) -> String {
    format!("\\x{byte:02x}")
}

impl Default for Str {
    #[inline]
    fn default() -> Str {
        Str::new(&"")
    }
}

impl PartialOrd for Str {
    #[inline]
    fn partial_cmp(&self, other: &Str) -> Option<Ordering> {
        let (left, right) = (self.rank(), other.rank());
        let is_open = left == right && left & 0xff == 0xff;
        Some(if is_open { self.as_bytes().cmp(other.as_bytes()) } else { left.cmp(&right) })
    }
}

pub fn show_bool(value: bool) -> Str {
    Str::new(if value { &"true" } else { &"false" })
}

pub fn show_char(byte: u8) -> Str {
    match byte {
        8 => Str::new(&"'\\b'"),
        b'\t' | b'\n' | b'\r' | b'\'' | b'\\' => format!("'{}'", byte.escape_ascii()).into(),
        b' '..=b'~' => Str::from_bytes(&[b'\'', byte, b'\'']),
        _ => format!("'\\{byte:03}'").into(),
    }
}

pub fn show_int(value: i64) -> Str {
    let mut digits = [b'-'; 20];
    let mut start = digits.len();
    let mut rest = value.unsigned_abs();
    loop {
        start -= 1;
        digits[start] = b'0' + (rest % 10) as u8;
        rest /= 10;
        if rest == 0 {
            return Str::from_bytes(&digits[start - usize::from(value < 0)..]);
        }
    }
}

/// With this many digits after the point.
pub fn show_fixed(value: f64, digits: i64) -> Str {
    format!("{value:.*}", digits as usize).into()
}

/// Likewise, with an exponent. A negative count asks for the fewest digits that read back exactly.
pub fn show_scientific(value: f64, digits: i64) -> Str {
    usize::try_from(digits)
        .map_or_else(|_| format!("{value:e}"), |digits| format!("{value:.digits$e}"))
        .into()
}

/// As C's `%.12g`, with a point after what would look like an integer.
pub fn show_float(value: f64) -> Str {
    const DIGITS: i32 = 12;
    if value.is_nan() {
        return Str::new(&"nan");
    } else if value.is_infinite() {
        return Str::new(if value > 0.0 { &"infinity" } else { &"neg_infinity" });
    }
    let scientific = format!("{value:.*e}", DIGITS as usize - 1);
    let (mantissa, exponent) = scientific.split_once('e').expect("the format has an exponent");
    let exponent: i32 = exponent.parse().expect("an exponent is an integer");
    if !(-4..DIGITS).contains(&exponent) {
        return format!("{}e{exponent:+03}", mantissa.trim_end_matches('0').trim_end_matches('.')).into();
    }
    let fixed = format!("{value:.*}", (DIGITS - 1 - exponent) as usize);
    if fixed.contains('.') { fixed.trim_end_matches('0').into() } else { (fixed + ".").into() }
}
