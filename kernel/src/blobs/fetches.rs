//! Getting bundles through the host, from wherever a config says. A waiter gets all the bundles
//! that it asked for, checked, or else the first error. So nothing stored changes until all have
//! arrived.

use super::bundle::read_bundle;
use crate::events::{Event, Events, Outcome, Waiter};
use crate::io::{BundleRequest, Ticket};
use crate::out::{Out, Ungated};
use crate::store::blob::Blob;
use cooperage_protocol::config::CodeSpec;
use cooperage_protocol::error::{Code, Error};
use cooperage_protocol::limits::Limits;
use std::collections::BTreeMap;

struct Job {
    waiter: Waiter,
    /// The bundles that have yet to arrive, each with the label of the first vat that wants it.
    awaited: BTreeMap<Ticket, (String, CodeSpec)>,
    fetched: Vec<(CodeSpec, Blob)>,
}

pub struct Fetches {
    limits: Limits,
    jobs: Vec<Job>,
    events: Events,
}

impl Fetches {
    pub fn new(limits: &Limits) -> Self {
        Self {
            limits: limits.clone(),
            jobs: Vec::new(),
            events: Events::default(),
        }
    }

    /// Each wanted bundle comes with the label that an error about it gets.
    pub fn fetch(&mut self, out: &mut Out, waiter: Waiter, wanted: Vec<(String, CodeSpec)>) {
        let mut awaited = BTreeMap::new();
        for (label, spec) in wanted {
            if !awaited.values().any(|(_, other)| *other == spec) {
                let ticket = out.new_ticket();
                let request = BundleRequest {
                    spec: spec.clone(),
                    max_bytes: self.limits.bundle_bytes,
                };
                out.emit(Ungated::FetchBundle(ticket, request));
                awaited.insert(ticket, (label, spec));
            }
        }
        self.jobs.push(Job {
            waiter,
            awaited,
            fetched: Vec::new(),
        });
    }

    pub fn bundle_fetched(&mut self, ticket: Ticket, outcome: Result<Vec<u8>, String>) {
        let mut jobs = self.jobs.iter_mut().enumerate();
        let found = jobs.find_map(|(position, job)| Some((position, job.awaited.remove(&ticket)?)));
        let Some((position, (label, spec))) = found else {
            // The job has been cancelled, or another of its bundles has failed.
            return;
        };
        let bytes = outcome.map_err(|cause| Error::new(Code::BadBundle, cause));
        let outcome = bytes
            .and_then(|bytes| read_bundle(&bytes, &self.limits))
            .map(|bundle| self.jobs[position].fetched.push((spec, bundle)))
            .map_err(|error| error.within("bundle").within(label));
        if outcome.is_err() || self.jobs[position].awaited.is_empty() {
            let job = self.jobs.remove(position);
            let bundles = outcome.map(|()| job.fetched);
            self.events.finish(job.waiter, Outcome::Fetched(bundles));
        }
    }

    pub fn cancel_all(&mut self, error: &Error) {
        for job in self.jobs.drain(..) {
            let cancelled = Outcome::Fetched(Err(error.clone()));
            self.events.finish(job.waiter, cancelled);
        }
    }

    /// How many of a waiter's bundles have arrived, and how many it asked for.
    pub fn progress(&self, waiter: Waiter) -> Option<(usize, usize)> {
        let job = self.jobs.iter().find(|job| job.waiter == waiter)?;
        Some((job.fetched.len(), job.fetched.len() + job.awaited.len()))
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop()
    }
}
