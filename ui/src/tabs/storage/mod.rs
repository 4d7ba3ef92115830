//! The Storage tab: what the kernel and its vats have stored, and the ways to save, replace and
//! delete it.

mod actions;
mod baggage;
mod browser;
mod keys;
mod liveslots;
mod pages;
mod rows;
mod space;

use super::Tab;
use crate::components::empty_view;
use crate::state::{Live, use_kernel, use_tab_visible};
use actions::Actions;
use browser::Browser;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::status::KernelState;
use space::Space;
use yew::prelude::*;

#[component]
pub fn StorageTab() -> Html {
    html! {
        <div class="tool">
            <Actions />
            <Live tab={Tab::Storage}><Store /></Live>
        </div>
    }
}

#[component]
fn Store() -> Html {
    let kernel = use_kernel();
    let visible = use_tab_visible(Tab::Storage);
    let chosen = use_state_eq(|| None::<VatId>);
    let on_choose = use_callback(chosen.setter(), |vat, chosen| chosen.set(vat));
    let Some(overview) = &kernel.overview else {
        return Html::default();
    };
    if overview.state != KernelState::Running {
        return empty_view(
            "The store cannot be read",
            "Only a running kernel can show it. One that has failed can still import an export, or be reset.",
        );
    }
    let vats: Vec<_> = overview
        .vats
        .iter()
        .map(|it| (it.id, it.name.clone()))
        .collect();
    let vat = chosen.filter(|&id| vats.iter().any(|it| it.0 == id));
    html! {
        <div class="storage-body">
            <Browser {vats} {vat} on_choose={on_choose.clone()} />
            if visible {
                <Space {vat} {on_choose} />
            }
        </div>
    }
}
