//! What each control method does. One that returns an error has changed nothing.

use super::Caller;
use crate::blob::Shelf;
use crate::kernel::Kernel;
use crate::remote::Redeemer;
use crate::remote::identity::read_phrase;
use crate::routing::Watcher;
use crate::state::State;
use crate::state::schema::{Message, Pin, Settlement};
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::config::read_config_bytes;
use cooperage_protocol::control::{Request, results};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, ObjectId, VatId};

impl Kernel {
    /// An explicit reset or import is the way out of a failed state.
    fn check_available(&self, request: &Request) -> Result<()> {
        match (&self.halted, request) {
            (None, _)
            | (
                _,
                Request::GetStatus {}
                | Request::ReadClusterFile { .. }
                | Request::Watch { .. }
                | Request::Stop {},
            ) => Ok(()),
            (_, Request::Reset {} | Request::ClearStorage {} | Request::ImportState { .. })
                if !self.is_stopped() =>
            {
                Ok(())
            }
            (Some(why), _) => Err(why.clone()),
        }
    }

    pub(super) fn perform(&mut self, caller: Caller, request: Request) -> Result<()> {
        self.check_available(&request)?;
        macro_rules! answer {
            ($method:ident, $result:expr) => {{
                let result: results::$method = $result;
                self.reply(caller, Ok(result));
            }};
        }
        match request {
            Request::LaunchSubcluster { config } => {
                self.launch_subcluster(caller, config.0.get())?
            }
            Request::ReloadSubcluster { id } => self.reload_subcluster(caller, id)?,
            Request::Reload {} => {
                let last = self
                    .state
                    .subclusters()
                    .filter(|(_, row)| row.system_name.is_none() && !row.evaluation)
                    .last();
                let (id, _) = last.ok_or_else(|| {
                    Error::new(Code::NotFound, "there is no subcluster to reload")
                })?;
                self.reload_subcluster(caller, id)?;
            }
            Request::TerminateSubcluster { id } => {
                self.state.subcluster(id)?;
                self.terminate_subcluster(id);
                self.reply_when_tidy(caller, Ok(()));
            }
            Request::QueueMessage { target, methargs } => {
                self.queue_message(caller, target, methargs)?
            }
            Request::ReadClusterFile { bytes } => answer!(
                ReadClusterFile,
                read_config_bytes(&bytes, &self.options.limits)?
            ),

            Request::GetStatus {} => {
                self.reply_redacted::<results::GetStatus>(caller, &self.status())
            }
            Request::GetSubclusters {} => {
                self.reply_redacted::<results::GetSubclusters>(caller, &self.subcluster_statuses())
            }
            Request::GetSubcluster { id } => {
                self.reply_redacted::<results::GetSubcluster>(caller, &self.subcluster_status(id)?)
            }
            Request::GetSubclusterVats { id } => answer!(
                GetSubclusterVats,
                self.subcluster_status(id)?.vats.into_values().collect()
            ),
            Request::IsVatInSubcluster { vat, id } => answer!(
                IsVatInSubcluster,
                self.state.vat(vat).is_ok_and(|row| row.subcluster == id)
            ),
            Request::GetRootObject { vat } => answer!(GetRootObject, self.state.vat(vat)?.root),
            Request::GetSystemSubclusterRoot { name } => {
                self.system_subcluster_root(caller, name)?
            }

            Request::PingVat { vat } => self.ping_vat(caller, vat)?,
            Request::RestartVat { vat } => self.restart_vat(caller, vat)?,
            Request::UpgradeVat { vat, upgrade } => self.upgrade_vat(caller, vat, upgrade)?,
            Request::TerminateVat { vat } => {
                self.state.vat(vat)?;
                self.terminate_vats(caller, vec![vat]);
            }
            Request::TerminateAllVats {} => {
                self.cancel_fetches(&Error::new(Code::Cancelled, "all vats were terminated"));
                self.terminate_vats(caller, self.state.vats().map(|(id, _)| id).collect());
            }

            Request::Revoke { kref } => self.revoke(caller, kref)?,
            Request::IsRevoked { kref } => answer!(IsRevoked, self.is_revoked(kref)?),
            Request::PinVatRoot { vat } => answer!(PinVatRoot, self.pin_root(vat)?),
            Request::UnpinVatRoot { vat } => answer!(UnpinVatRoot, self.unpin_root(vat)?),
            Request::Retain { kref } => {
                self.state.check_reachable(kref)?;
                self.hold_for(caller, &[kref]);
                answer!(Retain, ());
            }
            Request::Release { kref } => {
                self.release(caller.client, kref);
                self.reply_when_tidy(caller, Ok(()));
            }
            Request::CollectGarbage {} => self.collect_garbage(caller),

            Request::SetName { name, kref } => answer!(SetName, self.set_name(name, kref)?),
            Request::RemoveName { name } => {
                self.remove_name(&name)?;
                self.reply_when_tidy(caller, Ok(()));
            }
            Request::ListNames {} => answer!(ListNames, self.names()),
            Request::Lookup { path } => self.lookup(caller, &path)?,
            Request::Evaluate {
                source,
                variables,
                result_name,
            } => self.evaluate(caller, &source, &variables.unwrap_or_default(), result_name)?,

            Request::RefillMeter { meter, amount } => {
                answer!(RefillMeter, self.refill_meter(meter, amount)?)
            }

            Request::InitRemoteComms { options } => {
                self.init_remote_comms(caller, options.unwrap_or_default())?
            }
            Request::StopRemoteComms {} => answer!(StopRemoteComms, self.stop_remote_comms()),
            Request::GetNetwork {} => answer!(GetNetwork, self.network_status()),
            Request::GetMnemonic {} => answer!(GetMnemonic, self.mnemonic()?),
            Request::GenerateMnemonic { strength } => {
                answer!(GenerateMnemonic, self.generate_mnemonic(strength)?)
            }
            Request::IsValidMnemonic { mnemonic } => {
                answer!(IsValidMnemonic, read_phrase(&mnemonic).is_ok())
            }
            Request::IssueOcapUrl { kref } => {
                self.check_comms_on()?;
                self.state.check_reachable(kref.into())?;
                answer!(IssueOcapUrl, self.issue_url(kref)?)
            }
            Request::RedeemOcapUrl { url } => self.redeem(&url, Redeemer::Client(caller))?,
            Request::Locate { path } => self.locate(caller, &path)?,
            Request::RegisterLocationHints { peer_id, hints } => answer!(
                RegisterLocationHints,
                self.register_location_hints(&peer_id, &hints)?
            ),
            Request::ForgetPeer { peer_id } => {
                self.forget_peer(&peer_id)?;
                self.reply_when_tidy(caller, Ok(()));
            }

            Request::Watch { cursor } => self.observe(caller, cursor),
            Request::SetTracing { on } => {
                answer!(SetTracing, self.live.trace.set(caller.client, on))
            }
            Request::GetTrace {} => answer!(GetTrace, self.live.trace.records()),
            Request::ClearTrace {} => answer!(ClearTrace, self.live.trace.clear()),
            Request::GetGraph {} => answer!(GetGraph, self.graph()),
            Request::QueryRefs { query } => {
                answer!(QueryRefs, self.query_refs(&query.unwrap_or_default()))
            }
            Request::Explain { kref } => answer!(Explain, self.explain(kref)?),
            Request::GetKrefs { vat, vrefs } => answer!(GetKrefs, self.krefs_of(vat, &vrefs)),

            Request::QueryStore { query } => {
                answer!(QueryStore, self.query_store(&query.unwrap_or_default())?)
            }
            Request::ExportState {} => self.export_state(caller),
            Request::ImportState { data } => self
                .import_state(caller, data.0.get())
                .map_err(|error| error.within("the export cannot be imported"))?,
            Request::Reset {} | Request::ClearStorage {} => {
                self.outliving(caller, |kernel| {
                    kernel.replace_state(State::default(), Shelf::default(), "the kernel was reset")
                });
            }
            Request::Stop {} if self.is_stopped() => answer!(Stop, ()),
            Request::Stop {} => self.outliving(caller, Self::stop),
        }
        Ok(())
    }

