//! Talking to other kernels. `docs/remote-protocol.md` has the rules and the reasons for them.
//!
//! There are two layers. `link` carries a stream of lines each way, once and in order, and knows
//! nothing of what they say. `captp` reads and writes the lines. A session with a peer has a c-list
//! made of the same rows as a vat's, so the same code counts, collects, explains and clears it.

mod captp;
mod link;
mod random;
mod redeem;
mod redemptions;
mod settings;
mod status;
mod transport;
mod urls;

pub use captp::CapTp;
pub use settings::{comms, mnemonic};

use crate::addressing::identity::{Identity, PeerId};
use crate::events::{Event, Events};
use crate::io::{NetInput, PipeId};
use crate::out::Out;
use crate::refs::Refs;
use crate::store::schema::{Comms, Peer};
use crate::store::{STEP_ROWS, State};
use crate::timers::{ElapsedTimer, Timers};
use captp::{Inbound, Rejected};
use cooperage_protocol::inspect::Party;
use cooperage_protocol::limits::Limits;
use link::{Arrival, Checked, Incoming, Linker, Links};
use random::Random;
use redemptions::Redemptions;
use transport::Transport;
use urls::Issuer;

pub struct Remote {
    limits: Limits,
    /// The identity that the host's options give.
    host_identity: Option<Identity>,
    random: Random,
    transport: Transport,
    links: Links,
    redemptions: Redemptions,
    events: Events,
}

/// Remote comms, together with the parts below them that they change.
pub struct Network<'a> {
    pub remote: &'a mut Remote,
    pub refs: &'a mut Refs,
    pub state: &'a mut State,
    pub out: &'a mut Out,
    pub timers: &'a mut Timers,
}

impl Remote {
    pub fn new(limits: &Limits, host_identity: Option<Identity>) -> Self {
        Self {
            limits: limits.clone(),
            host_identity,
            random: Random::default(),
            transport: Transport::default(),
            links: Links::new(limits),
            redemptions: Redemptions::default(),
            events: Events::default(),
        }
    }

    pub fn seed(&mut self, seed: [u8; 32]) {
        self.random.seed(seed);
    }

    /// Stops the transport and forgets all that is under way. The randomness goes on as it was.
    pub fn wind_down(&mut self, out: &mut Out) {
        self.transport.abort(out);
        *self = Self {
            random: std::mem::take(&mut self.random),
            ..Self::new(&self.limits, self.host_identity.take())
        };
    }

    pub fn has_work(&self, state: &State) -> bool {
        self.links.has_changes() || !state.index().todo.peers.is_empty()
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.links.poll_event().or_else(|| self.events.pop())
    }

    /// These are borrowed together because `locate` needs both.
    fn issuer_and_limits(&mut self) -> (Issuer<'_>, &Limits) {
        let issuer = Issuer {
            random: &mut self.random,
            transport: &self.transport,
        };
        (issuer, &self.limits)
    }
}

impl Network<'_> {
    fn linker(&mut self) -> Linker<'_> {
        Linker {
            links: &mut self.remote.links,
            redemptions: &self.remote.redemptions,
            random: &mut self.remote.random,
            has_transport: self.remote.transport.is_running(),
            state: self.state,
            out: self.out,
            timers: self.timers,
        }
    }

    pub fn handle(&mut self, input: NetInput) {
        match input {
            NetInput::Started(run, outcome) => self.transport_started(run, outcome),
            NetInput::State(run, report) => {
                if self.remote.transport.take_report(run, report) {
                    self.linker().redial_all();
                }
            }
            NetInput::Opened { pipe, peer, dial } => self.linker().pipe_opened(pipe, &peer, dial),
            NetInput::DialFailed(dial, cause) => self.linker().dial_failed(dial, &cause),
            NetInput::Frame(pipe, frame) => self.frame_received(pipe, &frame),
            NetInput::Written(pipe) => self.remote.links.frame_written(pipe),
            NetInput::Closed(pipe, cause) => self.linker().pipe_closed(pipe, &cause),
        }
    }

    fn frame_received(&mut self, pipe: PipeId, frame: &[u8]) {
        match self.linker().frame_received(pipe, frame) {
            None => {}
            Some(Arrival::TurnedAway { peer, url, why }) => self.url_refused(peer, url, &why),
            Some(Arrival::Data(mut incoming)) => {
                let outcome = self.apply_lines(&mut incoming);
                self.linker().finish_reading(incoming, outcome);
            }
        }
    }

    fn apply_lines(&mut self, incoming: &mut Incoming) -> Checked {
        let (peer, session) = (incoming.peer(), incoming.session());
        if self.refs.trace().is_on() {
            self.refs.trace_mut().act_as(Party::Peer(peer.to_string()));
        }
        while let Some(line) = incoming.next_line()? {
            let mut refused = Vec::new();
            let (issuer, limits) = self.remote.issuer_and_limits();
            let inbound = Inbound {
                session,
                refs: self.refs,
                state: self.state,
                limits,
                issuer,
                refused: &mut refused,
            };
            let applied = inbound.apply_line(&line);
            for (promise, why) in refused {
                self.fail_redemption_awaiting(peer, promise, why);
            }
            match applied {
                Ok(()) => {}
                Err(Rejected::Illegal(cause)) => return Err(cause),
                Err(Rejected::Overdrawn(error)) => {
                    let cause = format!("its session was ended: {error}");
                    let news = format_args!("peer {peer}: {cause}");
                    self.remote.events.log_error(None, news);
                    self.linker().end_session(peer);
                    return Err(cause);
                }
            }
        }
        Ok(())
    }

    /// Does all that changes and deadlines call for. `more_cranks_follow` says whether a vat is in
    /// the middle of a batch, in which case more lines may be about to be written.
    pub fn tend(&mut self, more_cranks_follow: &dyn Fn() -> bool) {
        if self.state.rows::<Comms>().is_empty() && !self.remote.has_work(self.state) {
            // Remote comms have never been on, so there is no transport to start and no timer is
            // set.
            return;
        }
        self.start_transport_if_due();
        self.linker().take_due_timers(more_cranks_follow);
        let links = &mut self.remote.links;
        while let Some(peer) = self.timers.take_due(redemption_timer) {
            links.note_change(peer);
        }
        for session in std::mem::take(&mut self.state.todo().peers) {
            if let Some(row) = self.state.get::<Peer>(session) {
                links.note_change(row.id);
            }
        }
        for peer in links.changed() {
            self.tend_redemptions(peer);
            self.linker().tend(peer, more_cranks_follow);
        }
    }

    /// Does one step of clearing the rows of sessions that have ended.
    pub fn clear_ended_sessions(&mut self) {
        for _ in 0..STEP_ROWS {
            let Some(&session) = self.state.index().ended_sessions.first() else {
                return;
            };
            if !self.refs.clear_one_entry(self.state, session.into())
                && !self.state.clear_one_peer_row(session)
            {
                self.state.remove::<Peer>(session);
            }
        }
    }
}

fn redemption_timer(timer: ElapsedTimer) -> Option<PeerId> {
    match timer {
        ElapsedTimer::Redemption(peer) => Some(peer),
        _ => None,
    }
}
