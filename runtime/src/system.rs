//! Open files, folders and clocks, with Rust's types. `effc eval` calls these too, so that it meets the same
//! world as an executable.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, BufRead, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use crate::io::{describe, path};
use crate::text::position_of;

pub(crate) const STANDARD_INPUT: i64 = 0;
const STANDARD_ERROR: i64 = 2;
const BUFFER_SIZE: usize = 64 << 10;

struct Files {
    /// Numbers are not used twice, so a closed channel cannot reach another's file.
    last: i64,
    open: BTreeMap<i64, (Vec<u8>, Writer)>,
}

/// Each has a lock of its own, so that a thread which waits for one file holds up no other. Closing
/// empties it.
type Writer = Arc<Mutex<Option<BufWriter<File>>>>;

/// They belong to the process, since a channel may move to another thread.
static FILES: Mutex<Files> = Mutex::new(Files { last: STANDARD_ERROR, open: BTreeMap::new() });

thread_local! {
    /// So that a run of small writes takes one lock for each, and no count.
    static LAST_USED: Cell<Option<(i64, Writer)>> = const { Cell::new(None) };
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn with_file<T>(file: i64, action: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>) -> io::Result<T> {
    // The cache is gone while the thread ends.
    let last = LAST_USED.try_with(Cell::take).ok().flatten().filter(|(number, _)| *number == file);
    let found = last.or_else(|| Some((file, lock(&FILES).open.get(&file)?.1.clone())));
    let result = found.as_ref().and_then(|(_, writer)| lock(writer).as_mut().map(action));
    _ = LAST_USED.try_with(|last| last.set(found));
    result.unwrap_or_else(|| Err(io::Error::other("Bad file descriptor")))
}

/// Opens a file and numbers it. The letters of `mode` are those of the primitive `open_file`. Whoever asks for a
/// buffer must call [`flush_all`] at the end.
pub fn open(name: &[u8], mode: &[u8], permissions: i64, is_buffered: bool) -> io::Result<i64> {
    let has = |letter| mode.contains(&letter);
    let mut options = OpenOptions::new();
    options.read(has(b'r')).write(has(b'w')).append(has(b'a'));
    options.create(has(b'c')).create_new(has(b'c') && has(b'x')).truncate(has(b't') && !has(b'a'));
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, permissions as u32);
    let file = options.open(path(name))?;
    if has(b't') && has(b'a') {
        file.set_len(0)?;
    }
    let writer = BufWriter::with_capacity(if is_buffered && !has(b'r') { BUFFER_SIZE } else { 0 }, file);
    let Files { last, open } = &mut *lock(&FILES);
    *last += 1;
    open.insert(*last, (name.to_vec(), Arc::new(Mutex::new(Some(writer)))));
    Ok(*last)
}

/// At most `count` bytes, and none only at the end. Standard input is not read beyond the end of a line.
pub fn read(file: i64, count: i64) -> io::Result<Vec<u8>> {
    if file == STANDARD_INPUT {
        return read_input(count, |piece, _| piece.to_vec());
    }
    let mut piece = vec![0; count.clamp(1, BUFFER_SIZE as i64) as usize];
    loop {
        match with_file(file, |writer| writer.get_mut().read(&mut piece)) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            length => {
                piece.truncate(length?);
                return Ok(piece);
            }
        }
    }
}

/// Shows `take` what [`read`] gives for standard input, and whether more can be had without waiting.
pub(crate) fn read_input<T>(count: i64, take: impl FnOnce(&[u8], bool) -> T) -> io::Result<T> {
    let mut input = io::stdin().lock();
    loop {
        match input.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            ready => {
                let ready = ready?;
                let most = ready.len().min(usize::try_from(count.max(1)).unwrap_or(usize::MAX));
                let length = position_of(&ready[..most], b'\n').map_or(most, |last| last + 1);
                let taken = take(&ready[..length], length < ready.len());
                input.consume(length);
                return Ok(taken);
            }
        }
    }
}

/// Moves to `offset` from the start, the present place or the end, as `whence` is 0, 1 or 2. Gives the new place.
pub fn seek(file: i64, offset: i64, whence: i64) -> io::Result<i64> {
    let place = match whence {
        _ if file <= STANDARD_ERROR => return Err(io::Error::other("Illegal seek")),
        0 if offset >= 0 => SeekFrom::Start(offset as u64),
        1 => SeekFrom::Current(offset),
        2 => SeekFrom::End(offset),
        _ => return Err(io::Error::other("Invalid argument")),
    };
    Ok(with_file(file, |writer| writer.seek(place))? as i64)
}

pub fn write(file: i64, bytes: &[u8]) -> io::Result<()> {
    with_file(file, |writer| writer.write_all(bytes))
}

/// The standard streams are their caller's to flush.
pub fn flush(file: i64) -> io::Result<()> {
    if file <= STANDARD_ERROR { Ok(()) } else { with_file(file, BufWriter::flush) }
}

/// Closes the file, if it is open, even when its last bytes cannot be written.
pub fn close(file: i64) -> io::Result<()> {
    let closed = lock(&FILES).open.remove(&file);
    closed.and_then(|(_, writer)| lock(&writer).take()).map_or(Ok(()), |mut writer| writer.flush())
}

/// Flushes every open file. One that cannot be written is closed, and the first such is reported.
pub fn flush_all() -> Result<(), String> {
    let mut outcome = Ok(());
    lock(&FILES).open.retain(|_, (name, writer)| {
        // One that is in use may be waiting for input.
        let Ok(mut writer) = writer.try_lock() else { return true };
        let Some(Err(error)) = writer.as_mut().map(BufWriter::flush) else { return true };
        *writer = None;
        if outcome.is_ok() {
            outcome = Err(format!("cannot write {}: {}", path(name).display(), describe(&error)));
        }
        false
    });
    outcome
}

pub fn is_directory(name: &[u8]) -> io::Result<bool> {
    Ok(fs::metadata(path(name))?.is_dir())
}

pub fn is_regular_file(name: &[u8]) -> io::Result<bool> {
    Ok(fs::metadata(path(name))?.is_file())
}

pub fn remove(name: &[u8]) -> io::Result<()> {
    fs::remove_file(path(name))
}

pub fn rename(old: &[u8], new: &[u8]) -> io::Result<()> {
    fs::rename(path(old), path(new))
}

/// The names in a folder, sorted.
pub fn read_directory(name: &[u8]) -> io::Result<Vec<Vec<u8>>> {
    let names = fs::read_dir(path(name))?.map(|entry| Ok(entry?.file_name().into_encoded_bytes()));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}

pub fn make_directory(name: &[u8], permissions: i64) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, permissions as u32);
    builder.create(path(name))
}

pub fn remove_directory(name: &[u8]) -> io::Result<()> {
    fs::remove_dir(path(name))
}

pub fn change_directory(name: &[u8]) -> io::Result<()> {
    std::env::set_current_dir(path(name))
}

pub fn current_directory() -> io::Result<Vec<u8>> {
    Ok(std::env::current_dir()?.into_os_string().into_encoded_bytes())
}

pub fn variable(name: &[u8]) -> Option<Vec<u8>> {
    Some(std::env::var_os(path(name))?.into_encoded_bytes())
}

/// The seconds for which this process has used a processor.
pub fn processor_time() -> f64 {
    crate::raw::clock::processor_time()
}

/// The seconds since 1970 began.
pub fn wall_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// Returns at once unless `seconds` is positive.
pub fn sleep(seconds: f64) {
    if seconds > 0.0 {
        std::thread::sleep(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    }
}
