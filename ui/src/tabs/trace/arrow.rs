//! One row of the sequence diagram: an arrow between two lanes, or a gap.
//! It gives lane numbers to the style sheet, which turns them into lengths.

use super::{crank::Crank, lanes::Names, rows::Row};
use crate::components::format::{clock_time, count, duration_us};
use cooperage_protocol::inspect::{Party, TraceKind};
use yew::prelude::*;

pub struct Context<'a> {
    pub lanes: &'a [Party],
    pub names: &'a Names,
    pub row_count: usize,
    pub selected_id: Option<u64>,
    /// The selected crank's causes.
    pub cause_ids: &'a [u64],
    pub on_select: &'a Callback<Option<Crank>>,
}

pub fn element_id(id: u64) -> String {
    format!("trace-row-{id}")
}

pub fn draw(context: &Context, index: usize, row: &Row) -> Html {
    let (id, crank) = (row.id(), row.crank().cloned());
    let (class, label, content) = match row {
        Row::Crank(crank) => {
            let route = context.names.route(crank.sender.as_ref(), &crank.receiver);
            let trouble = crank.trouble().map(|it| format!(", {it}"));
            let label = format!("{route}: {}{}", crank.title(), trouble.unwrap_or_default());
            (crank.category(), Some(label), arrow(context.lanes, crank))
        }
        Row::Gap { count: missing, .. } => {
            let text = format!(
                "{} more came too fast to show. Pause to load them.",
                count(*missing)
            );
            ("gap", None, html! { <span>{ text }</span> })
        }
    };
    let is_cause = context.cause_ids.contains(&id);
    html! {
        <div key={id} id={element_id(id)} role="option" aria-label={label}
            class={classes!("trace-row", class, is_cause.then_some("cause"))}
            aria-selected={(context.selected_id == Some(id)).to_string()}
            aria-posinset={(index + 1).to_string()} aria-setsize={context.row_count.to_string()}
            onclick={context.on_select.reform(move |_| crank.clone())}>
            { content }
        </div>
    }
}

fn arrow(lanes: &[Party], crank: &Crank) -> Html {
    let lane = |party: &Party| lanes.iter().position(|it| it == party).unwrap_or(0);
    let to = lane(&crank.receiver);
    let from = crank.sender.as_ref().map(lane);
    let shape = match from {
        None => "stray",
        Some(from) if from < to => "rightward",
        Some(from) if from > to => "leftward",
        Some(_) => "loop",
    };
    let from = from.unwrap_or(to);
    let place = format!("--left: {}; --span: {}", from.min(to), from.abs_diff(to));
    let is_bad = crank.trouble().is_some() || crank.kind == TraceKind::Rejection;
    html! {
        <>
            <span class="trace-time">{ clock_time(crank.end_ms) }</span>
            <span class={classes!("trace-track", shape, is_bad.then_some("bad"))} style={place}>
                <span class="trace-arrow" />
                <span class="trace-label">
                    <bdi>{ crank.title() }</bdi>
                    if let Some(trouble) = crank.trouble() {
                        <strong>{ trouble }</strong>
                    }
                    <span class="muted">{ duration_us(crank.duration_us) }</span>
                </span>
            </span>
        </>
    }
}
