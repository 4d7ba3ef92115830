//! Issuing ocap URLs, and what the holder of one is given.

use super::Remote;
use super::random::Random;
use super::settings::comms;
use super::transport::Transport;
use crate::addressing::address::{Address, texts};
use crate::addressing::url::{OcapUrl, Secret};
use crate::refs::{fulfilment_with, is_dead, object_at};
use crate::store::State;
use crate::store::schema::{Settlement, Url};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::ObjectId;

pub fn unknown_url() -> Error {
    let message = "the URL's kernel did not issue it, or its object is revoked or gone";
    Error::new(Code::NotFound, message)
}

/// The answer to whoever redeems the URL of this kernel that has this secret.
pub fn redemption_of(state: &State, secret: Secret) -> Settlement {
    match object_at(state, secret) {
        Some(object) => fulfilment_with(state, object.into()),
        None => Settlement::error(unknown_url()),
    }
}

/// What it takes to issue a URL: randomness for its secret, and the transport for its hints.
pub struct Issuer<'a> {
    pub random: &'a mut Random,
    pub transport: &'a Transport,
}

impl Issuer<'_> {
    /// An object has one URL, so issuing cannot be used to fill the store.
    pub fn issue(&mut self, state: &mut State, object: ObjectId) -> Result<String> {
        let (identity, comms) = comms(state)?;
        if is_dead(state, object) {
            let message = "the object has been revoked, or its owner is gone";
            return Err(Error::new(Code::NotFound, message));
        }
        // Until the transport has said where it listens, the settings are the best guess.
        let direct: Vec<Address> = match self.transport.is_running() {
            true => {
                let listening = self.transport.report().listening.iter();
                let addresses = listening.filter_map(|address| address.parse().ok());
                addresses.map(Address::without_id).collect()
            }
            false => comms.listen.clone(),
        };
        let hints = [texts(&comms.relays), texts(&direct)].concat();
        let peer = identity.peer_id;
        let secret = match state.get::<Url>(object) {
            Some(Url(secret)) => *secret,
            None => {
                let secret = Secret(self.random.bytes()?);
                state.put(object, Url(secret));
                secret
            }
        };
        let url = OcapUrl {
            secret,
            peer,
            hints,
        };
        Ok(url.to_string())
    }
}

impl Remote {
    pub fn issue_url(&mut self, state: &mut State, object: ObjectId) -> Result<String> {
        let (mut issuer, _) = self.issuer_and_limits();
        issuer.issue(state, object)
    }
}
