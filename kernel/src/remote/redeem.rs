//! Issuing, redeeming and locating by ocap URL. Asking twice for a URL's object does no harm, so a
//! redemption is not tied to a session: it is asked again in the next, until its time is up.

use super::address::Address;
use super::handshake::Stage;
use super::identity::PeerId;
use super::settings::texts;
use super::url::{OcapUrl, Secret};
use super::wire::{Op, flip};
use crate::control::Caller;
use crate::kernel::Kernel;
use crate::routing::Watcher;
use crate::smallcaps::{self, describe};
use crate::state::schema::*;
use cooperage_protocol::control::results;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, ObjectId, PromiseId, VatId};

const REDEEM_TIMEOUT_MS: u64 = 30_000;
const UNKNOWN_URL: &str = "the URL's kernel did not issue it, or its object is revoked or gone";

pub(super) fn unknown_url() -> Error {
    Error::new(Code::NotFound, UNKNOWN_URL)
}

pub(super) fn no_room_for_peer() -> Error {
    let message = "the URL's kernel already has as many peers as its limit allows (peers)";
    Error::new(Code::LimitExceeded, message)
}

#[derive(Clone, Copy)]
pub enum Redeemer {
    Client(Caller),
    /// The active call of a service, and who made it.
    Service(u64, Option<VatId>),
}

pub struct Redemption {
    pub secret: Secret,
    /// They are stored only if the URL proves good.
    pub hints: Vec<Address>,
    pub deadline_ms: u64,
    redeemer: Redeemer,
    /// The session in which it was asked, and the answer.
    asked: Option<(VatId, PromiseId)>,
}

impl Kernel {
    /// An object has one URL, so issuing cannot be used to fill the store.
    pub(crate) fn issue_url(&mut self, object: ObjectId) -> Result<String> {
        let (identity, comms) = self.comms()?;
        if self.is_dead(object) {
            let message = "the object has been revoked, or its owner is gone";
            return Err(Error::new(Code::NotFound, message));
        }
        // Until the transport has said where it listens, the settings are the best guess.
        let transport = &self.live.network.transport;
        let direct: Vec<Address> = match transport.is_running() {
            true => (transport.state.listening.iter())
                .filter_map(|address| address.parse().map(Address::without_id).ok())
                .collect(),
            false => comms.listen.clone(),
        };
        let (peer, hints) = (
            identity.peer_id,
            [texts(&comms.relays), texts(&direct)].concat(),
        );
        let secret = match self.state.get::<Url>(object) {
            Some(Url(secret)) => *secret,
            None => {
                let secret = Secret(self.random.bytes()?);
                self.state.put(object, Url(secret));
                secret
            }
        };
        Ok(OcapUrl {
            secret,
            peer,
            hints,
        }
        .to_string())
    }

    /// Whether no message will ever reach it again. A suspended vat may yet be restarted.
    fn is_dead(&self, id: ObjectId) -> bool {
        self.state
            .get::<Object>(id)
            .is_none_or(|row| match row.owner {
                Owner::Vat(vat) if !row.revoked => self.state.vat(vat).is_err(),
                _ => self.home(id).is_err(),
            })
    }

    pub(crate) fn drop_url_if_dead(&mut self, object: ObjectId) {
        if self.state.get::<Url>(object).is_some() && self.is_dead(object) {
            self.state.remove::<Url>(object);
        }
    }

    pub(super) fn object_at(&self, secret: Secret) -> Option<ObjectId> {
        let object = *self.state.index().urls.get(&secret.digest())?;
        (!self.is_dead(object)).then_some(object)
    }

    pub(super) fn redemption_of(&self, secret: Secret) -> Settlement {
        let Some(object) = self.object_at(secret) else {
            return Settlement::error(UNKNOWN_URL);
        };
        let mut slots = Vec::new();
        Settlement::fulfilled(self.reference_to(&mut slots, object.into()), slots)
    }

