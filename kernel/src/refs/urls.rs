//! An ocap URL holds its object for as long as any message could reach that object.

use super::destination_of;
use crate::addressing::url::Secret;
use crate::store::State;
use crate::store::schema::Url;
use cooperage_protocol::ids::ObjectId;

/// Whether no message will ever reach the object again. A suspended vat may yet be restarted, so
/// its objects are not dead.
pub fn is_dead(state: &State, object: ObjectId) -> bool {
    destination_of(state, object).is_err()
}

/// The object of the URL that has this secret.
pub fn object_at(state: &State, secret: Secret) -> Option<ObjectId> {
    let object = *state.index().urls.get(&secret.digest())?;
    (!is_dead(state, object)).then_some(object)
}

pub(super) fn drop_url_if_dead(state: &mut State, object: ObjectId) {
    if state.get::<Url>(object).is_some() && is_dead(state, object) {
        state.remove::<Url>(object);
    }
}

pub fn drop_dead_urls(state: &mut State) {
    for object in Vec::from_iter(state.rows::<Url>().keys().copied()) {
        drop_url_if_dead(state, object);
    }
}
