//! Which peers are known: those that the user named or redeemed a URL of, and those that showed
//! one. Each known peer has one current session.

use super::Linker;
use crate::addressing::address::Address;
use crate::addressing::identity::PeerId;
use crate::addressing::url::MOST_HINTS;
use crate::store::SessionId;
use crate::store::schema::Peer;
use cooperage_protocol::error::Result;

impl Linker<'_> {
    /// Returns the peer's session, which is made if there is none. At the limit on peers, one with
    /// which nothing is shared is forgotten to make room.
    pub fn meet(&mut self, peer: PeerId) -> Result<SessionId> {
        if let Some(session) = self.state.session_of(peer) {
            return Ok(session);
        }
        let sessions = &self.state.index().sessions;
        if let Err(error) = self.links.limits.check_peers(sessions.len() + 1) {
            let is_idle = |(peer, session): &(&PeerId, &SessionId)| {
                !self.state.shares_with(**session) && self.redemptions.at(**peer).is_empty()
            };
            let (&idle, _) = sessions.iter().find(is_idle).ok_or(error)?;
            self.drop_peer(idle);
        }
        Ok(self.state.new_peer(peer, Vec::new()))
    }

    /// Ends the peer's session, and gives it no other.
    pub fn drop_peer(&mut self, peer: PeerId) {
        self.hang_up(peer, "it was forgotten");
        self.links.link_mut(peer).partial = Vec::new();
        if let Some(session) = self.state.session_of(peer) {
            self.state
                .update(session, |row: &mut Peer| row.ended = true);
        }
    }

    /// Ends the peer's session and begins another. The peer is dialled, so that it finds out.
    pub fn end_session(&mut self, peer: PeerId) {
        if let Some(session) = self.state.session_of(peer) {
            self.links.link_mut(peer).owes_handshake = true;
            self.state.end_session(session);
        }
    }

    /// A redemption that came to nothing leaves nothing behind.
    pub(super) fn forget_if_never_met(&mut self, peer: PeerId) {
        let link = self.links.link_mut(peer);
        let is_unused =
            link.pipe.is_none() && !link.owes_handshake && self.redemptions.at(peer).is_empty();
        let row = self.state.peer_by_id(peer).filter(|_| is_unused);
        if row.is_some_and(|(_, row)| row.theirs.is_none() && row.hints.is_empty()) {
            self.drop_peer(peer);
        }
    }

    /// The user's hints come first. A vat's come last, so that they cannot push out any.
    pub fn add_hints(&mut self, session: SessionId, hints: Vec<Address>, from_user: bool) {
        self.state.update(session, |row: &mut Peer| {
            let old = std::mem::take(&mut row.hints);
            let lists = match from_user {
                true => [hints, old],
                false => [old, hints],
            };
            for hint in lists.into_iter().flatten() {
                if row.hints.len() < MOST_HINTS && !row.hints.contains(&hint) {
                    row.hints.push(hint);
                }
            }
        });
    }
}
