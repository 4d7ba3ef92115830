//! The panel's copy of the recorded cranks, in order of id. The kernel numbers cranks without
//! holes, so a hole here is a run of cranks that an update left out.

use super::crank::Crank;
use cooperage_protocol::ids::PromiseId;
use cooperage_protocol::inspect::{Preview, TraceKind, TraceRecord};
use std::rc::Rc;
use yew::Reducible;

/// As many as the kernel keeps.
const KEPT_CRANKS: usize = 10_000;

#[derive(Default)]
pub struct Recording {
    pub cranks: Vec<Crank>,
    pub version: u64,
    /// The version at which all of it was last fetched or cleared.
    pub replaced_at: u64,
}

impl PartialEq for Recording {
    fn eq(&self, other: &Self) -> bool {
        self.version == other.version
    }
}

pub enum Change {
    Updated(Rc<Vec<TraceRecord>>),
    Replaced(Vec<TraceRecord>),
}

impl Reducible for Recording {
    type Action = Change;

    fn reduce(self: Rc<Self>, change: Change) -> Rc<Self> {
        let version = self.version + 1;
        let replaced_at = match change {
            Change::Replaced(_) => version,
            Change::Updated(_) => self.replaced_at,
        };
        let cranks = match change {
            Change::Replaced(records) => records.into_iter().map(Crank::from).collect(),
            Change::Updated(records) => {
                let newest_id = self.cranks.last().map_or(0, |it| it.id);
                let news = &records[records.partition_point(|it| it.id <= newest_id)..];
                let excess = (self.cranks.len() + news.len()).saturating_sub(KEPT_CRANKS);
                let kept = self.cranks.iter().skip(excess).cloned();
                kept.chain(news.iter().cloned().map(Crank::from)).collect()
            }
        };
        Rc::new(Self {
            cranks,
            version,
            replaced_at,
        })
    }
}

pub struct Outcome<'a> {
    pub rejected: bool,
    pub value: &'a Preview,
}

impl Recording {
    pub fn find(&self, id: u64) -> Option<&Crank> {
        let index = self.cranks.binary_search_by_key(&id, |it| it.id).ok()?;
        self.cranks.get(index)
    }

    /// The crank's cause, then the cause of that, as far as they are here.
    pub fn causes_of(&self, crank: &Crank) -> Vec<&Crank> {
        let cause_of = |effect: &Crank| self.find(effect.cause?);
        std::iter::successors(cause_of(crank), |it| cause_of(it)).collect()
    }

    pub fn effects_of(&self, crank: &Crank) -> Vec<&Crank> {
        let caused = |it: &&Crank| it.cause == Some(crank.id);
        self.cranks.iter().filter(caused).collect()
    }

    /// A crank lists only its first few settlements, so a notification may be the only witness.
    pub fn outcome_of(&self, promise: PromiseId) -> Option<Outcome<'_>> {
        self.cranks.iter().find_map(|crank| {
            let (rejected, value) = match crank.kind {
                TraceKind::Fulfilment | TraceKind::Rejection
                    if crank.target == Some(promise.into()) =>
                {
                    (crank.kind == TraceKind::Rejection, crank.payload.as_ref()?)
                }
                _ => {
                    let settled = crank.settled.iter().find(|it| it.promise == promise)?;
                    (settled.rejected, &settled.value)
                }
            };
            Some(Outcome { rejected, value })
        })
    }
}
