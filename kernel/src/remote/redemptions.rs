//! The table of ocap URLs that are being redeemed. A link reads it to know whether to dial a peer,
//! where, and which URL to show as an introduction.

use crate::addressing::address::Address;
use crate::addressing::identity::PeerId;
use crate::addressing::url::Secret;
use crate::events::Waiter;
use crate::store::SessionId;
use crate::timers::ElapsedTime;
use cooperage_protocol::ids::PromiseId;
use std::collections::BTreeMap;

pub struct Redemption {
    pub waiter: Waiter,
    pub secret: Secret,
    /// The URL's hints are stored only if the URL proves good.
    pub hints: Vec<Address>,
    pub deadline: ElapsedTime,
    /// The session in which the peer has been asked, and the promise of its answer, which this
    /// holds.
    pub asked: Option<(SessionId, PromiseId)>,
}

/// Each peer's redemptions, oldest first. A peer that has none is not listed.
#[derive(Default)]
pub struct Redemptions(BTreeMap<PeerId, Vec<Redemption>>);

impl Redemptions {
    pub fn at(&self, peer: PeerId) -> &[Redemption] {
        self.0.get(&peer).map_or(&[], Vec::as_slice)
    }

    pub fn peers(&self) -> Vec<PeerId> {
        self.0.keys().copied().collect()
    }

    pub fn add(&mut self, peer: PeerId, redemption: Redemption) {
        self.0.entry(peer).or_default().push(redemption);
    }

    pub fn take(&mut self, peer: PeerId, which: impl Fn(&Redemption) -> bool) -> Vec<Redemption> {
        let all = self.0.remove(&peer).unwrap_or_default();
        let (taken, kept): (Vec<_>, Vec<_>) = all.into_iter().partition(which);
        if !kept.is_empty() {
            self.0.insert(peer, kept);
        }
        taken
    }
}
