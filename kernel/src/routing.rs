//! Where messages go, and what follows when a promise settles.
//!
//! A message joins its last queue the moment it is sent, or the moment its target promise
//! settles and before anyone hears of that. Queues are first in, first out, so a reference
//! that is handed on later can never be used to overtake it: that is E-order.

use crate::control::Caller;
use crate::kernel::Kernel;
use crate::state::schema::*;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::error::Result;
use cooperage_protocol::ids::{KRef, ObjectId, PromiseId, SubclusterId};
use std::collections::{BTreeMap, VecDeque};

/// Something in the kernel that waits for a promise, and holds it meanwhile.
pub enum Watcher {
    Caller(Caller),
    /// Gives the value this name, whether or not the caller is still there.
    Naming(Caller, String),
    Launch(SubclusterId),
    /// `locate` waits first for the end of its path, and then for the URL.
    Locating(Caller),
    Located(Caller),
}

#[derive(Default)]
pub struct Watchers {
    pub waiting: BTreeMap<PromiseId, Watcher>,
    /// They run after the crank that settled their promise has been applied in full.
    due: VecDeque<(PromiseId, Watcher)>,
}

impl Kernel {
    /// Checks what is checked of every new message, whoever sends it.
    pub(crate) fn admit<R: Copy>(&self, methargs: &CapData<R>) -> Result<()> {
        self.options.limits.check_message(methargs.size_bytes())?;
        self.options.limits.check_queued(self.state.backlog() + 1)
    }

    pub(crate) fn send(&mut self, message: Message) {
        self.live.trace.note_sent(&message);
        if let Some((result, rejection)) = self.route(message) {
            self.settle(result, rejection);
        }
    }

    pub(crate) fn settle_result(&mut self, message: &Message, settlement: Settlement) {
        if let Some(result) = message.result {
            self.settle(result, settlement);
        }
    }

    /// Queues a message, or returns its result and what to reject that with.
    fn route(&mut self, message: Message) -> Option<(PromiseId, Settlement)> {
        match self.destination(&message) {
            Ok((Place::Vat(slot), target)) if self.state.peer(slot).is_some() => {
                let message = Message { target, ..message };
                let refusal = self.transmit(slot, &message).err()?;
                Some((message.result?, Settlement::error(refusal)))
            }
            Ok((place, target)) => {
                self.state
                    .push(place, Item::Message(Message { target, ..message }));
                None
            }
            Err(rejection) => Some((message.result?, rejection)),
        }
    }

    fn destination(&self, message: &Message) -> Result<(Place, KRef), Settlement> {
        let target = message.target;
        let object = match target {
            KRef::Object(object) => object,
            KRef::Promise(promise) => match self.state.settlement(promise) {
                None => {
                    let peer = self.state.pipelines_to(promise);
                    return Ok((peer.map_or(Place::Promise(promise), Place::Vat), target));
                }
                Some(settlement) if settlement.rejected => return Err(settlement.clone()),
                Some(settlement) => (settlement.value.as_presence().and_then(KRef::as_object))
                    .ok_or_else(Settlement::target_is_data)?,
            },
        };
        // An alarm has no sender who could try again, so it waits in a suspended vat's inbox.
        let place = match message.is_alarm() {
            true => self.queue_of(object)?,
            false => self.home(object)?,
        };
        Ok((place, object.into()))
    }

    /// The queue that serves an object now, or why nothing does.
    pub(crate) fn home(&self, id: ObjectId) -> Result<Place, Settlement> {
        let place = self.queue_of(id)?;
        if let Place::Vat(vat) = place
            && let Ok(row) = self.state.vat(vat)
        {
            row.check_not_suspended().map_err(Settlement::error)?;
        }
        Ok(place)
    }

    /// The queue that serves an object, even if its vat is suspended, or why none ever will.
    pub(crate) fn queue_of(&self, id: ObjectId) -> Result<Place, Settlement> {
        let object = self
            .state
            .get::<Object>(id)
            .ok_or_else(Settlement::vat_terminated)?;
        match &object.owner {
            _ if object.revoked => Err(Settlement::error("the object has been revoked")),
            Owner::Gone => Err(Settlement::vat_terminated()),
            Owner::Abandoned => Err(Settlement::error(
                "the object was not durable, and its vat has been restarted since",
            )),
            Owner::Peer(slot) if self.state.peer(*slot).is_some() => Ok(Place::Vat(*slot)),
            Owner::Peer(_) | Owner::Disconnected => Err(Settlement::session_ended()),
            Owner::Service(subcluster, _) => match self.state.subcluster(*subcluster) {
                Ok(_) => Ok(Place::Service(id)),
                Err(_) => Err(Settlement::service_ended()),
            },
            Owner::Vat(vat) if self.state.vat(*vat).is_ok() => Ok(Place::Vat(*vat)),
            Owner::Vat(_) => Err(Settlement::vat_terminated()),
        }
    }

