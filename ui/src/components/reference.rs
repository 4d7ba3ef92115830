//! The one way that a kref is shown: with the best name known for it, as a link to the Console.

use crate::state::{use_directory, use_navigation};
use cooperage_protocol::ids::KRef;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub kref: KRef,
    /// What the object's owner calls it. Only a claim, so a name that the kernel knows comes first.
    #[prop_or_default]
    pub interface: Option<AttrValue>,
}

#[component]
pub fn Reference(props: &Props) -> Html {
    let directory = use_directory();
    let navigation = use_navigation();
    let kref = props.kref;
    let root = kref.as_object().and_then(|it| directory.roots.get(&it));
    // An object may call itself anything, so it must not look like the root it is named after.
    let (name, style, kind) = match (root, kref) {
        (Some((id, name)), _) => (
            Some(name.clone()),
            None,
            format!("The root object of {name} ({id})"),
        ),
        (None, KRef::Promise(_)) => (Some("Promise".into()), None, "A promise".into()),
        (None, KRef::Object(_)) => (props.interface.clone(), Some("alleged"), "An object".into()),
    };
    let (name, style, kind) = match directory.pet_names.get(&kref) {
        Some(pet) => (
            Some(pet.clone()),
            Some("pet"),
            format!("{kind}, named {pet}"),
        ),
        None => (name, style, kind),
    };
    html! {
        <button type="button" class="reference" title={format!("{kind}. Select to send it a message.")}
            onclick={move |_| navigation.follow(kref)}>
            if let Some(name) = name {
                <bdi class={classes!("reference-name", style)}>{ name }</bdi>
                { " " }
            }
            <span class="reference-kref">{ kref.to_string() }</span>
        </button>
    }
}
