//! Names krefs for a vat, on top of its c-list, which does not change until a crank is applied.

use crate::store::State;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::vref::VRef;
use std::collections::BTreeMap;

/// One `Names` lasts for one batch, so that its deliveries agree on what they call something new.
pub struct Names {
    vat: VatId,
    next_import: u64,
    new: BTreeMap<KRef, VRef>,
    used: Vec<(KRef, VRef)>,
}

impl Names {
    pub fn new(state: &State, vat: VatId) -> Self {
        Self {
            vat,
            next_import: state.next_import(vat),
            new: BTreeMap::new(),
            used: Vec::new(),
        }
    }

    pub fn name(&mut self, state: &State, kref: KRef) -> VRef {
        let known = state.entry_for(self.vat, kref).map(|entry| entry.vref);
        let vref = known.unwrap_or_else(|| {
            *self.new.entry(kref).or_insert_with(|| {
                self.next_import += 1;
                match kref {
                    KRef::Object(_) => VRef::Import(self.next_import - 1),
                    KRef::Promise(_) => VRef::GivenPromise(self.next_import - 1),
                }
            })
        });
        self.used.push((kref, vref));
        vref
    }

    pub fn capdata(&mut self, state: &State, value: &CapData<KRef>) -> CapData<VRef> {
        value.map(|kref| self.name(state, kref))
    }

    /// The names given since this was last called.
    pub fn take_used(&mut self) -> Vec<(KRef, VRef)> {
        std::mem::take(&mut self.used)
    }
}
