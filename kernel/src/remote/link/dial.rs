//! Which peer to dial, where and when, and which pipe to keep. A peer has at most one pipe, so
//! nothing else can move its streams while a handshake is under way.

use super::frame::Header;
use super::{Linker, Links, Pipe, Stage};
use crate::addressing::identity::PeerId;
use crate::io::{NetEffect, PipeId, Ticket};
use crate::remote::random::Random;
use crate::remote::redemptions::Redemptions;
use crate::store::State;
use crate::timers::{ElapsedTimer, Instant};
use indexmap::IndexSet;

const DIAL_TIMEOUT_MS: u64 = 20_000;
const HANDSHAKE_TIMEOUT_MS: u64 = 15_000;
const LONGEST_BACKOFF_MS: u64 = 10_000;
/// Pipes that open in opposite directions within this time come of both sides dialling at once.
const CROSSING_MS: u64 = 5000;
const MOST_ADDRESSES: usize = 48;
/// How many pipes there may be of kernels that have yet to show a URL. One more closes the oldest.
const MOST_STRANGERS: usize = 64;

/// The pause doubles with each failure. Its second half is left to chance, so that peers fall out
/// of step.
pub fn backoff_ms(failures: u32, random: &mut Random) -> u64 {
    let most_ms = (100_u64 << failures.min(16)).min(LONGEST_BACKOFF_MS);
    most_ms / 2 + random.below(most_ms / 2)
}

impl Links {
    /// The addresses at which to dial a peer, or none if it is not needed. It is needed while
    /// anything is shared with it, since it may have something to say and no address to say it at.
    pub(super) fn ways_to(
        &self,
        state: &State,
        redemptions: &Redemptions,
        peer: PeerId,
    ) -> Vec<String> {
        let (Some((_, comms)), Some((session, row))) = (state.comms(), state.peer_by_id(peer))
        else {
            return Vec::new();
        };
        let redemptions = redemptions.at(peer);
        let owes_handshake = self.links.get(&peer).is_some_and(|it| it.owes_handshake);
        if redemptions.is_empty() && !owes_handshake && !state.shares_with(session) {
            return Vec::new();
        }
        let stored = row.hints.iter().chain(&comms.relays);
        let hints = stored.chain(redemptions.iter().flat_map(|it| &it.hints));
        let allowed = hints.filter(|hint| hint.check_ws(&comms.allowed_ws_hosts).is_ok());
        let ways: IndexSet<_> = allowed.map(|hint| hint.way_to(peer)).collect();
        ways.into_iter().take(MOST_ADDRESSES).collect()
    }
}

