//! Redeeming an ocap URL, and locating an object by one. Asking twice for a URL's object does no
//! harm, so a redemption is not tied to a session: it is asked again in the next, until its time is
//! up.

use super::Network;
use super::captp::{ask_to_redeem, locate};
use super::redemptions::Redemption;
use super::settings::comms;
use super::urls::{redemption_of, unknown_url};
use crate::addressing::address::Address;
use crate::addressing::identity::PeerId;
use crate::addressing::url::{OcapUrl, Secret};
use crate::events::{Outcome, Waiter};
use crate::store::schema::{ActiveCall, Settlement};
use crate::store::{Holder, State};
use crate::timers::{ElapsedTimer, Instant};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, ObjectId, PromiseId};

const REDEEM_TIMEOUT_MS: u64 = 30_000;

/// A control client acts for the user. Any other waiter acts for a vat, which is trusted less.
fn is_user(waiter: Waiter) -> bool {
    matches!(waiter, Waiter::Client(_))
}

/// The `allowedHosts` of the vat whose call to a service this waiter is.
fn allowed_hosts(state: &State, waiter: Waiter) -> Option<&[String]> {
    let Waiter::Service(serial) = waiter else {
        return None;
    };
    let ActiveCall(message) = state.get(serial)?;
    match state.holder(message.sender?) {
        Holder::Vat(vat) => Some(state.vat(vat).ok()?.config.allowed_hosts()),
        Holder::Peer(_) => None,
    }
}

/// A hint that may not be dialled is left out. That is an error only if no other way remains.
fn usable_hints(state: &State, url: &OcapUrl, waiter: Waiter) -> Result<Vec<Address>> {
    let (_, comms) = comms(state)?;
    let (mut hints, mut refusal) = (Vec::new(), None);
    for text in &url.hints {
        let hint = text.parse().and_then(|hint: Address| {
            hint.check_ws(&comms.allowed_ws_hosts)?;
            if !is_user(waiter) && !comms.relays.contains(&hint) {
                hint.check_for_vat(allowed_hosts(state, waiter).unwrap_or_default())?;
            }
            Ok(hint)
        });
        match hint {
            Ok(hint) => hints.push(hint),
            Err(error) => refusal = refusal.or(Some(error.message)),
        }
    }
    let is_known = state.session_of(url.peer).is_some();
    if hints.is_empty() && comms.relays.is_empty() && !is_known {
        let why = refusal.unwrap_or("it has no hints, and this kernel has no relay".into());
        let message = format!("there is no way to the URL's kernel: {why}");
        return Err(Error::new(Code::RemoteUnavailable, message));
    }
    Ok(hints)
}

/// A peer may answer anything, and only a bare reference to an object counts.
fn redeemed(answer: Result<Settlement>) -> Outcome {
    Outcome::Redeemed(answer.and_then(|answer| match answer.value.as_presence() {
        Some(KRef::Object(object)) if !answer.rejected => Ok((object, answer)),
        _ => Err(unknown_url()),
    }))
}

