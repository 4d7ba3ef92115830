//! The kernel's randomness: SHA-256 in counter mode, on a seed that the host gives as an input.
//! So a run can be repeated from its inputs, and a secret is as good as the host's seed.

use cooperage_protocol::error::{Code, Error, Result};
use sha2::{Digest, Sha256};

#[derive(Default)]
pub struct Random {
    seed: Option<[u8; 32]>,
    drawn: u64,
}

impl Random {
    pub fn seed(&mut self, seed: [u8; 32]) {
        self.seed = Some(seed);
    }

    pub fn check_seeded(&self) -> Result<[u8; 32]> {
        let missing = || Error::new(Code::RemoteUnavailable, "this host has given no randomness");
        self.seed.ok_or_else(missing)
    }

    pub fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        const { assert!(N <= 32) };
        self.drawn += 1;
        let hasher = Sha256::new_with_prefix(self.check_seeded()?);
        let block = hasher.chain_update(self.drawn.to_le_bytes()).finalize();
        Ok(std::array::from_fn(|at| block[at]))
    }

    /// For jitter, which can do without a seed.
    pub fn below(&mut self, bound: u64) -> u64 {
        self.bytes().map_or(0, u64::from_le_bytes) % bound.max(1)
    }
}
