//! The `vatAdmin` service and its admin nodes. It makes vats only from its own subcluster's
//! `bundles`, inside that subcluster, with no globals and no network, so holding it gives no
//! authority that the cluster file does not show.

use super::Answer;
use crate::blob::Hash;
use crate::kernel::Kernel;
use crate::smallcaps::{self, Argument, Invocation};
use crate::state::schema::*;
use crate::vats::{NewCode, StartWaiter};
use cooperage_protocol::config::{CreationOptions, Engine, VatConfig};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, ObjectId, PromiseId, SubclusterId, VatId};
use cooperage_protocol::vref::VRef;
use serde_json::json;

impl Kernel {
    pub(super) fn vat_admin(
        &mut self,
        subcluster: SubclusterId,
        call: &Invocation,
        message: &Message,
    ) -> Answer {
        let meter = match call.method.as_str() {
            "createVat" => return self.admin_create_vat(subcluster, call, message),
            "createMeter" => {
                let remaining = call.arg(0, "the computrons remaining").count()?;
                let threshold = call.arg(1, "the threshold").given().map(Argument::count);
                self.new_meter(
                    subcluster,
                    Some(remaining),
                    threshold.transpose()?.unwrap_or(0),
                )
            }
            "createUnlimitedMeter" => self.new_meter(subcluster, None, 0),
            _ => return Err(call.unknown_method("createVat, createMeter and createUnlimitedMeter")),
        };
        Ok(Some(Settlement::object(meter, "meter")))
    }

    fn meter_in(&self, argument: Argument) -> Result<ObjectId> {
        let object = argument.reference().ok().and_then(KRef::as_object);
        (object.filter(|id| self.meter(*id).is_ok() && self.home(*id).is_ok()))
            .ok_or_else(|| argument.must_be("a meter from createMeter or createUnlimitedMeter"))
    }

