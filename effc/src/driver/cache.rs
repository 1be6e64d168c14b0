//! A folder of built files, which any number of processes may use at once without locks.
//!
//! A built file is named for the hash of its contents, and a record, named for its key, points at it.
//! Both arrive by renaming and are checked when they are read, so an interrupted or damaged entry is
//! just a miss. The files that were used longest ago go when the folder outgrows its limit.

use std::fmt;
use std::fs::{self, File};
use std::hash::Hash;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use tempfile::TempDir;
use xxhash_rust::xxh3::Xxh3;

use super::{Error, replace_file};

const DEFAULT_MEGABYTES: u64 = 256;

/// A file that was used this recently may be about to run, and is not evicted.
const IN_USE: Duration = Duration::from_secs(5);

/// A workspace as old as this was left by a process that was killed.
const ABANDONED: Duration = Duration::from_secs(60 * 60);

/// The least room that a file takes on a disk.
const BLOCK_BYTES: u64 = 4096;

/// A hash that is wide enough to stand for what it was made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(u128);

impl Key {
    pub fn of(value: &(impl Hash + ?Sized)) -> Key {
        let mut hasher = Xxh3::new();
        value.hash(&mut hasher);
        Key(hasher.digest128())
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

pub struct Cache {
    folder: PathBuf,
    limit_bytes: u64,
}

impl Cache {
    /// `$EFFC_CACHE_DIR`, or the user's cache folder; if that cannot be written, a private folder
    /// among the temporary files.
    pub fn from_environment() -> Result<Cache, Error> {
        let megabytes = megabytes_from_environment()?;
        let chosen =
            std::env::var_os("EFFC_CACHE_DIR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
        let usual = chosen.or_else(|| Some(dirs::cache_dir()?.join("effc")));
        (usual.and_then(|folder| Cache::open(&folder, megabytes).ok()))
            .or_else(|| Cache::open(&private_temporary_folder().ok()?, megabytes).ok())
            .ok_or(Error::Environment(
                "cannot write to any cache folder: set EFFC_CACHE_DIR to one".to_owned(),
            ))
    }

    /// Fails unless `folder` can be written. Nothing else in it is ever touched.
    pub fn open(folder: &Path, megabytes: u64) -> io::Result<Cache> {
        let folder = std::path::absolute(folder)?.join("builds-v1");
        fs::create_dir_all(&folder)?;
        tempfile::tempfile_in(&folder)?;
        Ok(Cache { folder, limit_bytes: megabytes.saturating_mul(1 << 20) })
    }

    /// A path next to the built files, for something that is not to be evicted.
    pub fn beside(&self, name: &str) -> PathBuf {
        self.folder.with_file_name(name)
    }

    /// A folder to build in, from which files can be renamed into the cache.
    pub fn workspace(&self) -> Result<TempDir, Error> {
        let workspace = tempfile::Builder::new().prefix("work-").tempdir_in(&self.folder);
        workspace.map_err(|error| Error::io("write to", &self.folder, &error))
    }

    /// The file that was stored for `key`, if it is whole, and the note that was stored with it.
    pub fn get(&self, key: Key) -> Option<(PathBuf, String)> {
        let record_path = self.folder.join(format!("{key}.record"));
        let record = fs::read_to_string(&record_path).ok()?;
        let (checksum, record) = record.split_once('\n')?;
        let (name, note) = record.split_once('\n').filter(|_| Key::of(record).to_string() == checksum)?;
        let file = self.folder.join(name);
        if name_for(&file).ok()? != name {
            return None;
        }
        mark_used(&record_path);
        mark_used(&file);
        Some((file, note.to_owned()))
    }

    /// Moves `file` from a workspace into the cache, and gives its new path.
    pub fn put(&self, key: Key, file: &Path) -> Result<PathBuf, Error> {
        let stored = self.folder.join(name_for(file).map_err(|error| Error::io("read", file, &error))?);
        if stored.is_dir() {
            let _ = fs::remove_dir_all(&stored);
        }
        // Where a running executable cannot be replaced, it is the same as the new one.
        if let Err(error) = fs::rename(file, &stored)
            && name_for(&stored).ok().as_deref() != stored.file_name().and_then(|name| name.to_str())
        {
            return Err(Error::io("write", &stored, &error));
        }
        mark_used(&stored);
        self.link(key, &stored, "");
        Ok(stored)
    }

    /// Makes `key` stand for a file that is in the cache, and `note`. Failing to is only a later miss.
    pub fn link(&self, key: Key, stored: &Path, note: &str) {
        let record = format!("{}\n{note}", stored.file_name().unwrap_or_default().display());
        let contents = format!("{}\n{record}", Key::of(record.as_str()));
        let _ = replace_file(&self.folder.join(format!("{key}.record")), contents.as_bytes(), None);
        self.evict();
    }

    fn evict(&self) {
        let mut files = Vec::new();
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let Ok(metadata) = entry.metadata() else { continue };
            // A file from a clock that was ahead would otherwise count as in use until that time came.
            let age = metadata.modified().map(|time| time.elapsed().unwrap_or_else(|ahead| ahead.duration()));
            let age = age.unwrap_or_default();
            if !metadata.is_dir() {
                files.push((age, metadata.len().max(BLOCK_BYTES), entry.path()));
            } else if age > ABANDONED {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        files.sort();
        let mut total = 0;
        for (age, size, path) in files {
            total += size;
            if total > self.limit_bytes && age > IN_USE {
                let _ = fs::remove_file(path);
            }
        }
    }
}

fn megabytes_from_environment() -> Result<u64, Error> {
    let Some(setting) = std::env::var_os("EFFC_CACHE_MB").filter(|setting| !setting.is_empty()) else {
        return Ok(DEFAULT_MEGABYTES);
    };
    let megabytes = setting.to_str().and_then(|text| text.trim().parse().ok());
    megabytes.ok_or(Error::Environment("EFFC_CACHE_MB must be a whole number, such as 512".to_owned()))
}

/// The name under which `file` is stored. It covers the right to run the file too.
fn name_for(file: &Path) -> io::Result<String> {
    #[cfg(unix)]
    let is_executable = std::os::unix::fs::MetadataExt::mode(&file.metadata()?) & 0o100 != 0;
    #[cfg(not(unix))]
    let is_executable = true;
    Ok(format!("{}{}", Key::of(&(fs::read(file)?, is_executable)), std::env::consts::EXE_SUFFIX))
}

fn mark_used(path: &Path) {
    // Unix lets an owner set the time through any handle, and cannot run a file that is open to write.
    let file = File::options().read(true).write(cfg!(not(unix))).open(path);
    let _ = file.and_then(|file| file.set_modified(SystemTime::now()));
}

/// A folder among the temporary files in which no other user can plant an executable.
#[cfg(unix)]
fn private_temporary_folder() -> io::Result<PathBuf> {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};
    let user = tempfile::tempfile()?.metadata()?.uid();
    let folder = std::env::temp_dir().join(format!("effc-cache-{user}"));
    fs::DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    let metadata = folder.symlink_metadata()?;
    let is_private = metadata.is_dir() && metadata.uid() == user && metadata.mode() & 0o077 == 0;
    if is_private { Ok(folder) } else { Err(io::ErrorKind::PermissionDenied.into()) }
}

/// Elsewhere, each user has their own folder of temporary files.
#[cfg(not(unix))]
fn private_temporary_folder() -> io::Result<PathBuf> {
    Ok(std::env::temp_dir().join("effc-cache"))
}
