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
    /// From now on the bits are those of [`SplitMix`] with this seed, or with one of the host's choice.
    fn seed_random(&mut self, seed: Option<u64>);

    /// Asked every so many steps: `true` stops the program.
    fn interrupted(&mut self) -> bool {
        false
    }

    /// Told of each reduction, if the run is traced.
    fn trace(&mut self, _reduction: &Reduction) -> io::Result<()> {
        Ok(())
    }
}

/// The state of SplitMix64, the generator that native code has too.
#[derive(Debug, Default)]
pub struct SplitMix(pub u64);

impl SplitMix {
    pub fn draw(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let rounds = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)];
        rounds.iter().fold(self.0, |bits, (shift, factor)| (bits ^ (bits >> shift)).wrapping_mul(*factor))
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
    pub random: SplitMix,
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
}
