//! Chooses what to look at: the kernel's tables or a vat's store, and the prefix within it.

use super::baggage::Stored;
use super::rows::Rows;
use crate::components::switch;
use cooperage_protocol::ids::VatId;
use web_sys::{HtmlInputElement, HtmlSelectElement};
use yew::prelude::*;

const TABLES: [&str; 13] = [
    "vat",
    "subcluster",
    "object",
    "promise",
    "clist",
    "queue",
    "name",
    "pin",
    "call",
    "alarm",
    "counter",
    "next-import",
    "store",
];

#[derive(PartialEq, Properties)]
pub struct Props {
    pub vats: Vec<(VatId, String)>,
    /// `None` for the kernel's tables.
    pub vat: Option<VatId>,
    pub on_choose: Callback<Option<VatId>>,
}

#[component]
pub fn Browser(props: &Props) -> Html {
    let vat = props.vat;
    let wants_rows = use_state_eq(|| false);
    // A prefix means something only in the store that it was typed for.
    let typed = use_state_eq(|| (vat, String::new()));
    let prefix = if typed.0 == vat {
        typed.1.clone()
    } else {
        String::new()
    };
    let baggage_of = vat.filter(|_| !*wants_rows);
    let chosen = vat.map(|id| id.to_string()).unwrap_or_default();

    let select = use_node_ref();
    // Once the user has picked an option, the `selected` attribute no longer moves the choice.
    use_effect({
        let (select, chosen) = (select.clone(), chosen.clone());
        move || {
            if let Some(select) = select.cast::<HtmlSelectElement>() {
                select.set_value(&chosen);
            }
        }
    });
    let onchange = props.on_choose.reform(|event: Event| {
        let select: HtmlSelectElement = event.target_unchecked_into();
        select.value().parse().ok()
    });
    let set_prefix = Callback::from(move |prefix| typed.set((vat, prefix)));
    let oninput = set_prefix
        .reform(|event: InputEvent| event.target_unchecked_into::<HtmlInputElement>().value());
    let set_wants_rows = wants_rows.setter();
    let on_view = Callback::from(move |rows| set_wants_rows.set(rows));
    let table = |name: &&str| {
        let own = format!("{name}/");
        let pressed = prefix.starts_with(&own);
        let onclick = set_prefix.reform(move |_| if pressed { String::new() } else { own.clone() });
        html! { <button class="chip" aria-pressed={pressed.to_string()} {onclick}>{ *name }</button> }
    };
    html! {
        <section class="storage-browser" aria-label="Browse">
            <div class="tool-bar storage-filter">
                <select ref={select} class="input" aria-label="Store" {onchange}>
                    <option value="">{ "Kernel tables" }</option>
                    { for props.vats.iter().map(|(id, name)| html! {
                        <option value={id.to_string()}>{ format!("{name:.60} {id}") }</option>
                    }) }
                </select>
                if vat.is_some() {
                    { switch("View", ["Baggage", "Rows"], *wants_rows, on_view) }
                }
                if baggage_of.is_none() {
                    <input class="input code grow" aria-label="Key prefix" placeholder="Key prefix"
                        spellcheck="false" autocomplete="off" value={prefix.clone()} {oninput} />
                }
                if vat.is_none() {
                    <div class="chips" role="group" aria-label="Tables">{ for TABLES.iter().map(table) }</div>
                }
            </div>
            <div>
                if let Some(vat) = baggage_of {
                    <Stored key={chosen} {vat} />
                } else {
                    <Rows key={format!("{chosen}/{prefix}")} {vat} prefix={prefix.clone()} />
                }
            </div>
        </section>
    }
}
