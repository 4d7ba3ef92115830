//! The link to a peer, which carries one stream of lines each way, once and in order.
//!
//! A stream outlasts pipes and crashes, because its lines are stored in an outbox until the peer
//! has acknowledged them. `dial` gets a pipe, `handshake` finds out where each stream stands, and
//! `stream` moves the bytes. Nothing here knows what a line says.

mod dial;
mod frame;
mod handshake;
mod sessions;
mod stream;
#[cfg(test)]
mod tests;

pub use dial::backoff_ms;
pub use frame::{Checked, MOST_FRAME_BYTES, PROTOCOL};
pub use stream::{Incoming, append_line, count_received};

use super::random::Random;
use super::redemptions::Redemptions;
use crate::addressing::identity::PeerId;
use crate::addressing::url::Secret;
use crate::events::{Event, Events};
use crate::io::{NetEffect, PipeId, Ticket};
use crate::out::{Gated, Out};
use crate::store::State;
use crate::timers::{ElapsedTime, ElapsedTimer, Timers};
use cooperage_protocol::error::Error;
use cooperage_protocol::limits::Limits;
use cooperage_protocol::remote::LinkState;
use frame::Header;
use std::collections::{BTreeMap, BTreeSet};
use stream::Flow;

#[derive(Default)]
struct Link {
    pipe: Option<Pipe>,
    dial: Option<Ticket>,
    /// How many dials and pipes in a row have come to nothing, and why the last did.
    failures: u32,
    cause: Option<String>,
    /// The beginning of the peer's next line. It outlasts pipes, but not a crash.
    partial: Vec<u8>,
    /// This kernel has ended the session, and dials the peer so that it finds out.
    owes_handshake: bool,
}

struct Pipe {
    id: PipeId,
    stage: Stage,
    /// How many frames the transport has yet to take.
    unwritten: usize,
    is_dialled: bool,
    opened_at: ElapsedTime,
}

/// The dialler's pipe goes through `AwaitsOpen` and `AwaitsReply`, and the other side's through
/// `AwaitsHello`. Each then becomes `Flowing`, or is closed.
#[derive(Clone, Copy)]
enum Stage {
    AwaitsOpen,
    /// This side has sent its hello, which showed this URL.
    AwaitsReply(Option<Secret>),
    AwaitsHello,
    /// This side has replied that it cannot go on. The dialler closes the pipe once it has read the
    /// reply, which closing it here could lose.
    AwaitsEnd,
    Flowing(Flow),
}

/// What a frame has brought for the layer above.
pub enum Arrival<'a> {
    /// The caller applies the lines, and then calls `Linker::finish_reading`.
    Data(Incoming<'a>),
    /// The peer has no session with this kernel, and did not take `url` as an introduction.
    TurnedAway {
        peer: PeerId,
        url: Option<Secret>,
        why: Error,
    },
}

pub struct Links {
    limits: Limits,
    links: BTreeMap<PeerId, Link>,
    pipes: BTreeMap<PipeId, PeerId>,
    /// The links that have changed since they were last tended.
    changed: BTreeSet<PeerId>,
    /// The links that put off writing while lines were being gathered.
    postponed: BTreeSet<PeerId>,
    events: Events,
}

/// The links, together with what they read and change.
pub struct Linker<'a> {
    pub links: &'a mut Links,
    pub redemptions: &'a Redemptions,
    pub random: &'a mut Random,
    /// Whether a transport is running, without which nothing is dialled or accepted.
    pub has_transport: bool,
    pub state: &'a mut State,
    pub out: &'a mut Out,
    pub timers: &'a mut Timers,
}

impl Links {
    pub fn new(limits: &Limits) -> Self {
        Self {
            limits: limits.clone(),
            links: BTreeMap::new(),
            pipes: BTreeMap::new(),
            changed: BTreeSet::new(),
            postponed: BTreeSet::new(),
            events: Events::default(),
        }
    }

    /// Has the link tended in the next step.
    pub fn note_change(&mut self, peer: PeerId) {
        self.changed.insert(peer);
    }

    pub fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    /// The peers for which `Linker::tend` is to be called.
    pub fn changed(&self) -> Vec<PeerId> {
        self.changed.iter().copied().collect()
    }

