//! Keeps the recording in step with the kernel. Updates are taken only while the view is live, and
//! the whole trace is fetched whenever it goes live again, is paused, or the recording ends.

use super::recording::{Change, Recording};
use crate::client::{Failure, Result, trace};
use crate::state::{use_tab_visible, use_trace_feed};
use crate::tabs::Tab;
use std::rc::Rc;
use yew::{platform::spawn_local, prelude::*};

#[derive(Clone)]
pub struct Recorder {
    pub recording: UseReducerHandle<Recording>,
    pub paused: UseStateHandle<bool>,
    pub failure: UseStateHandle<Option<Failure>>,
    /// Whether this panel has asked for cranks to be recorded. Other clients may have too.
    pub asked: UseStateHandle<bool>,
}

impl Recorder {
    pub fn attempt(&self, work: impl AsyncFnOnce(Self) -> Result<()> + 'static) {
        let recorder = self.clone();
        spawn_local(async move {
            let failure = recorder.failure.setter();
            failure.set(work(recorder).await.err());
        });
    }

    fn fetch(&self) {
        self.attempt(async |it| {
            let records = trace::get_trace().await?;
            it.recording.dispatch(Change::Replaced(records));
            Ok(())
        });
    }

    pub fn record(&self, on: bool) {
        self.attempt(async move |it| {
            trace::set_tracing(on).await?;
            it.asked.set(on);
            if on {
                it.paused.set(false);
            }
            Ok(())
        });
    }

    pub fn toggle_pause(&self) {
        if !*self.paused {
            self.fetch();
        }
        self.paused.set(!*self.paused);
    }

    pub fn clear(&self) {
        self.attempt(async |it| {
            trace::clear_trace().await?;
            it.recording.dispatch(Change::Replaced(Vec::new()));
            Ok(())
        });
    }
}

#[hook]
pub fn use_recorder(tracing: bool, reachable: bool) -> Recorder {
    let recorder = Recorder {
        recording: use_reducer(Recording::default),
        paused: use_state_eq(|| false),
        failure: use_state_eq(|| None),
        asked: use_state_eq(|| false),
    };
    let visible = use_tab_visible(Tab::Trace);
    let live = visible && reachable && !*recorder.paused;
    use_effect_with((live, tracing), {
        let recorder = recorder.clone();
        move |_| {
            if live {
                recorder.fetch();
            }
        }
    });

    let feed = use_trace_feed();
    // Holding the last feed keeps its address from being used again.
    let taken = use_mut_ref(|| feed.clone());
    use_effect_with(Rc::as_ptr(&feed), {
        let recorder = recorder.clone();
        move |_| {
            let is_new = !Rc::ptr_eq(&taken.replace(feed.clone()), &feed);
            if !live || !is_new || feed.is_empty() {
                return;
            }
            if recorder.recording.cranks.is_empty() {
                // With no earlier crank, nothing would show that this update left some out.
                recorder.fetch();
            } else {
                recorder.recording.dispatch(Change::Updated(feed));
            }
        }
    });
    recorder
}
