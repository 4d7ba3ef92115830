//! The form for a message. What was typed stays after a send or a refusal, ready to be changed.

use super::message::Message;
use crate::components::ErrorNotice;
use crate::state::{use_kernel, use_navigation};
use cooperage_kernel::ids::KRef;
use web_sys::{HtmlInputElement, HtmlSelectElement};
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub on_send: Callback<Message>,
}

#[component]
pub fn Composer(props: &Props) -> Html {
    let kernel = use_kernel();
    let navigation = use_navigation();
    let (method, arguments) = (use_node_ref(), use_node_ref());
    let refusal = use_state_eq(|| None::<String>);
    let newest_bootstrap_root = kernel.subclusters().iter().rev().find_map(|cluster| {
        let mut vats = kernel.vats_of(cluster);
        let vat = vats.find(|vat| vat.name == cluster.bootstrap);
        vat.or(kernel.vats_of(cluster).next())
            .map(|vat| vat.root_kref.into())
    });
    let target = navigation.target.or(newest_bootstrap_root);

    use_effect_with(
        (navigation.follow_count, method.clone()),
        |(count, method)| {
            if let Some(input) = method.cast::<HtmlInputElement>().filter(|_| *count > 0) {
                let _ = input.focus();
                input.select();
            }
        },
    );

    let onsubmit = {
        let (method, arguments) = (method.clone(), arguments.clone());
        let (refusal, on_send) = (refusal.setter(), props.on_send.clone());
        move |event: SubmitEvent| {
            event.prevent_default();
            let message = Message::parse(target, &text_of(&method), &text_of(&arguments));
            refusal.set(message.map(|message| on_send.emit(message)).err());
        }
    };
    let set_refusal = refusal.setter();
    html! {
        <div class="composer stack">
            <form aria-label="Message" {onsubmit}>
                <TargetPicker {target} />
                <div class="field">
                    <label for="console-method">{ "Method" }</label>
                    <input ref={method} id="console-method" class="input code" placeholder="hello"
                        spellcheck="false" autocomplete="off" />
                </div>
                <div class="field">
                    <label for="console-arguments">{ "Arguments (JSON array)" }</label>
                    <input ref={arguments} id="console-arguments" class="input code" placeholder="[]"
                        spellcheck="false" autocomplete="off" />
                </div>
                <button class="button primary">{ "Send" }</button>
            </form>
            if let Some(message) = (*refusal).clone() {
                <ErrorNotice {message} on_dismiss={Callback::from(move |()| set_refusal.set(None))} />
            }
        </div>
    }
}

fn text_of(input: &NodeRef) -> String {
    let input = input.cast::<HtmlInputElement>();
    input.map(|input| input.value()).unwrap_or_default()
}

#[derive(PartialEq, Properties)]
struct TargetProps {
    target: Option<KRef>,
}

/// Offers every vat's root object, and the reference that was last followed.
#[component]
fn TargetPicker(&TargetProps { target }: &TargetProps) -> Html {
    let kernel = use_kernel();
    let navigation = use_navigation();
    let node = use_node_ref();
    {
        // Once the user has picked an option, the `selected` attribute no longer moves the choice.
        let node = node.clone();
        use_effect(move || {
            if let Some(select) = node.cast::<HtmlSelectElement>() {
                select.set_value(&target.map(|kref| kref.to_string()).unwrap_or_default());
            }
        });
    }
    let onchange = move |event: Event| {
        let select: HtmlSelectElement = event.target_unchecked_into();
        navigation.aim(select.value().parse().ok());
    };
    html! {
        <div class="field">
            <label for="console-target">{ "Target" }</label>
            <select ref={node} id="console-target" class="input code" {onchange}>
                if target.is_none() {
                    <option value="">{ "No objects yet" }</option>
                }
                if let Some(kref) = target.filter(|&kref| kernel.vat_with_root(kref).is_none()) {
                    <option value={kref.to_string()}>{ kref.to_string() }</option>
                }
                { for kernel.subclusters().iter().map(|cluster| html! {
                    <optgroup label={format!("Cluster {}", cluster.id)}>
                        { for kernel.vats_of(cluster).map(|vat| html! {
                            <option value={vat.root_kref.to_string()}>
                                { format!("{} {}", vat.name, vat.root_kref) }
                            </option>
                        }) }
                    </optgroup>
                }) }
            </select>
        </div>
    }
}
