//! Floats in decimal, as C's `%f`, `%e` and `%g` write them.

use crate::collections::Fill;

/// No float has more digits than this that are not zero, on either side of the point.
const MOST_DIGITS: usize = 1100;

fn not_finite(number: f64) -> Option<String> {
    (!number.is_finite()).then(|| number.to_string().to_lowercase())
}

/// Adds the zeros of `places` beyond [`MOST_DIGITS`], unless memory cannot hold them.
fn with_zeros(mut text: String, places: usize) -> Option<String> {
    let zeros = places.saturating_sub(MOST_DIGITS);
    text.try_reserve(zeros).ok()?;
    text.put_all(std::iter::repeat_n('0', zeros));
    Some(text)
}

fn mantissa_and_exponent(number: f64, places: Option<usize>) -> (String, i32) {
    let text =
        places.map_or_else(|| format!("{number:e}"), |it| format!("{number:.*e}", it.min(MOST_DIGITS)));
    let (mantissa, exponent) = text.split_once('e').expect("a finite number has an exponent");
    (mantissa.to_owned(), exponent.parse().expect("an exponent is an integer"))
}

pub fn fixed(number: f64, places: usize) -> Option<String> {
    not_finite(number).or_else(|| with_zeros(format!("{number:.*}", places.min(MOST_DIGITS)), places))
}

pub fn scientific(number: f64, places: Option<usize>) -> Option<String> {
    not_finite(number).or_else(|| {
        let (mantissa, exponent) = mantissa_and_exponent(number, places);
        Some(with_zeros(mantissa, places.unwrap_or(0))? + &format!("e{exponent:+03}"))
    })
}

pub fn general(number: f64, digits: usize) -> String {
    let digits = digits.clamp(1, MOST_DIGITS);
    let trimmed = |text: String| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text,
    };
    not_finite(number).unwrap_or_else(|| match mantissa_and_exponent(number, Some(digits - 1)) {
        (_, exponent) if (-4..digits as i32).contains(&exponent) => {
            trimmed(format!("{number:.*}", (digits as i32 - 1 - exponent) as usize))
        }
        (mantissa, exponent) => format!("{}e{exponent:+03}", trimmed(mantissa)),
    })
}
