//! What clients are shown of remote comms. None of it is secret.

use super::handshake::Stage;
use super::identity::{Identity, PeerId};
use super::settings::{DEFAULT_MAX_QUEUE, texts};
use super::url::redact;
use crate::kernel::Kernel;
use crate::state::schema::{Comms, Own, Url};
use cooperage_protocol::remote::*;
use cooperage_protocol::status::{RemoteCommsState, RemoteCommsStatus};

impl Kernel {
    fn own_peer_id(&self) -> Option<String> {
        Some(self.state.get::<Identity>(Own)?.peer_id.to_string())
    }

    pub(crate) fn remote_comms_status(&self) -> RemoteCommsStatus {
        let peer_id = self.own_peer_id();
        RemoteCommsStatus {
            is_initialized: self.comms().is_ok(),
            state: match peer_id {
                None => RemoteCommsState::Disconnected,
                Some(_) if self.live.network.transport.is_running() => RemoteCommsState::Connected,
                Some(_) => RemoteCommsState::IdentityOnly,
            },
            peer_id,
        }
    }

    pub(crate) fn network_status(&self) -> NetworkStatus {
        let transport = &self.live.network.transport;
        let (comms, on) = (self.state.get::<Comms>(Own), self.comms().is_ok());
        let relay = |address: String| {
            let reported = (transport.state.relays.iter()).find(|it| it.address == address);
            reported.cloned().unwrap_or(RelayStatus {
                address,
                state: if on {
                    LinkState::Connecting
                } else {
                    LinkState::Idle
                },
                cause: None,
            })
        };
        let unused_mnemonic = (self.options.mnemonic.as_ref())
            .and_then(|identity| self.check_same_identity(identity).err())
            .map(|error| error.within("the host's mnemonic is not used").message);
        let relays = comms.map(|it| texts(&it.relays)).unwrap_or_default();
        let peers = self.state.index().slots.keys();
        NetworkStatus {
            peer_id: self.own_peer_id(),
            on,
            cause: transport.cause.clone().or(unused_mnemonic),
            relays: relays.into_iter().map(relay).collect(),
            allowed_ws_hosts: (comms.map(|it| it.allowed_ws_hosts.clone())).unwrap_or_default(),
            max_queue: comms.map_or(DEFAULT_MAX_QUEUE, |it| it.max_queue),
            direct_listen_addresses: comms.map(|it| texts(&it.listen)).unwrap_or_default(),
            listening: transport.state.listening.clone(),
            peers: peers.filter_map(|peer| self.peer_status(*peer)).collect(),
            urls: self.state.rows::<Url>().len(),
        }
    }

    fn peer_status(&self, peer: PeerId) -> Option<PeerStatus> {
        let (slot, row) = self.state.peer_by_id(peer)?;
        let (index, link) = (self.state.index(), self.live.network.links.get(&peer));
        let state = match link.and_then(|link| link.pipe.as_ref()) {
            Some(pipe) if matches!(pipe.stage, Stage::Flowing(_)) => LinkState::Connected,
            Some(_) => LinkState::Connecting,
            None if link.is_some_and(|link| link.dial.is_some()) => LinkState::Connecting,
            None if self.ways_to(peer).is_empty() => LinkState::Idle,
            None => LinkState::Waiting,
        };
        let cause = link.and_then(|link| link.cause.as_deref());
        Some(PeerStatus {
            peer_id: peer.to_string(),
            state,
            cause: (cause.filter(|_| state != LinkState::Connected)).map(|it| redact(it).into()),
            backlog: index.outbox_lines.get((slot, true)),
            backlog_bytes: index.outbox_bytes.get(slot),
            references: self.state.clist_length(slot),
            hints: texts(&row.hints),
        })
    }
}