    /// A hint that may not be dialled is left out. It is a fault only if no other way remains.
    fn usable_hints(&self, url: &OcapUrl, redeemer: Redeemer) -> Result<Vec<Address>> {
        let (_, comms) = self.comms()?;
        let (mut hints, mut refusal) = (Vec::new(), None);
        for text in &url.hints {
            let hint = text.parse().and_then(|hint: Address| {
                hint.check_ws(&comms.allowed_ws_hosts)?;
                if let Redeemer::Service(_, sender) = redeemer
                    && !comms.relays.contains(&hint)
                {
                    let vat = sender.and_then(|vat| self.state.vat(vat).ok());
                    hint.check_for_vat(vat.map_or(&[], |vat| vat.config.allowed_hosts()))?;
                }
                Ok(hint)
            });
            match hint {
                Ok(hint) => hints.push(hint),
                Err(error) => refusal = refusal.or(Some(error.message)),
            }
        }
        let is_known = self.state.slot_of(url.peer).is_some();
        if hints.is_empty() && comms.relays.is_empty() && !is_known {
            let why = refusal.unwrap_or("it has no hints, and this kernel has no relay".into());
            let message = format!("there is no way to the URL's kernel: {why}");
            return Err(Error::new(Code::RemoteUnavailable, message));
        }
        Ok(hints)
    }

    pub(crate) fn redeem(&mut self, url: &str, redeemer: Redeemer) -> Result<()> {
        let url: OcapUrl = url.parse()?;
        if url.peer == self.comms()?.0.peer_id {
            self.answer_redeemer(redeemer, Ok(self.redemption_of(url.secret)));
            return Ok(());
        }
        let hints = self.usable_hints(&url, redeemer)?;
        let waiting = self.live.network.link(url.peer).redemptions.len();
        self.options.limits.check_pending(waiting + 1)?;
        self.meet(url.peer)?;
        if waiting == 0 {
            self.redial(url.peer);
        }
        self.live
            .network
            .link(url.peer)
            .redemptions
            .push(Redemption {
                secret: url.secret,
                hints,
                deadline_ms: self.clock.elapsed_ms + REDEEM_TIMEOUT_MS,
                redeemer,
                asked: None,
            });
        Ok(())
    }

    fn answer_redeemer(&mut self, redeemer: Redeemer, outcome: Result<Settlement>) {
        let outcome = outcome.and_then(|answer| match answer.value.as_presence() {
            Some(KRef::Object(object)) if !answer.rejected => Ok((object, answer)),
            _ => Err(unknown_url()),
        });
        match redeemer {
            Redeemer::Client(caller) => {
                let object = outcome.map(|(object, _)| object);
                self.hold_for(
                    caller,
                    &Vec::from_iter(object.iter().map(|id| (*id).into())),
                );
                self.reply::<results::RedeemOcapUrl>(caller, object);
            }
            Redeemer::Service(serial, _) => {
                let answer = outcome.map_or_else(Settlement::error, |(_, answer)| answer);
                self.finish_call(serial, answer);
            }
        }
    }

    fn finish_redemption(&mut self, redemption: Redemption, outcome: Result<Settlement>) {
        self.answer_redeemer(redemption.redeemer, outcome);
        if let Some((_, answer)) = redemption.asked {
            self.state.unhold(answer.into());
        }
    }

    pub(super) fn tend_redemptions(&mut self, peer: PeerId) {
        let (slot, link) = (self.state.slot_of(peer), self.live.network.link(peer));
        let is_flowing =
            (link.pipe.as_ref()).is_some_and(|it| matches!(it.stage, Stage::Flowing(_)));
        for mut it in std::mem::take(&mut link.redemptions) {
            if let Some((_, answer)) = it.asked.take_if(|(asked, _)| Some(*asked) != slot) {
                self.state.unhold(answer.into());
            }
            if let Some((slot, answer)) = it.asked
                && let Some(answer) = self.state.settlement(answer).cloned()
            {
                if !answer.rejected {
                    let from_user = matches!(it.redeemer, Redeemer::Client(_));
                    self.add_hints(slot, std::mem::take(&mut it.hints), from_user);
                }
                self.finish_redemption(it, Ok(answer));
            } else if it.deadline_ms <= self.clock.elapsed_ms {
                let timeout = self.redemption_timeout(peer, it.redeemer);
                self.finish_redemption(it, Err(timeout));
            } else {
                if let Some(slot) = slot.filter(|_| is_flowing && it.asked.is_none()) {
                    let answer = self.state.new_promise();
                    self.state.hold(answer.into());
                    let (url, result) = (it.secret, self.make_decider(slot, answer));
                    self.write_line(slot, Op::Redeem { url, result });
                    it.asked = Some((slot, answer));
                }
                self.live.network.link(peer).redemptions.push(it);
            }
        }
    }

    /// A vat is not told how the dials failed, nor any sooner: that would show it the network.
    fn redemption_timeout(&mut self, peer: PeerId, redeemer: Redeemer) -> Error {
        let seconds = REDEEM_TIMEOUT_MS / 1000;
        let mut message = format!("the URL's kernel, {peer}, did not answer in {seconds} s");
        if let (Redeemer::Client(_), Some(cause)) = (redeemer, &self.live.network.link(peer).cause)
        {
            message = format!("{message}: {cause}");
        }
        Error::new(Code::RemoteUnavailable, message)
    }

