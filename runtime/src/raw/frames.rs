//! What the runtime knows of the machine's stack.

/// Hides from LLVM that `1 + f(n)` could be a loop, in which endless recursion would never end.
#[inline(always)]
pub fn keep_frame<T>(result: T) -> T {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::Acquire);
    result
}

/// About where the stack ends at present. Where it can, it takes the address of no variable, since
/// that would keep its caller from ending in a tail call.
#[inline(always)]
pub(crate) fn stack_pointer() -> usize {
    let pointer;
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: it only reads a register.
    unsafe {
        std::arch::asm!("mov {}, rsp", out(reg) pointer, options(pure, nomem, nostack, preserves_flags))
    };
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: it only reads a register.
    unsafe {
        std::arch::asm!("mov {}, sp", out(reg) pointer, options(pure, nomem, nostack, preserves_flags))
    };
    #[cfg(any(miri, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
    {
        let marker = std::mem::MaybeUninit::<u8>::uninit();
        pointer = marker.as_ptr().addr();
    }
    pointer
}
