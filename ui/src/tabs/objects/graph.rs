//! Draws who holds references to whom. Parties are buttons, and edges are SVG lines stretched
//! between them. `links` offers each edge of the chosen party to the keyboard.

use super::choice::{Choose, Chooser, Focus, Part, choosing};
use super::layout::{Layout, Row};
use super::links::Links;
use super::roster::{Roster, amounts};
use super::roving::{rove, stop_id, tab_index};
use crate::components::format::count;
use cooperage_protocol::inspect::{Graph, GraphEdge, GraphNode, Party};
use std::{cmp::Reverse, collections::BTreeSet, rc::Rc};
use yew::prelude::*;

const MOST_EDGES: usize = 300;
/// Beyond these, rows are set closer and lines are fainter.
const FEW_ROWS: usize = 8;
const FEW_EDGES: usize = 40;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub graph: Rc<Graph>,
    pub roster: Rc<Roster>,
    pub focus: Option<Focus>,
    pub chooser: Chooser,
}

impl Props {
    fn lights(&self, edge: &GraphEdge) -> bool {
        self.focus.as_ref().is_some_and(|focus| focus.covers(edge))
    }

    fn is_chosen(&self, party: &Party) -> bool {
        self.focus.as_ref().is_some_and(|it| it.party == *party)
    }

    fn edge(&self, edge: &GraphEdge, layout: &Layout) -> Option<Html> {
        let path = layout.path(&edge.holder, &edge.owner)?;
        let counts = [edge.objects, edge.promises];
        let width_px = (1.25 + 0.7 * ((edge.objects + edge.promises) as f64).log10()).min(4.0);
        let (holder, owner) = (
            self.roster.text(&edge.holder),
            self.roster.text(&edge.owner),
        );
        let focus = Focus {
            party: edge.holder.clone(),
            part: Part::HeldFrom(edge.owner.clone()),
        };
        let class = classes!(
            "graph-edge",
            self.lights(edge).then_some("lit"),
            (edge.promises > 0).then_some("waiting"),
            self.is_chosen(&edge.owner).then_some("inward"),
        );
        Some(html! {
            <g {class} onclick={choosing(&self.chooser, move || Choose::Focus(focus.clone(), counts))}>
                <title>{ format!("{holder} holds {} of {owner}", amounts(counts)) }</title>
                <path class="graph-target" d={path.clone()} />
                <path class="graph-line" d={path} stroke-width={format!("{width_px:.1}")} />
            </g>
        })
    }

    fn node(&self, node: &GraphNode, index: usize, is_stop: bool, class: Classes) -> Html {
        let (chosen, counts) = (self.is_chosen(&node.party), [node.objects, node.promises]);
        let focus = Focus {
            party: node.party.clone(),
            // Clients own nothing.
            part: if node.party == Party::Client {
                Part::Held
            } else {
                Part::Owned
            },
        };
        let onclick = choosing(&self.chooser, move || {
            if chosen {
                Choose::Everything
            } else {
                Choose::Focus(focus.clone(), counts)
            }
        });
        let words = format!(
            "{}, owns {}",
            self.roster.text(&node.party),
            amounts(counts)
        );
        html! {
            <button {class} {onclick} id={stop_id("node", index)} tabindex={tab_index(is_stop)}
                aria-pressed={chosen.to_string()} aria-label={words.clone()} title={words}>
                { self.roster.label(&node.party) }
                if node.promises > 0 {
                    <span class="graph-count waiting">{ count(node.promises) }</span>
                }
                if node.objects > 0 {
                    <span class="graph-count">{ count(node.objects) }</span>
                }
            </button>
        }
    }
}

#[component]
pub fn GraphView(props: &Props) -> Html {
    let Props {
        graph,
        roster,
        focus,
        chooser,
    } = props;
    let layout = Layout::of(&graph.nodes, |party| roster.cluster_of(party));
    let mut edges: Vec<_> = graph.edges.iter().collect();
    edges.sort_by_key(|edge| Reverse((props.lights(edge), edge.objects + edge.promises)));
    edges.truncate(MOST_EDGES);
    let lit = || edges.iter().filter(|edge| props.lights(edge));
    let near: BTreeSet<_> = lit().flat_map(|edge| [&edge.holder, &edge.owner]).collect();
    let pointed_at: BTreeSet<_> = match focus {
        Some(_) => lit().map(|edge| &edge.owner).collect(),
        None => edges.iter().map(|edge| &edge.owner).collect(),
    };

    let any_chosen = graph.nodes.iter().any(|node| props.is_chosen(&node.party));
    let mut node_count = 0;
    let [(left, left_count), (right, _)] = layout.columns.each_ref().map(|rows| {
        let row = |row: &Row| match *row {
            Row::Heading(cluster) => html! {
                <p class="graph-heading">
                    { cluster.map_or("Outside".into(), |id| format!("Cluster {id}")) }
                </p>
            },
            Row::Node(node) => {
                let (index, chosen) = (node_count, props.is_chosen(&node.party));
                node_count += 1;
                let far = focus.is_some() && !chosen && !near.contains(&node.party);
                let class = classes!(
                    "graph-node",
                    far.then_some("far"),
                    pointed_at.contains(&node.party).then_some("held"),
                );
                props.node(node, index, chosen || (!any_chosen && index == 0), class)
            }
        };
        let column: Html = rows.iter().map(row).collect();
        (column, node_count)
    });
    let class = classes!(
        "graph",
        focus.is_some().then_some("focused"),
        (layout.row_count() > FEW_ROWS).then_some("tall"),
        (edges.len() > FEW_EDGES).then_some("crowded"),
    );
    html! {
        <>
            <div class="graph-frame">
                <div {class} role="group" aria-label="Vats and other parties"
                    onkeydown={rove("node", left_count, node_count)}>
                    <div class="graph-column">{ left }</div>
                    <div class="graph-edges">
                        <svg viewBox={format!("0 0 100 {}", layout.row_count())}
                            preserveAspectRatio="none" aria-hidden="true">
                            // Reversed, so that the lit ones are on top.
                            { for edges.iter().rev().filter_map(|edge| props.edge(edge, &layout)) }
                        </svg>
                    </div>
                    <div class="graph-column right">{ right }</div>
                </div>
            </div>
            if edges.len() < graph.edges.len() {
                <p class="objects-note">
                    { format!("{MOST_EDGES} of {} edges are drawn: the chosen party's, then the heaviest.",
                        count(graph.edges.len())) }
                </p>
            }
            if let Some(focus) = focus.clone() {
                <Links graph={graph.clone()} roster={roster.clone()} {focus} chooser={chooser.clone()} />
            } else {
                <p class="objects-note">
                    { "Arrows run from holder to owner, and numbers count what each owns. " }
                    <span class="graph-count waiting">{ "Dashed" }</span>
                    { " means pending promises. Choose a vat or an arrow to open it." }
                </p>
            }
        </>
    }
}
