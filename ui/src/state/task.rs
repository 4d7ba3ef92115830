//! Something the user asked of the kernel, and how it is going.

use crate::client::{Failure, Result};
use std::{cell::RefCell, rc::Rc};
use yew::{platform::spawn_local, prelude::*};

#[derive(Clone, PartialEq)]
pub enum Progress<T> {
    Idle,
    /// With words for the user, such as `Restarting…`.
    Running(AttrValue),
    Done(T),
    Failed(Failure),
}

#[derive(Clone, PartialEq)]
pub struct Task<T> {
    pub progress: Progress<T>,
    set_progress: UseStateSetter<Progress<T>>,
    run_count: Rc<RefCell<u32>>,
}

impl<T: 'static> Task<T> {
    /// A later run takes over the display from one that has not finished.
    pub fn run(
        &self,
        doing: impl Into<AttrValue>,
        work: impl Future<Output = Result<T>> + 'static,
    ) {
        *self.run_count.borrow_mut() += 1;
        let run_count = self.run_count.clone();
        let this_run = *run_count.borrow();
        let set_progress = self.set_progress.clone();
        set_progress.set(Progress::Running(doing.into()));
        spawn_local(async move {
            let outcome = work.await;
            if *run_count.borrow() == this_run {
                set_progress.set(outcome.map_or_else(Progress::Failed, Progress::Done));
            }
        });
    }

    pub fn is_running(&self) -> bool {
        matches!(self.progress, Progress::Running(_))
    }

    pub fn clearer(&self) -> Callback<()> {
        let set_progress = self.set_progress.clone();
        Callback::from(move |()| set_progress.set(Progress::Idle))
    }
}

#[hook]
pub fn use_task<T>() -> Task<T>
where
    T: Clone + 'static,
{
    let progress = use_state(|| Progress::Idle);
    Task {
        progress: (*progress).clone(),
        set_progress: progress.setter(),
        run_count: use_mut_ref(|| 0),
    }
}
