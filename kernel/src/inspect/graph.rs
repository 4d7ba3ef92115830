//! Who owns and who holds each object and pending promise: as totals between parties, and as
//! pages of rows. These walk the tables, so they run only when a client asks.

use crate::kernel::Kernel;
use crate::state::schema::*;
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::inspect::*;
use cooperage_protocol::vref::VRef;
use std::collections::{BTreeMap, BTreeSet};

const DEFAULT_PAGE_ROWS: usize = 100;
const MOST_PAGE_ROWS: usize = 1000;

impl ServiceKind {
    pub fn party(&self) -> Party {
        Party::Service(match self {
            Self::Timer => "timer".into(),
            Self::VatAdmin | Self::AdminNode { .. } | Self::Meter | Self::MeterNotifier(_) => {
                "vatAdmin".into()
            }
            Self::UrlIssuer => "ocapURLIssuerService".into(),
            Self::UrlRedeemer => "ocapURLRedemptionService".into(),
            Self::Host(name) => name.clone(),
        })
    }
}

/// What the rows need that no index has.
pub(super) struct Survey<'a> {
    kernel: &'a Kernel,
    /// The promises that services decide.
    served: BTreeMap<KRef, Party>,
    /// What clients hold: by answer, by name or by pin.
    by_clients: BTreeSet<KRef>,
}

impl<'a> Survey<'a> {
    pub fn of(kernel: &'a Kernel) -> Self {
        let state = &kernel.state;
        let calls = state
            .rows::<ActiveCall>()
            .values()
            .filter_map(|ActiveCall(message)| {
                Some((message.result?.into(), kernel.owner_of(message.target)))
            });
        let alarms = state
            .rows::<Alarm>()
            .values()
            .filter_map(|alarm| match alarm.action {
                AlarmAction::Resolve(promise) => Some((promise.into(), ServiceKind::Timer.party())),
                AlarmAction::Wake(_) => None,
            });
        let named = state.rows::<Name>().values().map(|name| name.0);
        let pinned = state.rows::<Pin>().values().map(|pin| pin.root.into());
        Self {
            kernel,
            served: calls.chain(alarms).collect(),
            by_clients: named
                .chain(pinned)
                .chain(kernel.held_by_clients())
                .collect(),
        }
    }

    fn owner(&self, kref: KRef) -> Party {
        self.served
            .get(&kref)
            .cloned()
            .unwrap_or_else(|| self.kernel.owner_of(kref))
    }

    fn importers(&self, kref: KRef, reachable: bool) -> impl Iterator<Item = VatId> {
        let imports = move |entry: &Entry| {
            !entry.vref.is_export() && !entry.decides && entry.reachable == reachable
        };
        self.kernel
            .state
            .holders(kref)
            .filter(move |(_, entry)| imports(entry))
            .map(|(vat, _)| vat)
    }

    fn holders(&self, kref: KRef) -> impl Iterator<Item = Party> {
        self.importers(kref, true)
            .map(|holder| self.kernel.party_of(holder))
            .chain(self.by_clients.contains(&kref).then_some(Party::Client))
    }

    fn objects(&self) -> impl Iterator<Item = KRef> {
        self.kernel
            .state
            .rows::<Object>()
            .keys()
            .map(|id| KRef::from(*id))
    }

    fn pending_promises(&self) -> impl Iterator<Item = KRef> {
        let promises = self.kernel.state.rows::<Promise>().iter();
        promises
            .filter(|(_, row)| matches!(row, Promise::Pending))
            .map(|(id, _)| KRef::from(*id))
    }

    pub fn row(&self, kref: KRef) -> Option<RefRow> {
        let state = &self.kernel.state;
        let (ref_state, interface, queued) = match kref {
            KRef::Object(id) => {
                let object = state.get::<Object>(id)?;
                let ephemeral = state
                    .holders(kref)
                    .any(|(_, entry)| entry.vref.is_ephemeral_export());
                let ref_state = match object.owner {
                    _ if object.revoked => RefState::Revoked,
                    Owner::Gone | Owner::Abandoned | Owner::Disconnected => RefState::Orphaned,
                    Owner::Peer(_) => RefState::Remote,
                    _ if ephemeral => RefState::Ephemeral,
                    _ => RefState::Lasting,
                };
                (ref_state, object.interface.clone(), 0)
            }
            KRef::Promise(id) => {
                let ref_state = match state.get::<Promise>(id)? {
                    Promise::Pending => RefState::Pending,
                    Promise::Settled(Settlement { rejected: true, .. }) => RefState::Rejected,
                    Promise::Settled(_) => RefState::Fulfilled,
                };
                (
                    ref_state,
                    None,
                    state.index().queue_lengths.get(Place::Promise(id)),
                )
            }
        };
        let vats = |reachable| {
            let importers = self.importers(kref, reachable);
            importers
                .filter(|id| state.get::<Peer>(*id).is_none())
                .collect()
        };
        let peers = self
            .importers(kref, true)
            .filter_map(|id| state.get::<Peer>(id));
        Some(RefRow {
            kref,
            owner: self.owner(kref),
            interface,
            state: ref_state,
            holders: vats(true),
            recognizers: vats(false),
            remote_holders: peers.map(|peer| peer.id.to_string()).collect(),
            references: state.references(kref),
            queued,
        })
    }
}

