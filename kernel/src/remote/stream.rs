//! Moves the outboxes across a pipe. A line is applied, and counted as received, in one commit, and
//! frames are exits: so a line is sent only once it is stored, and acknowledged only once its
//! effects are.

use super::handshake::Stage;
use super::identity::PeerId;
use super::wire::*;
use crate::kernel::Kernel;
use crate::state::schema::Outgoing;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::inspect::Party;

/// Frames that may wait for a commit or for the transport.
const WINDOW_FRAMES: usize = 128;
/// How long data may go unacknowledged, with nothing coming the other way.
const STALL_TIMEOUT_MS: u64 = 30_000;
/// The longest that lines wait for those of the cranks behind them.
const GATHER_MS: u64 = 30;

#[derive(Clone, Copy)]
pub struct Flow {
    /// How far this side's stream has been written to the pipe, and acknowledged.
    written: Position,
    acked: Position,
    /// The last acknowledgement of the peer's stream.
    told: Position,
    pub has_moved: bool,
}

impl Flow {
    pub fn new(acked: Position, told: Position) -> Self {
        Self {
            written: acked,
            acked,
            told,
            has_moved: false,
        }
    }
}

impl Kernel {
    pub(super) fn received(&self, peer: PeerId, slot: VatId) -> Position {
        let link = self.live.network.links.get(&peer);
        Position {
            line: self.state.progress(slot).received + 1,
            byte: link.map_or(0, |link| link.partial.len()),
        }
    }

    /// Whether what the peer has is a beginning of this side's stream, and the rest is still here.
    pub(super) fn can_resume(&self, slot: VatId, hello: &Hello) -> bool {
        let (at, progress) = (hello.ack, self.state.progress(slot));
        let (before, line) = match self.state.get::<Outgoing>((slot, at.line)) {
            Some(row) => (row.checksum, row.line.get()),
            None if at.line == progress.sent + 1 => (progress.sent_checksum, ""),
            None => return false,
        };
        let part = line.as_bytes().get(..at.byte);
        part.is_some_and(|part| extend_checksum(before, part) == hello.checksum)
    }

    pub(super) fn trim_outbox(&mut self, slot: VatId, ack: Position) {
        let lines = self.state.outbox(slot, 0).map(|(line, _)| line);
        for line in lines.take_while(|it| *it < ack.line).collect::<Vec<_>>() {
            self.state.remove::<Outgoing>((slot, line));
        }
    }

    /// `has_moved` says whether the peer has just shown that it is alive.
    fn keep_flow(&mut self, peer: PeerId, mut flow: Flow, has_moved: bool) {
        let Some(pipe) = &mut self.live.network.link(peer).pipe else {
            return;
        };
        flow.has_moved |= has_moved;
        let running_ms = pipe.deadline_ms.filter(|_| !has_moved);
        pipe.deadline_ms = (flow.acked < flow.written)
            .then(|| running_ms.unwrap_or(self.clock.elapsed_ms + STALL_TIMEOUT_MS));
        pipe.stage = Stage::Flowing(flow);
    }

    /// The next payload, and where it ends.
    fn read_outbox(&self, slot: VatId, mut at: Position) -> (Vec<u8>, Position) {
        let mut payload = Vec::new();
        for (line, row) in self.state.outbox(slot, at.line) {
            let rest = row.line.get().as_bytes().get(at.byte..).unwrap_or_default();
            let room = PAYLOAD_BYTES - payload.len();
            if rest.len() >= room {
                payload.extend_from_slice(&rest[..room]);
                at.byte += room;
                break;
            }
            payload.extend_from_slice(rest);
            payload.push(b'\n');
            (at.line, at.byte) = (line.saturating_add(1), 0);
        }
        (payload, at)
    }

    fn more_cranks_follow(&self) -> bool {
        (self.live.vats.runs.values()).any(|run| run.in_flight.len() > 1)
    }

    /// A frame and its commit cost far more than a line. So none is made that would only wait for
    /// the next commit, and few while a vat works through a batch.
    fn is_gathering(&self) -> bool {
        self.gate.is_committing() || self.live.network.gather_until_ms.is_some()
    }

    pub(super) fn release_gathered(&mut self) {
        let until_ms = self.live.network.gather_until_ms;
        self.live.network.gather_until_ms =
            until_ms.filter(|ms| self.clock.elapsed_ms < *ms && self.more_cranks_follow());
        if !self.is_gathering() {
            let network = &mut self.live.network;
            network.due.append(&mut network.held);
        }
    }

    pub(super) fn write_stream(&mut self, peer: PeerId) {
        let pipe = self.live.network.link(peer).pipe.as_ref();
        let (Some((Stage::Flowing(mut flow), unwritten)), Some(slot)) = (
            pipe.map(|pipe| (pipe.stage, pipe.unwritten)),
            self.state.slot_of(peer),
        ) else {
            return;
        };
        if self.is_gathering() {
            self.live.network.held.insert(peer);
            return;
        }
        let ack = self.received(peer, slot);
        for _ in unwritten..WINDOW_FRAMES {
            let at = flow.written;
            let (payload, end) = self.read_outbox(slot, at);
            if payload.is_empty() && flow.told == ack {
                break;
            }
            self.send_frame(peer, &Header::Data { ack, at }, &payload);
            (flow.written, flow.told) = (end, ack);
            if self.more_cranks_follow() {
                let until_ms = self.clock.elapsed_ms + GATHER_MS;
                self.live.network.gather_until_ms = Some(until_ms);
            }
        }
        self.keep_flow(peer, flow, false);
    }

    pub(super) fn read_stream(
        &mut self,
        peer: PeerId,
        mut flow: Flow,
        ack: Position,
        at: Position,
        payload: &[u8],
    ) -> Checked {
        let slot = self.state.slot_of(peer).ok_or("it has been forgotten")?;
        let expected = self.received(peer, slot);
        if ack > flow.written {
            return Err("it acknowledged what it was not sent".into());
        } else if at > expected {
            return Err("a frame from it is missing".into());
        }
        // What begins before that is a frame that has come twice.
        let payload = if at == expected { payload } else { &[] };
        let has_moved = ack > flow.acked || !payload.is_empty();
        flow.acked = flow.acked.max(ack);
        self.trim_outbox(slot, ack);

        if self.live.trace.is_on() {
            self.live.trace.act_as(Party::Peer(peer.to_string()));
        }
        let mut line = std::mem::take(&mut self.live.network.link(peer).partial);
        for piece in payload.split_inclusive(|byte| *byte == b'\n') {
            line.extend_from_slice(piece);
            if line.len() > MOST_LINE_BYTES {
                return Err(format!("it sent a line of over {MOST_LINE_BYTES} bytes"));
            } else if piece.ends_with(b"\n") {
                self.apply_line(slot, &std::mem::take(&mut line))?;
            }
        }
        self.live.network.link(peer).partial = line;
        self.keep_flow(peer, flow, has_moved);
        Ok(())
    }
}
