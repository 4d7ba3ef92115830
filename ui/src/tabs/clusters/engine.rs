//! What only a `snapshot` vat has: the size of its heap, and a meter that can be refilled.

use crate::client::clusters;
use crate::components::format::{bytes, count};
use crate::components::task_error;
use crate::state::use_task;
use cooperage_protocol::ids::ObjectId;
use cooperage_protocol::inspect::VatOverview;
use cooperage_protocol::status::{MeterStatus, Remaining};
use web_sys::HtmlInputElement;
use yew::prelude::*;

/// JavaScript's largest exact whole number, since the amount passes through it.
const MOST_AT_ONCE: u64 = (1 << 53) - 1;

pub fn engine_notes(vat: &VatOverview) -> Html {
    let is_limited = |meter: &MeterStatus| meter.remaining != Remaining::Unlimited;
    html! {
        <div class="engine-notes">
            <dl>
                <div><dt>{ "Engine" }</dt><dd>{ "snapshot" }</dd></div>
                if let Some(size) = vat.heap_bytes {
                    <div><dt>{ "Heap" }</dt><dd>{ bytes(size) }</dd></div>
                }
                if let Some(meter) = &vat.meter {
                    <div><dt>{ format!("Meter {}", meter.id) }</dt>{ reading(meter) }</div>
                }
            </dl>
            if let Some(meter) = vat.meter.filter(is_limited) {
                <Refill meter={meter.id} vat_name={vat.name.clone()} />
            }
        </div>
    }
}

fn reading(meter: &MeterStatus) -> Html {
    let Remaining::Some(remaining) = meter.remaining else {
        return html! { <dd>{ "unlimited" }</dd> };
    };
    let is_low = remaining < meter.threshold;
    let threshold = match (meter.threshold, is_low) {
        (0, _) => String::new(),
        (threshold, true) => format!(", below its threshold of {}", count(threshold)),
        (threshold, false) => format!(", threshold {}", count(threshold)),
    };
    html! {
        <dd class={classes!(is_low.then_some("low"))}>
            { format!("{} computrons left{threshold}", count(remaining)) }
        </dd>
    }
}

#[derive(PartialEq, Properties)]
struct RefillProps {
    meter: ObjectId,
    vat_name: AttrValue,
}

#[component]
fn Refill(RefillProps { meter, vat_name }: &RefillProps) -> Html {
    let (task, field) = (use_task::<()>(), use_node_ref());
    let onsubmit = {
        let (task, field, meter) = (task.clone(), field.clone(), *meter);
        move |event: SubmitEvent| {
            event.prevent_default();
            // The browser submits only a whole number within the field's bounds.
            if let Some(field) = field.cast::<HtmlInputElement>() {
                let amount = field.value_as_number() as u64;
                task.run("refilling…", clusters::refill_meter(meter, amount));
            }
        }
    };
    html! {
        <>
            <form class="row" {onsubmit}>
                <input ref={field} class="input" type="number" required=true min="1" step="1"
                    max={MOST_AT_ONCE.to_string()} placeholder="Computrons"
                    aria-label={format!("Computrons to add for {vat_name}")} />
                <button class="button" aria-label={format!("Refill {vat_name}")}>{ "Refill" }</button>
            </form>
            { task_error(&task) }
        </>
    }
}
