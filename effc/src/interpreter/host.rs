//! The outside world, as the interpreter sees it.

use std::collections::{BTreeMap, VecDeque};
use std::io;

use super::Reduction;

pub trait Host {
    fn print(&mut self, text: &[u8]) -> io::Result<()>;
    fn print_error(&mut self, text: &[u8]);
    /// A line of standard input with its end, or nothing at the end of the input.
    fn read_line(&mut self) -> io::Result<Vec<u8>>;
    fn read_file(&mut self, path: &[u8]) -> io::Result<Vec<u8>>;
    fn append_to_file(&mut self, path: &[u8], text: &[u8]) -> io::Result<()>;
    fn arguments(&mut self) -> Vec<Vec<u8>>;
    fn random_bits(&mut self) -> u64;

    /// Asked every so many steps: `true` stops the program.
    fn interrupted(&mut self) -> bool {
        false
    }

    /// Told of each reduction, if the run is traced.
    fn trace(&mut self, _reduction: &Reduction) -> io::Result<()> {
        Ok(())
    }
}

/// A deterministic world that is held in memory, for tests.
#[derive(Debug, Default)]
pub struct MemoryHost {
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
    pub input: VecDeque<Vec<u8>>,
    pub files: BTreeMap<Vec<u8>, Vec<u8>>,
    pub arguments: Vec<Vec<u8>>,
    pub random: u64,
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
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        self.random
    }
}
