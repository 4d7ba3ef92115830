//! The one table of the services that the kernel serves itself. To add one, name it in
//! `cooperage_protocol::services`, and the compiler asks for its row here. Each function in a row
//! hands the service only the parts that it needs.

use super::{Answer, Call, Server, meter, ocap_url, timer, vat_admin};
use crate::events::Outcome;
use crate::refs::drop_dead_urls;
use crate::store::State;
use crate::store::schema::{ServiceKind, Settlement};
use cooperage_protocol::ids::SubclusterId;
use cooperage_protocol::services::BuiltInService;

pub struct Row {
    /// Handles a message to one of the service's objects.
    pub invoke: fn(&mut Server, &Call) -> Answer,
    /// Turns what an active call has waited for into the call's result.
    pub resume: fn(&State, &ServiceKind, Outcome) -> Settlement,
    /// Frees what the service keeps for a subcluster, once that subcluster's vats are gone.
    pub end: fn(&mut Server, SubclusterId),
}

fn never_waits(_: &State, kind: &ServiceKind, _: Outcome) -> Settlement {
    unreachable!("{kind:?} was given an outcome, and waits for none")
}

pub fn row(service: BuiltInService) -> Row {
    match service {
        BuiltInService::Timer => Row {
            invoke: |it, call| timer::invoke(it.state, it.timers, call),
            resume: never_waits,
            end: |it, subcluster| timer::cancel_alarms(it.refs, it.state, it.timers, subcluster),
        },
        BuiltInService::VatAdmin => Row {
            invoke: |it, call| vat_admin::invoke(&mut it.supervisor(), call),
            resume: vat_admin::resume,
            end: |it, subcluster| meter::end_notifiers(it.refs, it.state, subcluster),
        },
        BuiltInService::UrlIssuer => Row {
            invoke: |it, call| ocap_url::issue(it.remote, it.state, call),
            resume: never_waits,
            end: |it, _| drop_dead_urls(it.state),
        },
        BuiltInService::UrlRedeemer => Row {
            invoke: |it, call| ocap_url::redeem(&mut it.network(), call),
            resume: |_, _, outcome| ocap_url::redeemed(outcome),
            end: |_, _| {},
        },
    }
}