    /// Whoever may change a link has it tended.
    fn link_mut(&mut self, peer: PeerId) -> &mut Link {
        self.note_change(peer);
        self.links.entry(peer).or_default()
    }

    fn pipe(&self, peer: PeerId) -> Option<&Pipe> {
        self.links.get(&peer)?.pipe.as_ref()
    }

    /// Whether the handshake on the peer's pipe has succeeded.
    pub fn is_connected(&self, peer: PeerId) -> bool {
        self.pipe(peer)
            .is_some_and(|it| matches!(it.stage, Stage::Flowing(_)))
    }

    /// Why the last dial failed or the last pipe ended.
    pub fn cause(&self, peer: PeerId) -> Option<&str> {
        self.links.get(&peer)?.cause.as_deref()
    }

    pub fn shown_state(&self, state: &State, redemptions: &Redemptions, peer: PeerId) -> LinkState {
        let is_trying = |link: &Link| link.pipe.is_some() || link.dial.is_some();
        if self.is_connected(peer) {
            LinkState::Connected
        } else if self.links.get(&peer).is_some_and(is_trying) {
            LinkState::Connecting
        } else if self.ways_to(state, redemptions, peer).is_empty() {
            LinkState::Idle
        } else {
            LinkState::Waiting
        }
    }

    pub fn frame_written(&mut self, id: PipeId) {
        if let Some(&peer) = self.pipes.get(&id)
            && let Some(pipe) = &mut self.link_mut(peer).pipe
        {
            pipe.unwritten = pipe.unwritten.saturating_sub(1);
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop()
    }
}

impl Linker<'_> {
    /// A frame that breaks the protocol closes its pipe.
    pub fn frame_received<'f>(&mut self, pipe: PipeId, frame: &'f [u8]) -> Option<Arrival<'f>> {
        let &peer = self.links.pipes.get(&pipe)?;
        let arrival = Header::read(frame).and_then(|(header, payload)| {
            let pipe = self.links.pipe(peer).expect("a listed pipe has a link");
            match (pipe.stage, header) {
                (Stage::Flowing(flow), Header::Data { ack, at }) => {
                    let incoming = self.begin_reading(peer, flow, ack, at, payload)?;
                    Ok(Some(Arrival::Data(incoming)))
                }
                (stage, header) => self.shake_hands(peer, stage, header),
            }
        });
        let closed = arrival.map_err(|cause| self.close_pipe(peer, &cause));
        closed.ok().flatten()
    }

    pub fn take_due_timers(&mut self, more_cranks_follow: &dyn Fn() -> bool) {
        self.end_gathering_if_due(more_cranks_follow);
        while let Some((timer, peer)) = self.timers.take_due(|timer| match timer {
            ElapsedTimer::Redial(peer) | ElapsedTimer::Dial(peer) | ElapsedTimer::Pipe(peer) => {
                Some((timer, peer))
            }
            ElapsedTimer::Transport | ElapsedTimer::Gather | ElapsedTimer::Redemption(_) => None,
        }) {
            match timer {
                ElapsedTimer::Dial(_) => self.dial_timed_out(peer),
                ElapsedTimer::Pipe(_) => self.close_pipe(peer, "it stopped answering"),
                _ => self.links.note_change(peer),
            }
        }
    }

    /// Writes what waits for the peer, dials it if it is needed, and forgets it if it is not.
    pub fn tend(&mut self, peer: PeerId, more_cranks_follow: &dyn Fn() -> bool) {
        self.write_stream(peer, more_cranks_follow);
        self.dial_if_needed(peer);
        self.forget_if_never_met(peer);
        let link = self.links.link_mut(peer);
        if link.pipe.is_none()
            && link.dial.is_none()
            && !self.timers.is_set(ElapsedTimer::Redial(peer))
            && self.state.session_of(peer).is_none()
        {
            self.links.links.remove(&peer);
        }
        self.links.changed.remove(&peer);
    }

    fn net(&mut self, effect: NetEffect) {
        self.out.emit_after_commit(Gated::Net(effect));
    }

    fn send_frame(&mut self, peer: PeerId, header: &Header, payload: &[u8]) {
        if let Some(pipe) = &mut self.links.link_mut(peer).pipe {
            pipe.unwritten += 1;
            let send = NetEffect::Send(pipe.id, header.frame(payload));
            self.net(send);
        }
    }
}