impl Linker<'_> {
    pub(super) fn dial_if_needed(&mut self, peer: PeerId) {
        let link = self.links.link_mut(peer);
        if !self.has_transport
            || link.pipe.is_some()
            || link.dial.is_some()
            || self.timers.is_set(ElapsedTimer::Redial(peer))
        {
            return;
        }
        let ways = self.links.ways_to(self.state, self.redemptions, peer);
        if !ways.is_empty() {
            let dial = self.out.new_ticket();
            self.links.link_mut(peer).dial = Some(dial);
            self.timers
                .set_after(ElapsedTimer::Dial(peer), DIAL_TIMEOUT_MS);
            self.net(NetEffect::Dial(dial, peer.to_string(), ways));
        }
    }

    /// Ends the pause before the next dial, because there is news that makes one worth trying now.
    pub fn redial(&mut self, peer: PeerId) {
        self.links.link_mut(peer).failures = 0;
        self.timers.cancel(ElapsedTimer::Redial(peer));
    }

    pub fn redial_all(&mut self) {
        for peer in Vec::from_iter(self.state.index().sessions.keys().copied()) {
            self.redial(peer);
        }
    }

    fn back_off(&mut self, peer: PeerId, cause: &str) {
        let link = self.links.link_mut(peer);
        let pause_ms = backoff_ms(link.failures, self.random);
        self.timers.set_after(ElapsedTimer::Redial(peer), pause_ms);
        link.failures = link.failures.saturating_add(1);
        link.cause = Some(format!("{cause:.400}"));
    }

    fn take_dial(&mut self, peer: PeerId) -> Option<Ticket> {
        self.timers.cancel(ElapsedTimer::Dial(peer));
        self.links.link_mut(peer).dial.take()
    }

    /// Returns the peer that was dialled, unless the dial has been given up.
    fn finish_dial(&mut self, dial: Ticket) -> Option<PeerId> {
        let mut links = self.links.links.iter();
        let (&peer, _) = links.find(|(_, link)| link.dial == Some(dial))?;
        self.take_dial(peer);
        Some(peer)
    }

    pub fn dial_failed(&mut self, dial: Ticket, cause: &str) {
        if let Some(peer) = self.finish_dial(dial) {
            self.back_off(peer, cause);
        }
    }

    pub(super) fn dial_timed_out(&mut self, peer: PeerId) {
        let dial = self
            .take_dial(peer)
            .expect("a dial lasts as long as its timer");
        self.net(NetEffect::CancelDial(dial));
        self.back_off(peer, "the dial timed out");
    }

    /// `dial` is `None` if the peer dialled.
    pub fn pipe_opened(&mut self, id: PipeId, peer: &str, dial: Option<Ticket>) {
        let dialled = dial.map(|dial| self.finish_dial(dial));
        let peer = peer.parse().ok().filter(|&peer| {
            dialled.is_none_or(|dialled| dialled == Some(peer))
                && self.takes_pipe(peer, dial.is_some())
        });
        let Some(peer) = peer else {
            if let Some(dialled) = dialled.flatten() {
                self.back_off(dialled, "the pipe that was dialled was not used");
            }
            return self.net(NetEffect::Close(id));
        };
        self.close_pipe(peer, "a new connection took the place of the last");
        if self.state.session_of(peer).is_none() {
            self.make_room_for_stranger();
        }
        self.links.pipes.insert(id, peer);
        self.links.link_mut(peer).pipe = Some(Pipe {
            id,
            stage: dial.map_or(Stage::AwaitsHello, |_| Stage::AwaitsOpen),
            unwritten: 0,
            is_dialled: dial.is_some(),
            opened_at: self.timers.elapsed(),
        });
        self.timers.cancel(ElapsedTimer::Redial(peer));
        self.timers
            .set_after(ElapsedTimer::Pipe(peer), HANDSHAKE_TIMEOUT_MS);
        if dial.is_none() {
            self.send_frame(peer, &Header::Open, &[]);
        }
    }

    /// A new pipe means that the old one is dead, unless the two crossed. Then both sides keep the
    /// one that the lesser peer id dialled.
    fn takes_pipe(&self, peer: PeerId, is_dialled: bool) -> bool {
        let Some((identity, _)) = self.state.comms() else {
            return false;
        };
        let crossed = self.links.pipe(peer).is_some_and(|old| {
            old.is_dialled != is_dialled
                && self.timers.elapsed().ms_since(old.opened_at) < CROSSING_MS
        });
        self.has_transport
            && peer != identity.peer_id
            && (!crossed || is_dialled == (identity.peer_id < peer))
    }

    fn make_room_for_stranger(&mut self) {
        let peers = self.links.pipes.values().copied();
        let strangers = peers.filter(|it| self.state.session_of(*it).is_none());
        let strangers: Vec<_> = strangers.collect();
        if strangers.len() >= MOST_STRANGERS {
            self.close_pipe(strangers[0], "there are too many strangers");
        }
    }

    pub fn pipe_closed(&mut self, id: PipeId, cause: &str) {
        if let Some(&peer) = self.links.pipes.get(&id) {
            self.close_pipe(peer, cause);
        }
    }

    /// A pipe that was of use is replaced at once: a relay may cut every one after a few frames.
    pub(super) fn close_pipe(&mut self, peer: PeerId, cause: &str) {
        let link = self.links.link_mut(peer);
        let Some(pipe) = link.pipe.take() else { return };
        let age_ms = self.timers.elapsed().ms_since(pipe.opened_at);
        if let Stage::Flowing(flow) = &pipe.stage
            && (flow.has_moved() || age_ms >= LONGEST_BACKOFF_MS)
        {
            link.failures = 0;
        }
        self.links.pipes.remove(&pipe.id);
        self.timers.cancel(ElapsedTimer::Pipe(peer));
        self.net(NetEffect::Close(pipe.id));
        self.back_off(peer, cause);
    }

    pub(super) fn hang_up(&mut self, peer: PeerId, cause: &str) {
        self.close_pipe(peer, cause);
        if let Some(dial) = self.take_dial(peer) {
            self.net(NetEffect::CancelDial(dial));
        }
    }

    pub fn hang_up_all(&mut self, cause: &str) {
        for peer in Vec::from_iter(self.links.links.keys().copied()) {
            self.hang_up(peer, cause);
        }
    }
}
