//! Checks the counters of a state that has been loaded. One that is behind its table would give
//! out a number twice and overwrite a row, and so would one that overflows.

use super::State;
use super::schema::*;
use cooperage_protocol::error::{Code, Error, Result};

/// This bound is far more than any kernel counts to, and far from overflowing.
pub const MOST_COUNTED: u64 = 1 << 53;

impl State {
    pub(super) fn check_counters(&self) -> Result<()> {
        let serials = (self.rows::<Item>().keys().map(|&(_, serial)| serial))
            .chain(self.rows::<Alarm>().keys().map(|&(_, serial)| serial))
            .chain(self.rows::<Recorded>().keys().map(|&(_, serial)| serial))
            .chain(self.rows::<ActiveCall>().keys().copied());
        let last_vat = self.rows::<Vat>().keys().next_back().map(|id| id.0);
        let last_session = self.rows::<Peer>().keys().next_back().map(|id| id.0);
        let highest_in_use = [
            (
                Counter::Subcluster,
                self.rows::<Subcluster>().keys().next_back().map(|id| id.0),
            ),
            (Counter::Vat, last_vat.max(last_session)),
            (
                Counter::Object,
                self.rows::<Object>().keys().next_back().map(|id| id.0),
            ),
            (
                Counter::Promise,
                self.rows::<Promise>().keys().next_back().map(|id| id.0),
            ),
            (Counter::Serial, serials.max()),
        ];
        for (counter, highest) in highest_in_use {
            if let Some(highest) = highest.filter(|&highest| highest >= self.peek(counter)) {
                let cause = format!("the {counter:?} counter is behind {highest}, which is in use");
                return Err(Error::new(Code::Damaged, cause.to_lowercase()));
            }
        }
        let mut counts = (self.rows::<Next>().values().map(|next| next.0))
            .chain(self.rows::<NextImport>().values().map(|next| next.0))
            .chain(
                self.rows::<Progress>()
                    .values()
                    .map(|row| row.sent.max(row.received)),
            )
            .chain(self.rows::<Vat>().values().map(|vat| vat.incarnation));
        match counts.find(|&count| count > MOST_COUNTED) {
            Some(count) => Err(Error::new(
                Code::Damaged,
                format!("a counter is at {count}, which no kernel reaches"),
            )),
            None => Ok(()),
        }
    }
}
