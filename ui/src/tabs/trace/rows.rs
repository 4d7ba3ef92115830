//! Turns a recording and a filter into the rows and lanes of the diagram.
//! No filter hides a gap, since what is missing might have matched.

use super::{crank::Crank, lanes::Names, recording::Recording};
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::inspect::Party;
use std::collections::BTreeSet;

#[derive(Clone, Default, PartialEq)]
pub struct Filter {
    pub text: String,
    pub vat: Option<VatId>,
    pub with_housekeeping: bool,
}

pub enum Row {
    Crank(Crank),
    Gap { first_id: u64, count: u64 },
}

impl Row {
    /// Rises from each row to the next.
    pub fn id(&self) -> u64 {
        match self {
            Self::Crank(crank) => crank.id,
            Self::Gap { first_id, .. } => *first_id,
        }
    }

    pub fn crank(&self) -> Option<&Crank> {
        match self {
            Self::Crank(crank) => Some(crank),
            Self::Gap { .. } => None,
        }
    }
}

pub struct Sheet {
    pub rows: Vec<Row>,
    pub lanes: Vec<Party>,
    pub shown_cranks: usize,
    pub total_cranks: usize,
    pub missing_cranks: u64,
}

/// A sheet is made only when something has changed.
impl PartialEq for Sheet {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

fn parties(crank: &Crank) -> impl Iterator<Item = &Party> {
    crank.sender.iter().chain([&crank.receiver])
}

/// Work comes in from the left, and services are at the far right.
pub fn lanes_of<'a>(cranks: impl Iterator<Item = &'a Crank>) -> Vec<Party> {
    let mut seen = BTreeSet::new();
    for party in cranks.flat_map(parties) {
        seen.insert(party);
    }
    let mut lanes: Vec<_> = seen.into_iter().cloned().collect();
    lanes.sort_by_key(|party| !matches!(party, Party::Client | Party::Kernel));
    lanes
}

impl Sheet {
    /// `named` holds the objects whose pet names match the filter's text.
    pub fn new(recording: &Recording, filter: &Filter, names: &Names, named: &[KRef]) -> Self {
        let needle = filter.text.trim().to_lowercase();
        let mut named_lanes = Vec::new();
        if !needle.is_empty() {
            named_lanes = lanes_of(recording.cranks.iter());
            named_lanes.retain(|party| names.of(party).to_lowercase().contains(&needle));
        }
        let in_vat = |crank: &Crank, vat| parties(crank).any(|it| *it == Party::Vat(vat));
        let passes = |crank: &Crank| {
            (filter.with_housekeeping || !crank.is_housekeeping())
                && filter.vat.is_none_or(|vat| in_vat(crank, vat))
                && (needle.is_empty()
                    || crank.mentions(&needle)
                    || crank.target.is_some_and(|it| named.contains(&it))
                    || parties(crank).any(|it| named_lanes.contains(it)))
        };

        let (mut rows, mut missing_cranks) = (Vec::new(), 0);
        let mut next_id = recording.cranks.first().map_or(0, |it| it.id);
        for crank in &recording.cranks {
            let missing = crank.id - next_id;
            missing_cranks += missing;
            match rows.last_mut() {
                Some(Row::Gap { count, .. }) => *count += missing,
                _ if missing > 0 => rows.push(Row::Gap {
                    first_id: next_id,
                    count: missing,
                }),
                _ => {}
            }
            if passes(crank) {
                rows.push(Row::Crank(crank.clone()));
            }
            next_id = crank.id + 1;
        }
        Self {
            lanes: lanes_of(rows.iter().filter_map(Row::crank)),
            shown_cranks: rows.iter().filter_map(Row::crank).count(),
            total_cranks: recording.cranks.len(),
            missing_cranks,
            rows,
        }
    }

    /// The place of the row with this id, or of the first one after it.
    pub fn index_of(&self, id: u64) -> usize {
        self.rows.partition_point(|row| row.id() < id)
    }
}
