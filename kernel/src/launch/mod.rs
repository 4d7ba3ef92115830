//! Launching a subcluster: fetch its bundles, start its vats together, send `bootstrap` once.
//! Until its result is fulfilled, any failure ends the whole subcluster.

mod bootstrap;
mod reload;
mod system;

use crate::blob::{Blob, Hash};
use crate::control::Caller;
use crate::fetch::Purpose;
use crate::kernel::Kernel;
use crate::routing::Watcher;
use crate::smallcaps;
use crate::state::schema::*;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::config::{ClusterConfig, CodeSpec, Engine, VatConfig, read_config};
use cooperage_protocol::control::results;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, ObjectId, SubclusterId, VatId};
use cooperage_protocol::vref::VRef;
use serde_json::json;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Asker {
    caller: Option<Caller>,
    system_name: Option<String>,
    /// Kept because a bootstrap vat may exit before its result is known.
    root: Option<ObjectId>,
}

pub struct Launch {
    pub asker: Asker,
    pub config: ClusterConfig,
    /// The subcluster that a reload terminates if this launch succeeds.
    replaces: Option<SubclusterId>,
}

#[derive(Default)]
pub struct Launches {
    askers: BTreeMap<SubclusterId, Asker>,
    /// Those who want the root of a system subcluster that is still being launched.
    root_waiters: Vec<(String, Caller)>,
}

pub fn parameters_of(config: &VatConfig) -> CapData<KRef> {
    smallcaps::capdata(
        config
            .parameters
            .as_ref()
            .map_or(json!({}), smallcaps::data),
        Vec::new(),
    )
}

impl Kernel {
    pub(crate) fn launch_subcluster(&mut self, caller: Caller, config: &str) -> Result<()> {
        let config = read_config(config, &self.options.limits)?;
        self.launch(Launch {
            asker: Asker {
                caller: Some(caller),
                ..Asker::default()
            },
            config,
            replaces: None,
        })
    }

    fn launch(&mut self, launch: Launch) -> Result<()> {
        self.check_launch(&launch)?;
        let config = &launch.config;
        let vats = config
            .vats
            .iter()
            .filter_map(|(name, vat)| Some((format!("vat {name:?}"), config.code_of(vat)?)));
        let named = config.bundles().map(|(name, bundle)| {
            (
                format!("bundles.{name}"),
                CodeSpec::BundleSpec(bundle.bundle_spec.clone()),
            )
        });
        self.fetch_bundles(
            vats.chain(named).collect(),
            Purpose::Launch(Box::new(launch)),
        );
        Ok(())
    }

