//! Moves the outboxes across a pipe. A line is applied, and counted as received, in one commit, and
//! frames are gated. So a line is sent only once it is stored, and acknowledged only once its
//! effects are.

use super::frame::*;
use super::{Linker, Stage};
use crate::addressing::identity::PeerId;
use crate::store::schema::Outgoing;
use crate::store::{SessionId, State};
use crate::timers::ElapsedTimer;
use cooperage_protocol::worker::Json;

/// How many frames may wait for a commit or for the transport.
const WINDOW_FRAMES: usize = 128;
/// How long data may go unacknowledged, with nothing coming the other way.
const STALL_TIMEOUT_MS: u64 = 30_000;
/// The longest that lines wait for those of the cranks behind them.
const GATHER_MS: u64 = 30;

/// Where the two streams stand on one pipe.
#[derive(Clone, Copy)]
pub(super) struct Flow {
    /// How far this side's stream has been written to the pipe, and how far it has been
    /// acknowledged.
    written: Position,
    acked: Position,
    /// This side's last acknowledgement of the peer's stream.
    told: Position,
    has_moved: bool,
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

    /// Whether the peer has sent or acknowledged anything on this pipe.
    pub fn has_moved(&self) -> bool {
        self.has_moved
    }
}

/// The new part of a peer's stream that one frame has brought.
pub struct Incoming<'a> {
    peer: PeerId,
    session: SessionId,
    flow: Flow,
    shows_life: bool,
    /// The beginning of the next line, and the bytes of the frame that follow it.
    partial: Vec<u8>,
    rest: &'a [u8],
}

impl Incoming<'_> {
    pub fn peer(&self) -> PeerId {
        self.peer
    }

    pub fn session(&self) -> SessionId {
        self.session
    }

    /// The next whole line, with its newline. The caller passes a legal one to `count_received`.
    pub fn next_line(&mut self) -> Checked<Option<Vec<u8>>> {
        let end = self.rest.iter().position(|byte| *byte == b'\n');
        let (piece, rest) = self.rest.split_at(end.map_or(self.rest.len(), |at| at + 1));
        self.partial.extend_from_slice(piece);
        self.rest = rest;
        if self.partial.len() > MOST_LINE_BYTES {
            return Err(format!("it sent a line of over {MOST_LINE_BYTES} bytes"));
        }
        Ok(end.map(|_| std::mem::take(&mut self.partial)))
    }
}

/// Adds a line to the end of a session's outbox. `Outgoing` says what the last two arguments are.
pub fn append_line(
    state: &mut State,
    session: SessionId,
    line: Json,
    is_message: bool,
    extra_rows: u64,
) {
    let mut progress = state.progress(session);
    let checksum = progress.sent_checksum;
    progress.sent += 1;
    progress.sent_checksum =
        extend_checksum(extend_checksum(checksum, line.get().as_bytes()), b"\n");
    let row = Outgoing {
        line,
        is_message,
        checksum,
        extra_rows,
    };
    state.put((session, progress.sent), row);
    state.put(session, progress);
}

/// Counts one of the peer's lines as received, so that it is acknowledged and never comes again.
pub fn count_received(state: &mut State, session: SessionId, line: &[u8]) {
    let mut progress = state.progress(session);
    progress.received += 1;
    progress.received_checksum = extend_checksum(progress.received_checksum, line);
    state.put(session, progress);
}

/// Whether what the peer has is a beginning of this side's stream, and the rest is still here.
pub(super) fn can_resume(state: &State, session: SessionId, hello: &Hello) -> bool {
    let (at, progress) = (hello.ack, state.progress(session));
    let (before, line) = match state.get::<Outgoing>((session, at.line)) {
        Some(row) => (row.checksum, row.line.get()),
        None if at.line == progress.sent + 1 => (progress.sent_checksum, ""),
        None => return false,
    };
    let part = line.as_bytes().get(..at.byte);
    part.is_some_and(|part| extend_checksum(before, part) == hello.checksum)
}

pub(super) fn trim_outbox(state: &mut State, session: SessionId, ack: Position) {
    let lines = state.outbox(session, 0).map(|(line, _)| line);
    for line in lines.take_while(|it| *it < ack.line).collect::<Vec<_>>() {
        state.remove::<Outgoing>((session, line));
    }
}

