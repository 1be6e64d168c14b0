//! The primitives on strings, and how values of the base types print.

use std::cmp::Ordering;

use super::{List, Str};
use crate::digits;
use crate::number::{hash_int, little_endian};

/// The prelude checks indices before it calls these.
impl Str {
    #[inline]
    pub fn concat(self, back: impl AsRef<[u8]>) -> Str {
        self.append(back.as_ref())
    }

    /// Appends the bytes of `packed` that come after the first which is not zero, the highest first.
    #[inline]
    pub fn append_packed(self, packed: i64) -> Str {
        self.append(&packed.to_be_bytes()[(packed | 1).leading_zeros() as usize / 8 + 1..])
    }

    /// -1 if it is less than `other`, 0 if they are equal, and otherwise 1.
    #[inline]
    pub fn compare(&self, other: &Str) -> i64 {
        crate::number::compare(self, other)
    }

    #[inline]
    pub fn length(&self) -> i64 {
        self.as_bytes().len() as i64
    }

    #[inline]
    pub fn has(&self, index: i64) -> bool {
        (index as u64) < self.length() as u64
    }

    #[inline]
    pub fn substring(&self, start: i64, length: i64) -> Str {
        let bytes = self.as_bytes();
        if length as usize == bytes.len() {
            return self.clone();
        }
        Str::from_bytes(&bytes[start as usize..][..length as usize])
    }

    #[inline]
    pub fn byte_at(&self, index: i64) -> i64 {
        i64::from(self.byte(index as usize))
    }

    #[inline]
    pub fn of_byte(byte: i64) -> Str {
        Str::from_bytes(&[byte as u8])
    }

    /// The `parts`, with this string between each two.
    pub fn join(&self, parts: &List<Str>) -> Str {
        let List::Cons(first) = parts else { return Str::default() };
        let ((first, others), separator) = (&**first, self.as_bytes());
        let add = |sum: usize, part: &Str| sum.saturating_add(separator.len() + part.as_bytes().len());
        let length = others.iter().fold(first.as_bytes().len(), add);
        if length == first.as_bytes().len() {
            return first.clone();
        }
        Str::written(length, |mut room| {
            let mut put = |bytes: &[u8]| match room.split_off_mut(..bytes.len()) {
                Some([]) | None => {}
                Some([only]) => *only = bytes[0],
                Some(place) => place.copy_from_slice(bytes),
            };
            put(first.as_bytes());
            for part in others.iter() {
                put(separator);
                put(part.as_bytes());
            }
        })
    }

    /// Makes it as long as `width` with copies of `byte`, which go in front unless the width is negative.
    pub fn pad(&self, byte: i64, width: i64) -> Str {
        let (text, length) = (self.as_bytes(), usize::try_from(width.unsigned_abs()).unwrap_or(usize::MAX));
        if length <= text.len() {
            return self.clone();
        }
        Str::written(length, |room| {
            room.fill(byte as u8);
            room[if width < 0 { 0 } else { length - text.len() }..][..text.len()].copy_from_slice(text);
        })
    }

    pub fn uppercase(&self) -> Str {
        self.map(u8::to_ascii_uppercase)
    }

    pub fn lowercase(&self) -> Str {
        self.map(u8::to_ascii_lowercase)
    }

    fn map(&self, change: impl Fn(&u8) -> u8) -> Str {
        let text = self.as_bytes();
        Str::written(text.len(), |room| room.iter_mut().zip(text).for_each(|(to, from)| *to = change(from)))
    }

    /// The first index from `start` on with a CR or a sequence that is not UTF-8, or else the length.
    pub fn plain_end(&self, start: i64) -> i64 {
        let (text, mut index) = (self.as_bytes(), start as usize);
        let marks = |word: u64| word & HIGH_BITS | zero_bytes(word ^ (ONES * u64::from(b'\r')));
        while let Some(offset) = position(&text[index..], marks, |byte| byte == b'\r' || !byte.is_ascii()) {
            index += offset;
            let sequence = text[index..].get(..text[index].leading_ones() as usize).unwrap_or_default();
            if sequence.is_empty() || str::from_utf8(sequence).is_err() {
                return index as i64;
            }
            index += sequence.len();
        }
        text.len() as i64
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
        let bytes = self.as_bytes();
        let (words, rest) = bytes.as_chunks();
        let start = hash_int(bytes.len() as i64, hash);
        let hash = words.iter().fold(start, |hash, word| hash_int(i64::from_le_bytes(*word), hash));
        let last = match bytes.last_chunk() {
            _ if rest.is_empty() => return hash,
            Some(end) => u64::from_le_bytes(*end) >> (64 - 8 * rest.len()),
            None => little_endian(rest),
        };
        hash_int(last as i64, hash)
    }
}

