//! The world's only source of chance and of fresh numbers. It is SplitMix64, written out so
//! that no update of a library can change what a seed means.

pub struct Dice {
    state: u64,
    serial: u64,
}

impl Dice {
    /// Numbers below this are free to stand for other things.
    pub const FIRST_SERIAL: u64 = 10;

    pub fn new(seed: u64) -> Self {
        Self {
            state: seed,
            serial: Self::FIRST_SERIAL,
        }
    }

    /// Greater than any given before, whatever has crashed since.
    pub fn serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    pub fn below(&mut self, bound: u64) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ (mixed >> 31)) % bound
    }

    pub fn one_in(&mut self, count: u64) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        let mut items: Vec<_> = items.into_iter().collect();
        let count = items.len() as u64;
        (count > 0).then(|| items.swap_remove(self.below(count) as usize))
    }

    pub fn among<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u64) as usize]
    }
}
