//! Turning remote comms on and off, and the other settings that a user makes. New settings are
//! stored only once a transport has started on them, so a call that fails leaves the old ones in
//! force.

use super::link::backoff_ms;
use super::transport::Settings;
use super::{Network, Remote};
use crate::addressing::address::Address;
use crate::addressing::identity::{Identity, PeerId, new_phrase};
use crate::addressing::url::MOST_HINTS;
use crate::events::{Outcome, Waiter};
use crate::io::Ticket;
use crate::store::schema::{Comms, Own, Url};
use crate::store::{State, not_found};
use crate::timers::ElapsedTimer;
use cooperage_protocol::config::check_host;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::remote::RemoteCommsOptions;

pub const DEFAULT_MAX_QUEUE: usize = 100_000;

fn read_addresses(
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

fn comms_are_off() -> Error {
    let message = "remote comms are off: turn them on with initRemoteComms, or in the Network tab";
    Error::new(Code::RemoteUnavailable, message)
}

/// The kernel's identity and settings, or the error for a call that needs remote comms to be on.
pub fn comms(state: &State) -> Result<(&Identity, &Comms)> {
    state.comms().ok_or_else(comms_are_off)
}

pub fn mnemonic(state: &State) -> Result<String> {
    let identity = state.get::<Identity>(Own).ok_or_else(|| {
        let message = "this kernel has no identity until remote comms are first turned on";
        Error::new(Code::NotFound, message)
    })?;
    Ok(identity.phrase.clone())
}

fn check_same_identity(state: &State, wanted: &Identity) -> Result<()> {
    match state.get::<Identity>(Own) {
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

impl Remote {
    /// Why the identity in the host's options is not the one in use, if it is not.
    pub(super) fn host_identity_conflict(&self, state: &State) -> Option<Error> {
        let conflict = check_same_identity(state, self.host_identity.as_ref()?).err()?;
        Some(conflict.within("the host's mnemonic is not used"))
    }

    /// Stores the identity in the host's options, unless the kernel already has one.
    pub fn boot(&mut self, state: &mut State) {
        if let Some(conflict) = self.host_identity_conflict(state) {
            self.events.log_error(None, conflict);
        } else if let (Some(identity), None) = (&self.host_identity, state.get::<Identity>(Own)) {
            state.put(Own, identity.clone());
        }
    }

    pub fn generate_mnemonic(&mut self, bits: Option<usize>) -> Result<String> {
        new_phrase(self.random.bytes()?, bits.unwrap_or(128))
    }

    /// The identity for settings that name none: the host's, the stored one, that of the transport
    /// which is starting, or else a new one.
    fn default_identity(&mut self, state: &State) -> Result<Identity> {
        let starting = self.transport.starting_on().map(|it| &it.identity);
        match self.host_identity.as_ref().or(state.get(Own)).or(starting) {
            Some(identity) => Ok(identity.clone()),
            None => self.generate_mnemonic(None)?.try_into(),
        }
    }

    fn answer(&mut self, waiters: Vec<Waiter>, outcome: &Result<()>) {
        for waiter in waiters {
            self.events.finish(waiter, Outcome::Done(outcome.clone()));
        }
    }
}

impl Network<'_> {
    /// The waiter is told when a transport has started on the new settings, or has failed to.
    pub fn turn_on(&mut self, mut options: RemoteCommsOptions, waiter: Waiter) -> Result<()> {
        self.remote.random.check_seeded()?;
        let identity = match options.mnemonic.take() {
            Some(phrase) => phrase.try_into()?,
            None => self.remote.default_identity(self.state)?,
        };
        if options.replace_identity != Some(true) {
            check_same_identity(self.state, &identity)?;
        }
        let settings = Settings {
            identity,
            comms: read_comms(options)?,
            waiters: vec![waiter],
        };
        let transport = &mut self.remote.transport;
        let stored = self.state.comms().filter(|_| transport.is_running());
        if stored.is_some_and(|(identity, comms)| settings.can_run_on(identity, comms)) {
            self.adopt(settings);
        } else if let Some(first) = transport.starting_on()
            && settings.can_run_on(&first.identity, &first.comms)
        {
            first.waiters.push(waiter);
            first.comms = settings.comms;
        } else {
            self.stop_transport("the settings of remote comms were changed");
            self.remote.transport.start(self.out, settings);
        }
        Ok(())
    }

    pub fn turn_off(&mut self) {
        self.state.update(Own, |comms: &mut Comms| comms.on = false);
        self.stop_transport("remote comms were turned off");
        self.fail_redemptions(|_| true, &comms_are_off());
    }

    /// Stores the settings on which the transport is running.
    fn adopt(&mut self, settings: Settings) {
        if check_same_identity(self.state, &settings.identity).is_err() {
            let why = "the kernel's identity was replaced";
            self.fail_redemptions(|_| true, &Error::new(Code::Cancelled, why));
            self.state.end_all_sessions();
            while let Some(&object) = self.state.rows::<Url>().keys().next() {
                self.state.remove::<Url>(object);
            }
        }
        if !settings.waiters.is_empty() {
            self.state.put(Own, settings.identity);
            self.state.put(Own, settings.comms);
        }
        self.remote.answer(settings.waiters, &Ok(()));
        self.linker().redial_all();
    }

    pub(super) fn start_transport_if_due(&mut self) {
        self.timers.take_if_due(ElapsedTimer::Transport);
        if self.remote.transport.is_off()
            && !self.timers.is_set(ElapsedTimer::Transport)
            && self.remote.random.check_seeded().is_ok()
            && let Some((identity, comms)) = self.state.comms()
        {
            let stored = Settings {
                identity: identity.clone(),
                comms: comms.clone(),
                waiters: Vec::new(),
            };
            self.remote.transport.start(self.out, stored);
        }
    }

    fn stop_transport(&mut self, why: &str) {
        self.linker().hang_up_all(why);
        self.timers.cancel(ElapsedTimer::Transport);
        let overtaken = self.remote.transport.stop(self.out);
        let cancelled = Err(Error::new(Code::Cancelled, why));
        self.remote.answer(overtaken, &cancelled);
    }

    pub(super) fn transport_started(&mut self, run: Ticket, outcome: Result<(), String>) {
        let remote = &mut *self.remote;
        let Some(settings) = remote.transport.finish_start(run, outcome.is_ok()) else {
            return;
        };
        let Err(cause) = outcome else {
            return self.adopt(settings);
        };
        let message = format!("remote comms cannot start: {cause:.400}");
        if !settings.waiters.is_empty() {
            let refusal = Err(Error::new(Code::RemoteUnavailable, message));
            return remote.answer(settings.waiters, &refusal);
        }
        if remote.transport.cause().is_none() {
            remote.events.log_error(None, &message);
        }
        let wait_ms = backoff_ms(remote.transport.note_failure(message), &mut remote.random);
        self.timers.set_after(ElapsedTimer::Transport, wait_ms);
    }

    pub fn register_location_hints(&mut self, peer: &str, hints: &[String]) -> Result<()> {
        let (identity, comms) = comms(self.state)?;
        let peer: PeerId = peer.trim().parse()?;
        let hints = read_addresses(hints, |hint| hint.check_ws(&comms.allowed_ws_hosts))
            .map_err(|error| error.within("hints"))?;
        if peer != identity.peer_id {
            let mut linker = self.linker();
            let session = linker.meet(peer)?;
            linker.add_hints(session, hints, true);
            linker.redial(peer);
        }
        Ok(())
    }

    pub fn forget_peer(&mut self, peer: &str) -> Result<()> {
        let peer: PeerId = peer.trim().parse()?;
        if self.state.session_of(peer).is_none() {
            return Err(not_found("peer", peer));
        }
        let forgotten = Error::new(Code::Cancelled, "the peer was forgotten");
        self.fail_redemptions_where(peer, |_| true, &forgotten);
        self.linker().drop_peer(peer);
        Ok(())
    }
}
