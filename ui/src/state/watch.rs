//! Keeps one `watch` call open, which the kernel answers when something has changed.
//! A timer runs only while that call fails, and trying again is what reconnects.

use super::{KernelView, fair_share};
use crate::client::{Failure, Result, call};
use cooperage_protocol::error::{Code, Error};
use cooperage_protocol::inspect::{Cursor, LogRecord, Overview, TraceRecord, Update};
use cooperage_protocol::status::{Counts, KernelState};
use gloo::timers::future::TimeoutFuture;
use std::{collections::VecDeque, rc::Rc};
use yew::prelude::*;

const MAX_LOG_RECORDS: usize = 5_000;
const FIRST_RETRY_MS: u32 = 250;
const LONGEST_RETRY_MS: u32 = 4_000;

#[derive(Clone, Default)]
pub struct Feed {
    pub view: KernelView,
    pub logs: Rc<VecDeque<Rc<LogRecord>>>,
    pub trace: Rc<Vec<TraceRecord>>,
}

impl Feed {
    fn take_update(&mut self, update: Update) {
        if update.cursor.epoch != self.view.epoch {
            let generation = self.view.generation + u32::from(self.view.epoch != 0);
            *self = Self::default();
            (self.view.epoch, self.view.generation) = (update.cursor.epoch, generation);
        }
        self.view.unreachable = None;
        if let Some(overview) = update.overview {
            self.view.overview = Some(Rc::new(overview));
        }
        if !update.logs.is_empty() {
            let logs = Rc::make_mut(&mut self.logs);
            logs.extend(update.logs.into_iter().map(Rc::new));
            fair_share::trim(logs, MAX_LOG_RECORDS, |it| it.entry.vat_id);
        }
        if !update.trace.is_empty() {
            self.trace = Rc::new(update.trace);
        }
    }

    /// A kernel that has panicked gives no overview, so its refusal stands in for one.
    fn take_failure(&mut self, failure: Failure) {
        let (state, code) = match failure.code {
            Some(code @ Code::KernelFailed) => (KernelState::Failed, code),
            Some(code @ Code::KernelStopped) => (KernelState::Stopped, code),
            _ => {
                self.view.unreachable = Some(failure);
                return;
            }
        };
        self.view.unreachable = None;
        self.view.overview = Some(Rc::new(Overview {
            state,
            cause: Some(Error::new(code, failure.message)),
            revision: 0,
            counts: Counts::default(),
            stored_bytes: 0,
            tracing: false,
            subclusters: Vec::new(),
            vats: Vec::new(),
            fetching: Vec::new(),
            names: Vec::new(),
            network: Default::default(),
        }));
    }
}

impl Reducible for Feed {
    type Action = Result<Update>;

    fn reduce(self: Rc<Self>, answer: Self::Action) -> Rc<Self> {
        let mut feed = Rc::unwrap_or_clone(self);
        match answer {
            Ok(update) => feed.take_update(update),
            Err(failure) => feed.take_failure(failure),
        }
        Rc::new(feed)
    }
}

pub async fn follow(feed: UseReducerDispatcher<Feed>) {
    let mut seen = None::<Cursor>;
    let mut retry_ms = FIRST_RETRY_MS;
    loop {
        match call::<Update>("watch", (seen,)).await {
            // It may tell only what differs from the last epoch, so ask for the whole.
            Ok(update) if seen.is_some_and(|it| it.epoch != update.cursor.epoch) => seen = None,
            Ok(update) => {
                (seen, retry_ms) = (Some(update.cursor), FIRST_RETRY_MS);
                feed.dispatch(Ok(update));
            }
            Err(failure) => {
                // A reset or an import cancels every call in flight, and the kernel is well.
                if failure.code != Some(Code::Cancelled) {
                    feed.dispatch(Err(failure));
                }
                // With the overview forgotten, even a kernel in which nothing has changed answers.
                if let Some(cursor) = &mut seen {
                    cursor.overview = Cursor::default().overview;
                }
                TimeoutFuture::new(retry_ms).await;
                retry_ms = LONGEST_RETRY_MS.min(retry_ms * 2);
            }
        }
    }
}