    /// Settles a promise, unless it already has. A rejection may run down a pipeline of any
    /// length, so this works from a list and not by recursion.
    pub(crate) fn settle(&mut self, promise: PromiseId, settlement: Settlement) {
        let mut next = Some((promise, settlement));
        let mut consequences = VecDeque::new();
        while let Some((promise, settlement)) = next {
            if matches!(self.state.get(promise), Some(Promise::Pending)) {
                self.state
                    .put(promise, Promise::Settled(settlement.clone()));
                self.live.trace.note_settled(promise, &settlement);
                self.move_on(promise, &settlement, &mut consequences);
                self.announce(promise);
            }
            next = consequences.pop_front();
        }
    }

    /// Empties a settled promise's queue. When a message goes to a peer, those that waited on its
    /// result go too, and all in the order in which they were sent.
    fn move_on(
        &mut self,
        promise: PromiseId,
        settlement: &Settlement,
        consequences: &mut VecDeque<(PromiseId, Settlement)>,
    ) {
        let queue = self.state.queue(Place::Promise(promise));
        let mut waiting: BTreeMap<_, _> = queue.map(|(serial, _)| (serial, promise)).collect();
        while let Some((serial, on)) = waiting.pop_first() {
            match self.state.remove((Place::Promise(on), serial)) {
                Some(Item::Message(message)) => {
                    let result = message.result;
                    consequences.extend(self.route(message));
                    if let Some(result) = result.filter(|id| self.state.pipelines_to(*id).is_some())
                    {
                        let queue = self.state.queue(Place::Promise(result));
                        let messages = queue.filter(|(_, item)| matches!(item, Item::Message(_)));
                        waiting.extend(messages.map(|(serial, _)| (serial, result)));
                    }
                }
                Some(Item::Follow(follower)) => {
                    consequences.push_back((follower, settlement.clone()))
                }
                Some(Item::Notify(_)) | None => {}
            }
        }
    }

    /// Settles `follower` the way that `leader` settles, now or later.
    pub(crate) fn settle_like(&mut self, follower: PromiseId, leader: PromiseId) {
        match self.state.settlement(leader) {
            Some(settlement) => self.settle(follower, settlement.clone()),
            None => self
                .state
                .push(Place::Promise(leader), Item::Follow(follower)),
        }
    }

    fn announce(&mut self, promise: PromiseId) {
        let holders = self.state.holders(promise.into());
        let subscribers: Vec<_> = holders
            .filter(|(_, entry)| entry.subscribed)
            .map(|(vat, _)| vat)
            .collect();
        for vat in subscribers {
            match self.state.get::<Peer>(vat) {
                None => self.state.push(Place::Vat(vat), Item::Notify(promise)),
                Some(peer) if peer.ended => {}
                Some(_) => self.tell_settled(vat, [promise].into()),
            }
        }
        let watchers = &mut self.live.watchers;
        watchers.due.extend(watchers.waiting.remove_entry(&promise));
    }

    /// A promise has at most one watcher: whoever made it.
    pub(crate) fn watch(&mut self, promise: PromiseId, watcher: Watcher) {
        self.state.hold(promise.into());
        if self.state.settlement(promise).is_some() {
            self.live.watchers.due.push_back((promise, watcher));
        } else {
            self.live.watchers.waiting.insert(promise, watcher);
        }
    }

    pub(crate) fn run_watchers(&mut self) {
        while let Some((promise, watcher)) = self.live.watchers.due.pop_front() {
            if let Some(settlement) = self.state.settlement(promise).cloned() {
                match watcher {
                    Watcher::Caller(caller) => self.answer_message(caller, settlement),
                    Watcher::Naming(caller, name) => {
                        self.name_result(name, promise, &settlement);
                        self.answer_message(caller, settlement);
                    }
                    Watcher::Locating(caller) => self.locate_found(caller, settlement),
                    Watcher::Located(caller) => self.answer_locate(caller, &settlement),
                    Watcher::Launch(subcluster) => self.bootstrap_settled(subcluster, settlement),
                }
            }
            self.state.unhold(promise.into());
        }
    }
}
