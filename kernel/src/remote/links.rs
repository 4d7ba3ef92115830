//! Which peer to dial, where and when, and which pipe to keep. A peer has at most one pipe, so
//! nothing else can move its streams while a handshake is under way.

use super::handshake::Stage;
use super::identity::PeerId;
use super::redeem::Redemption;
use super::wire::Header;
use crate::io::{NetEffect, PipeId, Ticket};
use crate::kernel::Kernel;
use crate::random::Random;
use indexmap::IndexSet;

const DIAL_TIMEOUT_MS: u64 = 20_000;
const HANDSHAKE_TIMEOUT_MS: u64 = 15_000;
const LONGEST_BACKOFF_MS: u64 = 10_000;
/// Pipes that open in opposite directions within this time come of both sides dialling at once.
const CROSSING_MS: u64 = 5000;
const MOST_ADDRESSES: usize = 48;
/// Pipes of kernels that have yet to show a URL. One more ends the oldest.
const MOST_STRANGERS: usize = 64;

#[derive(Default)]
pub struct Link {
    pub pipe: Option<Pipe>,
    /// With the time at which it is given up.
    pub dial: Option<(Ticket, u64)>,
    pub failures: u32,
    pub cause: Option<String>,
    /// The beginning of the peer's next line. It outlasts pipes, but not a crash.
    pub partial: Vec<u8>,
    pub redemptions: Vec<Redemption>,
    /// This kernel has ended the session, and dials the peer so that it finds out.
    pub owes_handshake: bool,
    retry_at_ms: u64,
    alarm_ms: Option<u64>,
}

pub struct Pipe {
    pub id: PipeId,
    pub stage: Stage,
    /// When it is given up, unless the peer is heard from.
    pub deadline_ms: Option<u64>,
    /// Frames that the transport has yet to take.
    pub unwritten: usize,
    is_dialled: bool,
    opened_ms: u64,
}

/// Doubles with each failure. The second half is left to chance, so that peers fall out of step.
pub fn backoff_ms(failures: u32, random: &mut Random) -> u64 {
    let most_ms = (100_u64 << failures.min(16)).min(LONGEST_BACKOFF_MS);
    most_ms / 2 + random.below(most_ms / 2)
}

impl Kernel {
    pub(super) fn tend_link(&mut self, peer: PeerId) {
        let now_ms = self.clock.elapsed_ms;
        let link = self.live.network.link(peer);
        let pipe_deadline_ms = link.pipe.as_ref().and_then(|pipe| pipe.deadline_ms);
        if let Some((dial, _)) = link.dial.filter(|(_, until_ms)| *until_ms <= now_ms) {
            self.net(NetEffect::CancelDial(dial));
            self.dial_failed(dial, "the dial timed out");
        }
        if pipe_deadline_ms.is_some_and(|at_ms| at_ms <= now_ms) {
            self.close_pipe(peer, "it stopped answering");
        }
        self.tend_redemptions(peer);
        self.write_stream(peer);
        let redial_at_ms = self.dial_if_needed(peer);
        self.forget_if_never_met(peer);

        let network = &mut self.live.network;
        let link = network.links.entry(peer).or_default();
        let times_ms = [
            redial_at_ms,
            link.dial.map(|(_, until_ms)| until_ms),
            link.pipe.as_ref().and_then(|pipe| pipe.deadline_ms),
            link.redemptions.first().map(|first| first.deadline_ms),
        ];
        let alarm_ms = times_ms.into_iter().flatten().min();
        if let Some(old_ms) = std::mem::replace(&mut link.alarm_ms, alarm_ms) {
            network.alarms.remove(&(old_ms, peer));
        }
        network.alarms.extend(alarm_ms.map(|at_ms| (at_ms, peer)));
        if alarm_ms.is_none() && link.pipe.is_none() && self.state.slot_of(peer).is_none() {
            network.links.remove(&peer);
        }
    }

    /// Empty unless the peer is needed. It is while anything is shared with it, since it may have
    /// something to say and no address at which to say it.
    pub(super) fn ways_to(&self, peer: PeerId) -> Vec<String> {
        let (Ok((_, comms)), Some((slot, row))) = (self.comms(), self.state.peer_by_id(peer))
        else {
            return Vec::new();
        };
        let link = self.live.network.links.get(&peer);
        let redemptions = link.map_or(&[][..], |link| &link.redemptions);
        let owes_handshake = link.is_some_and(|link| link.owes_handshake);
        if redemptions.is_empty() && !owes_handshake && !self.state.shares_with(slot) {
            return Vec::new();
        }
        let hints = (row.hints.iter().chain(&comms.relays))
            .chain(redemptions.iter().flat_map(|it| &it.hints))
            .filter(|hint| hint.check_ws(&comms.allowed_ws_hosts).is_ok());
        let ways: IndexSet<_> = hints.map(|hint| hint.way_to(peer)).collect();
        ways.into_iter().take(MOST_ADDRESSES).collect()
    }

    /// Returns when to look again, if it is too soon.
    fn dial_if_needed(&mut self, peer: PeerId) -> Option<u64> {
        let (now_ms, is_running) = (
            self.clock.elapsed_ms,
            self.live.network.transport.is_running(),
        );
        let link = self.live.network.link(peer);
        if !is_running || link.pipe.is_some() || link.dial.is_some() {
            return None;
        }
        if link.retry_at_ms > now_ms {
            return Some(link.retry_at_ms);
        }
        let ways = self.ways_to(peer);
        if !ways.is_empty() {
            let dial = self.ticket();
            self.live.network.link(peer).dial = Some((dial, now_ms + DIAL_TIMEOUT_MS));
            self.net(NetEffect::Dial(dial, peer.to_string(), ways));
        }
        None
    }

