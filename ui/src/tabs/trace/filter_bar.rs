//! The controls that choose which cranks the diagram shows.

use super::{lanes::Names, rows::Filter};
use cooperage_protocol::{ids::VatId, inspect::Party};
use web_sys::{HtmlInputElement, HtmlSelectElement};
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub filter: UseStateHandle<Filter>,
    pub names: Names,
}

#[component]
pub fn FilterBar(Props { filter, names }: &Props) -> Html {
    let edit = |change: fn(&mut Filter, &Event)| {
        let filter = filter.clone();
        Callback::from(move |event: Event| {
            let mut edited = (*filter).clone();
            change(&mut edited, &event);
            filter.set(edited);
        })
    };
    let on_text = edit(|it, event| {
        it.text = event.target_unchecked_into::<HtmlInputElement>().value();
    });
    let on_vat = edit(|it, event| {
        let select: HtmlSelectElement = event.target_unchecked_into();
        it.vat = select.value().parse().ok();
    });
    let on_housekeeping = edit(|it, _| it.with_housekeeping = !it.with_housekeeping);
    let option = |id: VatId| {
        html! {
            <option key={id.to_string()} value={id.to_string()} selected={filter.vat == Some(id)}>
                { names.of(&Party::Vat(id)) }
            </option>
        }
    };
    html! {
        <>
            <input class="input" type="search" aria-label="Filter cranks"
                placeholder="Filter by method, name or value" value={filter.text.clone()}
                oninput={on_text.reform(Event::from)} />
            <select class="input" aria-label="Cranks of vat" onchange={on_vat}>
                <option value="" selected={filter.vat.is_none()}>{ "All vats" }</option>
                <>{ for names.vats().map(option) }</>
            </select>
            <label class="row" title="Garbage collection and pings">
                <input type="checkbox" checked={!filter.with_housekeeping} onchange={on_housekeeping} />
                { "Hide housekeeping" }
            </label>
        </>
    }
}
