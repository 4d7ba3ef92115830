//! The chosen party's edges in words: what it owns and who holds that, and what it holds.

use super::choice::{Choose, Chooser, Focus, Part, choosing};
use super::roster::{Roster, amounts};
use super::roving::{rove, stop_id, tab_index};
use cooperage_protocol::inspect::{Graph, GraphEdge};
use std::rc::Rc;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub graph: Rc<Graph>,
    pub roster: Rc<Roster>,
    pub focus: Focus,
    pub chooser: Chooser,
}

#[component]
pub fn Links(
    Props {
        graph,
        roster,
        focus,
        chooser,
    }: &Props,
) -> Html {
    let party = &focus.party;
    let counts = |edge: &GraphEdge| [edge.objects, edge.promises];
    let node = graph.nodes.iter().find(|node| node.party == *party);
    let inward = graph.edges.iter().filter(|edge| edge.owner == *party);
    let outward = graph.edges.iter().filter(|edge| edge.holder == *party);
    let held = outward
        .clone()
        .map(counts)
        .fold([0, 0], |a, b| [a[0] + b[0], a[1] + b[1]]);

    let mut links = vec![(
        Part::Owned,
        node.map_or([0, 0], |it| [it.objects, it.promises]),
    )];
    links.extend(inward.map(|edge| (Part::HeldBy(edge.holder.clone()), counts(edge))));
    let left_count = links.len();
    links.push((Part::Held, held));
    links.extend(outward.map(|edge| (Part::HeldFrom(edge.owner.clone()), counts(edge))));

    let stop = links
        .iter()
        .position(|(part, _)| *part == focus.part)
        .unwrap_or(0);
    let link = |index: usize| {
        let (part, counts) = links[index].clone();
        let words = match &part {
            Part::Owned => html! { <strong>{ "Owns" }</strong> },
            Part::Held => html! { <strong>{ "Holds" }</strong> },
            Part::HeldBy(holder) => html! { <span>{ "held by " }{ roster.label(holder) }</span> },
            Part::HeldFrom(owner) => html! { <span>{ "of " }{ roster.label(owner) }</span> },
        };
        let pressed = part == focus.part;
        let next = Focus {
            party: party.clone(),
            part,
        };
        html! {
            <button class="objects-link" id={stop_id("link", index)} aria-pressed={pressed.to_string()}
                tabindex={tab_index(index == stop)}
                onclick={choosing(chooser, move || Choose::Focus(next.clone(), counts))}>
                { words }{ " " }<span class="muted">{ amounts(counts) }</span>
            </button>
        }
    };
    html! {
        <div class="objects-links" role="group" aria-label={format!("Edges of {}", roster.text(party))}
            onkeydown={rove("link", left_count, links.len())}>
            <h3>{ roster.label(party) }</h3>
            <div>{ for (0..left_count).map(&link) }</div>
            <div>{ for (left_count..links.len()).map(&link) }</div>
        </div>
    }
}
