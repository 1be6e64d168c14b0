//! The primitives on numbers that Rust has no operator or method for.

use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{BuildHasher, RandomState};

use crate::process::fail;

/// Unlike `f64::NAN`, this can be compared without a warning.
pub const NAN: f64 = f64::NAN;

/// -1 if `left` is less, 0 if they are equal, and otherwise 1.
#[inline]
pub fn compare<T: PartialOrd>(left: T, right: T) -> i64 {
    left.partial_cmp(&right).unwrap_or(Ordering::Greater) as i64
}

/// Wraps. The prelude has checked that the exponent is not negative.
#[inline]
pub fn power(mut base: i64, mut exponent: i64) -> i64 {
    let mut result = 1_i64;
    while exponent > 0 {
        if exponent & 1 == 1 {
            result = result.wrapping_mul(base);
        }
        base = base.wrapping_mul(base);
        exponent >>= 1;
    }
    result
}

/// Shifts take their count modulo 64.
#[inline]
pub fn shift_left(bits: i64, count: i64) -> i64 {
    bits.wrapping_shl(count as u32)
}

/// Shifts zeros in.
#[inline]
pub fn shift_right(bits: i64, count: i64) -> i64 {
    bits.cast_unsigned().wrapping_shr(count as u32).cast_signed()
}

#[inline]
pub fn shift_right_signed(bits: i64, count: i64) -> i64 {
    bits.wrapping_shr(count as u32)
}

/// Every `nan` gives the same bits, since Rust leaves its sign to chance.
#[inline]
pub fn float_to_bits(value: f64) -> i64 {
    if value.is_nan() { 0x7ff8 << 48 } else { value.to_bits().cast_signed() }
}

#[inline]
pub fn float_of_bits(bits: i64) -> f64 {
    f64::from_bits(bits.cast_unsigned())
}

/// Reads what an integer literal can be, after an optional sign.
pub fn parse_int(text: impl AsRef<[u8]>) -> Option<i64> {
    let (negative, text) = match text.as_ref() {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    };
    let (radix, digits) = match text {
        [b'0', b'x' | b'X', rest @ ..] => (16, rest),
        [b'0', b'o' | b'O', rest @ ..] => (8, rest),
        [b'0', b'b' | b'B', rest @ ..] => (2, rest),
        _ => (10, text),
    };
    digits.first().filter(|first| **first != b'_')?;
    let magnitude = digits.iter().filter(|digit| **digit != b'_').try_fold(0_u64, |sum, digit| {
        sum.checked_mul(radix.into())?.checked_add(char::from(*digit).to_digit(radix)?.into())
    })?;
    // As in OCaml, the other bases may fill all the bits.
    let fits = radix != 10 || magnitude <= i64::MAX as u64 + u64::from(negative);
    fits.then_some(if negative { magnitude.wrapping_neg() } else { magnitude } as i64)
}

pub fn parse_float(text: impl AsRef<[u8]>) -> Option<f64> {
    match str::from_utf8(text.as_ref()).ok()? {
        "neg_infinity" => Some(f64::NEG_INFINITY),
        text => text.parse().or_else(|_| text.replace('_', "").parse()).ok(),
    }
}

/// The number that at most eight bytes spell, the lowest first.
#[inline(always)]
pub(crate) fn little_endian(bytes: &[u8]) -> u64 {
    // Pieces that overlap cover every length without a loop.
    let byte = |index: usize| u64::from(bytes[index]) << (8 * index);
    match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(first), Some(last)) => {
            let [first, last] = [first, last].map(|half| u64::from(u32::from_le_bytes(*half)));
            first | last << (8 * (bytes.len() - 4))
        }
        _ if bytes.is_empty() => 0,
        _ => byte(0) | byte(bytes.len() / 2) | byte(bytes.len() - 1),
    }
}

/// Mixes a number into a hash. The high bits of the result are the best.
#[inline]
pub fn hash_int(number: i64, hash: i64) -> i64 {
    let product = ((hash ^ number) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ (product >> 32)) as i64
}

fn unpredictable() -> u64 {
    RandomState::new().hash_one(())
}

/// The state of the random numbers, unless it is yet to be chosen.
pub(crate) type Generator = Option<u64>;

thread_local! {
    static RANDOM: Cell<Generator> = const { Cell::new(None) };
}

#[cfg(feature = "send")]
pub(crate) fn swap_generator(other: &mut Generator) {
    *other = RANDOM.replace(*other);
}

pub fn random_seed(seed: Option<i64>) {
    RANDOM.set(seed.map(|seed| seed as u64));
}

/// SplitMix64.
fn random_bits() -> u64 {
    let state = RANDOM.get().unwrap_or_else(unpredictable).wrapping_add(0x9e37_79b9_7f4a_7c15);
    RANDOM.set(Some(state));
    let bits = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

pub fn random_int(bound: i64, location: impl AsRef<[u8]>) -> i64 {
    if bound <= 0 {
        fail(format!("the bound of RandomInt must be positive, but it is {bound}"), location);
    }
    let bound = bound.unsigned_abs();
    // Draws from the last, partial run of `bound` numbers would favour small results.
    let even = u64::MAX - u64::MAX % bound;
    loop {
        let bits = random_bits();
        if bits < even {
            return (bits % bound) as i64;
        }
    }
}

pub fn random_float(bound: f64) -> f64 {
    (random_bits() >> 11) as f64 / (1_u64 << 53) as f64 * bound
}
