//! Turning remote comms on and off. New settings are stored only once a transport has started on
//! them, so a call that fails leaves the old ones in force.

use super::address::Address;
use super::identity::{Identity, new_phrase};
use super::links::backoff_ms;
use super::url::MOST_HINTS;
use super::wire::{MOST_FRAME_BYTES, PROTOCOL};
use crate::control::Caller;
use crate::io::{NetEffect, Ticket};
use crate::kernel::Kernel;
use crate::state::schema::{Comms, Own, Url};
use cooperage_protocol::config::check_host;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::remote::*;

pub const DEFAULT_MAX_QUEUE: usize = 100_000;

#[derive(Default)]
pub struct Transport {
    stage: Stage,
    pub state: TransportState,
    /// Why the last start failed.
    pub cause: Option<String>,
    failures: u32,
}

#[derive(Default)]
enum Stage {
    #[default]
    Off,
    Starting(Ticket, Box<Change>),
    Running(Ticket),
    /// Until this time.
    Waiting(u64),
}

struct Change {
    identity: Identity,
    comms: Comms,
    /// None, if these are the stored settings.
    callers: Vec<Caller>,
}

impl Transport {
    pub fn is_running(&self) -> bool {
        matches!(self.stage, Stage::Running(_))
    }

    pub fn retry_at_ms(&self) -> Option<u64> {
        match self.stage {
            Stage::Waiting(at_ms) => Some(at_ms),
            _ => None,
        }
    }

    fn run(&self) -> Option<Ticket> {
        match self.stage {
            Stage::Starting(run, _) | Stage::Running(run) => Some(run),
            Stage::Off | Stage::Waiting(_) => None,
        }
    }
}

impl Change {
    fn runs_on(&self, identity: &Identity, comms: &Comms) -> bool {
        self.identity.peer_id == identity.peer_id
            && (&self.comms.relays, &self.comms.listen) == (&comms.relays, &comms.listen)
    }
}

pub(super) fn read_addresses(
    texts: &[String],
    check: impl Fn(&Address) -> Result<()>,
) -> Result<Vec<Address>> {
    if texts.len() > MOST_HINTS {
        let message = format!("there may be at most {MOST_HINTS}");
        return Err(Error::new(Code::LimitExceeded, message));
    }
    let mut addresses = Vec::new();
    for text in texts {
        let address = text.parse()?;
        check(&address)?;
        if !addresses.contains(&address) {
            addresses.push(address);
        }
    }
    Ok(addresses)
}

fn read_comms(options: RemoteCommsOptions) -> Result<Comms> {
    let invalid = |message: String| Error::new(Code::InvalidArgument, message);
    let allowed_ws_hosts = options.allowed_ws_hosts.unwrap_or_default();
    for host in &allowed_ws_hosts {
        check_host(host).map_err(|why| invalid(format!("allowedWsHosts: {host:?} {why}")))?;
    }
    if options.max_queue == Some(0) {
        return Err(invalid("maxQueue must be 1 or more".into()));
    }
    let check_relay = |relay: &Address| relay.check_relay().and(relay.check_ws(&allowed_ws_hosts));
    let listen = options.direct_listen_addresses.unwrap_or_default();
    Ok(Comms {
        on: true,
        relays: read_addresses(&options.relays.unwrap_or_default(), check_relay)
            .map_err(|error| error.within("relays"))?,
        listen: read_addresses(&listen, |_| Ok(()))
            .map_err(|error| error.within("directListenAddresses"))?,
        max_queue: options.max_queue.unwrap_or(DEFAULT_MAX_QUEUE),
        allowed_ws_hosts,
    })
}

pub(super) fn comms_are_off() -> Error {
    let message = "remote comms are off: turn them on with initRemoteComms, or in the Network tab";
    Error::new(Code::RemoteUnavailable, message)
}

pub(super) fn texts(addresses: &[Address]) -> Vec<String> {
    addresses.iter().map(Address::to_string).collect()
}

impl Kernel {
    pub(super) fn comms(&self) -> Result<(&Identity, &Comms)> {
        let comms = self.state.get::<Comms>(Own).filter(|comms| comms.on);
        self.state.get(Own).zip(comms).ok_or_else(comms_are_off)
    }

    pub(super) fn check_same_identity(&self, wanted: &Identity) -> Result<()> {
        match self.state.get::<Identity>(Own) {
            Some(stored) if stored.peer_id != wanted.peer_id => Err(Error::new(
                Code::IdentityConflict,
                format!(
                    "the mnemonic is of {}, but this kernel already has the identity {}. To give that \
                     up, with its URLs and peers, call initRemoteComms with replaceIdentity: true",
                    wanted.peer_id, stored.peer_id
                ),
            )),
            _ => Ok(()),
        }
    }

    pub(crate) fn adopt_host_identity(&mut self) {
        let Some(identity) = self.options.mnemonic.clone() else {
            return;
        };
        match self.check_same_identity(&identity) {
            Ok(()) if self.state.get::<Identity>(Own).is_some() => {}
            Ok(()) => self.state.put(Own, identity),
            Err(error) => self.log_error(None, error.within("the host's mnemonic is not used")),
        }
    }

    pub(crate) fn generate_mnemonic(&mut self, bits: Option<usize>) -> Result<String> {
        new_phrase(self.random.bytes()?, bits.unwrap_or(128))
    }

