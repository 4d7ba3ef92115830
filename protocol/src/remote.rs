//! Remote comms as clients and the transport see them. What kernels say to each other is in
//! `docs/remote-protocol.md`.

use crate::inspect::shown;
use serde::{Deserialize, Serialize};

/// A second call of `initRemoteComms` replaces all the settings of the first, and keeps the identity and the peers.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[cfg_attr(test, derive(ts_rs::TS), ts(optional_fields))]
pub struct RemoteCommsOptions {
    /// The multiaddr of each relay, which ends in the relay's peer id.
    pub relays: Option<Vec<String>>,
    /// The recovery phrase of the identity. Without one, the stored identity is used, or a new one is made.
    pub mnemonic: Option<String>,
    /// Whether `mnemonic` may replace a different identity, whose URLs and peers are then lost.
    pub replace_identity: Option<bool>,
    /// The public hosts that may be reached by plain `ws`.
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
        /// Where the transport listens directly, with the ports that it was given. The relays'
        /// circuits are not listed.
        pub listening: Vec<String>,
    }

    pub struct RelayStatus {
        /// The relay's multiaddr, as it is in the settings.
        pub address: String,
        pub state: LinkState,
        /// Why the last attempt failed or the last connection ended.
        pub cause: Option<String>,
    }

    #[derive(Copy, Eq)]
    pub enum LinkState {
        Connecting,
        Connected,
        /// The relay or the peer will be dialled again.
        Waiting,
        /// Nothing needs a connection, or no address is known.
        Idle,
    }

    #[derive(Default)]
    pub struct NetworkStatus {
        /// This kernel's peer id is known once there is an identity, even while comms are off.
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
        /// How many messages the peer has not acknowledged. `maxQueue` bounds this.
        pub backlog: usize,
        /// The size of all that the peer has not acknowledged, answers included.
        pub backlog_bytes: usize,
        /// How many objects and promises the two kernels share.
        pub references: usize,
        pub hints: Vec<String>,
    }
}