    /// There is news that makes a dial worth trying now.
    pub(super) fn redial(&mut self, peer: PeerId) {
        let link = self.live.network.link(peer);
        (link.failures, link.retry_at_ms) = (0, 0);
    }

    pub(super) fn redial_all(&mut self) {
        for peer in self.state.index().slots.clone().into_keys() {
            self.redial(peer);
        }
    }

    fn back_off(&mut self, peer: PeerId, cause: &str) {
        let link = self.live.network.link(peer);
        link.retry_at_ms = self.clock.elapsed_ms + backoff_ms(link.failures, &mut self.random);
        link.failures = link.failures.saturating_add(1);
        link.cause = Some(format!("{cause:.400}"));
    }

    /// Whose dial this was, unless it has been given up.
    fn finish_dial(&mut self, dial: Ticket) -> Option<PeerId> {
        let mut links = self.live.network.links.iter();
        let (&peer, _) = links.find(|(_, link)| link.dial.is_some_and(|(it, _)| it == dial))?;
        self.live.network.link(peer).dial = None;
        Some(peer)
    }

    pub(super) fn dial_failed(&mut self, dial: Ticket, cause: &str) {
        if let Some(peer) = self.finish_dial(dial) {
            self.back_off(peer, cause);
        }
    }

    pub(super) fn pipe_opened(&mut self, id: PipeId, peer: &str, dial: Option<Ticket>) {
        let dialled = dial.map(|dial| self.finish_dial(dial));
        let peer = (peer.parse().ok())
            .filter(|peer| dialled.is_none_or(|dialled| dialled == Some(*peer)))
            .filter(|peer| self.takes_pipe(*peer, dial.is_some()));
        let Some(peer) = peer else {
            if let Some(dialled) = dialled.flatten() {
                self.back_off(dialled, "the pipe that was dialled was not used");
            }
            return self.net(NetEffect::Close(id));
        };
        self.close_pipe(peer, "a new connection took the place of the last");
        if self.state.slot_of(peer).is_none() {
            self.make_room_for_stranger();
        }
        let now_ms = self.clock.elapsed_ms;
        self.live.network.pipes.insert(id, peer);
        self.live.network.link(peer).pipe = Some(Pipe {
            id,
            stage: dial.map_or(Stage::AwaitsHello, |_| Stage::AwaitsOpen),
            deadline_ms: Some(now_ms + HANDSHAKE_TIMEOUT_MS),
            unwritten: 0,
            is_dialled: dial.is_some(),
            opened_ms: now_ms,
        });
        if dial.is_none() {
            self.send_frame(peer, &Header::Open, &[]);
        }
    }

    /// A new pipe means that the old one is dead, unless the two crossed. Then both sides keep the
    /// one that the lesser peer id dialled.
    fn takes_pipe(&self, peer: PeerId, is_dialled: bool) -> bool {
        let network = &self.live.network;
        let Ok((identity, _)) = self.comms() else {
            return false;
        };
        let old = network.links.get(&peer).and_then(|link| link.pipe.as_ref());
        let crossed = old.is_some_and(|old| {
            old.is_dialled != is_dialled && self.clock.elapsed_ms < old.opened_ms + CROSSING_MS
        });
        network.transport.is_running()
            && peer != identity.peer_id
            && (!crossed || is_dialled == (identity.peer_id < peer))
    }

    fn make_room_for_stranger(&mut self) {
        let peers = self.live.network.pipes.values().copied();
        let strangers: Vec<_> = peers
            .filter(|it| self.state.slot_of(*it).is_none())
            .collect();
        if strangers.len() >= MOST_STRANGERS {
            self.close_pipe(strangers[0], "there are too many strangers");
        }
    }

    pub(super) fn send_frame(&mut self, peer: PeerId, header: &Header, payload: &[u8]) {
        if let Some(pipe) = &mut self.live.network.link(peer).pipe {
            pipe.unwritten += 1;
            let send = NetEffect::Send(pipe.id, header.frame(payload));
            self.net(send);
        }
    }

    pub(super) fn frame_written(&mut self, id: PipeId) {
        if let Some(&peer) = self.live.network.pipes.get(&id)
            && let Some(pipe) = &mut self.live.network.link(peer).pipe
        {
            pipe.unwritten = pipe.unwritten.saturating_sub(1);
        }
    }

    /// A pipe that was of use is replaced at once: a relay may cut every one after a few frames.
    pub(super) fn close_pipe(&mut self, peer: PeerId, cause: &str) {
        let link = self.live.network.link(peer);
        let Some(pipe) = link.pipe.take() else { return };
        if let Stage::Flowing(flow) = &pipe.stage
            && (flow.has_moved || self.clock.elapsed_ms >= pipe.opened_ms + LONGEST_BACKOFF_MS)
        {
            link.failures = 0;
        }
        self.live.network.pipes.remove(&pipe.id);
        self.net(NetEffect::Close(pipe.id));
        self.back_off(peer, cause);
    }

    pub(super) fn hang_up(&mut self, peer: PeerId, cause: &str) {
        self.close_pipe(peer, cause);
        if let Some((dial, _)) = self.live.network.link(peer).dial.take() {
            self.net(NetEffect::CancelDial(dial));
        }
    }

    pub(super) fn hang_up_all(&mut self, cause: &str) {
        for peer in self.live.network.links.keys().copied().collect::<Vec<_>>() {
            self.hang_up(peer, cause);
        }
    }
}
