// Not a module of the tests: it is added to the Rust of a batch, whose programs then write to standard
// error, as they end, the bytes that they have allocated and the most that they have held at once.

mod meter {
    use std::alloc::{GlobalAlloc, Layout, System};
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    static ALLOCATED: AtomicUsize = AtomicUsize::new(0);
    static HELD: AtomicUsize = AtomicUsize::new(0);
    static PEAK: AtomicUsize = AtomicUsize::new(0);

    #[global_allocator]
    static METER: Meter = Meter;

    struct Meter;

    unsafe extern "C" {
        safe fn atexit(function: extern "C" fn()) -> std::ffi::c_int;
    }

    extern "C" fn report() {
        eprintln!("{} {}", ALLOCATED.load(Relaxed), PEAK.load(Relaxed));
    }

    // SAFETY: every block comes from the system's allocator, and goes back to it.
    unsafe impl GlobalAlloc for Meter {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            if ALLOCATED.fetch_add(layout.size(), Relaxed) == 0 {
                atexit(report);
            }
            PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
            unsafe { System.alloc(layout) }
        }

        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            HELD.fetch_sub(layout.size(), Relaxed);
            unsafe { System.dealloc(block, layout) }
        }
    }
}
