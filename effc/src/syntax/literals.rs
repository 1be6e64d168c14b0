//! The extent and the value of number, character and string literals.

use std::num::IntErrorKind;
use std::ops::Range;

use super::token::TokenKind;
use crate::diagnostics::Diagnostic;
use crate::source::Span;

/// The length of the float literal that `text` starts with.
pub fn float_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let digits = |from: usize| {
        from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'_').count()
    };
    let whole = is_digit(0).then(|| digits(0))?;
    let mut end = if bytes.get(whole) == Some(&b'.') { digits(whole + 1) } else { whole };
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if is_digit(exponent) {
            end = digits(exponent);
        }
    }
    (end > whole).then_some(end)
}

pub fn number(text: &str, span: Span) -> Result<TokenKind, Box<Diagnostic>> {
    let malformed = || Box::new(Diagnostic::error(span, format!("`{text}` is not a valid number")));
    let digits = text.replace('_', "").to_ascii_lowercase();
    if float_length(text.trim_start_matches('-')).is_some() {
        return digits.parse().map(TokenKind::Float).map_err(|_| malformed());
    }
    let (radix, digits) = match digits.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, &*digits),
    };
    match u64::from_str_radix(digits, radix) {
        Ok(value) if radix == 10 => Ok(TokenKind::Int(value.into())),
        // In the other bases a literal is a bit pattern, and may set the sign bit.
        Ok(bits) => Ok(TokenKind::Int((bits as i64).into())),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Err(out_of_range(span)),
        Err(_) => Err(malformed()),
    }
}

pub fn out_of_range(span: Span) -> Box<Diagnostic> {
    let range = format!("an `int` lies between {} and {}", i64::MIN, i64::MAX);
    Box::new(Diagnostic::error(span, "this integer does not fit in 64 bits").note(range))
}

/// The number of bytes before the closing quote, in the text after the opening one.
pub fn string_length(text: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        match text.as_bytes().get(at)? {
            b'"' => return Some(at),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

/// The same for a character. `None` if the opening quote may be that of a type variable.
pub fn char_length(text: &str) -> Option<usize> {
    let mut chars = text.char_indices();
    let (end, _) = match chars.next()? {
        (_, '\\') => chars.skip(1).take_while(|&(_, c)| !c.is_whitespace()).find(|&(_, c)| c == '\'')?,
        _ => chars.next().filter(|&(_, c)| c == '\'')?,
    };
    Some(end)
}

pub struct BadEscape {
    pub range: Range<usize>,
    pub help: &'static str,
}

pub fn unescape(contents: &str) -> Result<Vec<u8>, BadEscape> {
    let mut bytes = Vec::with_capacity(contents.len());
    let mut rest = contents;
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend_from_slice(plain.as_bytes());
        let letter = escape.chars().next().unwrap_or('\\');
        let start = contents.len() - escape.len() - 1;
        let after = escape.get(letter.len_utf8()..).unwrap_or("");
        rest = unescape_one(letter, after, &mut bytes)
            .map_err(|help| BadEscape { range: start..contents.len() - after.len(), help })?;
    }
    bytes.extend_from_slice(rest.as_bytes());
    Ok(bytes)
}

/// Gives the text after the escape, or advice.
fn unescape_one<'a>(letter: char, after: &'a str, bytes: &mut Vec<u8>) -> Result<&'a str, &'static str> {
    let hex = |digits: &str| u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
    match letter {
        '"' | '\\' | '\'' | ' ' => bytes.push(letter as u8),
        'n' => bytes.push(b'\n'),
        't' => bytes.push(b'\t'),
        'r' => bytes.push(b'\r'),
        'b' => bytes.push(8),
        '\n' => return Ok(after.trim_start_matches([' ', '\t'])),
        'x' => {
            let byte =
                after.get(..2).and_then(hex).ok_or("`\\x` takes two hexadecimal digits, as in `\\x1b`")?;
            bytes.push(byte as u8);
            return Ok(&after[2..]);
        }
        '0'..='9' => {
            let help = "a byte in decimal takes three digits, from `\\000` to `\\255`";
            let digits = after.get(..2).ok_or(help)?;
            bytes.push(format!("{letter}{digits}").parse().map_err(|_| help)?);
            return Ok(&after[2..]);
        }
        'o' => {
            let help = "`\\o` takes three octal digits, from `\\o000` to `\\o377`";
            let digits = after.get(..3).filter(|digits| !digits.starts_with('+')).ok_or(help)?;
            bytes.push(u8::from_str_radix(digits, 8).map_err(|_| help)?);
            return Ok(&after[3..]);
        }
        'u' => {
            let help = "`\\u` takes a Unicode scalar value in braces, as in `\\u{e9}`";
            let (digits, rest) = after.strip_prefix('{').and_then(|s| s.split_once('}')).ok_or(help)?;
            let scalar = hex(digits).and_then(char::from_u32).ok_or(help)?;
            bytes.extend_from_slice(scalar.encode_utf8(&mut [0; 4]).as_bytes());
            return Ok(rest);
        }
        _ => {
            return Err(
                r#"a backslash is written `\\`; the other escapes are \" \' \n \t \r \b \NNN \xNN \u{…}"#,
            );
        }
    }
    Ok(after)
}
