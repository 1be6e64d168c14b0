//! Output. An executable buffers what it prints; a library leaves that to its host.

use std::cell::Cell;
use std::fs::OpenOptions;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::PathBuf;

use crate::process::{fail, fail_with, is_standalone};

const BUFFER_SIZE: usize = 16 << 10;

/// Bytes are copied in before they are counted, so the buffer can be read in a signal handler.
#[derive(Clone, Copy)]
struct Buffer {
    bytes: &'static [Cell<u8>],
    length: &'static Cell<usize>,
    by_line: bool,
}

thread_local! {
    static OUTPUT: Cell<Option<Buffer>> = const { Cell::new(None) };
    /// Whether an `extern` may have left part of a line in Rust's own buffer.
    static RUST_HAS_RUN: Cell<bool> = const { Cell::new(false) };
    /// Whether standard input is known to have bytes that need no waiting.
    pub(crate) static INPUT_IS_READY: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn start_buffering() {
    let bytes = Cell::from_mut(vec![0; BUFFER_SIZE].leak()).as_slice_of_cells();
    let by_line = io::stdout().is_terminal();
    OUTPUT.set(Some(Buffer { bytes, length: Box::leak(Box::default()), by_line }));
}

/// Shows `visit` what has been printed and not yet written, without allocating or locking.
pub(crate) fn with_unwritten(visit: impl FnOnce(&[u8])) {
    let Some(buffer) = OUTPUT.get() else { return };
    let mut copy = [0; BUFFER_SIZE];
    let copy = &mut copy[..buffer.length.get()];
    copy.iter_mut().zip(buffer.bytes).for_each(|(to, from)| *to = from.get());
    visit(copy);
}

#[inline(never)]
pub(crate) fn flush() {
    match OUTPUT.get() {
        Some(buffer) if buffer.length.get() > 0 => {
            with_unwritten(write_out);
            buffer.length.set(0);
        }
        Some(_) if !RUST_HAS_RUN.take() => {}
        // A prompt should show, but trouble with what Rust has printed is Rust's to find.
        _ => drop(io::stdout().flush()),
    }
}

/// Makes an executable's `call` of `extern` code, which may print, or end the process.
#[inline]
pub fn flushed<A, R>(arguments: A, call: impl FnOnce(A) -> R) -> R {
    if OUTPUT.get().is_some_and(|buffer| buffer.length.get() > 0) {
        flush();
    }
    RUST_HAS_RUN.set(true);
    INPUT_IS_READY.set(false);
    call(arguments)
}

fn write_out(bytes: &[u8]) {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Ok(()) => {}
        Err(error) if error.kind() == ErrorKind::BrokenPipe && is_standalone() => {
            OUTPUT.set(None);
            crate::exit(0)
        }
        Err(error) => {
            OUTPUT.set(None);
            fail_with(&format!("cannot write to standard output: {}", describe(&error)))
        }
    }
}

#[inline]
pub fn print(text: impl AsRef<[u8]>) {
    print_bytes(text.as_ref());
}

fn print_bytes(text: &[u8]) {
    let Some(buffer) = OUTPUT.get() else {
        return match str::from_utf8(text) {
            // This way, a host's tests capture it.
            Ok(text) => print!("{text}"),
            Err(_) => write_out(text),
        };
    };
    // The signal handler cannot reach Rust's buffer, so that is empty whenever this one is not.
    if buffer.length.get() + text.len() > BUFFER_SIZE || RUST_HAS_RUN.get() {
        flush();
        if text.len() > BUFFER_SIZE {
            return write_out(text);
        }
    }
    let start = buffer.length.get();
    buffer.bytes[start..].iter().zip(text).for_each(|(to, from)| to.set(*from));
    buffer.length.set(start + text.len());
    if buffer.by_line && text.contains(&b'\n') {
        flush();
    }
}

pub fn print_error(text: impl AsRef<[u8]>) {
    flush();
    // If this cannot be written, there is nowhere left to say so.
    let _ = io::stderr().write_all(text.as_ref());
}

/// Appends to a file, which is made if it does not exist.
pub fn write(name: impl AsRef<[u8]>, text: impl AsRef<[u8]>, location: impl AsRef<[u8]>) {
    // The file may be the standard output under another name.
    flush();
    let path = path(name.as_ref());
    let file = OpenOptions::new().append(true).create(true).open(&path);
    if let Err(error) = file.and_then(|mut file| file.write_all(text.as_ref())) {
        fail(format!("cannot write {}: {}", path.display(), describe(&error)), location);
    }
}

#[cfg(unix)]
pub(crate) fn path(name: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into()
}

#[cfg(not(unix))]
pub(crate) fn path(name: &[u8]) -> PathBuf {
    String::from_utf8_lossy(name).into_owned().into()
}

/// The system's words for an error, without its number.
pub(crate) fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}
