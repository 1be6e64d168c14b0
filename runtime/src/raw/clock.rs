//! The processor clock, which Rust's library does not offer.

#[cfg(unix)]
pub fn processor_time() -> f64 {
    /// POSIX fixes this.
    const TICKS_PER_SECOND: f64 = 1e6;
    // SAFETY: C's `clock` takes nothing, has no precondition, and gives an integer as wide as a `long`.
    unsafe extern "C" {
        safe fn clock() -> std::ffi::c_long;
    }
    clock() as f64 / TICKS_PER_SECOND
}

/// The time since the first call stands in for it.
#[cfg(not(unix))]
pub fn processor_time() -> f64 {
    static START: std::sync::LazyLock<std::time::Instant> = std::sync::LazyLock::new(std::time::Instant::now);
    START.elapsed().as_secs_f64()
}