impl Network<'_> {
    pub fn redeem(&mut self, url: &str, waiter: Waiter) -> Result<()> {
        let url: OcapUrl = url.parse()?;
        if url.peer == comms(self.state)?.0.peer_id {
            let answer = redemption_of(self.state, url.secret);
            self.remote.events.finish(waiter, redeemed(Ok(answer)));
            return Ok(());
        }
        let hints = usable_hints(self.state, &url, waiter)?;
        let waiting = self.remote.redemptions.at(url.peer).len();
        self.remote.limits.check_pending(waiting + 1)?;
        self.linker().meet(url.peer)?;
        if waiting == 0 {
            self.linker().redial(url.peer);
        }
        let redemption = Redemption {
            waiter,
            secret: url.secret,
            hints,
            deadline: self.timers.elapsed().after(REDEEM_TIMEOUT_MS),
            asked: None,
        };
        self.remote.redemptions.add(url.peer, redemption);
        self.remote.links.note_change(url.peer);
        Ok(())
    }

    /// Asks the peer for each redemption that it has not been asked for in this session, and ends
    /// those that have been answered or have run out of time.
    pub(super) fn tend_redemptions(&mut self, peer: PeerId) {
        let session = self.state.session_of(peer);
        let is_connected = self.remote.links.is_connected(peer);
        for mut it in self.remote.redemptions.take(peer, |_| true) {
            if let Some((_, answer)) = it.asked.take_if(|(asked, _)| Some(*asked) != session) {
                self.state.unhold(answer.into());
            }
            if let Some((session, answer)) = it.asked
                && let Some(answer) = self.state.settlement(answer).cloned()
            {
                if !answer.rejected {
                    let hints = std::mem::take(&mut it.hints);
                    self.linker().add_hints(session, hints, is_user(it.waiter));
                }
                self.finish_redemption(it, Ok(answer));
            } else if it.deadline <= self.timers.elapsed() {
                let timeout = self.redemption_timeout(peer, it.waiter);
                self.finish_redemption(it, Err(timeout));
            } else {
                if let Some(session) = session.filter(|_| is_connected && it.asked.is_none()) {
                    let answer = ask_to_redeem(self.state, session, it.secret);
                    self.state.hold(answer.into());
                    it.asked = Some((session, answer));
                }
                self.remote.redemptions.add(peer, it);
            }
        }
        let timer = ElapsedTimer::Redemption(peer);
        match self.remote.redemptions.at(peer).first() {
            Some(oldest) => self.timers.set(timer, oldest.deadline),
            None => self.timers.cancel(timer),
        }
    }

    fn finish_redemption(&mut self, redemption: Redemption, answer: Result<Settlement>) {
        self.remote
            .events
            .finish(redemption.waiter, redeemed(answer));
        if let Some((_, answer)) = redemption.asked {
            self.state.unhold(answer.into());
        }
    }

    /// A vat is not told how the dials failed, nor any sooner: that would show it the network.
    fn redemption_timeout(&self, peer: PeerId, waiter: Waiter) -> Error {
        let seconds = REDEEM_TIMEOUT_MS / 1000;
        let mut message = format!("the URL's kernel, {peer}, did not answer in {seconds} s");
        if let Some(cause) = self.remote.links.cause(peer).filter(|_| is_user(waiter)) {
            message = format!("{message}: {cause}");
        }
        Error::new(Code::RemoteUnavailable, message)
    }

    /// Fails some of the redemptions at one peer, and says whether there were any.
    pub(super) fn fail_redemptions_where(
        &mut self,
        peer: PeerId,
        which: impl Fn(&Redemption) -> bool,
        why: &Error,
    ) -> bool {
        let failed = self.remote.redemptions.take(peer, which);
        let has_failed_any = !failed.is_empty();
        for redemption in failed {
            self.finish_redemption(redemption, Err(why.clone()));
            self.remote.links.note_change(peer);
        }
        has_failed_any
    }

    /// Fails the redemptions of these waiters at every peer, so that nothing more is dialled for
    /// them.
    pub fn fail_redemptions(&mut self, which: impl Fn(Waiter) -> bool, why: &Error) {
        for peer in self.remote.redemptions.peers() {
            self.fail_redemptions_where(peer, |it| which(it.waiter), why);
        }
    }

    /// The peer did not take this URL as an introduction. It may take the next.
    pub(super) fn url_refused(&mut self, peer: PeerId, url: Option<Secret>, why: &Error) {
        if self.fail_redemptions_where(peer, |it| Some(it.secret) == url, why) {
            self.linker().redial(peer);
        }
    }

    /// Fails the redemption that waits for `answer`, if there is one.
    pub(super) fn fail_redemption_awaiting(&mut self, peer: PeerId, answer: PromiseId, why: Error) {
        let awaits = |it: &Redemption| it.asked.is_some_and(|(_, asked)| asked == answer);
        self.fail_redemptions_where(peer, awaits, &why);
    }

    /// Settles `result` with a URL from the object's own kernel, however many lie between.
    pub fn locate(&mut self, object: Option<ObjectId>, result: PromiseId) {
        let (mut issuer, limits) = self.remote.issuer_and_limits();
        locate(self.refs, self.state, limits, &mut issuer, object, result);
    }
}
