//! The limit on the stack.

use std::cell::Cell;

const DEFAULT_LIMIT: usize = if usize::BITS < 64 { 512 << 20 } else { 2 << 30 };
/// The runtime's own calls need some room.
const LEAST_LIMIT: usize = 64 << 10;
/// What a call counts for where it has been compiled to a step of a loop.
const SMALLEST_FRAME: usize = 16;
const STEPS_BETWEEN_CHECKS: usize = 1 << 20;

thread_local! {
    static STRANDED: Cell<usize> = const { Cell::new(0) };
}

/// The most stack that a program may use, in bytes.
pub(crate) fn limit() -> usize {
    let Some(setting) = std::env::var_os("EFFC_STACK") else { return DEFAULT_LIMIT };
    match setting.to_str().and_then(parse_size) {
        Some(size) => size.clamp(LEAST_LIMIT, usize::MAX / 2 + 1),
        None => crate::process::fail_with("EFFC_STACK must be a size, such as 512M or 8G"),
    }
}

/// A number of bytes, written as for `EFFC_STACK`.
pub fn parse_size(text: &str) -> Option<usize> {
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) =
        text.split_at(text.find(|digit: char| !digit.is_ascii_digit()).unwrap_or(text.len()));
    let bits = match unit.trim() {
        "" | "B" => 0,
        "K" | "KB" | "KIB" => 10,
        "M" | "MB" | "MIB" => 20,
        "G" | "GB" | "GIB" => 30,
        _ => return None,
    };
    Some(number.parse::<usize>().ok()?.saturating_mul(1 << bits))
}

pub(crate) fn overflow_message(limit: usize) -> String {
    let unit =
        [(30, "GiB"), (20, "MiB"), (10, "KiB")].into_iter().find(|(bits, _)| limit.trailing_zeros() >= *bits);
    let (bits, unit) = unit.unwrap_or((0, "bytes"));
    format!(
        "stack overflow: recursion went past the limit of {} {unit}; \
         set EFFC_STACK to raise it, as in EFFC_STACK={}G",
        limit >> bits,
        (limit >> 28).max(1),
    )
}

/// Fails if recursion that stands for so many bytes of stack is past the limit.
#[cold]
pub(crate) fn check_depth(bytes: usize) {
    let limit = limit();
    if bytes > limit {
        crate::process::fail_with(&overflow_message(limit));
    }
}

/// For each step of a loop that stands for recursion, so that it cannot be endless.
#[inline]
pub(crate) fn check_step(number: usize) {
    if number.is_multiple_of(STEPS_BETWEEN_CHECKS) {
        check_depth(number.saturating_mul(SMALLEST_FRAME));
    }
}

/// Counts a call that will never return against the limit, whether or not it takes any stack.
pub fn strand_frame() {
    STRANDED.set(STRANDED.get() + 1);
    check_step(STRANDED.get());
}

/// The panic that a host is about to get unwinds those calls.
pub(crate) fn forget_stranded_frames() {
    STRANDED.set(0);
}

/// Whether a recursive function should continue under [`grow_stack`].
#[cfg(not(feature = "grow"))]
#[inline(always)]
pub fn stack_is_low() -> bool {
    false
}

/// Runs `rest`. The stack cannot grow without the feature `grow`.
#[cfg(not(feature = "grow"))]
pub fn grow_stack<R>(rest: impl FnOnce() -> R) -> R {
    rest()
}
