//! The control methods that the panel uses, with the kernel's own types.
//! Nothing else in the panel touches the global `kernel`.

mod bridge;
mod failure;

pub use bridge::{call, invoke};
pub use failure::{Failure, Result};

use cooperage_kernel::capdata::CapData;
use cooperage_kernel::config::ClusterConfig;
use cooperage_kernel::ids::{KRef, SubclusterId, VatId};
use cooperage_kernel::protocol::status::Launched;
use js_sys::{Array, Uint8Array};
use serde_json::value::RawValue;

pub async fn read_cluster_file(bytes: &[u8]) -> Result<ClusterConfig> {
    invoke("readClusterFile", &Array::of1(&Uint8Array::from(bytes))).await
}

pub async fn launch_subcluster(config: &ClusterConfig) -> Result<Launched> {
    call("launchSubcluster", (config,)).await
}

pub async fn terminate_subcluster(id: SubclusterId) -> Result<()> {
    call("terminateSubcluster", (id,)).await
}

pub async fn queue_message(
    target: KRef,
    method: &str,
    arguments: &[Box<RawValue>],
) -> Result<CapData<KRef>> {
    call("queueMessage", (target, method, arguments)).await
}

pub async fn ping_vat(id: VatId) -> Result<String> {
    call("pingVat", (id,)).await
}

pub async fn restart_vat(id: VatId) -> Result<()> {
    call("restartVat", (id,)).await
}

pub async fn terminate_vat(id: VatId) -> Result<()> {
    call("terminateVat", (id,)).await
}

pub async fn reset() -> Result<()> {
    invoke("reset", &Array::new()).await
}
