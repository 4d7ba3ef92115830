//! What things are called. It leaves out the overview's live figures, so that a busy kernel does
//! not make the graph and the table render again.

use crate::components::{counted, party_parts, party_text};
use crate::state::KernelView;
use cooperage_protocol::ids::{KRef, SubclusterId, VatId};
use cooperage_protocol::inspect::{NamedRef, Party, RefRow, RefState};
use std::collections::BTreeMap;
use yew::prelude::*;

#[derive(PartialEq)]
struct Vat {
    name: String,
    cluster: SubclusterId,
    root: KRef,
}

#[derive(PartialEq)]
pub struct Roster {
    vats: BTreeMap<VatId, Vat>,
    pub names: Vec<NamedRef>,
}

impl Roster {
    pub fn of(kernel: &KernelView) -> Self {
        let vats = kernel.vats().iter().map(|vat| {
            let (name, cluster, root) = (vat.name.clone(), vat.subcluster_id, vat.root_kref.into());
            (
                vat.id,
                Vat {
                    name,
                    cluster,
                    root,
                },
            )
        });
        Self {
            vats: vats.collect(),
            names: kernel.names().to_vec(),
        }
    }

    fn vat(&self, party: &Party) -> Option<&Vat> {
        match party {
            Party::Vat(id) => self.vats.get(id),
            _ => None,
        }
    }

    pub fn cluster_of(&self, party: &Party) -> Option<SubclusterId> {
        self.vat(party).map(|vat| vat.cluster)
    }

    pub fn is_root(&self, kref: KRef, owner: &Party) -> bool {
        self.vat(owner).is_some_and(|vat| vat.root == kref)
    }

    pub fn names_of(&self, kref: KRef) -> impl Iterator<Item = &str> {
        let named = self.names.iter().filter(move |it| it.kref == kref);
        named.map(|it| it.name.as_str())
    }

    /// `bank ko3`, or `ko3` if it has no pet name.
    pub fn title(&self, kref: KRef) -> String {
        match self.names_of(kref).next() {
            Some(name) => format!("{name} {kref}"),
            None => kref.to_string(),
        }
    }

    fn vat_name(&self, party: &Party) -> Option<&str> {
        Some(&self.vat(party)?.name)
    }

    pub fn text(&self, party: &Party) -> String {
        party_text(party, self.vat_name(party))
    }

    pub fn label(&self, party: &Party) -> Html {
        let (name, tag) = party_parts(party, self.vat_name(party));
        html! {
            <span class="objects-party">
                <bdi>{ name }</bdi>
                if !tag.is_empty() {
                    { " " }<span class="muted">{ tag }</span>
                }
            </span>
        }
    }
}

/// `2 objects, 1 promise`.
pub fn amounts([objects, promises]: [usize; 2]) -> String {
    match (objects, promises) {
        (0, 0) => "nothing".into(),
        (_, 0) => counted(objects, "object"),
        (0, _) => counted(promises, "promise"),
        _ => format!(
            "{}, {}",
            counted(objects, "object"),
            counted(promises, "promise")
        ),
    }
}

/// `3 vats`, `1 vat and 2 peers`.
pub fn holder_counts(row: &RefRow) -> String {
    let vats = counted(row.holders.len(), "vat");
    match row.remote_holders.len() {
        0 => vats,
        peers => format!("{vats} and {}", counted(peers, "peer")),
    }
}

/// The tone of a state's dot, its name, and what it means.
pub fn describe(state: RefState) -> (&'static str, &'static str, &'static str) {
    match state {
        RefState::Lasting => ("good", "lasting", "It outlasts restarts."),
        RefState::Ephemeral => ("", "ephemeral", "It is lost when its vat restarts."),
        RefState::Remote => ("", "remote", "It lives in another kernel."),
        RefState::Revoked => ("bad", "revoked", "Every message to it is rejected."),
        RefState::Orphaned => (
            "bad",
            "orphaned",
            "Its vat has restarted, ended or freed it, or its peer has lost it.",
        ),
        RefState::Pending => ("busy", "pending", "It has not been settled."),
        RefState::Fulfilled => ("good", "fulfilled", "It keeps its value alive."),
        RefState::Rejected => ("bad", "rejected", "It keeps its reason alive."),
    }
}