const ONES: u64 = u64::from_le_bytes([1; 8]);
const HIGH_BITS: u64 = ONES << 7;

/// Sets the high bit of the lowest byte that is zero, if any, and no lower bit.
#[inline(always)]
fn zero_bytes(word: u64) -> u64 {
    word.wrapping_sub(ONES) & !word & HIGH_BITS
}

/// Finds the first byte that `is_wanted`. The lowest bit that `marks` sets in a word of eight is in such a byte.
#[inline(always)]
fn position(text: &[u8], marks: impl Fn(u64) -> u64, is_wanted: impl Fn(u8) -> bool) -> Option<usize> {
    let (words, rest) = text.as_chunks();
    for (index, word) in words.iter().enumerate() {
        let marks = marks(u64::from_le_bytes(*word));
        if marks != 0 {
            return Some(8 * index + marks.trailing_zeros() as usize / 8);
        }
    }
    let Some(end) = text.last_chunk() else { return rest.iter().position(|byte| is_wanted(*byte)) };
    let marks = marks(u64::from_le_bytes(*end));
    (marks != 0).then(|| text.len() - 8 + marks.trailing_zeros() as usize / 8)
}

#[inline]
pub(crate) fn position_of(text: &[u8], wanted: u8) -> Option<usize> {
    position(text, |word| zero_bytes(word ^ (ONES * u64::from(wanted))), |byte| byte == wanted)
}

/// Tries each place in turn, until the near misses have cost more than the text that has been passed.
fn search(text: &[u8], needle: &[u8]) -> Option<usize> {
    let (first, rest) = match needle {
        [] => return Some(0),
        [only] => return position_of(text, *only),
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
    #[inline(always)]
    fn partial_cmp(&self, other: &Str) -> Option<Ordering> {
        Some(match (self.inline_rank(), other.inline_rank()) {
            (Some(left), Some(right)) => left.cmp(&right),
            _ => order_bytes(self, other),
        })
    }
}

#[inline(never)]
fn order_bytes(left: &Str, right: &Str) -> Ordering {
    let (first, second) = (left.as_bytes(), right.as_bytes());
    // Keys that tie are often one and the same string.
    if std::ptr::eq(first, second) {
        return Ordering::Equal;
    }
    // Most pairs differ in their first bytes, for which a call of `memcmp` is not worth it.
    let start = |text: &Str| {
        text.inline_rank().or_else(|| Some(usize::from_be_bytes(*text.as_bytes().first_chunk()?) | 0xff))
    };
    start(left).cmp(&start(right)).then_with(|| first.cmp(second))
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
    let mut text = [b'-'; 20];
    let start = digits::write_digits(&mut text, value.unsigned_abs());
    Str::from_bytes(&text[start - usize::from(value < 0)..])
}

/// As C's `%.*f`.
pub fn show_fixed(value: f64, places: i64) -> Str {
    Str::from_bytes(&digits::fixed(value, places as usize))
}

/// As C's `%.*e`. A negative count asks for the fewest digits that read back exactly.
pub fn show_scientific(value: f64, places: i64) -> Str {
    Str::from_bytes(&digits::scientific(value, places.try_into().ok()))
}

/// As C's `%.*g`.
pub fn show_general(value: f64, count: i64) -> Str {
    Str::from_bytes(&digits::general(value, count as usize))
}

/// As C's `%.12g`, with a point after what would look like an integer.
pub fn show_float(value: f64) -> Str {
    if value.is_infinite() {
        return Str::new(if value > 0.0 { &"infinity" } else { &"neg_infinity" });
    }
    let mut text = digits::general(value, 12);
    if text.iter().all(|byte| matches!(byte, b'-' | b'0'..=b'9')) {
        text.push(b'.');
    }
    Str::from_bytes(&text)
}
