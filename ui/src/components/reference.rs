//! The one way that a kref is shown: with the best name known for it, as a link to the Console.

use crate::state::{use_kernel, use_navigation};
use cooperage_kernel::ids::KRef;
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
    let kernel = use_kernel();
    let navigation = use_navigation();
    let kref = props.kref;
    let (name, kind) = match (kernel.vat_with_root(kref), kref) {
        (Some(vat), _) => (
            Some(vat.name.clone().into()),
            format!("The root object of {} ({})", vat.name, vat.id),
        ),
        (None, KRef::Promise(_)) => (Some("Promise".into()), "A promise".into()),
        (None, KRef::Object(_)) => (props.interface.clone(), "An object".into()),
    };
    // An object may call itself anything, so it must not look like the root it is named after.
    let alleged = kref.as_object().is_some() && kernel.vat_with_root(kref).is_none();
    html! {
        <button type="button" class="reference" title={format!("{kind}. Select to send it a message.")}
            onclick={move |_| navigation.follow(kref)}>
            if let Some(name) = name {
                <bdi class={classes!("reference-name", alleged.then_some("alleged"))}>{ name }</bdi>
                { " " }
            }
            <span class="reference-kref">{ kref.to_string() }</span>
        </button>
    }
}
