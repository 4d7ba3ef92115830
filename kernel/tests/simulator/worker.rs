//! A worker: it holds the kernel to the order of the worker protocol, and runs one model vat.

use crate::coverage::Event;
use crate::vat::{Store, Surroundings, Vat};
use cooperage_kernel::protocol::worker::{Delivery, FromWorker, Start, ToWorker};
use std::collections::VecDeque;

#[derive(Default)]
pub struct Worker {
    ready: bool,
    code: Option<String>,
    store: Store,
    start: Option<Start>,
    deliveries: VecDeque<Delivery>,
    pub vat: Option<Vat>,
    /// It will never answer again.
    pub hung: bool,
    /// It has done something for which the kernel must stop it at once.
    pub doomed: bool,
}

impl Worker {
    pub fn receive(&mut self, message: ToWorker) {
        let before_start = self.start.is_none() && self.vat.is_none();
        assert_eq!(
            before_start,
            !matches!(message, ToWorker::Deliver(_)),
            "out of turn: {message:?}"
        );
        match message {
            ToWorker::Bundle(json) => self.code = Some(json.get().into()),
            ToWorker::Store(rows) => self.store.extend(
                rows.iter()
                    .map(|(key, value)| (key.to_string(), value.to_string())),
            ),
            ToWorker::Start(start) => self.start = Some(start),
            ToWorker::Deliver(batch) => {
                assert!(self.is_idle(), "a batch came before the last was answered");
                self.deliveries = batch.into();
            }
            other => panic!("a native vat was sent {other:?}"),
        }
    }

    pub fn is_idle(&self) -> bool {
        self.vat.is_some() && self.deliveries.is_empty()
    }

    pub fn can_run(&self) -> bool {
        let has_work = !self.ready || self.start.is_some() || !self.deliveries.is_empty();
        has_work && !self.hung && !self.doomed
    }

    /// A worker that is not yet ready has so long a time limit that waiting it out teaches nothing.
    pub fn can_hang(&self) -> bool {
        self.ready && self.can_run()
    }

    pub fn run(&mut self, around: &mut Surroundings) -> FromWorker {
        if !std::mem::replace(&mut self.ready, true) {
            return FromWorker::Ready(());
        }
        let mut crank = match self.start.take() {
            Some(start) => {
                let (vat, mut crank) = Vat::start(&start, std::mem::take(&mut self.store), around);
                self.vat = Some(vat);
                if self
                    .code
                    .as_ref()
                    .expect("a bundle before the start")
                    .contains("throws")
                {
                    around.coverage.saw(Event::FailedStart);
                    crank.failure = Some("buildRootObject threw".into());
                }
                crank
            }
            None => {
                around
                    .coverage
                    .saw_if(self.deliveries.len() > 1, Event::Batch);
                let delivery = self.deliveries.pop_front().unwrap();
                self.vat.as_mut().unwrap().deliver(delivery, around)
            }
        };
        self.doomed = self
            .vat
            .as_mut()
            .unwrap()
            .maybe_go_wrong(&mut crank, around)
            || crank.failure.is_some();
        FromWorker::Crank(crank)
    }
}
