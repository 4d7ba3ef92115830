//! The Objects tab: who holds references to whom, the references themselves, and why each is alive.
//! The views get plain props, so they render again only when what they show has changed.

mod choice;
mod details;
mod graph;
mod holds;
mod layout;
mod links;
mod name_list;
mod roster;
mod roving;
mod table;

use crate::client::objects;
use crate::components::ErrorNotice;
use crate::state::{Live, use_kernel, use_live};
use crate::tabs::Tab;
use choice::Choice;
use details::Details;
use graph::GraphView;
use name_list::NameList;
use roster::Roster;
use std::rc::Rc;
use table::RefTable;
use yew::prelude::*;

#[component]
pub fn ObjectsTab() -> Html {
    html! { <Live tab={Tab::Objects}><Objects /></Live> }
}

#[component]
fn Objects() -> Html {
    let roster = Rc::new(Roster::of(&use_kernel()));
    let choice = use_reducer_eq(Choice::default);
    let chooser = choice.dispatcher();
    let graph = use_live((), |()| objects::get_graph());
    let answer = use_live(choice.query(), objects::query_refs);
    let graph = match graph.as_ref().map(|answer| &answer.outcome) {
        None => Html::default(),
        Some(Err(failure)) => html! { <ErrorNotice message={failure.message.clone()} /> },
        Some(Ok(graph)) if graph.nodes.is_empty() => html! {
            <p class="objects-note">
                { "No vat is running. Launch a cluster to see which vats can reach each other." }
            </p>
        },
        Some(Ok(graph)) => html! {
            <GraphView graph={graph.clone()} roster={roster.clone()} focus={choice.focus.clone()}
                chooser={chooser.clone()} />
        },
    };
    html! {
        <div class="objects-tab">
            <div class="objects-main">
                <div class="objects-columns">
                    <div class="objects-side">
                        <section aria-labelledby="objects-graph">
                            <h2 id="objects-graph" class="objects-heading">{ "Who holds what" }</h2>
                            { graph }
                        </section>
                        <section aria-labelledby="objects-names">
                            <h2 id="objects-names" class="objects-heading">{ "Pet names" }</h2>
                            if roster.names.is_empty() {
                                <p class="objects-note">
                                    { "None yet. Open an object to give it a name, which keeps it alive." }
                                </p>
                            } else {
                                <NameList roster={roster.clone()} chooser={chooser.clone()} />
                            }
                        </section>
                    </div>
                    <RefTable {answer} roster={roster.clone()} choice={(*choice).clone()} chooser={chooser.clone()} />
                </div>
            </div>
            if let Some(kref) = choice.inspected {
                <Details {kref} {roster} {chooser} />
            }
        </div>
    }
}
