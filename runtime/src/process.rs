//! How a program starts and ends. An executable owns its process. A library is a guest in
//! another's, so whatever would end the process is a panic there.

use std::cell::Cell;
use std::io::Write;
use std::thread;

use crate::{io, raw, stack, system};

thread_local! {
    static STANDALONE: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn is_standalone() -> bool {
    STANDALONE.get()
}

/// Runs the top-level phrases of an executable on a large stack, then ends the process.
#[inline(never)]
pub fn run(phrases: fn()) -> ! {
    STANDALONE.set(true);
    std::panic::set_hook(Box::new(|panic| {
        let cause = panic.payload().downcast_ref::<String>().map(String::as_str);
        let cause = cause.or_else(|| panic.payload().downcast_ref::<&str>().copied());
        STANDALONE.set(true);
        fail_with(&format!("Rust code panicked: {}", cause.unwrap_or("no message")))
    }));
    // An `extern` may end the process by itself.
    raw::signal::at_exit(flush_files);
    raw::heap::keep_freed_memory();
    let mut size = stack::limit();
    loop {
        let program = move || {
            STANDALONE.set(true);
            raw::signal::report_overflow(size, format!("error: {}\n", stack::overflow_message(size)));
            raw::garbage::drop_freely_within((size / 2).min(1 << 20));
            raw::statics::claim();
            io::start_buffering();
            phrases();
            exit(0)
        };
        match thread::Builder::new().stack_size(size).spawn(program) {
            Ok(thread) => drop(thread.join()),
            // The system may refuse to reserve that much.
            Err(_) if size > 1 << 20 => size /= 2,
            Err(error) => fail_with(&format!("cannot make a stack for the program: {error}")),
        }
    }
}

extern "C" fn flush_files() {
    if let Err(message) = system::flush_all() {
        let _ = writeln!(std::io::stderr(), "error: {message}");
    }
}

/// Ends the program with this status.
pub fn exit(status: i64) -> ! {
    if !is_standalone() {
        fail_with(&format!("the Eff program called `exit {status}`"));
    }
    io::flush();
    if let Err(message) = system::flush_all() {
        fail_with(&message);
    }
    std::process::exit(status as i32)
}

/// A run-time error, at a place in the Eff source.
#[inline]
pub fn fail(message: impl AsRef<[u8]>, location: impl AsRef<[u8]>) -> ! {
    fail_at(message.as_ref(), location.as_ref())
}

#[cold]
fn fail_at(message: &[u8], location: &[u8]) -> ! {
    let message = String::from_utf8_lossy(message);
    if location.is_empty() {
        fail_with(&message)
    }
    fail_with(&format!("{message}\n --> {}", String::from_utf8_lossy(location)))
}

#[cold]
pub(crate) fn fail_with(message: &str) -> ! {
    fail_in_caller(message)
}

/// The same, but a panic is placed where this is called.
#[cold]
#[track_caller]
pub(crate) fn fail_in_caller(message: &str) -> ! {
    if !is_standalone() {
        stack::forget_stranded_frames();
        panic!("{message}");
    }
    io::flush();
    // The first failure is the one to report.
    let _ = system::flush_all();
    // If this cannot be written, there is nowhere left to say so.
    let _ = writeln!(std::io::stderr(), "error: {message}");
    std::process::exit(1)
}

#[cold]
pub(crate) fn out_of_memory() -> ! {
    fail_with("out of memory")
}
