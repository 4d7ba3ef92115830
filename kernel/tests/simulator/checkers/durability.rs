//! No gated effect precedes its commit, and every answered request survives: whatever the outside world
//! is told must be on disk at that moment, and still be there after each crash.

use crate::simulator::note::Note;
use crate::simulator::vat::CRANK_KEY;
use crate::support::rows::{self, Rows};
use std::collections::BTreeSet;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fact {
    Crank {
        vat: u64,
        number: u64,
    },
    Launched(String),
    Revoked(String),
    /// The row with this key.
    Gone(String),
}

fn was_allocated(disk: &Rows, counter: &str, number: u64) -> bool {
    rows::get(disk, &format!("counter/{counter}"))
        .is_some_and(|next| number < next.parse().unwrap())
}

impl Fact {
    fn is_on(&self, disk: &Rows) -> bool {
        match self {
            Self::Crank { vat, number } => match rows::get(disk, &format!("vat/v{vat}")) {
                Some(row) if !row.contains(r#""life":"terminated""#) => {
                    let last = rows::get(disk, &format!("store/v{vat}/{CRANK_KEY}"));
                    last.is_some_and(|last| *number <= last.trim_matches('"').parse().unwrap())
                }
                _ => was_allocated(disk, "vat", *vat),
            },
            Self::Launched(id) => match rows::get(disk, &format!("subcluster/{id}")) {
                Some(row) => row.contains(r#""phase":"up""#) || row.contains(r#""phase":"ending""#),
                None => was_allocated(disk, "subcluster", id[1..].parse().unwrap()),
            },
            Self::Revoked(kref) => rows::get(disk, &format!("object/{kref}"))
                .is_none_or(|row| row.contains(r#""revoked":true"#)),
            Self::Gone(key) => rows::get(disk, key).is_none(),
        }
    }
}

#[derive(Default)]
pub struct Durability {
    told: BTreeSet<Fact>,
    first_serial: u64,
}

impl Durability {
    pub fn told(&mut self, fact: Fact, disk: &Rows) {
        assert!(
            fact.is_on(disk),
            "durability: {fact:?} got out before it was on disk"
        );
        self.told.insert(fact);
    }

    pub fn crank_seen(&mut self, note: &Note, disk: &Rows) {
        if note.vat > 0 && !self.is_forgotten(note.crank) {
            self.told(
                Fact::Crank {
                    vat: note.vat,
                    number: note.crank,
                },
                disk,
            );
        }
    }

    pub fn check_all(&self, disk: &Rows) {
        for fact in &self.told {
            assert!(
                fact.is_on(disk),
                "durability: {fact:?} got out and was then lost"
            );
        }
    }

    /// A reset or an import undoes the past on purpose.
    pub fn forget_before(&mut self, serial: u64) {
        *self = Self {
            told: BTreeSet::new(),
            first_serial: serial,
        };
    }

    pub fn is_forgotten(&self, serial: u64) -> bool {
        serial < self.first_serial
    }
}
