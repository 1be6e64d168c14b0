//! Turns the bytes of a file, in any of the encodings and line ends that editors save, into text.

use std::ops::Range;

use super::{FileId, MAX_FILE_SIZE, Span};
use crate::diagnostics::Diagnostic;

pub enum Problem {
    TooLarge,
    Utf32,
    BrokenUtf16,
    NotText,
    /// The first character that was not UTF-8.
    Windows1252(Range<usize>),
}

pub fn decode(bytes: &[u8]) -> (String, Option<Problem>) {
    let refuse = |problem| (String::new(), Some(problem));
    let utf16 = |bytes, unit| match from_utf16(bytes, unit) {
        Some(text) => (with_unix_line_ends(&text), None),
        None => refuse(Problem::BrokenUtf16),
    };
    match bytes {
        _ if bytes.len() > MAX_FILE_SIZE => refuse(Problem::TooLarge),
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => refuse(Problem::Utf32),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if bytes.iter().take(8).any(|&byte| byte == 0) => refuse(Problem::NotText),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => from_utf8(rest),
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

fn from_utf8(bytes: &[u8]) -> (String, Option<Problem>) {
    let mut text = String::with_capacity(bytes.len());
    let mut problem = None;
    for chunk in bytes.utf8_chunks() {
        text.push_str(&with_unix_line_ends(chunk.valid()));
        for &byte in chunk.invalid() {
            let start = text.len();
            text.push(windows_1252(byte));
            problem.get_or_insert(Problem::Windows1252(start..text.len()));
        }
    }
    (text, problem)
}

/// Outside this range, Windows-1252 agrees with Unicode.
fn windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    byte.checked_sub(0x80).and_then(|index| FROM_0X80.chars().nth(index.into())).unwrap_or(byte.into())
}

fn with_unix_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

impl Problem {
    pub fn diagnostic(self, file: FileId) -> Diagnostic {
        let error = |message: &str| Diagnostic::error(Span::new(file, 0..0), message);
        let diagnostic = match self {
            Problem::TooLarge => {
                let limit = MAX_FILE_SIZE >> 20;
                return error(&format!("this file is larger than the limit of {limit} MiB"))
                    .help("split it, and include the parts with `#use`");
            }
            Problem::Utf32 => error("this file is in UTF-32, which effc does not read"),
            Problem::BrokenUtf16 => error("this file starts as UTF-16 does, but is not valid UTF-16"),
            Problem::NotText => error("this file is not text, or is UTF-16 without a byte-order mark"),
            Problem::Windows1252(range) => {
                let message = "this file is not valid UTF-8, so it is read as Windows-1252";
                Diagnostic::warning(Span::new(file, range), message).label("the first such character")
            }
        };
        diagnostic.help("save it as UTF-8")
    }
}
