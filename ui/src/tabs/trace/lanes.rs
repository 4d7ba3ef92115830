//! What lanes are called. A trace outlasts its vats, so their names are remembered here.

use crate::components::party_text;
use crate::state::KernelView;
use cooperage_protocol::{ids::VatId, inspect::Party};
use std::{collections::BTreeMap, rc::Rc};
use yew::prelude::*;

const KEPT_ENDED_VATS: usize = 200;

#[derive(Clone, Default, PartialEq)]
pub struct Names(Rc<BTreeMap<VatId, String>>);

impl Names {
    pub fn of(&self, party: &Party) -> String {
        let vat_name = match party {
            Party::Vat(id) => self.0.get(id).map(String::as_str),
            _ => None,
        };
        party_text(party, vat_name)
    }

    /// `alice v1 → bob v2`.
    pub fn route(&self, sender: Option<&Party>, receiver: &Party) -> String {
        let sender = sender.map_or("unknown".into(), |it| self.of(it));
        format!("{sender} → {}", self.of(receiver))
    }

    pub fn vats(&self) -> impl Iterator<Item = VatId> {
        self.0.keys().copied()
    }
}

#[hook]
pub fn use_names(kernel: &KernelView) -> Names {
    let known = use_mut_ref(Names::default);
    let mut names = known.borrow_mut();
    let vats = kernel.vats();
    if vats.iter().any(|vat| !names.0.contains_key(&vat.id)) {
        let newest = names.0.iter().rev().take(vats.len() + KEPT_ENDED_VATS);
        let live = vats.iter().map(|vat| (&vat.id, &vat.name));
        let all = newest.chain(live).map(|(id, name)| (*id, name.clone()));
        *names = Names(Rc::new(all.collect()));
    }
    names.clone()
}
