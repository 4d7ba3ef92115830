//! How two kernels find out, on each new pipe, whether they remember the same session.
//! If one has lost it, or has gone back to an earlier copy of it, both begin a new one.

use super::frame::{Checked, Header, Hello, extend_checksum};
use super::stream::{Flow, can_resume, trim_outbox};
use super::{Arrival, Linker, Stage};
use crate::addressing::identity::PeerId;
use crate::addressing::url::Secret;
use crate::refs::object_at;
use crate::remote::urls::unknown_url;
use crate::store::SessionId;
use crate::store::schema::Peer;
use crate::timers::ElapsedTimer;
use cooperage_protocol::error::{Code, Error};

const NAME_BYTES: usize = 16;

fn no_room_for_peer() -> Error {
    let message = "the URL's kernel already has as many peers as its limit allows (peers)";
    Error::new(Code::LimitExceeded, message)
}

impl Hello {
    /// Whether the hello is about a session that this side no longer has.
    fn is_stale_for(&self, row: &Peer) -> bool {
        self.yours.is_some() && self.yours != row.ours
    }
}

impl Linker<'_> {
    /// Takes a frame other than data on a flowing pipe.
    pub(super) fn shake_hands<'f>(
        &mut self,
        peer: PeerId,
        stage: Stage,
        header: Header,
    ) -> Checked<Option<Arrival<'f>>> {
        let next = match (stage, header) {
            (_, Header::Hello(hello)) if hello.mine.len() != NAME_BYTES * 2 => {
                return Err("its hello has no proper name for the session".into());
            }
            (Stage::AwaitsOpen, Header::Open) => {
                let url = self.redemptions.at(peer).first().map(|it| it.secret);
                self.say_hello(peer, url)?;
                Stage::AwaitsReply(url)
            }
            (Stage::AwaitsHello, Header::Hello(hello)) => self.answer_hello(peer, &hello)?,
            (Stage::AwaitsReply(_), Header::Hello(hello)) => {
                self.end_session_if_lost(peer, &hello);
                let stage = hello.yours.as_ref().and_then(|_| self.agree(peer, &hello));
                stage.ok_or("one side had lost the session")?
            }
            (Stage::AwaitsReply(url), Header::Stranger) => {
                self.turned_away(peer, "it does not know this kernel");
                let why = unknown_url();
                return Ok(Some(Arrival::TurnedAway { peer, url, why }));
            }
            (Stage::AwaitsReply(url), Header::Full) => {
                self.turned_away(peer, "it has no room for another peer (peers)");
                let why = no_room_for_peer();
                return Ok(Some(Arrival::TurnedAway { peer, url, why }));
            }
            _ => return Err("it sent a frame out of turn".into()),
        };
        let link = self.links.link_mut(peer);
        link.pipe.as_mut().expect("the frame came on a pipe").stage = next;
        if matches!(next, Stage::Flowing(_)) {
            (link.cause, link.owes_handshake) = (None, false);
            self.timers.cancel(ElapsedTimer::Pipe(peer));
        }
        Ok(None)
    }

    /// The peer has no session with this kernel, and has not begun one.
    fn turned_away(&mut self, peer: PeerId, cause: &str) {
        let row = self.state.peer_by_id(peer);
        if row.is_some_and(|(_, row)| row.theirs.is_some()) {
            self.session_lost(peer);
        }
        self.links.link_mut(peer).owes_handshake = false;
        self.close_pipe(peer, cause);
    }

    /// Nothing is stored for a stranger unless it shows a good URL.
    fn answer_hello(&mut self, peer: PeerId, hello: &Hello) -> Checked<Stage> {
        if self.state.session_of(peer).is_none() {
            if hello.url.and_then(|it| object_at(self.state, it)).is_none() {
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
        let (session, row) = self.state.peer_by_id(peer).ok_or("it has been forgotten")?;
        let (ours, yours) = (row.ours.clone(), row.theirs.clone());
        let mine = match ours {
            Some(name) => name,
            None => {
                // Whatever ended the last session, part of a line from it is of no use in this one.
                self.links.link_mut(peer).partial = Vec::new();
                self.name_session(session)?
            }
        };
        let of_whole_lines = self.state.progress(session).received_checksum;
        let hello = Hello {
            checksum: extend_checksum(of_whole_lines, &self.links.link_mut(peer).partial),
            mine,
            yours,
            ack: self.received(peer, session),
            url,
            reads_full: true,
        };
        self.send_frame(peer, &Header::Hello(hello), &[]);
        Ok(())
    }

    fn name_session(&mut self, session: SessionId) -> Checked<String> {
        let bytes = self.random.bytes::<NAME_BYTES>();
        let name = hex::encode(bytes.map_err(|error| error.message)?);
        let ours = Some(name.clone());
        self.state.update(session, |row: &mut Peer| row.ours = ours);
        Ok(name)
    }

    /// A peer that goes by a new name has lost its storage. One that has other lines than were
    /// written, or fewer than it has acknowledged, shows that one side was put back from a copy.
    fn end_session_if_lost(&mut self, peer: PeerId, hello: &Hello) {
        let Some((session, row)) = self.state.peer_by_id(peer) else {
            return;
        };
        let has_diverged = !can_resume(self.state, session, hello);
        let is_lost = match &row.theirs {
            Some(theirs) => *theirs != hello.mine || has_diverged || hello.is_stale_for(row),
            None => has_diverged && !hello.is_stale_for(row),
        };
        if is_lost {
            self.session_lost(peer);
        }
    }

    fn session_lost(&mut self, peer: PeerId) {
        let Some(session) = self.state.session_of(peer) else {
            return;
        };
        if self.state.shares_with(session) {
            let news =
                "no longer has the same session, so the references shared with it are broken";
            self.links
                .events
                .log_error(None, format_args!("peer {peer} {news}"));
        }
        self.state.end_session(session);
        self.links.link_mut(peer).partial = Vec::new();
    }

    /// Gives `None` if the peer remembers a session that this side does not. The peer sees that
    /// too.
    fn agree(&mut self, peer: PeerId, hello: &Hello) -> Option<Stage> {
        let (session, row) = self.state.peer_by_id(peer)?;
        if hello.is_stale_for(row) || !can_resume(self.state, session, hello) {
            return None;
        }
        if row.theirs.is_none() {
            let theirs = Some(hello.mine.clone());
            self.state
                .update(session, |row: &mut Peer| row.theirs = theirs);
            self.links.link_mut(peer).partial = Vec::new();
        }
        trim_outbox(self.state, session, hello.ack);
        let told = self.received(peer, session);
        Some(Stage::Flowing(Flow::new(hello.ack, told)))
    }
}
