//! All the pet names, each of which opens what it names.

use super::choice::{Choose, Chooser, choosing};
use super::roster::Roster;
use crate::components::{RemoveName, format::count};
use cooperage_protocol::inspect::NamedRef;
use std::rc::Rc;
use yew::prelude::*;

const NAMES_PER_STEP: usize = 50;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub roster: Rc<Roster>,
    pub chooser: Chooser,
}

#[component]
pub fn NameList(Props { roster, chooser }: &Props) -> Html {
    let limit = use_state(|| NAMES_PER_STEP);
    let item = |named: &NamedRef| {
        let kref = named.kref;
        html! {
            <li key={named.name.as_str()} class="row spread">
                <button class="text-button" onclick={choosing(chooser, move || Choose::Inspect(Some(kref)))}>
                    <bdi class="objects-name">{ &named.name }</bdi>{ " " }
                    <span class="code muted">{ kref.to_string() }</span>
                </button>
                <RemoveName named={named.clone()} class="button quiet">{ "Remove" }</RemoveName>
            </li>
        }
    };
    let shown_count = *limit;
    html! {
        <div class="objects-names">
            <ul>{ for roster.names.iter().take(shown_count).map(item) }</ul>
            if roster.names.len() > shown_count {
                <button class="text-button" onclick={move |_| limit.set(shown_count + NAMES_PER_STEP)}>
                    { format!("… {} more", count(roster.names.len() - shown_count)) }
                </button>
            }
        </div>
    }
}