/// The payload that begins at this position, and the position at which it ends.
fn read_outbox(state: &State, session: SessionId, mut at: Position) -> (Vec<u8>, Position) {
    let mut payload = Vec::new();
    for (line, row) in state.outbox(session, at.line) {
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

impl Linker<'_> {
    /// How much of the peer's stream this side has.
    pub(super) fn received(&self, peer: PeerId, session: SessionId) -> Position {
        Position {
            line: self.state.progress(session).received + 1,
            byte: self.links.links.get(&peer).map_or(0, |it| it.partial.len()),
        }
    }

    /// Puts a flow back in its pipe, and keeps the pipe's time limit running while any of this
    /// side's stream is unacknowledged. A peer that `shows_life` gets the whole limit again.
    fn keep_flow(&mut self, peer: PeerId, mut flow: Flow, shows_life: bool) {
        flow.has_moved |= shows_life;
        let pipe = self.links.link_mut(peer).pipe.as_mut();
        pipe.expect("a flow belongs to a pipe").stage = Stage::Flowing(flow);
        let timer = ElapsedTimer::Pipe(peer);
        match flow.acked < flow.written {
            true if shows_life => self.timers.set_after(timer, STALL_TIMEOUT_MS),
            true => self.timers.ensure_after(timer, STALL_TIMEOUT_MS),
            false => self.timers.cancel(timer),
        }
    }

    /// A frame and its commit cost far more than a line. So none is made that would only wait for
    /// the next commit, and few while a vat works through a batch.
    fn is_gathering(&self) -> bool {
        self.out.is_committing() || self.timers.is_set(ElapsedTimer::Gather)
    }

    pub(super) fn end_gathering_if_due(&mut self, more_cranks_follow: &dyn Fn() -> bool) {
        self.timers.take_if_due(ElapsedTimer::Gather);
        if self.timers.is_set(ElapsedTimer::Gather) && !more_cranks_follow() {
            self.timers.cancel(ElapsedTimer::Gather);
        }
        if !self.is_gathering() {
            self.links.changed.append(&mut self.links.postponed);
        }
    }

    pub(super) fn write_stream(&mut self, peer: PeerId, more_cranks_follow: &dyn Fn() -> bool) {
        let pipe = self.links.pipe(peer).map(|it| (it.stage, it.unwritten));
        let (Some((Stage::Flowing(mut flow), unwritten)), Some(session)) =
            (pipe, self.state.session_of(peer))
        else {
            return;
        };
        if self.is_gathering() {
            self.links.postponed.insert(peer);
            return;
        }
        let ack = self.received(peer, session);
        for _ in unwritten..WINDOW_FRAMES {
            let at = flow.written;
            let (payload, end) = read_outbox(self.state, session, at);
            if payload.is_empty() && flow.told == ack {
                break;
            }
            self.send_frame(peer, &Header::Data { ack, at }, &payload);
            (flow.written, flow.told) = (end, ack);
            if more_cranks_follow() {
                self.timers.set_after(ElapsedTimer::Gather, GATHER_MS);
            }
        }
        self.keep_flow(peer, flow, false);
    }

    /// Takes the acknowledgement in a data frame, and returns what is new in its payload.
    pub(super) fn begin_reading<'f>(
        &mut self,
        peer: PeerId,
        mut flow: Flow,
        ack: Position,
        at: Position,
        payload: &'f [u8],
    ) -> Checked<Incoming<'f>> {
        let session = self.state.session_of(peer).ok_or("it has been forgotten")?;
        let expected = self.received(peer, session);
        if ack > flow.written {
            return Err("it acknowledged what it was not sent".into());
        } else if at > expected {
            return Err("a frame from it is missing".into());
        }
        // A payload that begins earlier than expected is that of a frame which has come twice.
        let rest = if at == expected { payload } else { &[] };
        let shows_life = ack > flow.acked || !rest.is_empty();
        flow.acked = flow.acked.max(ack);
        trim_outbox(self.state, session, ack);
        Ok(Incoming {
            peer,
            session,
            flow,
            shows_life,
            partial: std::mem::take(&mut self.links.link_mut(peer).partial),
            rest,
        })
    }

    /// `outcome` says whether every line was legal. If one was not, the pipe is closed, and the
    /// stream stands at the beginning of that line.
    pub fn finish_reading(&mut self, incoming: Incoming, outcome: Checked) {
        let peer = incoming.peer;
        if let Err(cause) = outcome {
            return self.close_pipe(peer, &cause);
        }
        assert!(
            incoming.rest.is_empty(),
            "a line from {peer} was left unread"
        );
        self.links.link_mut(peer).partial = incoming.partial;
        self.keep_flow(peer, incoming.flow, incoming.shows_life);
    }
}
