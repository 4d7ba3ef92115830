//! What the user has chosen to look at. The graph, the table and the details all follow this.

use cooperage_protocol::ids::KRef;
use cooperage_protocol::inspect::{GraphEdge, Party, RefQuery};
use std::rc::Rc;
use yew::prelude::*;

const PAGE_ROWS: usize = 50;

/// One party, and which of its references.
#[derive(Clone, PartialEq)]
pub struct Focus {
    pub party: Party,
    pub part: Part,
}

#[derive(Clone, PartialEq)]
pub enum Part {
    Owned,
    Held,
    HeldFrom(Party),
    HeldBy(Party),
}

impl Focus {
    pub fn holder_and_owner(&self) -> (Option<&Party>, Option<&Party>) {
        let party = Some(&self.party);
        match &self.part {
            Part::Owned => (None, party),
            Part::Held => (party, None),
            Part::HeldFrom(owner) => (party, Some(owner)),
            Part::HeldBy(holder) => (Some(holder), party),
        }
    }

    pub fn covers(&self, edge: &GraphEdge) -> bool {
        match self.holder_and_owner() {
            (Some(holder), Some(owner)) => edge.holder == *holder && edge.owner == *owner,
            (Some(holder), None) => edge.holder == *holder,
            _ => edge.holder == self.party || edge.owner == self.party,
        }
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Choice {
    pub focus: Option<Focus>,
    pub promises: bool,
    pub search: String,
    /// The last kref of each page before the present one.
    pub page_ends: Vec<KRef>,
    pub inspected: Option<KRef>,
}

pub enum Choose {
    /// With the numbers of objects and promises there, so as not to open an empty list.
    Focus(Focus, [usize; 2]),
    Everything,
    Promises(bool),
    Search(String),
    PageAfter(KRef),
    PageBefore,
    Inspect(Option<KRef>),
}

pub type Chooser = UseReducerDispatcher<Choice>;

impl Choice {
    pub fn query(&self) -> RefQuery {
        let (holder, owner) = self
            .focus
            .as_ref()
            .map_or((None, None), Focus::holder_and_owner);
        RefQuery {
            promises: Some(self.promises),
            search: Some(self.search.clone()),
            owner: owner.cloned(),
            holder: holder.cloned(),
            after: self.page_ends.last().copied(),
            limit: Some(PAGE_ROWS),
        }
    }
}

impl Reducible for Choice {
    type Action = Choose;

    fn reduce(self: Rc<Self>, action: Choose) -> Rc<Self> {
        let mut next = (*self).clone();
        match action {
            Choose::Focus(focus, [objects, promises]) => {
                if (objects == 0) != (promises == 0) {
                    next.promises = objects == 0;
                }
                next.focus = Some(focus);
            }
            Choose::Everything => next.focus = None,
            Choose::Promises(promises) => next.promises = promises,
            Choose::Search(search) => next.search = search,
            // A second click may come before the page that the first one asked for.
            Choose::PageAfter(end) if next.page_ends.last() >= Some(&end) => {}
            Choose::PageAfter(end) => next.page_ends.push(end),
            Choose::PageBefore => next
                .page_ends
                .truncate(self.page_ends.len().saturating_sub(1)),
            Choose::Inspect(kref) => next.inspected = kref,
        }
        if (&next.focus, next.promises, &next.search) != (&self.focus, self.promises, &self.search)
        {
            next.page_ends.clear();
        }
        Rc::new(next)
    }
}

/// An event handler that makes a choice.
pub fn choosing<E>(chooser: &Chooser, action: impl Fn() -> Choose + 'static) -> Callback<E> {
    let chooser = chooser.clone();
    Callback::from(move |_| chooser.dispatch(action()))
}
