//! A vat's baggage as the vat sees it. Collections and objects in it are read only once opened, so
//! neither size nor cycles matter.

use super::liveslots::{Contents, Entry, open};
use super::pages::{distinct_keys, pager};
use crate::components::{ErrorNotice, Reference};
use crate::state::use_live;
use crate::value::{Value, decode_with, value_view};
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::{capdata::CapData, vref::VRef};
use std::rc::Rc;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub vat: VatId,
    /// Left out for the baggage itself.
    #[prop_or_default]
    pub vref: Option<VRef>,
}

#[component]
pub fn Stored(&Props { vat, vref }: &Props) -> Html {
    let passed = use_state(Vec::<String>::new);
    let question = (vat, vref, passed.last().cloned());
    let answer = use_live(question, |(vat, vref, after)| open(vat, vref, after));
    let contents = match answer.as_ref().map(|it| &it.outcome) {
        None => return Html::default(),
        Some(Err(failure)) => return html! { <ErrorNotice message={failure.message.clone()} /> },
        Some(Ok(contents)) => contents,
    };
    let ids = distinct_keys(contents.entries.iter().map(|it| it.id.as_str()));
    let entry = |(Entry { key, value, .. }, id): (&Entry, String)| {
        html! {
            <li key={id} class="stored-entry">
                { value_view(&decode(vat, key, contents)) }
                if let Some(value) = value {
                    <span class="muted">{ " → " }</span>
                    { value_view(&decode(vat, value, contents)) }
                }
            </li>
        }
    };
    html! {
        <div class={classes!("stored", vref.map(|_| "value-entries"))}>
            <p class="muted">{ &contents.summary }</p>
            <ul>{ for contents.entries.iter().zip(ids).map(entry) }</ul>
            { pager(&passed, contents.next.as_ref()) }
        </div>
    }
}

fn decode(vat: VatId, data: &CapData<VRef>, contents: &Contents) -> Value {
    decode_with(&data.body.to_string(), &|index, interface| {
        let vref = *data.slots.get(index)?;
        let kref = contents.krefs.get(&vref).copied();
        Some(match (vref, kref) {
            (VRef::StoredExport { .. }, _) => {
                Value::Drawn(html! { <Openable {vat} {vref} {kref} {interface} /> })
            }
            (_, Some(kref)) => Value::Reference(kref, interface),
            (_, None) => Value::Undecoded(vref.to_string().into()),
        })
    })
}

#[derive(PartialEq, Properties)]
struct OpenableProps {
    vat: VatId,
    vref: VRef,
    /// It has one only if the vat has passed it out.
    kref: Option<KRef>,
    interface: Option<Rc<str>>,
}

#[component]
fn Openable(props: &OpenableProps) -> Html {
    let opened = use_state(|| false);
    let is_open = *opened;
    let name = props.interface.as_deref().unwrap_or("object");
    html! {
        <>
            <button type="button" class="value-toggle" aria-expanded={is_open.to_string()}
                onclick={move |_| opened.set(!is_open)}>
                <bdi class="value-tag">{ format!("{name:.60}") }</bdi>{ format!(" {}", props.vref) }
            </button>
            if let Some(kref) = props.kref {
                { " " }<Reference {kref} />
            }
            if is_open {
                <Stored key={props.vref.to_string()} vat={props.vat} vref={props.vref} />
            }
        </>
    }
}
