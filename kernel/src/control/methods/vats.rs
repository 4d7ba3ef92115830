//! The methods that act on running vats.

use super::evaluate::Evaluation;
use crate::blobs::{Blobs, Fetches};
use crate::control::{Next, Reply};
use crate::events::{Ending, Waiter};
use crate::store::blob::Blob;
use crate::vats::{NewCode, Supervisor, meters, parameters_of};
use cooperage_protocol::config::{CodeSpec, VatConfig, check_parameters};
use cooperage_protocol::control::{Upgrade, VatsRequest, results};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::VatId;
use cooperage_protocol::limits::Limits;

pub fn perform(
    supervisor: &mut Supervisor,
    blobs: &mut Blobs,
    fetches: &mut Fetches,
    limits: &Limits,
    waiter: Waiter,
    request: VatsRequest,
) -> Result<Reply> {
    Ok(match request {
        VatsRequest::PingVat { vat } => {
            supervisor.ping(vat, waiter)?;
            Reply::Later(Next::AnswerPong)
        }
        VatsRequest::RestartVat { vat } => {
            supervisor.restart_for(vat, waiter)?;
            Reply::Later(Next::Answer)
        }
        VatsRequest::UpgradeVat { vat, upgrade } => {
            let label = supervisor.check_not_upgrading(vat)?.label();
            let wanted = vec![(label, read_upgrade(limits, &upgrade)?)];
            fetches.fetch(supervisor.out, waiter, wanted);
            Reply::Later(Next::Upgrade(vat, upgrade))
        }
        VatsRequest::TerminateVat { vat } => {
            supervisor.state.vat(vat)?;
            supervisor.terminate(vat, Ending::ByClient);
            Reply::WhenTidy(Ok(()))
        }
        VatsRequest::TerminateAllVats {} => {
            fetches.cancel_all(&Error::new(Code::Cancelled, "all vats were terminated"));
            for vat in Vec::from_iter(supervisor.state.vats().map(|(vat, _)| vat)) {
                supervisor.terminate(vat, Ending::ByClient);
            }
            Reply::WhenTidy(Ok(()))
        }
        VatsRequest::Revoke { kref } => {
            supervisor.vats.revoke(supervisor.state, kref, waiter)?;
            Reply::Later(Next::Answer)
        }
        VatsRequest::CollectGarbage {} => {
            supervisor.vats.collect_garbage(waiter);
            Reply::Later(Next::AnswerWhenTidy)
        }
        VatsRequest::RefillMeter { meter, amount } => {
            Reply::of::<results::RefillMeter>(meters::refill(supervisor.state, meter, amount)?)
        }
        VatsRequest::Evaluate {
            source,
            variables,
            result_name,
        } => {
            let evaluation = Evaluation {
                source,
                variables: variables.unwrap_or_default(),
                result_name,
            };
            evaluation.begin(supervisor, blobs, limits, waiter)?
        }
    })
}

/// Checks the options of an upgrade, and returns where its code comes from.
fn read_upgrade(limits: &Limits, upgrade: &Upgrade) -> Result<CodeSpec> {
    if let Some(parameters) = &upgrade.parameters {
        check_parameters(parameters, limits)?;
    }
    match (&upgrade.bundle_spec, &upgrade.source_spec) {
        (Some(spec), None) => Ok(CodeSpec::BundleSpec(spec.clone())),
        (None, Some(spec)) => Ok(CodeSpec::SourceSpec(spec.clone())),
        _ => Err(Error::new(
            Code::InvalidArgument,
            "upgradeVat: give exactly one of bundleSpec and sourceSpec",
        )),
    }
}

/// Goes on with `upgradeVat`, whose bundle has arrived or cannot be had.
pub fn upgrade_fetched(
    supervisor: &mut Supervisor,
    limits: &Limits,
    waiter: Waiter,
    vat: VatId,
    upgrade: Upgrade,
    bundles: Result<Vec<(CodeSpec, Blob)>>,
) -> Result<Reply> {
    let (_, bundle) = bundles?.pop().expect("an upgrade fetches one bundle");
    let row = supervisor.state.vat(vat)?;
    let has_new_parameters = upgrade.parameters.is_some();
    let config = VatConfig {
        bundle_spec: upgrade.bundle_spec,
        source_spec: upgrade.source_spec,
        bundle_name: None,
        parameters: upgrade.parameters.or_else(|| row.config.parameters.clone()),
        ..row.config.clone()
    };
    let parameters = match has_new_parameters {
        true => parameters_of(&config),
        false => row.parameters.clone(),
    };
    limits.check_message(parameters.size_bytes())?;
    let code = NewCode {
        hash: bundle.hash,
        fetched: Some(bundle),
        parameters,
        config,
    };
    supervisor.upgrade(vat, code, waiter)?;
    Ok(Reply::Later(Next::Answer))
}
