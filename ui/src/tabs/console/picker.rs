//! A menu of the objects that the user is likely to want as a target. Any other can be typed.

use crate::state::use_kernel;
use cooperage_protocol::ids::KRef;
use std::rc::Rc;
use web_sys::HtmlSelectElement;
use yew::prelude::*;

const MAX_GROUP_OPTIONS: usize = 500;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub answered: Rc<[KRef]>,
    pub on_pick: Callback<String>,
}

#[component]
pub fn Picker(props: &Props) -> Html {
    let kernel = use_kernel();
    let select = |event: &Event| event.target_unchecked_into::<HtmlSelectElement>();
    let onchange = props.on_pick.reform(move |event| select(&event).value());
    // Otherwise picking the same again, after typing another, would be no change. Any sooner, and
    // the arrow keys could not get past the first option.
    let onblur = move |event: FocusEvent| select(&event).set_value("");
    let names = kernel
        .names()
        .iter()
        .map(|it| (it.name.clone(), format!("{} {}", it.name, it.kref)));
    let roots = kernel.vats().iter().map(|vat| {
        let text = format!(
            "{:.60} {} in {}",
            vat.name, vat.root_kref, vat.subcluster_id
        );
        (vat.root_kref.to_string(), text)
    });
    let answered = props.answered.iter();
    let answered = answered
        .filter(|&&kref| kernel.vat_with_root(kref).is_none())
        .map(|&kref| {
            let text = kernel.name_of(kref).map(|name| format!("{name} {kref}"));
            (kref.to_string(), text.unwrap_or_else(|| kref.to_string()))
        });
    html! {
        <select class="input" aria-label="Pick an object" {onchange} {onblur}>
            <option value="" selected=true hidden=true>{ "Pick" }</option>
            { group("Pet names", names) }
            { group("Vat roots", roots) }
            { group("From answers", answered) }
        </select>
    }
}

fn group(label: &'static str, options: impl Iterator<Item = (String, String)>) -> Html {
    let option = |(value, text): (String, String)| html! { <option {value}>{ text }</option> };
    let options: Vec<_> = options.take(MAX_GROUP_OPTIONS).map(option).collect();
    html! {
        if !options.is_empty() {
            <optgroup {label}>{ for options.into_iter() }</optgroup>
        }
    }
}
