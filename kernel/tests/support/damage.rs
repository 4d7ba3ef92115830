//! Ways to spoil valid input. Random bytes seldom get past a parser's first check, so most edits
//! keep the syntax and change a word: a ref, a number, a key.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use std::ops::Range;

#[rustfmt::skip]
const WORDS: &[&str] = &[
    "", "0", "1", "2", "3", "-1", "4294967295", "9007199254740991", "18446744073709551615",
    "18446744073709551616", "1e999", "null", "true", "false", "[]", "{}", "\"", "\\", "\\ud800",
    "é", "🦀", "\u{feff}", "\r", "/*", "//", "v1", "v9", "s9", "ko1", "ko99", "kp1", "kp99",
    "o+0", "o-1", "o-99", "p+1", "p-1", "o+d1/2:3", "o+v18446744073709551615/1",
];

#[derive(Clone, Debug)]
pub enum Edit {
    SetByte(Index, u8),
    Insert(Index, &'static str),
    Remove(Index, usize),
    Truncate(Index),
    SetWord(Index, &'static str),
    /// Replaces a word with another that begins with the same byte, and so is likely of its kind.
    CopyWord(Index, Index),
}

/// The same cases every run, unless `PROPTEST_RNG_SEED` asks for others.
pub fn settings() -> ProptestConfig {
    let mut config = ProptestConfig::default();
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = 2000;
    }
    config.failure_persistence = None;
    config
}

pub fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let at = any::<Index>;
    let edit = prop_oneof![
        1 => (at(), any::<u8>()).prop_map(|(at, byte)| Edit::SetByte(at, byte)),
        1 => (at(), select(WORDS)).prop_map(|(at, word)| Edit::Insert(at, word)),
        1 => (at(), 1..20_usize).prop_map(|(at, count)| Edit::Remove(at, count)),
        1 => at().prop_map(Edit::Truncate),
        6 => (at(), select(WORDS)).prop_map(|(at, word)| Edit::SetWord(at, word)),
        6 => (at(), at()).prop_map(|(to, from)| Edit::CopyWord(to, from)),
    ];
    prop_oneof![3 => vec(edit.clone(), 1), 1 => vec(edit, 2..5)]
}

fn words(bytes: &[u8]) -> Vec<Range<usize>> {
    let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-".contains(byte);
    let mut end = 0;
    let runs = bytes.chunk_by(|a, b| in_word(a) == in_word(b));
    runs.filter_map(|run| {
        end += run.len();
        in_word(&run[0]).then_some(end - run.len()..end)
    })
    .collect()
}

pub fn apply(edits: &[Edit], valid: impl AsRef<[u8]>) -> Vec<u8> {
    let mut bytes = valid.as_ref().to_vec();
    for edit in edits {
        let (length, words) = (bytes.len(), words(&bytes));
        let span = |at: &Index, count: usize| {
            let start = at.index(length + 1);
            start..length.min(start + count)
        };
        let (range, replacement) = match edit {
            Edit::SetByte(at, byte) => (span(at, 1), vec![*byte]),
            Edit::Insert(at, word) => (span(at, 0), word.as_bytes().to_vec()),
            Edit::Remove(at, count) => (span(at, *count), Vec::new()),
            Edit::Truncate(at) => (span(at, length), Vec::new()),
            _ if words.is_empty() => continue,
            Edit::SetWord(at, word) => (at.get(&words).clone(), word.as_bytes().to_vec()),
            Edit::CopyWord(to, from) => {
                let to = to.get(&words).clone();
                let is_alike = |word: &&Range<usize>| bytes[word.start] == bytes[to.start];
                let alike: Vec<_> = words.iter().filter(is_alike).cloned().collect();
                (to, bytes[from.get(&alike).clone()].to_vec())
            }
        };
        bytes.splice(range, replacement);
    }
    bytes
}

/// Arbitrary bytes, or one of these samples after some edits.
pub fn spoiled(samples: Vec<impl Into<Vec<u8>>>) -> impl Strategy<Value = Vec<u8>> {
    let samples: Vec<Vec<u8>> = samples.into_iter().map(Into::into).collect();
    prop_oneof![
        1 => vec(any::<u8>(), 0..200),
        7 => (select(samples), edits()).prop_map(|(sample, edits)| apply(&edits, sample)),
    ]
}

pub fn spoiled_text(samples: Vec<impl Into<Vec<u8>>>) -> impl Strategy<Value = String> {
    spoiled(samples).prop_map(|bytes| String::from_utf8_lossy(&bytes).into())
}
