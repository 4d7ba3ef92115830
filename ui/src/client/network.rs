//! Calls about other kernels: the settings, the identity, peers and ocap URLs.

use super::{Result, call, invoke};
use cooperage_protocol::ids::ObjectId;
use cooperage_protocol::remote::RemoteCommsOptions;
use js_sys::Array;

pub async fn init_remote_comms(options: RemoteCommsOptions) -> Result<()> {
    call("initRemoteComms", (options,)).await
}

pub async fn stop_remote_comms() -> Result<()> {
    invoke("stopRemoteComms", &Array::new()).await
}

pub async fn get_mnemonic() -> Result<String> {
    invoke("getMnemonic", &Array::new()).await
}

pub async fn issue_url(object: ObjectId) -> Result<String> {
    call("issueOcapURL", (object,)).await
}

pub async fn locate(path: &str) -> Result<String> {
    call("locate", (path,)).await
}

/// The object is held until it is released.
pub async fn redeem_url(url: &str) -> Result<ObjectId> {
    call("redeemOcapURL", (url,)).await
}

pub async fn forget_peer(peer_id: String) -> Result<()> {
    call("forgetPeer", (peer_id,)).await
}
