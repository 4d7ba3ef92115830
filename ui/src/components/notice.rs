//! Shows a failure next to whatever caused it.

use crate::state::{Progress, Task};
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub message: AttrValue,
    /// Left out for a condition that lasts until its cause is gone.
    #[prop_or_default]
    pub on_dismiss: Option<Callback<()>>,
}

#[component]
pub fn ErrorNotice(props: &Props) -> Html {
    html! {
        <div class="notice error">
            <p role="alert">{ props.message.clone() }</p>
            if let Some(on_dismiss) = &props.on_dismiss {
                <button type="button" class="button quiet" onclick={on_dismiss.reform(drop)}>{ "Dismiss" }</button>
            }
        </div>
    }
}

/// Nothing, unless the task has failed.
pub fn task_error<T: 'static>(task: &Task<T>) -> Html {
    html! {
        if let Progress::Failed(failure) = &task.progress {
            <ErrorNotice message={failure.message.clone()} on_dismiss={task.clearer()} />
        }
    }
}
