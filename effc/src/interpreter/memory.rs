//! A deterministic world that is held in memory, for tests.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;

use super::{Host, Reply, Request, SplitMix};

/// Paths are compared as they are written, and a file needs no folder.
#[derive(Debug, Default)]
pub struct MemoryHost {
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
    pub input: VecDeque<Vec<u8>>,
    pub files: BTreeMap<Vec<u8>, Vec<u8>>,
    pub arguments: Vec<Vec<u8>>,
    pub random: SplitMix,
    pub folders: BTreeSet<Vec<u8>>,
    pub environment: BTreeMap<Vec<u8>, Vec<u8>>,
    /// Only sleeping advances it.
    pub clock: f64,
    /// The files that have been opened, until each is closed.
    pub opened: Vec<Option<OpenFile>>,
}

impl Host for MemoryHost {
    fn print(&mut self, text: &[u8]) -> io::Result<()> {
        self.output.extend(text);
        Ok(())
    }

    fn print_error(&mut self, text: &[u8]) {
        self.errors.extend(text);
    }

    fn read_line(&mut self) -> io::Result<Vec<u8>> {
        Ok(self.input.pop_front().unwrap_or_default())
    }

    fn read_file(&mut self, path: &[u8]) -> io::Result<Vec<u8>> {
        self.files.get(path).cloned().ok_or(io::ErrorKind::NotFound.into())
    }

    fn append_to_file(&mut self, path: &[u8], text: &[u8]) -> io::Result<()> {
        self.files.entry(path.to_vec()).or_default().extend(text);
        Ok(())
    }

    fn arguments(&mut self) -> Vec<Vec<u8>> {
        self.arguments.clone()
    }

    fn random_bits(&mut self) -> u64 {
        self.random.draw()
    }

    fn seed_random(&mut self, seed: Option<u64>) {
        self.random.0 = seed.unwrap_or_else(|| self.random.draw());
    }

    fn system(&mut self, request: Request) -> io::Result<Reply> {
        match request {
            Request::OpenFile { path, mode, .. } => return self.open(path, mode).map(Reply::Int),
            Request::ReadPiece { file, count } => {
                return self.read(file, count.max(1) as usize).map(Reply::Text);
            }
            Request::WritePiece { file, bytes } => {
                let (contents, open) = self.file(file)?;
                let start = if open.appends { contents.len() } else { open.position };
                contents.resize(contents.len().max(start), 0);
                open.position = start + bytes.len();
                contents.splice(start..open.position.min(contents.len()), bytes.iter().copied());
            }
            Request::SeekFile { file, offset, whence } => {
                return self.seek(file, offset, whence).map(Reply::Int);
            }
            Request::FlushFile(_) => {}
            Request::CloseFile(file) => drop(slot(&mut self.opened, file).map(Option::take)),
            Request::IsDirectory(path) if self.exists(path) => {
                return Ok(Reply::Bool(self.folders.contains(path)));
            }
            Request::IsRegularFile(path) if self.exists(path) => {
                return Ok(Reply::Bool(self.files.contains_key(path)));
            }
            Request::IsDirectory(_) | Request::IsRegularFile(_) => return Err(missing()),
            Request::RemoveFile(path) => drop(self.files.remove(path).ok_or_else(missing)?),
            Request::RenameFile { old, new } => {
                let contents = self.files.remove(old).ok_or_else(missing)?;
                self.files.insert(new.to_vec(), contents);
            }
            Request::ReadDirectory(path) => return self.names_in(path).map(Reply::Texts),
            Request::MakeDirectory { path, .. } if self.exists(path) => return Err(taken()),
            Request::MakeDirectory { path, .. } => _ = self.folders.insert(path.to_vec()),
            Request::RemoveDirectory(path) if self.names_in(path)?.is_empty() => {
                _ = self.folders.remove(path)
            }
            Request::RemoveDirectory(_) => return Err(io::Error::other("Directory not empty")),
            Request::ChangeDirectory(_) => return Err(io::Error::other("Operation not supported")),
            Request::CurrentDirectory => return Ok(Reply::Text(b"/".into())),
            Request::EnvironmentVariable(name) => {
                return Ok(self.environment.get(name).cloned().map_or(Reply::Nothing, Reply::Text));
            }
            Request::ProgramName => return Ok(Reply::Text(b"program".into())),
            Request::ProcessorTime => return Ok(Reply::Float(0.0)),
            Request::WallTime => return Ok(Reply::Float(self.clock)),
            Request::Sleep(seconds) => self.clock += seconds.max(0.0),
        }
        Ok(Reply::Nothing)
    }
}

