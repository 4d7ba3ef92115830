//! The Clusters tab: what is running, and the ways to launch more.

mod cluster;
mod launcher;
mod sources;
mod vat;

use crate::client;
use crate::components::{Question, counted, task_error, use_confirm};
use crate::state::{use_kernel, use_task};
use cluster::Cluster;
use launcher::Launcher;
use yew::prelude::*;

#[component]
pub fn ClustersTab() -> Html {
    html! {
        <div class="clusters-tab">
            <ClusterList />
            <Launcher />
        </div>
    }
}

#[component]
fn ClusterList() -> Html {
    let kernel = use_kernel();
    let confirm = use_confirm();
    let task = use_task();
    let on_reset = {
        let task = task.clone();
        let question = Question {
            title: "Reset the kernel?".into(),
            consequence: format!(
                "This ends {} in {} and deletes everything stored. It cannot be undone.",
                counted(kernel.vats().len(), "vat"),
                counted(kernel.subclusters().len(), "cluster"),
            ),
            verb: "Reset",
            on_confirm: (move |()| task.run("Resetting…", client::reset())).into(),
        };
        move |_| confirm.ask(question.clone())
    };
    html! {
        <section class="cluster-list stack" aria-labelledby="clusters-title">
            <div class="row spread">
                <h2 id="clusters-title">{ "Clusters" }</h2>
                <button class="button quiet danger" onclick={on_reset}>{ "Reset kernel" }</button>
            </div>
            { task_error(&task) }
            if kernel.overview.is_some() && kernel.subclusters().is_empty() {
                <div class="empty">
                    <h3>{ "Nothing is running" }</h3>
                    <p>
                        { "A vat is a JavaScript program that can reach only the objects it is handed. \
                           A cluster is a group of vats launched together. Launch the demo to see one." }
                    </p>
                </div>
            }
            <>
                { for kernel.subclusters().iter().map(|cluster| html! {
                    <Cluster key={cluster.id.0} id={cluster.id} />
                }) }
            </>
        </section>
    }
}
