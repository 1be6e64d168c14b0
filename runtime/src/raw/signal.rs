//! Turns the overflow of an executable's stack into a run-time error. Where this is not written
//! for the system, Rust's own report of an overflow stands, as it does on other threads.

pub(crate) use system::report_overflow;

/// Has `action` run when the process exits, whoever asks for that.
pub(crate) fn at_exit(action: extern "C" fn()) {
    #[cfg(any(unix, windows))]
    {
        // SAFETY: this is C's signature, and any such function may be given.
        unsafe extern "C" {
            safe fn atexit(action: extern "C" fn()) -> std::ffi::c_int;
        }
        atexit(action);
    }
    #[cfg(not(any(unix, windows)))]
    let _ = action;
}

#[cfg(not(any(
    all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")),
    target_os = "macos"
)))]
mod system {
    pub(crate) fn report_overflow(_size: usize, _message: String) {}
}

#[cfg(any(
    all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")),
    target_os = "macos"
))]
mod system {
    use std::cell::Cell;
    use std::ffi::{c_int, c_void};
    use std::ptr;
    use std::sync::OnceLock;

    #[cfg(target_os = "linux")]
    mod abi {
        use std::ffi::{c_int, c_void};

        pub const SIGNALS: [c_int; 2] = [11, 7];
        pub const ON_STACK_WITH_INFO: c_int = 0x0800_0000 | 4;

        #[repr(C)]
        #[derive(Default)]
        pub struct Action {
            pub handler: usize,
            pub mask: [u64; 16],
            pub flags: c_int,
            pub restorer: usize,
        }

        #[repr(C)]
        pub struct Stack {
            pub start: *mut c_void,
            pub flags: c_int,
            pub size: usize,
        }

        #[repr(C)]
        pub struct Info {
            pub header: [c_int; 4],
            pub address: usize,
        }
    }

    #[cfg(target_os = "macos")]
    mod abi {
        use std::ffi::{c_int, c_void};

        pub const SIGNALS: [c_int; 2] = [11, 10];
        pub const ON_STACK_WITH_INFO: c_int = 0x1 | 0x40;

        #[repr(C)]
        #[derive(Default)]
        pub struct Action {
            pub handler: usize,
            pub mask: u32,
            pub flags: c_int,
        }

        #[repr(C)]
        pub struct Stack {
            pub start: *mut c_void,
            pub size: usize,
            pub flags: c_int,
        }

        #[repr(C)]
        pub struct Info {
            pub header: [c_int; 6],
            pub address: usize,
        }
    }

    unsafe extern "C" {
        fn sigaction(signal: c_int, action: *const abi::Action, old: *mut abi::Action) -> c_int;
        fn sigaltstack(stack: *const abi::Stack, old: *mut abi::Stack) -> c_int;
        fn write(file: c_int, bytes: *const c_void, length: usize) -> isize;
        fn _exit(status: c_int) -> !;
    }

    const HANDLER_STACK: usize = 128 << 10;
    /// How far from the expected end of the stack its guard page may be.
    const SLACK: usize = 1 << 20;

    /// What was to be done on each of the signals before, which is Rust's report of an overflow.
    static EARLIER: OnceLock<[abi::Action; 2]> = OnceLock::new();

    thread_local! {
        /// Only the system uses the handler's stack, so a leak checker would call it lost.
        static HANDLER_MEMORY: Cell<*const u8> = const { Cell::new(ptr::null()) };
        /// The lowest address of this thread's stack, and what to say on reaching it.
        static WATCHED: Cell<Option<(usize, &'static str)>> = const { Cell::new(None) };
    }

    /// From now on, an overflow of this thread's stack, which has `size` bytes and is nearly empty,
    /// writes out the buffered output and `message`, and ends the process with status 1.
    pub(crate) fn report_overflow(size: usize, message: String) {
        WATCHED.set(Some((crate::raw::frames::stack_pointer().saturating_sub(size), message.leak())));
        let memory = Vec::<u8>::with_capacity(HANDLER_STACK).leak();
        HANDLER_MEMORY.with(|kept| std::hint::black_box(kept).set(memory.as_ptr()));
        let stack = abi::Stack { start: memory.as_mut_ptr().cast(), flags: 0, size: HANDLER_STACK };
        let handler = on_fault as extern "C" fn(_, _, _) as usize;
        let action = abi::Action { handler, flags: abi::ON_STACK_WITH_INFO, ..Default::default() };
        // SAFETY: the structures have the system's layout, the handler's stack is never freed, and
        // the handler has the signature that the flags announce.
        unsafe {
            sigaltstack(&stack, ptr::null_mut());
            EARLIER.get_or_init(|| {
                abi::SIGNALS.map(|signal| {
                    let mut earlier = abi::Action::default();
                    sigaction(signal, &action, &mut earlier);
                    earlier
                })
            });
        }
    }

    extern "C" fn on_fault(signal: c_int, info: *const abi::Info, _context: *mut c_void) {
        // SAFETY: the system passes a valid `siginfo_t`, of which `Info` is a prefix.
        let address = unsafe { (*info).address };
        match WATCHED.get() {
            Some((end, message)) if address.abs_diff(end) < SLACK => {
                crate::io::with_unwritten(|bytes| write_all(1, bytes));
                write_all(2, message.as_bytes());
                // SAFETY: `_exit` may be called in a signal handler.
                unsafe { _exit(1) }
            }
            _ => {
                let default = abi::Action::default();
                let earlier =
                    EARLIER.get().map_or(&default, |all| &all[usize::from(signal != abi::SIGNALS[0])]);
                // SAFETY: the system gave this action, or it is the default. The repeated fault gets it.
                unsafe { sigaction(signal, earlier, ptr::null_mut()) };
            }
        }
    }

    fn write_all(file: c_int, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            // SAFETY: the pointer and length are a slice's, and `write` may be called in a handler.
            match usize::try_from(unsafe { write(file, bytes.as_ptr().cast(), bytes.len()) }) {
                Ok(written @ 1..) => bytes = &bytes[written..],
                _ => return,
            }
        }
    }
}
