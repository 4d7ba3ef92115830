//! The Clusters tab: what is running, and the ways to launch more. An example, a URL, files and the
//! editor each give a `Draft`, which the user reviews and which then becomes a `Job`.

mod cluster;
mod draft;
mod editor;
mod engine;
mod examples;
mod files;
mod grants;
mod launches;
mod list;
mod place;
mod review;
mod toolbar;
mod upgrade;
mod vat;
mod web;
mod welcome;

use crate::client::Result;
use crate::components::task_error;
use crate::state::{Progress, Task, use_task};
use draft::Draft;
use examples::Examples;
use launches::{Change, Job, Launches};
use list::ClusterList;
use review::Review;
use toolbar::Toolbar;
use yew::prelude::*;

/// The draft under review.
#[derive(Clone)]
struct Open {
    draft: Draft,
    /// Whether the user came to write.
    editing: bool,
}

/// Makes a callback that reads a draft from its argument, and opens that for review.
fn opener<T, F>(
    reading: &Task<()>,
    open: &UseStateHandle<Option<Open>>,
    read: impl Fn(T) -> F + 'static,
) -> Callback<T>
where
    F: Future<Output = Result<Draft>> + 'static,
{
    let (reading, open) = (reading.clone(), open.setter());
    Callback::from(move |source| {
        let (draft, open) = (read(source), open.clone());
        reading.run("Opening…", async move {
            let (draft, editing) = (draft.await?, false);
            open.set(Some(Open { draft, editing }));
            Ok(())
        });
    })
}

#[component]
pub fn ClustersTab() -> Html {
    let launches = use_reducer(Launches::default);
    let open = use_state(|| None::<Open>);
    // Closing the dialog loses no work: the editor opens on the text last edited.
    let edited = use_mut_ref(Draft::template);
    let reading = use_task();
    let dragging = use_state_eq(|| false);

    let on_job = use_callback(launches.dispatcher(), |job, launches| {
        launches.dispatch(Change::Start(job));
    });
    let on_edit = {
        let (open, edited, clear) = (open.setter(), edited.clone(), reading.clearer());
        Callback::from(move |draft: Draft| {
            clear.emit(());
            edited.replace(draft.clone());
            let editing = true;
            open.set(Some(Open { draft, editing }));
        })
    };
    let on_closed = {
        let (open, clear) = (open.setter(), reading.clearer());
        move |()| {
            clear.emit(());
            open.set(None);
        }
    };
    let on_files = {
        let draft = open.as_ref().map(|open| open.draft.clone());
        opener(&reading, &open, move |files| {
            files::draft_of(files, draft.clone())
        })
    };
    let show_drag = {
        let dragging = dragging.setter();
        Callback::from(move |shown| dragging.set(shown))
    };
    let ondrop = {
        let on_files = on_files.clone();
        show_drag.reform(move |event: DragEvent| {
            if let Some(files) = files::dropped(&event) {
                on_files.emit(files);
            }
            false
        })
    };
    html! {
        <div class={classes!("tool", "clusters-tab", dragging.then_some("dragging"))} {ondrop}
            ondragover={show_drag.reform(|event| files::accept_drag(&event))}
            ondragleave={show_drag.reform(|_| false)}>
            <Toolbar on_url={opener(&reading, &open, web::draft_of_url)} on_files={on_files.clone()}
                on_write={on_edit.reform(move |()| edited.borrow().clone())} />
            if open.is_none() {
                { task_error(&reading) }
                if let Progress::Running(doing) = &reading.progress {
                    <p class="clusters-opening state busy">{ doing.clone() }</p>
                }
            }
            <div class="clusters-body stack">
                { launches::notices(&launches, &on_edit) }
                <ClusterList is_launching={launches.any_running()} on_job={on_job.clone()} />
                <Suspense>
                    <Examples on_open={opener(&reading, &open, web::draft_of_example)} />
                </Suspense>
            </div>
            if let Some(Open { draft, editing }) = (*open).clone() {
                <Review {draft} {editing} notice={task_error(&reading)} {on_edit} {on_files}
                    on_launch={on_job.reform(Job::Launch)} {on_closed} />
            }
        </div>
    }
}
