//! The real world as the interpreter's host, for `effc eval` and the REPL.

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::OpenOptions;
use std::io::{self, BufRead, BufWriter, IsTerminal, Stdout, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use effc_runtime::system;

use super::report;
use crate::core::{Phrase, Program};
use crate::interpreter::{Host, Interpreter, Options, Reduction, Reply, Request, SplitMix, Stop};
use crate::source::Sources;

thread_local! {
    /// It outlives a `Terminal`, since the REPL makes one for each input.
    static RANDOM: RefCell<SplitMix> = RefCell::new(SplitMix(fastrand::u64(..)));
}

/// The standard streams and the files of this process.
pub struct Terminal<'a> {
    stdout: BufWriter<Stdout>,
    /// Whether someone is watching the output as it comes.
    is_watched: bool,
    arguments: &'a [OsString],
    sources: &'a Sources,
    /// Set by Ctrl-C, where that does not end the process.
    interrupt: Arc<AtomicBool>,
    steps_traced: u64,
}

impl<'a> Terminal<'a> {
    pub fn new(arguments: &'a [OsString], sources: &'a Sources, interrupt: Arc<AtomicBool>) -> Self {
        let (stdout, is_watched) = (BufWriter::new(io::stdout()), io::stdout().is_terminal());
        Terminal { stdout, is_watched, arguments, sources, interrupt, steps_traced: 0 }
    }

    /// Runs `phrases`, and reports a failure after what they printed.
    pub fn run(
        &mut self,
        interpreter: &mut Interpreter,
        program: &Program,
        phrases: &[Phrase],
        options: &Options,
    ) -> Result<(), Stop> {
        let outcome = interpreter.run_phrases(program, phrases, self.sources, self, options);
        let flushed = self.stdout.flush().map_err(Stop::Output);
        let outcome = match (outcome.and(flushed), system::flush_all()) {
            (Ok(()) | Err(Stop::Exit(_)), Err(message)) => {
                report(&format!("error: {message}\n"));
                Err(Stop::Exit(1))
            }
            (outcome, _) => outcome,
        };
        outcome.inspect_err(|stop| report(&stop.render(self.sources, options).unwrap_or_default()))
    }

    /// Sleeps in short naps, so that Ctrl-C can end it.
    fn sleep(&self, seconds: f64) {
        const NAP: f64 = 0.05;
        let start = Instant::now();
        while start.elapsed().as_secs_f64() < seconds && !self.interrupt.load(Ordering::Relaxed) {
            system::sleep(NAP.min(seconds - start.elapsed().as_secs_f64()));
        }
    }

    /// Keeps the output in order with another stream. A failure shows at the next flush.
    fn catch_up(&mut self) {
        let _ = self.stdout.flush();
    }
}

impl Host for Terminal<'_> {
    fn print(&mut self, text: &[u8]) -> io::Result<()> {
        self.stdout.write_all(text)?;
        if self.is_watched { self.stdout.flush() } else { Ok(()) }
    }

    fn print_error(&mut self, text: &[u8]) {
        self.catch_up();
        let _ = io::stderr().write_all(text);
    }

    fn read_line(&mut self) -> io::Result<Vec<u8>> {
        self.catch_up();
        let mut line = Vec::new();
        io::stdin().lock().read_until(b'\n', &mut line).map(|_| line)
    }

    fn read_file(&mut self, name: &[u8]) -> io::Result<Vec<u8>> {
        std::fs::read(path(name))
    }

    fn append_to_file(&mut self, name: &[u8], text: &[u8]) -> io::Result<()> {
        self.catch_up();
        OpenOptions::new().append(true).create(true).open(path(name))?.write_all(text)
    }

    fn arguments(&mut self) -> Vec<Vec<u8>> {
        self.arguments.iter().map(|argument| argument.as_encoded_bytes().to_vec()).collect()
    }

    fn random_bits(&mut self) -> u64 {
        RANDOM.with_borrow_mut(SplitMix::draw)
    }

    fn seed_random(&mut self, seed: Option<u64>) {
        RANDOM.set(SplitMix(seed.unwrap_or_else(|| fastrand::u64(..))));
    }

    fn system(&mut self, request: Request) -> io::Result<Reply> {
        use Request::*;
        if matches!(request, ReadPiece { .. } | FlushFile(_) | CloseFile(_) | Sleep(_)) {
            self.catch_up();
        }
        let done = |()| Reply::Nothing;
        match request {
            OpenFile { path, mode, permissions } => {
                system::open(path, mode, permissions, true).map(Reply::Int)
            }
            ReadPiece { file, count } => system::read(file, count).map(Reply::Text),
            WritePiece { file, bytes } => system::write(file, bytes).map(done),
            SeekFile { file, offset, whence } => system::seek(file, offset, whence).map(Reply::Int),
            FlushFile(file) => system::flush(file).map(done),
            CloseFile(file) => system::close(file).map(done),
            IsDirectory(path) => system::is_directory(path).map(Reply::Bool),
            IsRegularFile(path) => system::is_regular_file(path).map(Reply::Bool),
            RemoveFile(path) => system::remove(path).map(done),
            RenameFile { old, new } => system::rename(old, new).map(done),
            ReadDirectory(path) => system::read_directory(path).map(Reply::Texts),
            MakeDirectory { path, permissions } => system::make_directory(path, permissions).map(done),
            RemoveDirectory(path) => system::remove_directory(path).map(done),
            ChangeDirectory(path) => system::change_directory(path).map(done),
            CurrentDirectory => system::current_directory().map(Reply::Text),
            EnvironmentVariable(name) => Ok(system::variable(name).map_or(Reply::Nothing, Reply::Text)),
            ProgramName => {
                Ok(Reply::Text(std::env::args_os().next().unwrap_or_default().into_encoded_bytes()))
            }
            ProcessorTime => Ok(Reply::Float(system::processor_time())),
            WallTime => Ok(Reply::Float(system::wall_time())),
            Sleep(seconds) => {
                self.sleep(seconds);
                Ok(Reply::Nothing)
            }
        }
    }

    fn interrupted(&mut self) -> bool {
        self.interrupt.swap(false, Ordering::Relaxed)
    }

    fn trace(&mut self, Reduction { rule, redex, span }: &Reduction) -> io::Result<()> {
        self.stdout.flush()?;
        self.steps_traced += 1;
        let place = self.sources.location(*span);
        let line = format!("{:>4}  {:<18}  {redex:<44}  {place}\n", self.steps_traced, rule.name());
        io::stderr().write_all(line.as_bytes())
    }
}

#[cfg(unix)]
fn path(name: &[u8]) -> PathBuf {
    <OsString as std::os::unix::ffi::OsStringExt>::from_vec(name.to_vec()).into()
}

#[cfg(not(unix))]
fn path(name: &[u8]) -> PathBuf {
    String::from_utf8_lossy(name).into_owned().into()
}
