//! Getting bundles through the host, from wherever a config says.
//! Nothing stored changes until every bundle that a request needs has arrived and been checked.

use crate::blob::Blob;
use crate::control::Caller;
use crate::io::{BundleRequest, Effect, Ticket};
use crate::kernel::Kernel;
use crate::launch::Launch;
use cooperage_protocol::config::CodeSpec;
use cooperage_protocol::control::Upgrade;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::VatId;
use cooperage_protocol::inspect::FetchProgress;
use std::collections::BTreeMap;

pub enum Purpose {
    Launch(Box<Launch>),
    Upgrade {
        caller: Caller,
        vat: VatId,
        upgrade: Upgrade,
    },
}

struct Job {
    purpose: Purpose,
    /// Each with the label of the first vat that wants it.
    awaited: BTreeMap<Ticket, (String, CodeSpec)>,
    fetched: Vec<(CodeSpec, Blob)>,
}

#[derive(Default)]
pub struct Fetches {
    jobs: Vec<Job>,
}

impl Fetches {
    pub fn progress(&self) -> Vec<FetchProgress> {
        let progress = |job: &Job| match &job.purpose {
            Purpose::Launch(launch) => Some(FetchProgress {
                bootstrap: launch.config.bootstrap.clone(),
                fetched: job.fetched.len(),
                total: job.fetched.len() + job.awaited.len(),
            }),
            Purpose::Upgrade { .. } => None,
        };
        self.jobs.iter().filter_map(progress).collect()
    }

    pub fn launches(&self) -> impl Iterator<Item = &Launch> {
        self.jobs.iter().filter_map(|job| match &job.purpose {
            Purpose::Launch(launch) => Some(&**launch),
            Purpose::Upgrade { .. } => None,
        })
    }
}

impl Kernel {
    /// `wanted` must not be empty.
    pub(crate) fn fetch_bundles(&mut self, wanted: Vec<(String, CodeSpec)>, purpose: Purpose) {
        let mut awaited = BTreeMap::new();
        for (label, spec) in wanted {
            if !awaited.values().any(|(_, other)| *other == spec) {
                let ticket = self.ticket();
                let request = BundleRequest {
                    spec: spec.clone(),
                    max_bytes: self.options.limits.bundle_bytes,
                };
                self.effects.push_back(Effect::FetchBundle(ticket, request));
                awaited.insert(ticket, (label, spec));
            }
        }
        self.live.fetches.jobs.push(Job {
            purpose,
            awaited,
            fetched: Vec::new(),
        });
    }

    pub(crate) fn bundle_fetched(&mut self, ticket: Ticket, outcome: Result<Vec<u8>, String>) {
        let jobs = &mut self.live.fetches.jobs;
        let found = jobs
            .iter_mut()
            .enumerate()
            .find_map(|(position, job)| Some((position, job.awaited.remove(&ticket)?)));
        let Some((position, (label, spec))) = found else {
            return;
        };
        let bytes = outcome.map_err(|cause| Error::new(Code::BadBundle, cause));
        match bytes.and_then(|bytes| Blob::read_bundle(&bytes, &self.options.limits)) {
            Ok(bundle) if !jobs[position].awaited.is_empty() => {
                jobs[position].fetched.push((spec, bundle))
            }
            Ok(bundle) => {
                let mut job = jobs.remove(position);
                match job.purpose {
                    Purpose::Launch(launch) => {
                        job.fetched.push((spec, bundle));
                        self.launch_fetched(*launch, &job.fetched);
                    }
                    Purpose::Upgrade {
                        caller,
                        vat,
                        upgrade,
                    } => {
                        if let Err(error) = self.upgrade_fetched(caller, vat, upgrade, bundle) {
                            self.refuse(caller, error);
                        }
                    }
                }
            }
            Err(error) => {
                let purpose = jobs.remove(position).purpose;
                self.give_up(purpose, error.within("bundle").within(label));
            }
        }
    }

    fn give_up(&mut self, purpose: Purpose, error: Error) {
        match purpose {
            Purpose::Launch(launch) => self.answer_launch(launch.asker, Err(error)),
            Purpose::Upgrade { caller, .. } => self.refuse(caller, error),
        }
    }

    pub(crate) fn cancel_fetches(&mut self, error: &Error) {
        for job in std::mem::take(&mut self.live.fetches.jobs) {
            self.give_up(job.purpose, error.clone());
        }
    }
}
