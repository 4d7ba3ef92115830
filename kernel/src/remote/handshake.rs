//! How two kernels find out, on each new pipe, whether they remember the same session.
//! If one has lost it, or has gone back to an earlier copy of it, both begin a new one.

use super::identity::PeerId;
use super::redeem::{no_room_for_peer, unknown_url};
use super::stream::Flow;
use super::url::Secret;
use super::wire::{Checked, Header, Hello, extend_checksum};
use crate::io::PipeId;
use crate::kernel::Kernel;
use crate::state::schema::Peer;
use cooperage_protocol::error::Error;
use cooperage_protocol::ids::VatId;

const NAME_BYTES: usize = 16;

#[derive(Clone, Copy)]
pub enum Stage {
    AwaitsOpen,
    AwaitsHello,
    /// With the URL that the hello showed.
    AwaitsReply(Option<Secret>),
    /// The dialler ends the pipe once it has read the reply. Ending it here could lose that.
    AwaitsEnd,
    Flowing(Flow),
}

impl Hello {
    /// Whether it is about a session that this side no longer has.
    fn is_stale_for(&self, row: &Peer) -> bool {
        self.yours.is_some() && self.yours != row.ours
    }
}

impl Kernel {
    pub(super) fn frame_received(&mut self, pipe: PipeId, frame: &[u8]) {
        let Some(&peer) = self.live.network.pipes.get(&pipe) else {
            return;
        };
        if let Err(cause) = self.take_frame(peer, frame) {
            self.close_pipe(peer, &cause);
        }
    }

    fn take_frame(&mut self, peer: PeerId, frame: &[u8]) -> Checked {
        let (header, payload) = Header::read(frame)?;
        let pipe = self.live.network.link(peer).pipe.as_ref();
        let next = match (pipe.map(|pipe| pipe.stage), header) {
            (Some(Stage::Flowing(flow)), Header::Data { ack, at }) => {
                return self.read_stream(peer, flow, ack, at, payload);
            }
            (_, Header::Hello(hello)) if hello.mine.len() != NAME_BYTES * 2 => {
                return Err("its hello has no proper name for the session".into());
            }
            (Some(Stage::AwaitsOpen), Header::Open) => {
                let link = self.live.network.link(peer);
                let url = link.redemptions.first().map(|first| first.secret);
                self.say_hello(peer, url)?;
                Stage::AwaitsReply(url)
            }
            (Some(Stage::AwaitsHello), Header::Hello(hello)) => self.answer_hello(peer, &hello)?,
            (Some(Stage::AwaitsReply(_)), Header::Hello(hello)) => {
                self.end_session_if_lost(peer, &hello);
                let stage = hello.yours.as_ref().and_then(|_| self.agree(peer, &hello));
                stage.ok_or("one side had lost the session")?
            }
            (Some(Stage::AwaitsReply(url)), Header::Stranger) => {
                self.turned_away(peer, url, &unknown_url());
                return Err("it does not know this kernel".into());
            }
            (Some(Stage::AwaitsReply(url)), Header::Full) => {
                self.turned_away(peer, url, &no_room_for_peer());
                return Err("it has no room for another peer (peers)".into());
            }
            _ => return Err("it sent a frame out of turn".into()),
        };
        let link = self.live.network.link(peer);
        if let Some(pipe) = &mut link.pipe {
            pipe.stage = next;
            if matches!(next, Stage::Flowing(_)) {
                (pipe.deadline_ms, link.cause) = (None, None);
                link.owes_handshake = false;
            }
        }
        Ok(())
    }

    /// The peer has no session with this kernel, and has not begun one.
    fn turned_away(&mut self, peer: PeerId, url: Option<Secret>, why: &Error) {
        if (self.state.peer_by_id(peer)).is_some_and(|(_, row)| row.theirs.is_some()) {
            self.session_lost(peer);
        }
        self.live.network.link(peer).owes_handshake = false;
        self.url_refused(peer, url, why);
    }