impl Kernel {
    /// Whose c-list has this number.
    pub(crate) fn party_of(&self, id: VatId) -> Party {
        let peer = self.state.get::<Peer>(id);
        peer.map_or(Party::Vat(id), |peer| Party::Peer(peer.id.to_string()))
    }

    pub(super) fn owner_of(&self, kref: KRef) -> Party {
        match kref
            .as_object()
            .and_then(|id| self.state.get::<Object>(id))
            .map(|row| &row.owner)
        {
            Some(Owner::Vat(id) | Owner::Peer(id)) => self.party_of(*id),
            Some(Owner::Service(_, kind)) => kind.party(),
            _ => self
                .state
                .holders(kref)
                .find(|(_, entry)| entry.decides)
                .map_or(Party::Kernel, |(id, _)| self.party_of(id)),
        }
    }

    pub(crate) fn graph(&self) -> Graph {
        let survey = Survey::of(self);
        // Objects, then promises.
        let mut nodes: BTreeMap<Party, [usize; 2]> = self
            .state
            .vats()
            .map(|(id, _)| (Party::Vat(id), [0, 0]))
            .collect();
        let mut edges = BTreeMap::<_, [usize; 2]>::new();
        for kref in survey.objects().chain(survey.pending_promises()) {
            let (owner, column) = (survey.owner(kref), usize::from(kref.as_promise().is_some()));
            for holder in survey.holders(kref) {
                nodes.entry(holder.clone()).or_default();
                edges.entry((holder, owner.clone())).or_default()[column] += 1;
            }
            nodes.entry(owner).or_default()[column] += 1;
        }
        Graph {
            nodes: nodes
                .into_iter()
                .map(|(party, [objects, promises])| GraphNode {
                    party,
                    objects,
                    promises,
                })
                .collect(),
            edges: edges
                .into_iter()
                .map(|((holder, owner), [objects, promises])| GraphEdge {
                    holder,
                    owner,
                    objects,
                    promises,
                })
                .collect(),
        }
    }

    pub(crate) fn query_refs(&self, query: &RefQuery) -> RefPage {
        let survey = Survey::of(self);
        let search = query
            .search
            .as_deref()
            .unwrap_or_default()
            .trim()
            .to_lowercase();
        let has_search = |text: &str| text.to_lowercase().contains(&search);
        let names = self.state.rows::<Name>().iter();
        let named: BTreeSet<_> = names
            .filter(|(name, _)| has_search(name))
            .map(|(_, name)| name.0)
            .collect();
        let found = |kref: KRef, owner: &Party| {
            let interface = || {
                self.state
                    .get::<Object>(kref.as_object()?)?
                    .interface
                    .as_ref()
            };
            let owner_name = match owner {
                Party::Vat(vat) => self.state.vat(*vat).map_or("", |row| &row.name),
                Party::Service(name) | Party::Peer(name) => name,
                Party::Client | Party::Kernel => "",
            };
            named.contains(&kref)
                || has_search(owner_name)
                || has_search(&kref.to_string())
                || interface().is_some_and(|name| has_search(&name.to_string()))
        };
        let matches = |kref: &KRef| {
            let owner = survey.owner(*kref);
            query.owner.as_ref().is_none_or(|wanted| *wanted == owner)
                && query
                    .holder
                    .as_ref()
                    .is_none_or(|wanted| survey.holders(*kref).any(|holder| holder == *wanted))
                && (search.is_empty() || found(*kref, &owner))
        };
        let all: Vec<_> = match query.promises {
            Some(true) => survey.pending_promises().filter(matches).collect(),
            _ => survey.objects().filter(matches).collect(),
        };
        let rest = &all[all.partition_point(|kref| Some(*kref) <= query.after)..];
        let page = &rest[..rest.len().min(
            query
                .limit
                .unwrap_or(DEFAULT_PAGE_ROWS)
                .clamp(1, MOST_PAGE_ROWS),
        )];
        RefPage {
            rows: page.iter().filter_map(|kref| survey.row(*kref)).collect(),
            total: all.len(),
            next: page.last().copied().filter(|_| page.len() < rest.len()),
        }
    }

    pub(crate) fn krefs_of(&self, vat: VatId, vrefs: &[VRef]) -> Vec<Option<KRef>> {
        vrefs
            .iter()
            .map(|vref| Some(self.state.entry(vat, *vref)?.0))
            .collect()
    }
}