    fn admin_create_vat(
        &mut self,
        subcluster: SubclusterId,
        call: &Invocation,
        message: &Message,
    ) -> Answer {
        let (bundle_name, bundle) = self.named_bundle(subcluster, call)?;
        let [name, parameters, meter, engine] =
            call.arg(1, "the options")
                .options(["name", "vatParameters", "meter", "engine"])?;
        let meter = meter
            .given()
            .map(|meter| self.meter_in(meter))
            .transpose()?;
        let on_snapshot = match engine.given().map(Argument::string).transpose()?.as_deref() {
            None => meter.is_some(),
            Some("snapshot") => true,
            Some("native") if meter.is_none() => false,
            Some(_) => {
                return Err(engine.must_be(r#""snapshot", or "native" for a vat with no meter"#));
            }
        };
        let mut name = name
            .given()
            .map(Argument::string)
            .transpose()?
            .unwrap_or_else(|| bundle_name.clone());

        while self
            .state
            .members(subcluster)
            .any(|(_, vat)| vat.name == name)
        {
            name = format!("{name}-{}", VatId(self.state.peek(Counter::Vat)));
        }

        let config = VatConfig {
            bundle_name: Some(bundle_name),
            creation_options: on_snapshot.then(|| CreationOptions {
                engine: Some(Engine::Snapshot),
                ..CreationOptions::default()
            }),
            ..VatConfig::default()
        };
        // A `bootstrap` has as much room in a reload as it had in the first launch.
        let replaced = self.state.replaced_by(subcluster).into_iter();
        self.check_room(
            [&config],
            replaced.flat_map(|id| self.state.vat_configs(id)),
        )?;
        let parameters = parameters
            .given()
            .map_or_else(|| crate::launch::parameters_of(&config), Argument::passable);
        let (vat, _) = self.create_vat(subcluster, name, config, bundle, parameters);
        let done = self.state.new_promise();
        let admin = self.state.new_object(Owner::Service(
            subcluster,
            ServiceKind::AdminNode { vat, done },
        ));
        self.state.update(vat, |row: &mut Vat| {
            (row.admin, row.meter) = (Some(admin), meter)
        });
        let serial = self.begin_call(message);
        self.request_start(vat, Some(StartWaiter::Create(serial)));
        Ok(None)
    }

    fn named_bundle(&self, subcluster: SubclusterId, call: &Invocation) -> Result<(String, Hash)> {
        let name = call.arg(0, "the bundle's name").string()?;
        match self.state.subcluster(subcluster)?.bundles.get(&name) {
            Some(hash) => Ok((name, *hash)),
            None => Err(Error::new(
                Code::NotFound,
                format!("there is no bundle {name:?} in this cluster's bundles"),
            )),
        }
    }

    pub(super) fn admin_node(
        &mut self,
        vat: VatId,
        done: PromiseId,
        call: &Invocation,
        message: &Message,
    ) -> Answer {
        match call.method.as_str() {
            "done" => {
                if let Some(result) = message.result {
                    self.settle_like(result, done);
                }
                Ok(None)
            }
            "terminateWithFailure" => {
                self.terminate_vat(
                    vat,
                    Settlement {
                        rejected: true,
                        value: call.arg(0, "the reason").passable(),
                    },
                );
                Ok(Some(Settlement::fulfilled(
                    smallcaps::undefined(),
                    Vec::new(),
                )))
            }
            "upgrade" => {
                let row = self.state.vat(vat)?;
                let (name, hash) = self.named_bundle(row.subcluster, call)?;
                let [parameters] = call.arg(1, "the options").options(["vatParameters"])?;
                let parameters = parameters
                    .given()
                    .map_or_else(|| row.parameters.clone(), Argument::passable);
                self.check_outlasts_heap(vat, &parameters.slots)?;
                let config = VatConfig {
                    bundle_name: Some(name),
                    ..row.config.clone()
                };
                let serial = self.begin_call(message);
                if let Err(error) = self.begin_upgrade(
                    vat,
                    NewCode {
                        hash,
                        fetched: None,
                        parameters,
                        config,
                    },
                    StartWaiter::Upgrade(serial),
                ) {
                    self.answer_admin_upgrade(serial, vat, Err(error));
                }
                Ok(None)
            }
            _ => Err(call.unknown_method("done, terminateWithFailure and upgrade")),
        }
    }

    /// The next incarnation would be handed a name that only this one's heap can make sense of.
    fn check_outlasts_heap(&self, vat: VatId, krefs: &[KRef]) -> Result<()> {
        let mut lines = (krefs.iter()).filter_map(|kref| self.state.get::<Entry>((*kref, vat)));
        let in_heap =
            |vref: VRef| vref.is_ephemeral_export() || matches!(vref, VRef::OwnPromise(_));
        if lines.any(|line| in_heap(line.vref)) {
            return Err(Error::new(
                Code::InvalidArgument,
                "vatParameters holds a promise or a non-durable object of the vat itself, which the upgrade would end",
            ));
        }
        Ok(())
    }

    pub(crate) fn answer_create_vat(&mut self, serial: u64, vat: VatId, outcome: Result<()>) {
        let settlement = outcome.and_then(|()| self.state.vat(vat)).map(|row| {
            let mut slots = Vec::new();
            let admin = row
                .admin
                .map(|admin| smallcaps::slot(&mut slots, admin, "adminNode"));
            let root = smallcaps::slot(&mut slots, row.root, "root");
            Settlement::fulfilled(json!({ "adminNode": admin, "root": root }), slots)
        });
        self.finish_call(
            serial,
            settlement.unwrap_or_else(|error| Settlement::error(error.within("createVat"))),
        );
    }

    pub(crate) fn answer_admin_upgrade(&mut self, serial: u64, vat: VatId, outcome: Result<()>) {
        let row = outcome.and_then(|()| self.state.vat(vat));
        let settlement = row.map(|row| {
            Settlement::fulfilled(json!({ "incarnationNumber": row.incarnation }), Vec::new())
        });
        self.finish_call(
            serial,
            settlement.unwrap_or_else(|error| Settlement::error(error.within("upgrade"))),
        );
    }
}