    /// Whether the limits on vats allow these to come, if those go.
    pub(crate) fn check_room<'a>(
        &self,
        coming: impl IntoIterator<Item = &'a VatConfig>,
        leaving: impl IntoIterator<Item = &'a VatConfig>,
    ) -> Result<()> {
        let (mut all, mut native) = (self.state.index().vats, self.state.index().native_vats);
        let weight = |config: &VatConfig| usize::from(config.engine() == Engine::Native);
        for config in coming {
            (all, native) = (all + 1, native + weight(config));
        }
        for config in leaving {
            (all, native) = (all - 1, native - weight(config));
        }
        self.options.limits.check_vats(all, native)
    }

    /// Whether this host allows what the config asks for.
    fn check_launch(&self, launch: &Launch) -> Result<()> {
        if let Some(old) = launch.replaces {
            self.state.subcluster(old)?;
        }
        let leaving = (launch.replaces.iter()).flat_map(|old| self.state.ended_by_reload(*old));
        self.check_room(launch.config.vats.values(), leaving)?;
        for name in launch.config.services() {
            self.check_service(name, launch.asker.system_name.is_some())?;
        }
        for (name, vat) in &launch.config.vats {
            let label = |error: Error| error.within(format_args!("vat {name:?}"));
            let allowed = |global| {
                self.options
                    .allowed_global_names
                    .as_ref()
                    .is_none_or(|names| names.contains(global))
            };
            if let Some(global) = vat.globals().iter().find(|global| !allowed(global)) {
                let message =
                    format!("globals: this host does not allow {global:?} (allowedGlobalNames)");
                return Err(label(Error::new(Code::InvalidConfig, message)));
            }
            self.options
                .limits
                .check_message(parameters_of(vat).size_bytes())
                .map_err(|error| label(error.within("parameters")))?;
        }
        Ok(())
    }

    pub(crate) fn launch_fetched(&mut self, launch: Launch, fetched: &[(CodeSpec, Blob)]) {
        // Other vats may have come or gone meanwhile.
        if let Err(error) = self.check_launch(&launch) {
            return self.answer_launch(launch.asker, Err(error));
        }
        let Launch {
            asker,
            config,
            replaces,
        } = launch;
        if let Some(old) = replaces {
            self.cancel_reload_of(old);
        }
        let hash_of = |spec| {
            fetched
                .iter()
                .find(|(other, _)| *other == spec)
                .map(|(_, bundle)| bundle.hash)
        };
        let id = SubclusterId(self.state.allocate(Counter::Subcluster));
        for (name, vat) in &config.vats {
            if let Some(bundle) = config.code_of(vat).and_then(hash_of) {
                let (vat, _) =
                    self.create_vat(id, name.clone(), vat.clone(), bundle, parameters_of(vat));
                self.request_start(vat, None);
            }
        }
        let named = config.bundles().filter_map(|(name, bundle)| {
            Some((
                name.clone(),
                hash_of(CodeSpec::BundleSpec(bundle.bundle_spec.clone()))?,
            ))
        });
        let bundles = named.collect();
        self.state.put(
            id,
            Subcluster {
                config,
                system_name: asker.system_name.clone(),
                evaluation: false,
                bundles,
                phase: Phase::Starting,
                replaces,
            },
        );
        for (_, bundle) in fetched {
            self.shelf.add(bundle.clone());
        }
        let root = self.state.bootstrap_root(id).ok();
        self.live
            .launches
            .askers
            .insert(id, Asker { root, ..asker });
    }

    pub(crate) fn create_vat(
        &mut self,
        subcluster: SubclusterId,
        name: String,
        config: VatConfig,
        bundle: Hash,
        parameters: CapData<KRef>,
    ) -> (VatId, ObjectId) {
        let id = VatId(self.state.allocate(Counter::Vat));
        let root = self.state.new_object(Owner::Vat(id));
        self.state.put((root.into(), id), Entry::new(VRef::ROOT));
        let computrons = config.options().computrons;
        let meter = computrons.map(|computrons| self.new_meter(subcluster, Some(computrons), 0));
        self.state.put(
            id,
            Vat {
                name,
                subcluster,
                config,
                bundle,
                parameters,
                root,
                admin: None,
                meter,
                incarnation: 0,
                failures: 0,
                life: Life::New,
            },
        );
        (id, root)
    }

    fn take_asker(&mut self, id: SubclusterId) -> Asker {
        let system_name = || self.state.get::<Subcluster>(id)?.system_name.clone();
        self.live
            .launches
            .askers
            .remove(&id)
            .unwrap_or_else(|| Asker {
                system_name: system_name(),
                ..Asker::default()
            })
    }

    /// A vat that was listed in the config and fails during the launch takes the launch with it.
    pub(crate) fn note_failure_in_launch(&mut self, vat: VatId, cause: &str) {
        let Some(row) = self.state.vat(vat).ok().filter(|row| row.admin.is_none()) else {
            return;
        };
        if self.is_launching(row.subcluster) {
            self.abort_launch(
                row.subcluster,
                Error::new(Code::StartFailed, cause).within(row.label()),
            );
        }
    }

    pub(crate) fn is_launching(&self, id: SubclusterId) -> bool {
        self.state
            .subcluster(id)
            .is_ok_and(|row| row.phase != Phase::Up)
    }

    /// Ends the subcluster, and gives `error` to whoever still waits for its launch.
    pub(crate) fn abort_launch(&mut self, id: SubclusterId, error: Error) {
        let asker = self.is_launching(id).then(|| self.take_asker(id));
        self.end_subcluster(id);
        if let Some(asker) = asker {
            self.answer_launch(asker, Err(error));
        }
    }

    pub(crate) fn answer_launch(
        &mut self,
        asker: Asker,
        outcome: Result<results::LaunchSubcluster>,
    ) {
        let waiters = self
            .live
            .launches
            .root_waiters
            .extract_if(.., |(name, _)| asker.system_name.as_ref() == Some(name));
        for (_, caller) in waiters.collect::<Vec<_>>() {
            self.reply::<results::GetSystemSubclusterRoot>(
                caller,
                outcome.clone().map(|launched| launched.root_kref),
            );
        }
        match (asker.caller, outcome) {
            (Some(caller), Ok(launched)) => {
                self.hold_for(caller, &launched.bootstrap_result.slots);
                self.reply(caller, Ok(launched));
            }
            (Some(caller), Err(error)) => self.reply_when_tidy(caller, Err(error)),
            (None, Err(error)) => {
                let what = asker.system_name.map_or("a subcluster".into(), |name| {
                    format!("system subcluster {name:?}")
                });
                self.log_error(None, format_args!("{what} failed to launch: {error}"));
            }
            (None, Ok(_)) => {}
        }
    }

    pub(crate) fn resume_launches(&mut self) {
        for (id, phase) in self
            .state
            .subclusters()
            .map(|(id, row)| (id, row.phase))
            .collect::<Vec<_>>()
        {
            match phase {
                Phase::Starting => self.abort_launch(
                    id,
                    Error::new(
                        Code::Cancelled,
                        "the kernel was restarted while its vats were starting",
                    ),
                ),
                Phase::Bootstrapping(result) => self.watch(result, Watcher::Launch(id)),
                Phase::Up | Phase::Ending => {}
            }
        }
    }
}
