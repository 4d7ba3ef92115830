//! The state of the host's transport, of which there is at most one at a time.

use super::link::{MOST_FRAME_BYTES, PROTOCOL};
use crate::addressing::address::texts;
use crate::addressing::identity::Identity;
use crate::events::Waiter;
use crate::io::{NetEffect, Ticket};
use crate::out::{Gated, Out, Ungated};
use crate::store::schema::Comms;
use cooperage_protocol::remote::{LinkState, TransportSettings, TransportState};

/// The settings that a transport is started on.
pub struct Settings {
    pub identity: Identity,
    pub comms: Comms,
    /// Those who have asked for these settings. There are none if these are the stored ones.
    pub waiters: Vec<Waiter>,
}

impl Settings {
    /// Whether a transport that was started on `identity` and `comms` would serve for these too.
    pub fn can_run_on(&self, identity: &Identity, comms: &Comms) -> bool {
        self.identity.peer_id == identity.peer_id
            && (&self.comms.relays, &self.comms.listen) == (&comms.relays, &comms.listen)
    }
}

#[derive(Default)]
enum Stage {
    /// There is no transport. If a start has failed, `ElapsedTimer::Transport` delays the next.
    #[default]
    Off,
    Starting(Ticket, Box<Settings>),
    Running(Ticket),
}

#[derive(Default)]
pub struct Transport {
    stage: Stage,
    /// What the transport last reported of itself.
    report: TransportState,
    /// Why the last start on the stored settings failed, and how many have.
    cause: Option<String>,
    failures: u32,
}

impl Transport {
    pub fn is_off(&self) -> bool {
        matches!(self.stage, Stage::Off)
    }

    pub fn is_running(&self) -> bool {
        matches!(self.stage, Stage::Running(_))
    }

    pub fn report(&self) -> &TransportState {
        &self.report
    }

    pub fn cause(&self) -> Option<&str> {
        self.cause.as_deref()
    }

    /// The settings of the start that is under way, if one is.
    pub fn starting_on(&mut self) -> Option<&mut Settings> {
        match &mut self.stage {
            Stage::Starting(_, settings) => Some(settings),
            Stage::Off | Stage::Running(_) => None,
        }
    }

    pub fn start(&mut self, out: &mut Out, settings: Settings) {
        assert!(self.is_off(), "a second transport was started");
        let run = out.new_ticket();
        let for_host = TransportSettings {
            secret: settings.identity.secret.into(),
            protocol: PROTOCOL.into(),
            relays: texts(&settings.comms.relays),
            listen_addresses: texts(&settings.comms.listen),
            max_frame_bytes: MOST_FRAME_BYTES,
        };
        out.emit_after_commit(Gated::Net(NetEffect::Start(run, for_host)));
        self.stage = Stage::Starting(run, settings.into());
    }

    /// Stops the transport after the frames that wait for a commit. Returns the waiters of a start
    /// that this overtakes.
    pub fn stop(&mut self, out: &mut Out) -> Vec<Waiter> {
        if !self.is_off() {
            out.emit_after_commit(Gated::Net(NetEffect::Stop));
        }
        match std::mem::take(self).stage {
            Stage::Starting(_, settings) => settings.waiters,
            Stage::Off | Stage::Running(_) => Vec::new(),
        }
    }

    /// Stops the transport at once, for a kernel that is giving up its state.
    pub fn abort(&mut self, out: &mut Out) {
        out.emit(Ungated::StopTransport);
        *self = Self::default();
    }

    /// Ends the start that has this ticket, and returns its settings. This gives `None` if that
    /// start has been overtaken.
    pub fn finish_start(&mut self, run: Ticket, has_succeeded: bool) -> Option<Settings> {
        match std::mem::take(&mut self.stage) {
            Stage::Starting(awaited, settings) if awaited == run => {
                if has_succeeded {
                    (self.stage, self.cause) = (Stage::Running(run), None);
                } else {
                    self.report = TransportState::default();
                }
                Some(*settings)
            }
            other => {
                self.stage = other;
                None
            }
        }
    }

    /// Notes that a start on the stored settings has failed, and returns how many have.
    pub fn note_failure(&mut self, cause: String) -> u32 {
        self.cause = Some(cause);
        self.failures = self.failures.saturating_add(1);
        self.failures
    }

    /// Keeps a report from the current transport, and says whether it has gained a relay.
    pub fn take_report(&mut self, run: Ticket, report: TransportState) -> bool {
        if !matches!(self.stage, Stage::Starting(it, _) | Stage::Running(it) if it == run) {
            return false;
        }
        let connected = |report: &TransportState| {
            let relays = report.relays.iter();
            relays.filter(|it| it.state == LinkState::Connected).count()
        };
        let before = std::mem::replace(&mut self.report, report);
        connected(&self.report) > connected(&before)
    }
}
