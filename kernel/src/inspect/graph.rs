//! The references as totals between parties, and as pages of rows.

use super::Survey;
use crate::store::schema::{Name, Object};
use cooperage_protocol::ids::KRef;
use cooperage_protocol::inspect::*;
use std::collections::{BTreeMap, BTreeSet};

const DEFAULT_PAGE_ROWS: usize = 100;
const MOST_PAGE_ROWS: usize = 1000;

impl Survey<'_> {
    pub fn graph(&self) -> Graph {
        // Each pair of counts is of objects and of promises.
        let mut nodes: BTreeMap<Party, [usize; 2]> = self
            .state
            .vats()
            .map(|(id, _)| (Party::Vat(id), [0, 0]))
            .collect();
        let mut edges = BTreeMap::<_, [usize; 2]>::new();
        for kref in self.objects().chain(self.pending_promises()) {
            let (owner, column) = (self.owner(kref), usize::from(kref.as_promise().is_some()));
            for holder in self.holders(kref) {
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

    pub fn query(&self, query: &RefQuery) -> RefPage {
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
            let owner = self.owner(*kref);
            query.owner.as_ref().is_none_or(|wanted| *wanted == owner)
                && query
                    .holder
                    .as_ref()
                    .is_none_or(|wanted| self.holders(*kref).any(|holder| holder == *wanted))
                && (search.is_empty() || found(*kref, &owner))
        };
        let all: Vec<_> = match query.promises {
            Some(true) => self.pending_promises().filter(matches).collect(),
            _ => self.objects().filter(matches).collect(),
        };
        let rest = &all[all.partition_point(|kref| Some(*kref) <= query.after)..];
        let page = &rest[..rest.len().min(
            query
                .limit
                .unwrap_or(DEFAULT_PAGE_ROWS)
                .clamp(1, MOST_PAGE_ROWS),
        )];
        RefPage {
            rows: page.iter().filter_map(|kref| self.row(*kref)).collect(),
            total: all.len(),
            next: page.last().copied().filter(|_| page.len() < rest.len()),
        }
    }
}