    /// The peer did not take this URL as an introduction. It may take the next.
    pub(super) fn url_refused(&mut self, peer: PeerId, url: Option<Secret>, why: &Error) {
        let link = self.live.network.link(peer);
        let refused = link.redemptions.extract_if(.., |it| Some(it.secret) == url);
        for redemption in refused.collect::<Vec<_>>() {
            self.finish_redemption(redemption, Err(why.clone()));
            self.redial(peer);
        }
    }

    /// Fails the redemption that waits for `answer`, if there is one.
    pub(super) fn fail_redemption_awaiting(&mut self, slot: VatId, answer: PromiseId, why: &Error) {
        let Some(peer) = self.state.peer(slot).map(|row| row.id) else {
            return;
        };
        let waiting = &mut self.live.network.link(peer).redemptions;
        let awaits = |it: &Redemption| it.asked == Some((slot, answer));
        if let Some(position) = waiting.iter().position(awaits) {
            let redemption = waiting.remove(position);
            self.finish_redemption(redemption, Err(why.clone()));
        }
    }

    pub(super) fn fail_redemptions_at(&mut self, peer: PeerId, why: &Error) {
        for redemption in std::mem::take(&mut self.live.network.link(peer).redemptions) {
            self.finish_redemption(redemption, Err(why.clone()));
        }
    }

    /// Gives up the redemptions whose calls have been rejected, so that nothing is dialled for them.
    pub(crate) fn abandon_finished_redemptions(&mut self) {
        let is_finished = |it: &mut Redemption| match it.redeemer {
            Redeemer::Service(serial, _) => self.state.get::<ActiveCall>(serial).is_none(),
            Redeemer::Client(_) => false,
        };
        let mut abandoned = Vec::new();
        for (peer, link) in &mut self.live.network.links {
            let finished = link.redemptions.extract_if(.., is_finished);
            abandoned.extend(finished.map(|it| (*peer, it)));
        }
        for (peer, redemption) in abandoned {
            self.finish_redemption(redemption, Ok(Settlement::service_ended()));
            self.live.network.due.insert(peer);
        }
    }

    pub(super) fn fail_redemptions(&mut self, why: &Error) {
        for peer in self.live.network.links.keys().copied().collect::<Vec<_>>() {
            self.fail_redemptions_at(peer, why);
        }
    }

    /// Settles `result` with a URL from the object's own kernel, however many lie between.
    pub(super) fn locate_object(&mut self, object: Option<ObjectId>, result: PromiseId) {
        match self.issue_or_ask(object, result) {
            Ok(None) => {}
            Ok(Some(url)) => {
                let url = smallcaps::string(&url).into();
                self.settle(result, Settlement::fulfilled(url, Vec::new()));
            }
            Err(error) => self.settle(result, Settlement::error(error)),
        }
    }

    fn issue_or_ask(&mut self, id: Option<ObjectId>, result: PromiseId) -> Result<Option<String>> {
        let id = id.ok_or_else(|| Error::new(Code::InvalidArgument, "it is not an object"))?;
        let Some((slot, name)) = self.state.remote_name(id).filter(|_| !self.is_dead(id)) else {
            return self.issue_url(id).map(Some);
        };
        self.check_outbox(slot, 0)?;
        let (target, result) = (flip(name), self.make_decider(slot, result));
        self.write_line(slot, Op::Locate { target, result });
        Ok(None)
    }

    pub(crate) fn check_comms_on(&self) -> Result<()> {
        self.comms().map(drop)
    }

    /// `found` is what the path leads to.
    pub(crate) fn locate_found(&mut self, caller: Caller, found: Settlement) {
        if found.rejected {
            return self.answer_message(caller, found);
        }
        let result = self.state.new_promise();
        self.watch(result, Watcher::Located(caller));
        self.locate_object(found.value.as_presence().and_then(KRef::as_object), result);
    }

    pub(crate) fn answer_locate(&mut self, caller: Caller, answer: &Settlement) {
        let text = describe(&answer.value);
        let url = match answer.rejected {
            true => Err(Error::new(Code::Rejected, text)),
            false => text.parse().map(|url: OcapUrl| url.to_string()),
        };
        self.reply::<results::Locate>(caller, url.map_err(|error| error.within("locate")));
    }
}
