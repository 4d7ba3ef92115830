//! The methods that read the stored rows.

use crate::blobs::{Blobs, Need};
use crate::control::transfer::Export;
use crate::control::{Clients, Next, Reply};
use crate::events::Waiter;
use crate::out::Out;
use crate::store::State;
use cooperage_protocol::control::{StoreRequest, results};
use cooperage_protocol::error::Result;
use cooperage_protocol::limits::Limits;

pub fn perform(
    clients: &mut Clients,
    blobs: &mut Blobs,
    state: &State,
    out: &mut Out,
    limits: &Limits,
    waiter: Waiter,
    request: StoreRequest,
) -> Result<Reply> {
    Ok(match request {
        StoreRequest::QueryStore { query } => {
            let query = query.unwrap_or_default();
            Reply::of::<results::QueryStore>(clients.hidden_cursors.page(state, limits, &query)?)
        }
        StoreRequest::ExportState {} => {
            let in_use = state.index().blob_users.iter().map(|(id, _)| id);
            blobs.load(
                state,
                out,
                waiter,
                Need::ThoseReadable,
                in_use.collect(),
                [],
            );
            Reply::Later(Next::Export(Export::of_rows(state).into()))
        }
    })
}
