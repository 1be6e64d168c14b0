//! Floats in decimal, as C's `%f`, `%e` and `%g` write them: rounded exactly, with ties to even.

/// No float has more digits than this that are not zero, on either side of the point.
const MOST_DIGITS: usize = 1100;

/// `5^n`, for each `n` at which its product with a float's 53 bits fits in 128.
const FIVES: [u64; 28] = {
    let (mut powers, mut n) = ([1; 28], 1);
    while n < powers.len() {
        powers[n] = 5 * powers[n - 1];
        n += 1;
    }
    powers
};

/// The sign, and what `write` adds for the magnitude; or `inf`, `-inf` or `nan`.
fn signed(value: f64, write: impl FnOnce(&mut Vec<u8>, f64)) -> Vec<u8> {
    let mut text = Vec::with_capacity(32);
    if value.is_sign_negative() && !value.is_nan() {
        text.push(b'-');
    }
    if value.is_finite() {
        write(&mut text, value.abs());
    } else {
        text.extend(if value.is_nan() { b"nan" } else { b"inf" });
    }
    text
}

/// With so many digits after the point.
pub(crate) fn fixed(value: f64, places: usize) -> Vec<u8> {
    signed(value, |text, magnitude| {
        if let Some(digits) = scaled(magnitude, places) {
            push_digits(text, digits, places + 1);
            insert_point(text, text.len() - places);
        } else {
            text.extend(format!("{magnitude:.*}", places.min(MOST_DIGITS)).bytes());
            push_zeros(text, places.saturating_sub(MOST_DIGITS));
        }
    })
}

/// With one digit before the point and so many after it, or else the fewest that read back exactly.
pub(crate) fn scientific(value: f64, places: Option<usize>) -> Vec<u8> {
    signed(value, |text, magnitude| {
        let start = text.len();
        let exponent = match places {
            Some(places) => push_significant(text, magnitude, places),
            None => push_mantissa(text, &format!("{magnitude:e}")),
        };
        insert_point(text, start + 1);
        push_exponent(text, exponent);
    })
}

/// With so many digits, or one, less the zeros that would end them, and with an exponent only if it is needed.
pub(crate) fn general(value: f64, digits: usize) -> Vec<u8> {
    signed(value, |text, magnitude| {
        let (start, digits) = (text.len(), digits.clamp(1, MOST_DIGITS));
        let exponent = push_significant(text, magnitude, digits - 1);
        let is_plain = (-4..digits as i32).contains(&exponent);
        let point = start + if is_plain { exponent.max(0) as usize + 1 } else { 1 };
        while text.len() > point && text.ends_with(b"0") {
            text.pop();
        }
        if is_plain && exponent < 0 {
            text.splice(start..start, (exponent..0).map(|_| b'0'));
        }
        insert_point(text, point);
        if !is_plain {
            push_exponent(text, exponent);
        }
    })
}

/// `magnitude` times `10^places`, rounded, if integers of two words are enough to find that. They are for most
/// numbers that programs print, and take a fifth of the time of Rust's formatting.
fn scaled(magnitude: f64, places: usize) -> Option<u64> {
    let (bits, five) = (magnitude.to_bits(), *FIVES.get(places)?);
    if bits == 0 {
        return Some(0);
    }
    // It is `product / 2^shift`. A subnormal number would need a longer shift than is allowed here.
    let product = u128::from(bits & ((1 << 52) - 1) | 1 << 52) * u128::from(five);
    let shift = Some(1075 - (bits >> 52) as i32 - places as i32).filter(|shift| (1..128).contains(shift))?;
    let is_odd = product >> shift & 1;
    u64::try_from((product + (1 << (shift - 1)) - 1 + is_odd) >> shift).ok()
}

/// Adds the first `places + 1` digits of `magnitude`, and gives the power of ten that the first one has.
fn push_significant(text: &mut Vec<u8>, magnitude: f64, places: usize) -> i32 {
    // This is the power, or one too few.
    let estimate =
        (f64::from((magnitude.to_bits() >> 52) as i32 - 1023) * std::f64::consts::LOG10_2).floor() as i32;
    let start = text.len();
    for exponent in [estimate, estimate + 1] {
        let shift = places.checked_add_signed(-exponent as isize);
        let Some(digits) = shift.and_then(|shift| scaled(magnitude, shift)) else { break };
        push_digits(text, digits, 1);
        if text.len() - start == places + 1 {
            return exponent;
        }
        text.truncate(start);
    }
    let exponent = push_mantissa(text, &format!("{magnitude:.*e}", places.min(MOST_DIGITS)));
    push_zeros(text, places.saturating_sub(MOST_DIGITS));
    exponent
}

/// Adds the digits of what Rust's `{:e}` has written, and gives its exponent.
fn push_mantissa(text: &mut Vec<u8>, written: &str) -> i32 {
    let (mantissa, exponent) = written.split_once('e').expect("the format has an exponent");
    text.extend(mantissa.bytes().filter(u8::is_ascii_digit));
    exponent.parse().expect("an exponent is an integer")
}

fn push_exponent(text: &mut Vec<u8>, exponent: i32) {
    text.extend(if exponent < 0 { b"e-" } else { b"e+" });
    push_digits(text, exponent.unsigned_abs().into(), 2);
}

/// A point needs a digit after it.
fn insert_point(text: &mut Vec<u8>, index: usize) {
    if index < text.len() {
        text.insert(index, b'.');
    }
}

fn push_zeros(text: &mut Vec<u8>, count: usize) {
    if text.try_reserve(count).is_err() {
        crate::process::out_of_memory();
    }
    text.resize(text.len() + count, b'0');
}

/// With zeros in front, to make at least so many digits. That is at most 32.
fn push_digits(text: &mut Vec<u8>, number: u64, least: usize) {
    let mut digits = [b'0'; 32];
    let start = write_digits(&mut digits, number).min(digits.len() - least);
    text.extend_from_slice(&digits[start..]);
}

/// Writes `number` at the end of `digits`, and gives where it starts.
#[inline]
pub(crate) fn write_digits(digits: &mut [u8], mut number: u64) -> usize {
    let mut start = digits.len();
    loop {
        start -= 1;
        digits[start] = b'0' + (number % 10) as u8;
        number /= 10;
        if number == 0 {
            return start;
        }
    }
}