    pub(crate) fn mnemonic(&self) -> Result<String> {
        let identity = self.state.get::<Identity>(Own).ok_or_else(|| {
            let message = "this kernel has no identity until remote comms are first turned on";
            Error::new(Code::NotFound, message)
        })?;
        Ok(identity.phrase.clone())
    }

    pub(crate) fn init_remote_comms(
        &mut self,
        caller: Caller,
        mut options: RemoteCommsOptions,
    ) -> Result<()> {
        self.random.check_seeded()?;
        let given = options.mnemonic.take().map(Identity::try_from);
        let starting = match &self.live.network.transport.stage {
            Stage::Starting(_, change) => Some(&change.identity),
            _ => None,
        };
        let known = (self.options.mnemonic.as_ref())
            .or(self.state.get(Own))
            .or(starting);
        let identity = match given.transpose()?.or(known.cloned()) {
            Some(identity) => identity,
            None => self.generate_mnemonic(None)?.try_into()?,
        };
        if options.replace_identity != Some(true) {
            self.check_same_identity(&identity)?;
        }
        let mut change = Change {
            identity,
            comms: read_comms(options)?,
            callers: vec![caller],
        };
        let runs_on_stored = (self.comms()).is_ok_and(|(id, comms)| change.runs_on(id, comms));
        match &mut self.live.network.transport.stage {
            Stage::Running(_) if runs_on_stored => self.adopt(change),
            Stage::Starting(_, first) if change.runs_on(&first.identity, &first.comms) => {
                first.callers.append(&mut change.callers);
                first.comms = change.comms;
            }
            _ => {
                self.stop_transport("the settings of remote comms were changed");
                self.start_transport(change);
            }
        }
        Ok(())
    }

    fn adopt(&mut self, change: Change) {
        if self.check_same_identity(&change.identity).is_err() {
            let why = "the kernel's identity was replaced";
            self.fail_redemptions(&Error::new(Code::Cancelled, why));
            self.state.end_all_sessions();
            while let Some(&object) = self.state.rows::<Url>().keys().next() {
                self.state.remove::<Url>(object);
            }
        }
        if !change.callers.is_empty() {
            self.state.put(Own, change.identity);
            self.state.put(Own, change.comms);
        }
        for caller in change.callers {
            self.reply(caller, Ok(()));
        }
        self.redial_all();
    }

    pub(crate) fn stop_remote_comms(&mut self) {
        self.state.update(Own, |comms: &mut Comms| comms.on = false);
        self.stop_transport("remote comms were turned off");
        self.fail_redemptions(&comms_are_off());
    }

    pub(super) fn start_transport_if_due(&mut self) {
        let stage = &mut self.live.network.transport.stage;
        if matches!(stage, Stage::Waiting(at_ms) if *at_ms <= self.clock.elapsed_ms) {
            *stage = Stage::Off;
        }
        if matches!(stage, Stage::Off)
            && self.random.check_seeded().is_ok()
            && let Ok((identity, comms)) = self.comms()
        {
            self.start_transport(Change {
                identity: identity.clone(),
                comms: comms.clone(),
                callers: Vec::new(),
            });
        }
    }

    fn start_transport(&mut self, change: Change) {
        let run = self.ticket();
        let settings = TransportSettings {
            secret: change.identity.secret.into(),
            protocol: PROTOCOL.into(),
            relays: texts(&change.comms.relays),
            listen_addresses: texts(&change.comms.listen),
            max_frame_bytes: MOST_FRAME_BYTES,
        };
        self.net(NetEffect::Start(run, settings));
        self.live.network.transport.stage = Stage::Starting(run, change.into());
    }

    fn stop_transport(&mut self, why: &str) {
        self.hang_up_all(why);
        let transport = std::mem::take(&mut self.live.network.transport);
        if transport.run().is_some() {
            self.net(NetEffect::Stop);
        }
        if let Stage::Starting(_, change) = transport.stage {
            for caller in change.callers {
                self.refuse(caller, Error::new(Code::Cancelled, why));
            }
        }
    }

    pub(super) fn transport_started(&mut self, run: Ticket, outcome: Result<(), String>) {
        let transport = &mut self.live.network.transport;
        let change = match std::mem::take(&mut transport.stage) {
            Stage::Starting(awaited, change) if awaited == run => *change,
            other => return transport.stage = other,
        };
        let Err(cause) = outcome else {
            (transport.stage, transport.cause) = (Stage::Running(run), None);
            return self.adopt(change);
        };
        let message = format!("remote comms cannot start: {cause:.400}");
        transport.state = TransportState::default();
        if change.callers.is_empty() {
            transport.failures = transport.failures.saturating_add(1);
            let wait_ms = backoff_ms(transport.failures, &mut self.random);
            transport.stage = Stage::Waiting(self.clock.elapsed_ms + wait_ms);
            if transport.cause.replace(message.clone()).is_none() {
                self.log_error(None, &message);
            }
        }
        for caller in change.callers {
            self.refuse(caller, Error::new(Code::RemoteUnavailable, &message));
        }
    }

    pub(super) fn transport_changed(&mut self, run: Ticket, state: TransportState) {
        let transport = &mut self.live.network.transport;
        if transport.run() != Some(run) {
            return;
        }
        let connected = |state: &TransportState| {
            let relays = state.relays.iter();
            relays.filter(|it| it.state == LinkState::Connected).count()
        };
        let has_gained_a_relay = connected(&state) > connected(&transport.state);
        transport.state = state;
        if has_gained_a_relay {
            self.redial_all();
        }
    }
}
