//! Control clients: their calls, their answers, and the krefs that they hold.
//! Every call gets exactly one answer, and every answer is an exit.

mod browse;
mod methods;
mod names;
mod status;
mod transfer;

use crate::io::{ClientId, Effect, Ticket};
use crate::kernel::Kernel;
use crate::remote::url::redact;
use crate::routing::Watcher;
use crate::smallcaps::describe;
use crate::state::schema::Settlement;
use cooperage_protocol::control::{Call, Request, ToClient};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::KRef;
use cooperage_protocol::inspect::Party;
use cooperage_protocol::limits::check_answer;
use cooperage_protocol::worker::Json;
use serde::Serialize;
use serde_json::value::RawValue;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Caller {
    client: ClientId,
    id: u64,
}

#[derive(Default)]
pub struct Clients {
    /// Calls that have not been answered, of clients that are still there.
    open: BTreeSet<Caller>,
    held: BTreeMap<ClientId, BTreeSet<KRef>>,
    when_tidy: Vec<(Caller, Result<()>)>,
    exports: BTreeMap<Ticket, transfer::Export>,
    hidden_cursors: browse::HiddenCursors,
}

impl Clients {
    pub fn is_open(&self, caller: Caller) -> bool {
        self.open.contains(&caller)
    }
}

fn encode_answer(result: impl Serialize) -> Result<Json> {
    let json = serde_json::value::to_raw_value(&result).expect("results have only string keys");
    check_answer(json.get())?;
    Ok(json.into())
}

impl Kernel {
    /// Each kref that a client holds or waits for, once for each.
    pub(crate) fn held_by_clients(&self) -> impl Iterator<Item = KRef> {
        let awaited = self
            .live
            .watchers
            .waiting
            .iter()
            .filter(|(_, watcher)| !matches!(watcher, Watcher::Launch(_)));
        self.live
            .clients
            .held
            .values()
            .flatten()
            .copied()
            .chain(awaited.map(|(promise, _)| (*promise).into()))
    }

    pub(crate) fn call(&mut self, client: ClientId, call: &Call) {
        let caller = Caller {
            client,
            id: call.id,
        };
        if !self.live.clients.open.insert(caller) {
            let reason = format!(
                "call {} is still open, so its id cannot be used again",
                call.id
            );
            return self.exit(Effect::ToClient(client, ToClient::Refusal { reason }));
        }
        self.live.trace.act_as(Party::Client);
        let nesting = call
            .params
            .iter()
            .try_for_each(|json| self.options.limits.check_nesting(json.get()));
        if let Err(error) = nesting
            .and_then(|()| Request::parse(call))
            .and_then(|request| self.perform(caller, request))
        {
            self.refuse(caller, error);
        }
    }

    pub(crate) fn reply<T: Serialize>(&mut self, caller: Caller, outcome: Result<T>) {
        if !self.live.clients.open.remove(&caller) {
            return;
        }
        let Caller { client, id } = caller;
        let answer = match outcome.and_then(encode_answer) {
            Ok(result) => ToClient::Reply { id, result },
            Err(error) => ToClient::Failure { id, error },
        };
        self.exit(Effect::ToClient(client, answer));
    }

    /// For answers that show configs or vats' errors, which may hold ocap URLs.
    pub(crate) fn reply_redacted<T: Serialize>(&mut self, caller: Caller, result: &T) {
        let json = serde_json::to_string(result).expect("results have only string keys");
        let redacted = RawValue::from_string(redact(&json).into()).expect("it is still JSON");
        self.reply(caller, Ok(redacted));
    }

    pub(crate) fn refuse(&mut self, caller: Caller, error: Error) {
        self.reply::<()>(caller, Err(error));
    }

    /// Answers once whatever has been terminated or let go of is gone from the tables.
    pub(crate) fn reply_when_tidy(&mut self, caller: Caller, outcome: Result<()>) {
        self.live.clients.when_tidy.push((caller, outcome));
    }

    pub(crate) fn answer_when_tidy(&mut self) {
        if self.live.clients.when_tidy.is_empty() || !self.is_tidy() {
            return;
        }
        self.collect_cycles();
        if self.is_tidy() {
            for (caller, outcome) in std::mem::take(&mut self.live.clients.when_tidy) {
                self.reply(caller, outcome);
            }
        }
    }

    pub(crate) fn fail_open_calls(&mut self, error: &Error) {
        for caller in self.live.clients.open.clone() {
            self.refuse(caller, error.clone());
        }
    }

    pub(crate) fn answer_message(
        &mut self,
        caller: Caller,
        Settlement { rejected, value }: Settlement,
    ) {
        self.hold_for(caller, &value.slots);
        let outcome = match rejected {
            true => Err(Error {
                code: Code::Rejected,
                message: describe(&value),
                data: Some(value),
                position: None,
            }),
            false => Ok(value),
        };
        self.reply(caller, outcome);
    }

    /// Call this before the answer that names the krefs.
    pub(crate) fn hold_for(&mut self, caller: Caller, krefs: &[KRef]) {
        let clients = &mut self.live.clients;
        for &kref in krefs {
            if clients.open.contains(&caller)
                && clients.held.entry(caller.client).or_default().insert(kref)
            {
                self.state.hold(kref);
            }
        }
    }

    fn release(&mut self, client: ClientId, kref: KRef) {
        if self
            .live
            .clients
            .held
            .get_mut(&client)
            .is_some_and(|held| held.remove(&kref))
        {
            self.state.unhold(kref);
        }
    }

    pub(crate) fn client_gone(&mut self, client: ClientId) {
        self.live.trace.set(client, false);
        self.live
            .clients
            .open
            .retain(|caller| caller.client != client);
        for kref in self.live.clients.held.remove(&client).unwrap_or_default() {
            self.state.unhold(kref);
        }
        self.live.watchers.waiting.retain(|promise, watcher| {
            let theirs = matches!(watcher, Watcher::Caller(caller) | Watcher::Locating(caller) | Watcher::Located(caller) if caller.client == client);
            if theirs {
                self.state.unhold((*promise).into());
            }
            !theirs
        });
    }

    /// Runs something that fails every open call, and answers this one afterwards.
    fn outliving(&mut self, caller: Caller, upheaval: impl FnOnce(&mut Self)) {
        self.live.clients.open.remove(&caller);
        upheaval(self);
        self.live.clients.open.insert(caller);
        self.reply(caller, Ok(()));
    }
}
