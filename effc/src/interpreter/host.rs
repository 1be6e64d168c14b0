//! The outside world, as the interpreter sees it.

use std::io;

use super::{Reduction, Reply, Request};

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
    fn system(&mut self, request: Request) -> io::Result<Reply>;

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
