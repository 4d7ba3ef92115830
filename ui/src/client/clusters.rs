//! Calls that launch, change and end clusters and their vats.

use super::{Result, call, invoke};
use cooperage_protocol::config::ClusterConfig;
use cooperage_protocol::control::Upgrade;
use cooperage_protocol::ids::{ObjectId, SubclusterId, VatId};
use cooperage_protocol::status::{Launched, Status};
use js_sys::{Array, Uint8Array};

pub async fn read_cluster_file(bytes: &[u8]) -> Result<ClusterConfig> {
    invoke("readClusterFile", &Array::of1(&Uint8Array::from(bytes))).await
}

pub async fn launch_subcluster(config: &ClusterConfig) -> Result<Launched> {
    call("launchSubcluster", (config,)).await
}

pub async fn reload_subcluster(id: SubclusterId) -> Result<Launched> {
    call("reloadSubcluster", (id,)).await
}

pub async fn terminate_subcluster(id: SubclusterId) -> Result<()> {
    call("terminateSubcluster", (id,)).await
}

pub async fn get_status() -> Result<Status> {
    invoke("getStatus", &Array::new()).await
}

pub async fn ping_vat(id: VatId) -> Result<String> {
    call("pingVat", (id,)).await
}

pub async fn restart_vat(id: VatId) -> Result<()> {
    call("restartVat", (id,)).await
}

pub async fn upgrade_vat(id: VatId, upgrade: &Upgrade) -> Result<()> {
    call("upgradeVat", (id, upgrade)).await
}

pub async fn refill_meter(meter: ObjectId, amount: u64) -> Result<()> {
    call("refillMeter", (meter, amount)).await
}

pub async fn terminate_vat(id: VatId) -> Result<()> {
    call("terminateVat", (id,)).await
}
