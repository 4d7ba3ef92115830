//! How much is stored, and by which vats.

use crate::client::store::disk_use;
use crate::components::{counted, format::bytes};
use crate::state::use_kernel;
use crate::state::use_live;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::inspect::VatOverview;
use std::cmp::Reverse;
use yew::prelude::*;

const LARGEST_VATS: usize = 12;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub vat: Option<VatId>,
    pub on_choose: Callback<Option<VatId>>,
}

#[component]
pub fn Space(props: &Props) -> Html {
    let kernel = use_kernel();
    let disk = use_live((), |()| disk_use());
    let Some(overview) = &kernel.overview else {
        return Html::default();
    };
    let mut vats: Vec<_> = overview.vats.iter().collect();
    vats.sort_by_key(|vat| Reverse(vat.store_bytes));
    let total_bytes: usize = vats.iter().map(|vat| vat.store_bytes).sum();
    let smaller = vats.split_off(vats.len().min(LARGEST_VATS));
    let smaller_bytes: usize = smaller.iter().map(|vat| vat.store_bytes).sum();
    let (used, quota) = match disk.as_ref().map(|it| &it.outcome) {
        None => ("…".into(), "…".into()),
        Some(Err(failure)) => (failure.message.clone(), "unknown".into()),
        Some(Ok(disk)) => (bytes(disk.used_bytes), bytes(disk.quota_bytes)),
    };
    let share = |vat: &VatOverview| {
        let (id, fraction) = (vat.id, vat.store_bytes as f64 / total_bytes.max(1) as f64);
        html! {
            <li key={id.0}>
                <button class="storage-share" aria-pressed={(props.vat == Some(id)).to_string()}
                    onclick={props.on_choose.reform(move |_| Some(id))}>
                    <bdi>{ &vat.name }</bdi>{ " " }
                    <span class="muted grow">{ id.to_string() }</span>{ " " }
                    <span>{ bytes(vat.store_bytes) }</span>
                    <meter aria-hidden="true" value={format!("{fraction:.3}")} />
                </button>
            </li>
        }
    };
    html! {
        <section class="storage-space stack" aria-labelledby="space-title">
            <h2 id="space-title">{ "Space used" }</h2>
            <dl class="facts">
                <dt>{ "All records" }</dt><dd>{ bytes(overview.stored_bytes) }</dd>
                <dt>{ "Of those, vat stores" }</dt><dd>{ bytes(total_bytes) }</dd>
                <dt>{ format!("On disk, with {}", counted(overview.counts.bundles, "bundle")) }</dt>
                <dd>{ used }</dd>
                <dt>{ "The browser allows" }</dt><dd>{ quota }</dd>
            </dl>
            if !vats.is_empty() {
                <ul aria-label="Largest vat stores">{ for vats.into_iter().map(share) }</ul>
            }
            if !smaller.is_empty() {
                <p class="muted">
                    { format!("{} in {}", bytes(smaller_bytes), counted(smaller.len(), "smaller vat")) }
                </p>
            }
        </section>
    }
}
