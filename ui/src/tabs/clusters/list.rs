//! What the kernel is running or about to run, whichever client asked for it.

use super::{cluster::Cluster, launches::Job, welcome::Welcome};
use crate::state::use_kernel;
use cooperage_protocol::inspect::{FetchProgress, SubclusterOverview};
use cooperage_protocol::status::KernelState;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub is_launching: bool,
    pub on_job: Callback<Job>,
}

#[component]
pub fn ClusterList(props: &Props) -> Html {
    let kernel = use_kernel();
    let running = (kernel.overview.as_ref()).filter(|it| it.state == KernelState::Running);
    let Some(overview) = running else {
        return Html::default();
    };
    if overview.subclusters.is_empty() && overview.fetching.is_empty() && !props.is_launching {
        return html! { <Welcome on_demo={props.on_job.reform(|()| Job::Demo)} /> };
    }
    let cluster = |cluster: &SubclusterOverview| {
        let id = cluster.id;
        html! {
            <Cluster key={format!("{} {id}", kernel.epoch)} cluster={cluster.clone()}
                vats={kernel.vats_of(cluster).cloned().collect::<Vec<_>>()} on_job={props.on_job.clone()} />
        }
    };
    html! {
        <>
            <>{ for overview.fetching.iter().map(fetching) }</>
            <>{ for overview.subclusters.iter().map(cluster) }</>
        </>
    }
}

fn fetching(fetch: &FetchProgress) -> Html {
    html! {
        <div class="card card-header cluster-header">
            <h2>{ "New cluster of " }<bdi>{ &fetch.bootstrap }</bdi></h2>
            { super::cluster::progress("Fetching bundles", fetch.fetched, fetch.total) }
        </div>
    }
}
