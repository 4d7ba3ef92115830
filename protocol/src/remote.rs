//! Remote comms as clients and the transport see them. What kernels say to each other is in
//! `remote::wire`.

use crate::inspect::shown;
use serde::{Deserialize, Serialize};

/// A second call replaces all the settings of the first, and keeps the identity and the peers.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[cfg_attr(test, derive(ts_rs::TS), ts(optional_fields))]
pub struct RemoteCommsOptions {
    /// Multiaddrs that end in the relay's peer id.
    pub relays: Option<Vec<String>>,
    /// Without one, the stored identity is used, or a new one is made.
    pub mnemonic: Option<String>,
    /// Lets `mnemonic` take the place of a different identity, whose URLs and peers are then lost.
    pub replace_identity: Option<bool>,
    /// Public hosts that may be reached by plain `ws`.
    pub allowed_ws_hosts: Option<Vec<String>>,
    /// How many messages may wait for one peer.
    pub max_queue: Option<usize>,
    pub direct_listen_addresses: Option<Vec<String>>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct TransportSettings {
    /// The 32 bytes of the identity's Ed25519 secret.
    pub secret: Vec<u8>,
    /// The protocol id of every pipe.
    pub protocol: String,
    pub relays: Vec<String>,
    pub listen_addresses: Vec<String>,
    pub max_frame_bytes: usize,
}

shown! {
    #[derive(Default)]
    pub struct TransportState {
        pub relays: Vec<RelayStatus>,
        /// Where it listens directly, with the ports that it was given. Not the relays' circuits.
        pub listening: Vec<String>,
    }

    pub struct RelayStatus {
        /// As it is in the settings.
        pub address: String,
        pub state: LinkState,
        /// Why the last attempt failed or the last connection ended.
        pub cause: Option<String>,
    }

    #[derive(Copy, Eq)]
    pub enum LinkState {
        Connecting,
        Connected,
        /// It will be dialled again.
        Waiting,
        /// Nothing needs a connection to it, or no address of it is known.
        Idle,
    }

    #[derive(Default)]
    pub struct NetworkStatus {
        /// Known once there is an identity, even while comms are off.
        pub peer_id: Option<String>,
        pub on: bool,
        /// Why the transport is not running, or the host's `mnemonic` is not in use.
        pub cause: Option<String>,
        /// The settings are kept while comms are off.
        pub relays: Vec<RelayStatus>,
        pub allowed_ws_hosts: Vec<String>,
        pub max_queue: usize,
        pub direct_listen_addresses: Vec<String>,
        pub listening: Vec<String>,
        pub peers: Vec<PeerStatus>,
        /// How many objects have a URL.
        pub urls: usize,
    }

    pub struct PeerStatus {
        pub peer_id: String,
        pub state: LinkState,
        /// Why the last attempt failed or the last connection ended.
        pub cause: Option<String>,
        /// Messages that it has not acknowledged. `maxQueue` bounds this.
        pub backlog: usize,
        /// Of all that it has not acknowledged, answers included.
        pub backlog_bytes: usize,
        /// Objects and promises that the two kernels share.
        pub references: usize,
        pub hints: Vec<String>,
    }
}
