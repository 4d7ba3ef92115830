//! One cluster, with a table of its vats.

use super::vat::VatRow;
use crate::client;
use crate::components::{Question, counted, task_error, use_confirm};
use crate::state::{use_kernel, use_task};
use cooperage_kernel::ids::SubclusterId;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub id: SubclusterId,
}

#[component]
pub fn Cluster(&Props { id }: &Props) -> Html {
    let kernel = use_kernel();
    let confirm = use_confirm();
    let task = use_task();
    let Some(cluster) = kernel.subclusters().iter().find(|it| it.id == id) else {
        return Html::default();
    };
    let names: Vec<_> = kernel.vats_of(cluster).map(|vat| &*vat.name).collect();
    let on_terminate = {
        let task = task.clone();
        let terminate = move |()| task.run("Terminating…", client::terminate_subcluster(id));
        let question = Question {
            title: format!("Terminate cluster {id}?"),
            consequence: format!(
                "This ends {} ({}) and deletes all that they stored. It cannot be undone.",
                counted(names.len(), "vat"),
                names.join(", "),
            ),
            verb: "Terminate",
            on_confirm: terminate.into(),
        };
        move |_| confirm.ask(question.clone())
    };
    html! {
        <section class="card" aria-label={format!("Cluster {id}")}>
            <div class="card-header row">
                <h3>{ format!("Cluster {id}") }</h3>
                <span class="muted grow">
                    if let Some(name) = &cluster.system_name {
                        { format!("system: {name}, ") }
                    }
                    { counted(names.len(), "vat") }
                </span>
                <button class="button quiet danger" onclick={on_terminate}>{ "Terminate cluster" }</button>
            </div>
            { task_error(&task) }
            <table class="table vats">
                <thead>
                    <tr>
                        <th scope="col">{ "Vat" }</th>
                        <th scope="col">{ "State" }</th>
                        <th scope="col">{ "Incarnation" }</th>
                        <th scope="col">{ "Root object" }</th>
                        <th scope="col"><span class="visually-hidden">{ "Actions" }</span></th>
                    </tr>
                </thead>
                <tbody>
                    { for kernel.vats_of(cluster).map(|vat| html! {
                        <VatRow key={vat.id.0} vat={vat.clone()}
                            is_bootstrap={vat.name == cluster.bootstrap} />
                    }) }
                </tbody>
            </table>
        </section>
    }
}
