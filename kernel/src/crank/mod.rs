//! A crank is one delivery and all that the vat does in answer, applied as one transaction.
//!
//! `batch` translates deliveries without changing any c-list. When a crank comes back, `check`
//! plays it on an overlay of the c-list and turns it into a plan, and only then does `apply`
//! change the state. So a crank that is refused, or never ends, has nothing to undo.

mod apply;
mod batch;
mod check;
mod names;
mod notification;

pub use names::Names;

use crate::control::Caller;
use cooperage_protocol::ids::{KRef, ObjectId, PromiseId};
use cooperage_protocol::vref::VRef;
use cooperage_protocol::worker::Delivery;

/// A delivery that a worker has been sent and has not answered.
pub struct InFlight {
    pub work: Work,
    /// Each reference that the delivery names, and what it calls it.
    pub names: Vec<(KRef, VRef)>,
}

impl InFlight {
    /// The object that a message is for, which its delivery names first.
    pub fn target(&self) -> Option<KRef> {
        let first = self.names.first().map(|(kref, _)| *kref);
        first.filter(|_| matches!(self.work, Work::Message { .. }))
    }
}

pub enum Work {
    Start,
    /// Brings back a stored heap, and runs nothing new.
    Resume,
    /// `serial` is its place in the inbox.
    Message {
        serial: u64,
        result: Option<PromiseId>,
    },
    Notify {
        serial: u64,
        promises: Vec<PromiseId>,
    },
    Collect {
        dropped: Vec<ObjectId>,
        retired: Vec<ObjectId>,
    },
    Sweep,
    /// A timer, or the outcome of a host call.
    Event(Delivery),
    Ping(Caller),
}

impl Work {
    pub fn is_garbage_collection(&self) -> bool {
        matches!(self, Self::Sweep | Self::Collect { .. })
    }

    /// Whether a metered vat pays for this crank. The kernel's own errands are free.
    pub fn is_charged(&self) -> bool {
        matches!(
            self,
            Self::Message { .. } | Self::Notify { .. } | Self::Event(_)
        )
    }
}