    /// Nothing is stored for a stranger.
    fn answer_hello(&mut self, peer: PeerId, hello: &Hello) -> Checked<Stage> {
        if self.state.slot_of(peer).is_none() {
            if hello.url.and_then(|url| self.object_at(url)).is_none() {
                self.send_frame(peer, &Header::Stranger, &[]);
                return Ok(Stage::AwaitsEnd);
            }
            if let Err(error) = self.meet(peer) {
                if !hello.reads_full {
                    return Err(error.message);
                }
                self.send_frame(peer, &Header::Full, &[]);
                return Ok(Stage::AwaitsEnd);
            }
        }
        self.end_session_if_lost(peer, hello);
        let stage = self.agree(peer, hello);
        self.say_hello(peer, None)?;
        Ok(stage.unwrap_or(Stage::AwaitsEnd))
    }

    fn say_hello(&mut self, peer: PeerId, url: Option<Secret>) -> Checked {
        let (slot, row) = self.state.peer_by_id(peer).ok_or("it has been forgotten")?;
        let (ours, yours) = (row.ours.clone(), row.theirs.clone());
        let mine = match ours {
            Some(name) => name,
            None => {
                // Whatever ended the last session, part of a line from it is of no use in this one.
                self.live.network.link(peer).partial = Vec::new();
                self.name_session(slot)?
            }
        };
        let partial = &self.live.network.link(peer).partial;
        let checksum = extend_checksum(self.state.progress(slot).received_checksum, partial);
        let hello = Hello {
            checksum,
            mine,
            yours,
            ack: self.received(peer, slot),
            url,
            reads_full: true,
        };
        self.send_frame(peer, &Header::Hello(hello), &[]);
        Ok(())
    }

    fn name_session(&mut self, slot: VatId) -> Checked<String> {
        let bytes = self.random.bytes::<NAME_BYTES>();
        let name = hex::encode(bytes.map_err(|error| error.message)?);
        (self.state).update(slot, |row: &mut Peer| row.ours = Some(name.clone()));
        Ok(name)
    }

    /// A peer that goes by a new name has lost its storage. One that has other lines than were
    /// written, or fewer than it has acknowledged, shows that one side was put back from a copy.
    fn end_session_if_lost(&mut self, peer: PeerId, hello: &Hello) {
        let Some((slot, row)) = self.state.peer_by_id(peer) else {
            return;
        };
        let is_misplaced = !self.can_resume(slot, hello);
        let is_lost = match &row.theirs {
            Some(theirs) => *theirs != hello.mine || is_misplaced || hello.is_stale_for(row),
            None => is_misplaced && !hello.is_stale_for(row),
        };
        if is_lost {
            self.session_lost(peer);
        }
    }

    fn session_lost(&mut self, peer: PeerId) {
        let Some(slot) = self.state.slot_of(peer) else {
            return;
        };
        if self.state.shares_with(slot) {
            let news =
                "no longer has the same session, so the references shared with it are broken";
            self.log_error(None, format_args!("peer {peer} {news}"));
        }
        self.state.end_session(slot);
        self.live.network.link(peer).partial = Vec::new();
    }

    /// `None` if the peer remembers a session that this side does not. It will see that too.
    fn agree(&mut self, peer: PeerId, hello: &Hello) -> Option<Stage> {
        let (slot, row) = self.state.peer_by_id(peer)?;
        if hello.is_stale_for(row) || !self.can_resume(slot, hello) {
            return None;
        }
        if row.theirs.is_none() {
            (self.state).update(slot, |row: &mut Peer| row.theirs = Some(hello.mine.clone()));
            self.live.network.link(peer).partial = Vec::new();
        }
        self.trim_outbox(slot, hello.ack);
        let told = self.received(peer, slot);
        Some(Stage::Flowing(Flow::new(hello.ack, told)))
    }
}
