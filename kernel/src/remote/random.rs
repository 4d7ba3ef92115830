//! The kernel's randomness: ChaCha20, on a seed that the host gives as an input. So a run can be
//! repeated from its inputs, and a secret is as good as the host's seed.

use cooperage_protocol::error::{Code, Error, Result};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

#[derive(Default)]
pub struct Random(Option<ChaCha20Rng>);

fn unseeded() -> Error {
    Error::new(Code::RemoteUnavailable, "this host has given no randomness")
}

impl Random {
    pub fn seed(&mut self, seed: [u8; 32]) {
        self.0 = Some(ChaCha20Rng::from_seed(seed));
    }

    pub fn check_seeded(&self) -> Result<()> {
        self.0.as_ref().map(drop).ok_or_else(unseeded)
    }

    pub fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.as_mut().ok_or_else(unseeded)?.fill_bytes(&mut bytes);
        Ok(bytes)
    }

    /// A number for jitter, which can do without a seed.
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0.as_mut().map_or(0, Rng::next_u64) % bound.max(1)
    }
}
