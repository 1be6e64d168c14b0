//! Which seeds a randomised test tries.

use std::ops::Range;

/// `EFFC_SEEDS=first..end`, or else `default`.
pub fn seeds(default: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("EFFC_SEEDS") else { return default };
    let range = text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    range.expect("EFFC_SEEDS is a range, such as 0..1000")
}
