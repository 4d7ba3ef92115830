//! Answers "why is this still alive?" by finding each thing that its count stands for.

use super::graph::Survey;
use crate::kernel::Kernel;
use crate::state::schema::*;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::inspect::{Explanation, Hold, Party};

const MOST_HOLDS: usize = 100;

impl Kernel {
    pub(crate) fn explain(&self, kref: KRef) -> Result<Explanation> {
        let row = Survey::of(self).row(kref).ok_or_else(|| {
            Error::new(
                Code::NotFound,
                format!("there is nothing with the kref {kref}"),
            )
        })?;
        let mut holds = Vec::new();
        self.visit_holds(&mut |held, hold| {
            if held == kref && holds.len() < MOST_HOLDS {
                holds.push(hold());
            }
        });
        Ok(Explanation { row, holds })
    }

    fn hold_by(&self, holder: VatId) -> Hold {
        match self.party_of(holder) {
            Party::Peer(peer) => Hold::Peer(peer),
            _ => Hold::Vat(holder),
        }
    }

    /// The rarer kinds come first, so that a long queue does not hide them.
    fn visit_holds(&self, visit: &mut dyn FnMut(KRef, &dyn Fn() -> Hold)) {
        let state = &self.state;
        for (&id, vat) in state.rows::<Vat>() {
            visit(vat.root.into(), &|| Hold::RootOf(id));
            vat.admin
                .iter()
                .for_each(|&admin| visit(admin.into(), &|| Hold::AdminNodeOf(id)));
            vat.meter
                .iter()
                .for_each(|&meter| visit(meter.into(), &|| Hold::MeterOf(id)));
            vat.parameters
                .slots
                .iter()
                .for_each(|&slot| visit(slot, &|| Hold::ParametersOf(id)));
        }
        for (name, &Name(kref)) in state.rows::<Name>() {
            visit(kref, &|| Hold::Name(name.clone()));
        }
        state
            .rows::<Pin>()
            .values()
            .for_each(|pin| visit(pin.root.into(), &|| Hold::Pin));
        for &object in state.rows::<Url>().keys() {
            visit(object.into(), &|| Hold::Url);
        }
        self.held_by_clients()
            .for_each(|kref| visit(kref, &|| Hold::Client));
        for (&id, subcluster) in state.rows::<Subcluster>() {
            if let Phase::Bootstrapping(result) = subcluster.phase {
                visit(result.into(), &|| Hold::Launch(id));
            }
        }
        for (&(kref, vat), _) in state
            .rows::<Entry>()
            .iter()
            .filter(|(_, entry)| entry.reachable && !entry.vref.is_export())
        {
            visit(kref, &|| self.hold_by(vat));
        }
        for (&(slot, _), &Resolved(promise)) in state.rows::<Resolved>() {
            visit(promise.into(), &|| self.hold_by(slot));
        }
        for (&id, object) in state.rows::<Object>() {
            if let Some(held) = object.holds() {
                visit(held, &|| Hold::ValueOf(id.into()));
            }
        }
        for (&id, meter) in state.rows::<Meter>() {
            visit(meter.next_update.into(), &|| Hold::ValueOf(id.into()));
        }
        for (&id, promise) in state.rows::<Promise>() {
            if let Promise::Settled(settlement) = promise {
                settlement
                    .value
                    .slots
                    .iter()
                    .for_each(|&slot| visit(slot, &|| Hold::ValueOf(id.into())));
            }
        }
        for alarm in state.rows::<Alarm>().values() {
            visit(alarm.action.kref(), &|| Hold::Timer);
        }
        for ActiveCall(message) in state.rows::<ActiveCall>().values() {
            message
                .krefs()
                .for_each(|kref| visit(kref, &|| Hold::QueuedFor(self.owner_of(message.target))));
        }
        for (&(place, _), item) in state.rows::<Item>() {
            let hold = || match place {
                Place::Vat(vat) => Hold::QueuedFor(Party::Vat(vat)),
                Place::Service(object) => Hold::QueuedFor(self.owner_of(object.into())),
                Place::Promise(promise) => Hold::QueuedOn(promise),
            };
            match item {
                Item::Message(message) => message.krefs().for_each(|kref| visit(kref, &hold)),
                Item::Notify(promise) | Item::Follow(promise) => visit((*promise).into(), &hold),
            }
        }
    }
}
