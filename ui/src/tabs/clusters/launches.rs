//! The launches and reloads that this page has asked for, and how each went. They do not wait for
//! each other, so a `bootstrap` that never answers holds up nothing.

use super::{draft::Draft, web};
use crate::client::{Result, clusters};
use crate::components::focus_on;
use crate::state::{Progress, use_holds, use_kernel, use_task};
use crate::value::ValueView;
use cooperage_protocol::{ids::SubclusterId, status::Launched};
use std::rc::Rc;
use yew::prelude::*;

#[derive(Clone, PartialEq)]
pub enum Job {
    /// It asks for nothing, so there is nothing to review.
    Demo,
    Launch(Draft),
    Reload(SubclusterId),
}

impl Job {
    async fn run(self) -> Result<Launched> {
        let draft = match self {
            Self::Demo => web::draft_of_example(web::DEMO.into()).await?,
            Self::Launch(draft) => draft,
            Self::Reload(id) => return clusters::reload_subcluster(id).await,
        };
        clusters::launch_subcluster(&draft.config().await?).await
    }

    /// `launch` and `demo`.
    fn words(&self) -> (&'static str, String) {
        match self {
            Self::Demo => ("Launch", web::DEMO.into()),
            Self::Launch(draft) => ("Launch", draft.title.to_string()),
            Self::Reload(id) => ("Reload", id.to_string()),
        }
    }
}

#[derive(Clone, PartialEq)]
struct Entry {
    id: u32,
    job: Job,
    is_over: bool,
}

#[derive(Clone, Default, PartialEq)]
pub struct Launches {
    entries: Vec<Entry>,
    last_id: u32,
}

pub enum Change {
    /// Also clears away the outcomes of earlier jobs.
    Start(Job),
    End(u32),
    Dismiss(u32),
}

impl Reducible for Launches {
    type Action = Change;

    fn reduce(self: Rc<Self>, change: Change) -> Rc<Self> {
        let mut all = Rc::unwrap_or_clone(self);
        match change {
            Change::Start(job) => {
                all.last_id += 1;
                all.entries.retain(|entry| !entry.is_over);
                all.entries.push(Entry {
                    id: all.last_id,
                    job,
                    is_over: false,
                });
            }
            Change::End(id) => {
                for entry in &mut all.entries {
                    entry.is_over |= entry.id == id;
                }
            }
            Change::Dismiss(id) => all.entries.retain(|entry| entry.id != id),
        }
        Rc::new(all)
    }
}

impl Launches {
    pub fn any_running(&self) -> bool {
        self.entries.iter().any(|entry| !entry.is_over)
    }
}

pub fn notices(launches: &UseReducerHandle<Launches>, on_edit: &Callback<Draft>) -> Html {
    let notice = |entry: &Entry| {
        html! {
            <Notice key={entry.id} id={entry.id} job={entry.job.clone()}
                launches={launches.dispatcher()} on_edit={on_edit.clone()} />
        }
    };
    launches.entries.iter().map(notice).collect()
}

#[derive(PartialEq, Properties)]
struct Props {
    id: u32,
    job: Job,
    launches: UseReducerDispatcher<Launches>,
    on_edit: Callback<Draft>,
}

/// Runs its job once. It takes the focus, which brings it into view from anywhere in the tab.
#[component]
fn Notice(props: &Props) -> Html {
    let kernel = use_kernel();
    let task = use_task::<Launched>();
    let (node, holds) = (use_node_ref(), use_holds());

    let (id, (verb, subject)) = (props.id, props.job.words());
    let dismiss = {
        let launches = props.launches.clone();
        Callback::from(move |()| launches.dispatch(Change::Dismiss(id)))
    };
    {
        let (task, node, doing) = (task.clone(), node.clone(), format!("{verb}ing {subject}…"));
        let (job, launches) = (props.job.clone(), props.launches.clone());
        use_effect_with((), move |()| {
            focus_on(&node);
            task.run(doing, async move {
                let outcome = job.run().await;

                launches.dispatch(Change::End(id));
                outcome
            });
        });
    }
    // The answer goes when its cluster does, since its krefs then mean nothing.
    let is_listed = matches!(&task.progress, Progress::Done(launched)
        if kernel.subclusters().iter().any(|it| it.id == launched.subcluster_id));
    // Until the cluster is listed, the holds may be those of an earlier epoch.
    let _released_with_the_notice = use_memo(is_listed, |_| match &task.progress {
        Progress::Done(launched) if is_listed => {
            Some(holds.keep(Ok(launched.bootstrap_result.clone())))
        }
        _ => None,
    });
    let gone = dismiss.clone();
    use_effect_with((is_listed, kernel.epoch), move |_| {
        move || {
            if is_listed {
                gone.emit(());
            }
        }
    });

    let (tone, content) = match &task.progress {
        Progress::Idle => (None, Html::default()),
        Progress::Running(doing) => (None, html! { <p>{ doing.clone() }</p> }),
        Progress::Done(launched) => (
            Some("success"),
            html! {
                <>
                    <p>{ format!("{verb}ed {subject} as {}. Its bootstrap answered:", launched.subcluster_id) }</p>
                    <ValueView data={launched.bootstrap_result.clone()} />
                </>
            },
        ),
        Progress::Failed(failure) => (
            Some("error"),
            html! {
                <p role="alert">
                    { format!("Could not {} {subject}: {}", verb.to_lowercase(), failure.message) }
                </p>
            },
        ),
    };
    html! {
        <div ref={node} class={classes!("notice", "launch", tone)} tabindex="-1">
            <div role="status" aria-label="Launch">{ content }</div>
            if let (Progress::Failed(_), Job::Launch(draft)) = (&task.progress, props.job.clone()) {
                <button class="button quiet" onclick={props.on_edit.reform(move |_| draft.clone())}>{ "Edit" }</button>
            }
            if tone.is_some() {
                <button class="button quiet" onclick={dismiss.reform(drop)}>{ "Dismiss" }</button>
            }
        </div>
    }
}
