//! Reading and writing the tables in the kernel's own terms.

use super::State;
use super::schema::*;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, ObjectId, PromiseId, SubclusterId, VatId};
use cooperage_protocol::js_string::JsString;
use cooperage_protocol::vref::VRef;

pub fn not_found(what: &str, id: impl std::fmt::Display) -> Error {
    Error::new(Code::NotFound, format!("there is no {what} {id}"))
}

impl State {
    pub fn peek(&self, counter: Counter) -> u64 {
        self.get::<Next>(counter).map_or(1, |next| next.0)
    }

    pub fn allocate(&mut self, counter: Counter) -> u64 {
        let number = self.peek(counter);
        self.put(counter, Next(number + 1));
        number
    }

    pub fn new_object(&mut self, owner: Owner) -> ObjectId {
        let id = ObjectId(self.allocate(Counter::Object));
        self.put(id, Object::new(owner));
        id
    }

    pub fn new_promise(&mut self) -> PromiseId {
        let id = PromiseId(self.allocate(Counter::Promise));
        self.put(id, Promise::Pending);
        id
    }

    /// A vat that has not been terminated.
    pub fn vat(&self, id: VatId) -> Result<&Vat> {
        let vat = self
            .get::<Vat>(id)
            .filter(|vat| vat.life != Life::Terminated);
        vat.ok_or_else(|| not_found("vat", id))
    }

    pub fn vats(&self) -> impl Iterator<Item = (VatId, &Vat)> {
        self.rows::<Vat>()
            .keys()
            .filter_map(|id| Some((*id, self.vat(*id).ok()?)))
    }

    /// A subcluster that has not been terminated.
    pub fn subcluster(&self, id: SubclusterId) -> Result<&Subcluster> {
        let subcluster = self
            .get::<Subcluster>(id)
            .filter(|row| row.phase != Phase::Ending);
        subcluster.ok_or_else(|| not_found("subcluster", id))
    }

    pub fn subclusters(&self) -> impl Iterator<Item = (SubclusterId, &Subcluster)> {
        self.rows::<Subcluster>()
            .keys()
            .filter_map(|id| Some((*id, self.subcluster(*id).ok()?)))
    }

    pub fn is_evaluation(&self, id: SubclusterId) -> bool {
        self.subcluster(id).is_ok_and(|row| row.evaluation)
    }

    pub fn members(&self, id: SubclusterId) -> impl Iterator<Item = (VatId, &Vat)> {
        let members = self
            .index
            .members
            .range((id, VatId(0))..=(id, VatId(u64::MAX)));
        members.filter_map(|&(_, vat)| Some((vat, self.vat(vat).ok()?)))
    }

    pub fn bootstrap_root(&self, id: SubclusterId) -> Result<ObjectId> {
        let name = &self.subcluster(id)?.config.bootstrap;
        let vat = self
            .members(id)
            .find(|(_, vat)| vat.name == *name && vat.admin.is_none());
        vat.map(|(_, vat)| vat.root)
            .ok_or_else(|| not_found("vat", format_args!("{name:?} in {id}")))
    }

    pub fn references(&self, kref: impl Into<KRef>) -> usize {
        self.index.references.get(kref.into())
    }

    /// A kref that comes from outside is good only while something still reaches it: its
    /// owner may already have been told to let go.
    pub fn check_reachable(&self, kref: KRef) -> Result<()> {
        match kref {
            _ if self.references(kref) > 0 => Ok(()),
            KRef::Object(id) => Err(not_found("object", id)),
            KRef::Promise(id) => Err(not_found("promise", id)),
        }
    }

    pub fn settlement(&self, id: PromiseId) -> Option<&Settlement> {
        match self.get(id)? {
            Promise::Pending => None,
            Promise::Settled(settlement) => Some(settlement),
        }
    }

    pub fn entry(&self, vat: VatId, vref: VRef) -> Option<(KRef, Entry)> {
        let kref = *self.index.krefs.get(&(vat, vref))?;
        Some((kref, *self.get((kref, vat))?))
    }

    pub fn clist(&self, vat: VatId) -> impl Iterator<Item = (KRef, Entry)> {
        let lines = self
            .index
            .krefs
            .range((vat, VRef::ROOT)..)
            .take_while(move |((id, _), _)| *id == vat);
        lines.filter_map(move |(_, &kref)| Some((kref, *self.get((kref, vat))?)))
    }

    /// The vats that have a kref in their c-lists, its owner included.
    pub fn holders(&self, kref: KRef) -> impl Iterator<Item = (VatId, &Entry)> {
        let entries = self
            .rows::<Entry>()
            .range((kref, VatId(0))..=(kref, VatId(u64::MAX)));
        entries.map(|((_, vat), entry)| (*vat, entry))
    }

    pub fn next_import(&self, vat: VatId) -> u64 {
        self.get::<NextImport>(vat).map_or(1, |next| next.0)
    }

    pub fn queue(&self, place: Place) -> impl Iterator<Item = (u64, &Item)> {
        let items = self.rows::<Item>().range((place, 0)..=(place, u64::MAX));
        items.map(|((_, serial), item)| (*serial, item))
    }

    pub fn push(&mut self, place: Place, item: Item) {
        let serial = self.allocate(Counter::Serial);
        self.put((place, serial), item);
    }

    pub fn pop(&mut self, place: Place) -> Option<Item> {
        let (serial, _) = self.queue(place).next()?;
        self.remove((place, serial))
    }

    /// All that counts against the limit on queued messages.
    pub fn backlog(&self) -> usize {
        self.rows::<Item>().len() + self.rows::<ActiveCall>().len() + self.rows::<Alarm>().len()
    }

    pub fn store(&self, vat: VatId) -> impl Iterator<Item = (&JsString, &JsString)> {
        let rows = self.rows::<StoreValue>().range((vat, JsString::from(""))..);
        rows.take_while(move |((id, _), _)| *id == vat)
            .map(|((_, key), value)| (key, &value.0))
    }
}
