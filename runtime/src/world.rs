//! The primitives for input and over [`system`], with the types of generated code. One that can fail gives the cause, if there
//! is one, as its result or beside it.

use std::fs;
use std::io;

use super::{List, Str};
use crate::io::{INPUT_IS_READY, describe, flush, path};
use crate::process::{fail_with, is_standalone};
use crate::system;

type Cause = Option<Str>;

fn with_cause<T: Default>(result: io::Result<T>) -> (T, Cause) {
    match result {
        Ok(value) => (value, None),
        Err(error) => (T::default(), Some(describe(&error).into())),
    }
}

fn cause(result: io::Result<()>) -> Cause {
    with_cause(result).1
}

fn text(bytes: Vec<u8>) -> Str {
    Str::from_bytes(&bytes)
}

/// What was printed is written before the program may have to wait for an answer to it, and so not for every line.
fn read_input(count: i64) -> io::Result<Str> {
    if !INPUT_IS_READY.take() {
        flush();
    }
    system::read_input(count, |piece, has_more| {
        // A library's host may take the rest.
        INPUT_IS_READY.set(has_more && is_standalone());
        Str::from_bytes(piece)
    })
}

/// A line of standard input without its end, or `None` at the end of the input.
pub fn read_line() -> Option<Str> {
    let piece = || {
        let piece = read_input(i64::MAX)
            .unwrap_or_else(|error| fail_with(&format!("cannot read standard input: {}", describe(&error))));
        (piece.length() > 0).then_some(piece)
    };
    let mut line = piece()?;
    while !line.as_bytes().ends_with(b"\n") {
        let Some(more) = piece() else { return Some(line) };
        line = line.concat(more);
    }
    let end = if line.as_bytes().ends_with(b"\r\n") { 2 } else { 1 };
    Some(line.substring(0, line.length() - end))
}

pub fn read() -> Str {
    read_line().unwrap_or_default()
}

/// `true` and the contents of the file, or `false` and what went wrong.
pub fn read_file(name: impl AsRef<[u8]>) -> (bool, Str) {
    let path = path(name.as_ref());
    match fs::read(&path) {
        Ok(contents) => (true, Str::from_bytes(&contents)),
        Err(error) => (false, format!("cannot read {}: {}", path.display(), describe(&error)).into()),
    }
}

/// The arguments of the process, without its name.
pub fn args() -> List<Str> {
    std::env::args_os().skip(1).map(|argument| Str::from_bytes(argument.as_encoded_bytes())).collect()
}

/// A library is not told when its host ends, so its files have no buffers.
pub fn open_file(name: impl AsRef<[u8]>, mode: impl AsRef<[u8]>, permissions: i64) -> (i64, Cause) {
    with_cause(system::open(name.as_ref(), mode.as_ref(), permissions, is_standalone()))
}

pub fn read_piece(file: i64, count: i64) -> (Str, Cause) {
    if file == system::STANDARD_INPUT {
        return with_cause(read_input(count));
    }
    // It may wait for an answer to what was printed.
    flush();
    with_cause(system::read(file, count).map(text))
}

pub fn write_piece(file: i64, bytes: impl AsRef<[u8]>) -> Cause {
    cause(system::write(file, bytes.as_ref()))
}

pub fn seek_file(file: i64, offset: i64, whence: i64) -> (i64, Cause) {
    with_cause(system::seek(file, offset, whence))
}

pub fn flush_file(file: i64) -> Cause {
    flush();
    cause(system::flush(file))
}

pub fn close_file(file: i64) -> Cause {
    flush();
    cause(system::close(file))
}

pub fn is_directory(name: impl AsRef<[u8]>) -> (bool, Cause) {
    with_cause(system::is_directory(name.as_ref()))
}

pub fn is_regular_file(name: impl AsRef<[u8]>) -> (bool, Cause) {
    with_cause(system::is_regular_file(name.as_ref()))
}

pub fn remove_file(name: impl AsRef<[u8]>) -> Cause {
    cause(system::remove(name.as_ref()))
}

pub fn rename_file(old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> Cause {
    cause(system::rename(old.as_ref(), new.as_ref()))
}

pub fn read_directory(name: impl AsRef<[u8]>) -> (List<Str>, Cause) {
    let (names, cause) = with_cause(system::read_directory(name.as_ref()));
    (names.into_iter().map(text).collect(), cause)
}

pub fn make_directory(name: impl AsRef<[u8]>, permissions: i64) -> Cause {
    cause(system::make_directory(name.as_ref(), permissions))
}

pub fn remove_directory(name: impl AsRef<[u8]>) -> Cause {
    cause(system::remove_directory(name.as_ref()))
}

pub fn change_directory(name: impl AsRef<[u8]>) -> Cause {
    cause(system::change_directory(name.as_ref()))
}

pub fn current_directory() -> (Str, Cause) {
    with_cause(system::current_directory().map(text))
}

pub fn environment_variable(name: impl AsRef<[u8]>) -> Option<Str> {
    system::variable(name.as_ref()).map(text)
}

pub fn program_name() -> Str {
    text(std::env::args_os().next().unwrap_or_default().into_encoded_bytes())
}

pub fn sleep(seconds: f64) {
    flush();
    system::sleep(seconds);
}
