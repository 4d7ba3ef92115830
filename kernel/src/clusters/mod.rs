//! Subclusters, from their launch to their end. A launch fetches the bundles, starts the vats
//! together, and sends `bootstrap` once. Until that message's result is fulfilled, the failure of
//! any vat in the cluster file ends the whole subcluster.

mod bootstrap;
mod ending;
mod evaluator;
mod launch;
mod reload;
mod system;

pub use bootstrap::bootstrap_if_all_started;
pub use ending::remove_next_ended;
pub use evaluator::launch_evaluator;

use crate::blobs::Fetches;
use crate::events::{Event, Events, Outcome, Waiter};
use crate::io::{Options, Ticket};
use crate::store::State;
use crate::store::schema::Subcluster;
use cooperage_protocol::config::ClusterConfig;
use cooperage_protocol::error::Result;
use cooperage_protocol::host::SystemSubcluster;
use cooperage_protocol::ids::{ObjectId, SubclusterId};
use cooperage_protocol::inspect::FetchProgress;
use cooperage_protocol::limits::Limits;
use cooperage_protocol::status::Launched;
use std::collections::BTreeMap;

/// Who is told how a launch ends.
#[derive(Default)]
struct Audience {
    /// There is no waiter if the kernel itself began the launch, or has been restarted since.
    waiter: Option<Waiter>,
    /// Those who want the root of the system subcluster of this name are told too.
    system_name: Option<String>,
}

/// A launch whose bundles are being fetched. It has no row yet.
struct Launch {
    audience: Audience,
    config: ClusterConfig,
    /// The subcluster that a reload terminates if this launch succeeds.
    replaces: Option<SubclusterId>,
}

pub struct Clusters {
    limits: Limits,
    /// The globals that the host lets cluster files grant, if not all.
    allowed_globals: Option<Vec<String>>,
    system_subclusters: Vec<SystemSubcluster>,
    fetching: BTreeMap<Ticket, Launch>,
    /// The launches that have a subcluster, each with its bootstrap vat's root. That is kept here
    /// because the vat may exit before its result is known.
    starting: BTreeMap<SubclusterId, (Audience, Option<ObjectId>)>,
    /// Those who want the root of a system subcluster that is still being launched.
    root_waiters: Vec<(String, Waiter)>,
    events: Events,
}

impl Clusters {
    pub fn new(options: &Options) -> Self {
        Self {
            limits: options.limits.clone(),
            allowed_globals: options.allowed_global_names.clone(),
            system_subclusters: options.system_subclusters.clone(),
            fetching: BTreeMap::new(),
            starting: BTreeMap::new(),
            root_waiters: Vec::new(),
            events: Events::default(),
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop()
    }

    pub fn fetch_progress(&self, fetches: &Fetches) -> Vec<FetchProgress> {
        let progress = |(&ticket, launch): (&Ticket, &Launch)| {
            let (fetched, total) = fetches.progress(Waiter::Launch(ticket))?;
            Some(FetchProgress {
                bootstrap: launch.config.bootstrap.clone(),
                fetched,
                total,
            })
        };
        self.fetching.iter().filter_map(progress).collect()
    }

    /// Takes a launch off the list of those that are starting. One from before a restart is not on
    /// it.
    fn take_starting(&mut self, state: &State, id: SubclusterId) -> (Audience, Option<ObjectId>) {
        self.starting.remove(&id).unwrap_or_else(|| {
            let audience = Audience {
                waiter: None,
                system_name: state
                    .get(id)
                    .and_then(|row: &Subcluster| row.system_name.clone()),
            };
            (audience, None)
        })
    }

    fn announce(&mut self, audience: Audience, outcome: Result<Launched>) {
        let wants_root = |(name, _): &mut (String, _)| audience.system_name.as_ref() == Some(name);
        for (_, waiter) in self.root_waiters.extract_if(.., wants_root) {
            let root = outcome.clone().map(|launched| launched.root_kref);
            self.events.finish(waiter, Outcome::Root(root));
        }
        match (audience.waiter, outcome) {
            (Some(waiter), outcome) => self.events.finish(waiter, Outcome::Launched(outcome)),
            (None, Err(error)) => {
                let what = match audience.system_name {
                    Some(name) => format!("system subcluster {name:?}"),
                    None => "a subcluster".into(),
                };
                let news = format_args!("{what} failed to launch: {error}");
                self.events.log_error(None, news);
            }
            (None, Ok(_)) => {}
        }
    }
}
