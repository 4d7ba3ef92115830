//! The ids of whatever has a c-list. Vats and sessions with peers are numbered by one counter, and
//! all are written as `v1`, so their c-lists share a table. The types keep them apart in the code.

use cooperage_protocol::error::{Error, Result};
use cooperage_protocol::ids::{VatId, serde_as_text};
use std::{fmt, str::FromStr};

macro_rules! numbered_like_a_vat {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(pub(super) u64);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                VatId(self.0).fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = Error;
            fn from_str(text: &str) -> Result<Self> {
                text.parse().map(|VatId(number)| Self(number))
            }
        }

        serde_as_text!($name);
    };
}

numbered_like_a_vat! {
    /// One session with a peer. A peer whose session ends is given a new id.
    SessionId
}

numbered_like_a_vat! {
    /// The id of a vat or of a session. `State::holder` says which of the two it is.
    HolderId
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holder {
    Vat(VatId),
    Peer(SessionId),
}

impl From<VatId> for HolderId {
    fn from(vat: VatId) -> Self {
        Self(vat.0)
    }
}

impl From<SessionId> for HolderId {
    fn from(session: SessionId) -> Self {
        Self(session.0)
    }
}
