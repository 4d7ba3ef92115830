//! The capability protocol: the lines in which kernels send each other messages, resolutions and
//! news of garbage. It reads and writes a session's rows, and knows nothing of pipes.

mod admission;
mod garbage;
mod inbound;
mod line;
mod outbound;

pub use inbound::{Inbound, Rejected};

use super::urls::Issuer;
use crate::addressing::url::Secret;
use crate::refs::{Peers, Refs, Trace, is_dead};
use crate::store::schema::{Message, Settlement};
use crate::store::{SessionId, State};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{ObjectId, PromiseId};
use cooperage_protocol::limits::Limits;
use cooperage_protocol::vref::VRef;
use line::{Op, flip};
use outbound::{Outbound, check_outbox, make_decider, write_line, write_names};

/// The protocol as routing sees it.
pub struct CapTp {
    limits: Limits,
}

impl CapTp {
    pub fn new(limits: &Limits) -> Self {
        let limits = limits.clone();
        Self { limits }
    }
}

impl Peers for CapTp {
    fn send(
        &self,
        state: &mut State,
        trace: &mut Trace,
        session: SessionId,
        message: &Message,
    ) -> Result<()> {
        Outbound::new(state, trace, session).send(&self.limits, message)
    }

    fn announce(&self, state: &mut State, trace: &mut Trace, session: SessionId, id: PromiseId) {
        Outbound::new(state, trace, session).announce(id);
    }

    fn let_go(&self, state: &mut State, session: SessionId, dropped: &[VRef], retired: &[VRef]) {
        write_names(state, session, Op::Drop, dropped);
        write_names(state, session, Op::Retire, retired);
    }
}

/// Asks a peer for the object of one of its URLs, and returns the promise of its answer.
pub fn ask_to_redeem(state: &mut State, session: SessionId, url: Secret) -> PromiseId {
    let answer = state.new_promise();
    let result = make_decider(state, session, answer);
    write_line(state, session, Op::Redeem { url, result });
    answer
}

/// Settles `result` with a URL for the object. If the object is a peer's, that peer is asked.
pub fn locate(
    refs: &mut Refs,
    state: &mut State,
    limits: &Limits,
    issuer: &mut Issuer,
    object: Option<ObjectId>,
    result: PromiseId,
) {
    let mut issue_or_ask = || {
        let id = object.ok_or_else(|| Error::new(Code::InvalidArgument, "it is not an object"))?;
        let Some((session, name)) = state.remote_name(id).filter(|_| !is_dead(state, id)) else {
            return issuer.issue(state, id).map(Some);
        };
        check_outbox(state, limits, session, 0)?;
        let (target, result) = (flip(name), make_decider(state, session, result));
        write_line(state, session, Op::Locate { target, result });
        Ok(None)
    };
    match issue_or_ask() {
        Ok(None) => {}
        Ok(Some(url)) => refs.settle(state, result, Settlement::text(&url)),
        Err(error) => refs.settle(state, result, Settlement::error(error)),
    }
}