#[derive(Debug)]
pub struct OpenFile {
    path: Vec<u8>,
    position: usize,
    appends: bool,
}

/// The numbers below are those of the standard streams.
const FIRST_FILE: i64 = 3;

fn slot(opened: &mut [Option<OpenFile>], file: i64) -> Option<&mut Option<OpenFile>> {
    opened.get_mut(usize::try_from(file.checked_sub(FIRST_FILE)?).ok()?)
}

fn missing() -> io::Error {
    io::Error::other("No such file or directory")
}

fn taken() -> io::Error {
    io::Error::other("File exists")
}

impl MemoryHost {
    fn exists(&self, path: &[u8]) -> bool {
        self.files.contains_key(path) || self.folders.contains(path)
    }

    fn open(&mut self, path: &[u8], mode: &[u8]) -> io::Result<i64> {
        let has = |letter| mode.contains(&letter);
        match self.exists(path) {
            true if has(b'c') && has(b'x') => return Err(taken()),
            true if self.folders.contains(path) => return Err(io::Error::other("Is a directory")),
            false if !has(b'c') => return Err(missing()),
            true if !has(b't') => {}
            _ => drop(self.files.insert(path.to_vec(), Vec::new())),
        }
        self.opened.push(Some(OpenFile { path: path.to_vec(), position: 0, appends: has(b'a') }));
        Ok(FIRST_FILE + self.opened.len() as i64 - 1)
    }

    fn file(&mut self, file: i64) -> io::Result<(&mut Vec<u8>, &mut OpenFile)> {
        let open = slot(&mut self.opened, file).and_then(Option::as_mut);
        let open = open.ok_or_else(|| io::Error::other("Bad file descriptor"))?;
        Ok((self.files.get_mut(&open.path).ok_or_else(missing)?, open))
    }

    fn read(&mut self, file: i64, count: usize) -> io::Result<Vec<u8>> {
        if file == 0 {
            let mut line = self.read_line()?;
            if line.len() > count {
                self.input.push_front(line.split_off(count));
            }
            return Ok(line);
        }
        let (contents, open) = self.file(file)?;
        let piece: Vec<u8> = contents.iter().skip(open.position).take(count).copied().collect();
        open.position += piece.len();
        Ok(piece)
    }

    fn seek(&mut self, file: i64, offset: i64, whence: i64) -> io::Result<i64> {
        if file < FIRST_FILE {
            return Err(io::Error::other("Illegal seek"));
        }
        let (contents, open) = self.file(file)?;
        let origin = [0, open.position, contents.len()].get(whence as usize).copied();
        let place = origin.and_then(|origin| origin.checked_add_signed(offset as isize));
        open.position = place.ok_or_else(|| io::Error::other("Invalid argument"))?;
        Ok(open.position as i64)
    }

    fn names_in(&self, folder: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        self.folders.get(folder).ok_or_else(missing)?;
        let paths = self.files.keys().chain(&self.folders);
        let names = paths.filter_map(|path| path.strip_prefix(folder)?.strip_prefix(b"/"));
        let names: BTreeSet<_> = names.filter(|name| !name.contains(&b'/')).collect();
        Ok(names.into_iter().map(Vec::from).collect())
    }
}
