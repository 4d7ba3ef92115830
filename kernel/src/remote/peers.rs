//! Which peers are known: those that the user named or redeemed a URL of, and those that showed one.

use super::address::Address;
use super::identity::PeerId;
use super::settings::read_addresses;
use super::url::MOST_HINTS;
use crate::kernel::Kernel;
use crate::state::schema::Peer;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::VatId;

impl Kernel {
    /// At the limit, a peer with which nothing is shared makes room.
    pub(super) fn meet(&mut self, peer: PeerId) -> Result<VatId> {
        if let Some(slot) = self.state.slot_of(peer) {
            return Ok(slot);
        }
        let slots = &self.state.index().slots;
        if let Err(error) = self.options.limits.check_peers(slots.len() + 1) {
            let is_idle = |(peer, slot): &(&PeerId, &VatId)| {
                let link = self.live.network.links.get(peer);
                !self.state.shares_with(**slot) && link.is_none_or(|it| it.redemptions.is_empty())
            };
            let (&idle, _) = slots.iter().find(is_idle).ok_or(error)?;
            self.drop_peer(idle);
        }
        Ok(self.state.new_peer(peer, Vec::new()))
    }

    fn drop_peer(&mut self, peer: PeerId) {
        self.hang_up(peer, "it was forgotten");
        self.live.network.link(peer).partial = Vec::new();
        if let Some(slot) = self.state.slot_of(peer) {
            self.state.update(slot, |row: &mut Peer| row.ended = true);
        }
    }

    pub(crate) fn forget_peer(&mut self, peer: &str) -> Result<()> {
        let peer: PeerId = peer.trim().parse()?;
        (self.state.slot_of(peer))
            .ok_or_else(|| Error::new(Code::NotFound, format!("there is no peer {peer}")))?;
        self.fail_redemptions_at(peer, &Error::new(Code::Cancelled, "the peer was forgotten"));
        self.drop_peer(peer);
        Ok(())
    }

    /// A redemption that came to nothing leaves nothing behind.
    pub(super) fn forget_if_never_met(&mut self, peer: PeerId) {
        let link = self.live.network.link(peer);
        let is_unused = link.pipe.is_none() && link.redemptions.is_empty() && !link.owes_handshake;
        let row = self.state.peer_by_id(peer).filter(|_| is_unused);
        if row.is_some_and(|(_, row)| row.theirs.is_none() && row.hints.is_empty()) {
            self.drop_peer(peer);
        }
    }

    /// The user's hints come first. A vat's come last, so that they cannot push out any.
    pub(super) fn add_hints(&mut self, slot: VatId, hints: Vec<Address>, from_user: bool) {
        self.state.update(slot, |row: &mut Peer| {
            let old = std::mem::take(&mut row.hints);
            let lists = if from_user {
                [hints, old]
            } else {
                [old, hints]
            };
            for hint in lists.into_iter().flatten() {
                if row.hints.len() < MOST_HINTS && !row.hints.contains(&hint) {
                    row.hints.push(hint);
                }
            }
        });
    }

    pub(crate) fn register_location_hints(&mut self, peer: &str, hints: &[String]) -> Result<()> {
        let (identity, comms) = self.comms()?;
        let peer: PeerId = peer.trim().parse()?;
        let hints = read_addresses(hints, |hint| hint.check_ws(&comms.allowed_ws_hosts))
            .map_err(|error| error.within("hints"))?;
        if peer != identity.peer_id {
            let slot = self.meet(peer)?;
            self.add_hints(slot, hints, true);
            self.redial(peer);
        }
        Ok(())
    }
}