    fn queue_message(
        &mut self,
        caller: Caller,
        target: KRef,
        methargs: CapData<KRef>,
    ) -> Result<()> {
        self.admit(&methargs)?;
        self.options
            .limits
            .check_nesting(&methargs.body.to_string())?;
        for &kref in [target].iter().chain(&methargs.slots) {
            self.state.check_reachable(kref)?;
        }
        let result = self.state.new_promise();
        self.watch(result, Watcher::Caller(caller));
        self.send(Message {
            target,
            methargs,
            result: Some(result),
            sender: None,
        });
        Ok(())
    }

    /// A subcluster that loses a vat during its launch does not come up without it.
    fn terminate_vats(&mut self, caller: Caller, vats: Vec<VatId>) {
        for vat in vats {
            self.note_failure_in_launch(vat, "it was terminated during the launch");
            self.terminate_vat(vat, Settlement::vat_terminated());
        }
        self.reply_when_tidy(caller, Ok(()));
    }

    fn pin_root(&mut self, vat: VatId) -> Result<ObjectId> {
        let root = self.state.vat(vat)?.root;
        let count = self.state.get::<Pin>(vat).map_or(0, |pin| pin.count);
        self.state.put(
            vat,
            Pin {
                root,
                count: count.saturating_add(1),
            },
        );
        Ok(root)
    }

    fn unpin_root(&mut self, vat: VatId) -> Result<()> {
        match self.state.remove(vat) {
            Some(Pin {
                root,
                count: count @ 2..,
            }) => self.state.put(
                vat,
                Pin {
                    root,
                    count: count - 1,
                },
            ),
            Some(_) => {}
            None => {
                return Err(Error::new(
                    Code::NotFound,
                    format!("the root of {vat} is not pinned"),
                ));
            }
        }
        Ok(())
    }
}
