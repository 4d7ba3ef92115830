//! What clients are shown of remote comms. None of it is secret.

use super::Remote;
use super::settings::DEFAULT_MAX_QUEUE;
use crate::addressing::address::texts;
use crate::addressing::identity::{Identity, PeerId};
use crate::addressing::url::redact;
use crate::store::State;
use crate::store::schema::{Comms, Own, Url};
use cooperage_protocol::remote::*;
use cooperage_protocol::status::{RemoteCommsState, RemoteCommsStatus};

fn own_peer_id(state: &State) -> Option<String> {
    Some(state.get::<Identity>(Own)?.peer_id.to_string())
}

impl Remote {
    pub fn summary(&self, state: &State) -> RemoteCommsStatus {
        let peer_id = own_peer_id(state);
        RemoteCommsStatus {
            is_initialized: state.comms().is_some(),
            state: match peer_id {
                None => RemoteCommsState::Disconnected,
                Some(_) if self.transport.is_running() => RemoteCommsState::Connected,
                Some(_) => RemoteCommsState::IdentityOnly,
            },
            peer_id,
        }
    }

    pub fn status(&self, state: &State) -> NetworkStatus {
        let report = self.transport.report();
        let (comms, on) = (state.get::<Comms>(Own), state.comms().is_some());
        let relay = |address: String| {
            let reported = report.relays.iter().find(|it| it.address == address);
            reported.cloned().unwrap_or(RelayStatus {
                address,
                state: match on {
                    true => LinkState::Connecting,
                    false => LinkState::Idle,
                },
                cause: None,
            })
        };
        let conflict = || Some(self.host_identity_conflict(state)?.message);
        let relays = comms.map(|it| texts(&it.relays)).unwrap_or_default();
        let peers = state.index().sessions.keys();
        NetworkStatus {
            peer_id: own_peer_id(state),
            on,
            cause: self.transport.cause().map(String::from).or_else(conflict),
            relays: relays.into_iter().map(relay).collect(),
            allowed_ws_hosts: comms.map_or(Vec::new(), |it| it.allowed_ws_hosts.clone()),
            max_queue: comms.map_or(DEFAULT_MAX_QUEUE, |it| it.max_queue),
            direct_listen_addresses: comms.map(|it| texts(&it.listen)).unwrap_or_default(),
            listening: report.listening.clone(),
            peers: peers
                .filter_map(|it| self.peer_status(state, *it))
                .collect(),
            urls: state.rows::<Url>().len(),
        }
    }

    fn peer_status(&self, state: &State, peer: PeerId) -> Option<PeerStatus> {
        let (session, row) = state.peer_by_id(peer)?;
        let link_state = self.links.shown_state(state, &self.redemptions, peer);
        let cause = self.links.cause(peer);
        let cause = cause.filter(|_| link_state != LinkState::Connected);
        Some(PeerStatus {
            peer_id: peer.to_string(),
            state: link_state,
            cause: cause.map(|cause| redact(cause).into()),
            backlog: state.index().outbox_lines.get((session, true)),
            backlog_bytes: state.index().outbox_bytes.get(session),
            references: state.clist_length(session),
            hints: texts(&row.hints),
        })
    }
}
