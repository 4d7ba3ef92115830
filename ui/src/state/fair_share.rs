//! Bounds a list that several writers share, so that one who floods it loses its own entries and
//! not those of the others.

use std::collections::{BTreeMap, VecDeque};

/// Drops the oldest entry of whoever has the most, until `limit` are left.
pub fn trim<T, W: Ord>(entries: &mut VecDeque<T>, limit: usize, writer_of: impl Fn(&T) -> W) {
    let excess = entries.len().saturating_sub(limit);
    if excess == 0 {
        return;
    }
    // How many each writer keeps, and how many it loses.
    let mut shares = BTreeMap::<W, (usize, usize)>::new();
    for entry in entries.iter() {
        shares.entry(writer_of(entry)).or_default().0 += 1;
    }
    for _ in 0..excess {
        if let Some((kept, lost)) = shares.values_mut().max_by_key(|share| share.0) {
            (*kept, *lost) = (*kept - 1, *lost + 1);
        }
    }
    entries.retain(|entry| match shares.get_mut(&writer_of(entry)) {
        Some((_, lost @ 1..)) => {
            *lost -= 1;
            false
        }
        _ => true,
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use wasm_bindgen_test::wasm_bindgen_test;

    #[wasm_bindgen_test]
    fn the_loudest_writer_loses_its_oldest_entries() {
        let trimmed = |limit| {
            let mut lines = VecDeque::from(["q1", "f1", "f2", "q2", "f3", "f4", "f5"]);
            trim(&mut lines, limit, |line| line.chars().next());
            Vec::from(lines).join(" ")
        };
        assert_eq!(trimmed(9), "q1 f1 f2 q2 f3 f4 f5");
        assert_eq!(trimmed(5), "q1 q2 f3 f4 f5");
        assert_eq!(trimmed(2), "q2 f5");
    }
}
