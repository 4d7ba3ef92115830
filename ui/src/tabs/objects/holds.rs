//! Answers "why is this still alive?" in words. A reason that is itself a reference can be opened,
//! so that a chain can be followed to its end.

use super::choice::{Choose, Chooser, choosing};
use super::roster::Roster;
use crate::components::{counted, format::count};
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::inspect::{Explanation, Hold, Party};
use yew::prelude::*;

fn reason(hold: &Hold, roster: &Roster, chooser: &Chooser) -> Html {
    let vat = |id: &VatId| roster.label(&Party::Vat(*id));
    let link = |kref: KRef| {
        html! {
            <button class="text-button code" onclick={choosing(chooser, move || Choose::Inspect(Some(kref)))}>
                <bdi>{ roster.title(kref) }</bdi>
            </button>
        }
    };
    let none = Html::default;
    let (before, subject, after) = match hold {
        Hold::Vat(id) => ("", vat(id), " holds a reference to it"),
        Hold::RootOf(id) => ("It is the root of ", vat(id), ""),
        Hold::AdminNodeOf(id) => ("It is the admin node of ", vat(id), ""),
        Hold::ParametersOf(id) => ("It is in the parameters of ", vat(id), ""),
        Hold::MeterOf(id) => ("It is the meter of ", vat(id), ""),
        Hold::Pin => ("A client has pinned it", none(), ""),
        Hold::Name(name) => (
            "It has the pet name ",
            html! { <bdi class="objects-name">{ name }</bdi> },
            "",
        ),
        Hold::Client => (
            "A client, such as this panel, was given it or waits for it",
            none(),
            "",
        ),
        Hold::QueuedFor(party) => (
            "It is in a delivery that waits for ",
            roster.label(party),
            "",
        ),
        Hold::QueuedOn(promise) => (
            "It is in a message that waits on ",
            link((*promise).into()),
            "",
        ),
        Hold::ValueOf(kref @ KRef::Promise(_)) => ("It is in the value of ", link(*kref), ""),
        Hold::ValueOf(kref) => ("It is the done() promise of ", link(*kref), ""),
        Hold::Timer => ("A timer is set to wake or settle it", none(), ""),
        Hold::Peer(id) => (
            "It is shared with ",
            roster.label(&Party::Peer(id.clone())),
            "",
        ),
        Hold::Url => ("An ocap URL has been issued for it", none(), ""),
        Hold::Launch(id) => (
            "The launch of cluster ",
            id.to_string().into(),
            " waits for it",
        ),
    };
    html! { <>{ before }{ subject }{ after }</> }
}

pub fn holds(Explanation { row, holds }: &Explanation, roster: &Roster, chooser: &Chooser) -> Html {
    let item = |same: &[Hold]| {
        html! {
            <li>
                { reason(&same[0], roster, chooser) }
                if same.len() > 1 {
                    <span class="muted">{ format!(" ×{}", count(same.len())) }</span>
                }
            </li>
        }
    };
    let more_count = row.references.saturating_sub(holds.len());
    let in_vats = holds.iter().any(|hold| matches!(hold, Hold::Vat(_)));
    html! {
        <section aria-labelledby="objects-why">
            <h3 id="objects-why">{ "Why is this still alive?" }</h3>
            if row.references == 0 {
                <p>{ "Nothing holds it. It goes once its owner has let go of it too." }</p>
            } else {
                <ul class="objects-holds">
                    { for holds.chunk_by(|a, b| a == b).map(item) }
                    if more_count > 0 {
                        <li>{ format!("and {}", counted(more_count, "more reference")) }</li>
                    }
                </ul>
            }
            if in_vats && row.kref.as_object().is_some() {
                <p class="muted">{ "A vat that has let go still counts until its garbage is collected." }</p>
            }
        </section>
    }
}
