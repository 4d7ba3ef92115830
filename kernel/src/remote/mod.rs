//! Talking to other kernels. `docs/remote-protocol.md` has the rules and the reasons for them.
//!
//! A peer takes a *slot*, numbered like a vat, so that its c-list is made of the same rows and is
//! counted, collected, explained and cleared by the same code. What is said to it is translated at
//! once and stored in its outbox, which is a stream that outlasts pipes and crashes.

// Names and addresses.
pub mod address;
pub mod identity;
pub mod url;

// Getting bytes across, once and in order.
mod handshake;
mod links;
mod settings;
mod stream;
mod wire;

// What the bytes mean.
mod admission;
mod garbage;
mod inbound;
mod outbound;
mod peers;
mod redeem;
mod status;

pub use garbage::Farewells;
pub use redeem::Redeemer;

use crate::io::{Effect, NetEffect, NetInput, PipeId};
use crate::kernel::Kernel;
use crate::state::schema::Peer;
use identity::PeerId;
use links::Link;
use settings::Transport;
use std::collections::{BTreeMap, BTreeSet};

/// Times here are on the clock's `elapsed_ms`: a connection does not wait while a computer sleeps.
#[derive(Default)]
pub struct Network {
    transport: Transport,
    links: BTreeMap<PeerId, Link>,
    pipes: BTreeMap<PipeId, PeerId>,
    /// The links to look at in the next step, and those to look at later.
    due: BTreeSet<PeerId>,
    alarms: BTreeSet<(u64, PeerId)>,
    /// The links to look at when lines are no longer being gathered.
    held: BTreeSet<PeerId>,
    gather_until_ms: Option<u64>,
}

impl Network {
    pub fn next_alarm_ms(&self) -> Option<u64> {
        let link = self.alarms.first().map(|(at_ms, _)| *at_ms);
        let times_ms = [link, self.transport.retry_at_ms(), self.gather_until_ms];
        times_ms.into_iter().flatten().min()
    }

    /// Whoever changes a link has it looked at.
    fn link(&mut self, peer: PeerId) -> &mut Link {
        self.due.insert(peer);
        self.links.entry(peer).or_default()
    }
}

impl Kernel {
    pub(crate) fn net_input(&mut self, input: NetInput) {
        match input {
            NetInput::Started(run, outcome) => self.transport_started(run, outcome),
            NetInput::State(run, state) => self.transport_changed(run, state),
            NetInput::Opened { pipe, peer, dial } => self.pipe_opened(pipe, &peer, dial),
            NetInput::DialFailed(dial, cause) => self.dial_failed(dial, &cause),
            NetInput::Frame(pipe, frame) => self.frame_received(pipe, &frame),
            NetInput::Written(pipe) => self.frame_written(pipe),
            NetInput::Closed(pipe, cause) => {
                if let Some(&peer) = self.live.network.pipes.get(&pipe) {
                    self.close_pipe(peer, &cause);
                }
            }
        }
    }

    /// Everything for the network is an exit, which also keeps it all in order.
    fn net(&mut self, effect: NetEffect) {
        self.exit(Effect::Net(effect));
    }

    pub(crate) fn has_network_work(&self) -> bool {
        !self.live.network.due.is_empty() || !self.state.index().todo.peers.is_empty()
    }

    pub(crate) fn tend_network(&mut self) {
        self.start_transport_if_due();
        self.release_gathered();
        let network = &mut self.live.network;
        let changed = std::mem::take(&mut self.state.todo().peers);
        let rows = changed
            .iter()
            .filter_map(|slot| self.state.get::<Peer>(*slot));
        network.due.extend(rows.map(|row| row.id));
        let rung = (network.alarms.iter()).take_while(|(at_ms, _)| *at_ms <= self.clock.elapsed_ms);
        network.due.extend(rung.map(|(_, peer)| *peer));

        for peer in std::mem::take(&mut network.due) {
            self.tend_link(peer);
            self.live.network.due.remove(&peer);
        }
    }
}
