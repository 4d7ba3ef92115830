//! The first half of a launch: checking the cluster file against what the host allows, fetching its
//! bundles, and making the rows of the subcluster and its vats.

use super::{Audience, Clusters, Launch};
use crate::blobs::{Blobs, Fetches};
use crate::events::Waiter;
use crate::io::Ticket;
use crate::services::Services;
use crate::store::blob::Blob;
use crate::store::schema::{Counter, Subcluster, SubclusterPhase};
use crate::vats::{Supervisor, create_vat, parameters_of};
use cooperage_protocol::config::{ClusterConfig, CodeSpec, VatConfig, read_config};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::SubclusterId;

/// The entries of the cluster file's `bundles`, each with where it comes from.
fn named_bundles(config: &ClusterConfig) -> impl Iterator<Item = (&String, CodeSpec)> {
    let bundles = config.bundles();
    bundles.map(|(name, bundle)| (name, CodeSpec::BundleSpec(bundle.bundle_spec.clone())))
}

impl Clusters {
    /// Launches the cluster file that has this JSON text.
    pub fn launch(
        &mut self,
        services: &Services,
        supervisor: &mut Supervisor,
        fetches: &mut Fetches,
        config: &str,
        waiter: Waiter,
    ) -> Result<()> {
        let launch = Launch {
            audience: Audience {
                waiter: Some(waiter),
                system_name: None,
            },
            config: read_config(config, &self.limits)?,
            replaces: None,
        };
        self.begin(services, supervisor, fetches, launch)
    }

    pub(super) fn begin(
        &mut self,
        services: &Services,
        supervisor: &mut Supervisor,
        fetches: &mut Fetches,
        launch: Launch,
    ) -> Result<()> {
        self.check(services, supervisor, &launch)?;
        let config = &launch.config;
        let vats = config.vats.iter();
        let of_vats =
            vats.filter_map(|(name, it)| Some((format!("vat {name:?}"), config.code_of(it)?)));
        let named = named_bundles(config).map(|(name, spec)| (format!("bundles.{name}"), spec));
        let (ticket, wanted) = (supervisor.out.new_ticket(), of_vats.chain(named).collect());
        fetches.fetch(supervisor.out, Waiter::Launch(ticket), wanted);
        self.fetching.insert(ticket, launch);
        Ok(())
    }

    /// Checks that this host allows what the cluster file asks for.
    fn check(&self, services: &Services, supervisor: &Supervisor, launch: &Launch) -> Result<()> {
        let (state, config) = (&*supervisor.state, &launch.config);
        if let Some(old) = launch.replaces {
            state.subcluster(old)?;
        }
        let leaving = launch.replaces.iter();
        let leaving = leaving.flat_map(|old| super::reload::ended_by_reload(state, *old));
        supervisor
            .vats
            .check_room(state, config.vats.values(), leaving)?;
        for name in config.services() {
            services.check_offered(name, launch.audience.system_name.is_some())?;
        }
        for (name, vat) in &config.vats {
            let label = |error: Error| error.within(format_args!("vat {name:?}"));
            self.check_vat(vat).map_err(label)?;
        }
        Ok(())
    }

    fn check_vat(&self, vat: &VatConfig) -> Result<()> {
        let allowed = self.allowed_globals.as_ref();
        let is_refused = |global: &&String| allowed.is_some_and(|names| !names.contains(global));
        if let Some(global) = vat.globals().iter().find(is_refused) {
            let message =
                format!("globals: this host does not allow {global:?} (allowedGlobalNames)");
            return Err(Error::new(Code::InvalidConfig, message));
        }
        let within = self.limits.check_message(parameters_of(vat).size_bytes());
        within.map_err(|error| error.within("parameters"))
    }

    /// The bundles of the launch that has this ticket have arrived, or cannot be had.
    pub fn bundles_fetched(
        &mut self,
        services: &Services,
        supervisor: &mut Supervisor,
        blobs: &mut Blobs,
        ticket: Ticket,
        bundles: Result<Vec<(CodeSpec, Blob)>>,
    ) {
        let launch = self.fetching.remove(&ticket);
        let launch = launch.expect("a launch lasts as long as its fetch");
        // The check is made again, since other vats may have come or gone meanwhile.
        let checked = bundles.and_then(|it| self.check(services, supervisor, &launch).map(|()| it));
        match checked {
            Ok(bundles) => {
                self.create(supervisor, launch, &bundles);
                bundles
                    .into_iter()
                    .for_each(|(_, bundle)| blobs.add(bundle));
            }
            Err(error) => self.announce(launch.audience, Err(error)),
        }
    }

    fn create(
        &mut self,
        supervisor: &mut Supervisor,
        launch: Launch,
        bundles: &[(CodeSpec, Blob)],
    ) {
        let Launch {
            audience,
            config,
            replaces,
        } = launch;
        if let Some(old) = replaces {
            self.cancel_reload_of(supervisor, old);
        }
        let hash_of = |spec: CodeSpec| {
            let fetched = bundles.iter().find(|(other, _)| *other == spec);
            fetched.expect("every bundle has been fetched").1.hash
        };
        let state = &mut *supervisor.state;
        let id = SubclusterId(state.allocate(Counter::Subcluster));
        for (name, vat) in &config.vats {
            if let Some(bundle) = config.code_of(vat).map(hash_of) {
                let parameters = parameters_of(vat);
                let (vat, _) = create_vat(state, id, name.clone(), vat.clone(), bundle, parameters);
                supervisor.vats.request_start(vat, None);
            }
        }
        let named = named_bundles(&config).map(|(name, spec)| (name.clone(), hash_of(spec)));
        let row = Subcluster {
            bundles: named.collect(),
            config,
            system_name: audience.system_name.clone(),
            evaluation: false,
            phase: SubclusterPhase::Starting,
            replaces,
        };
        state.put(id, row);
        let root = state.bootstrap_root(id).ok();
        self.starting.insert(id, (audience, root));
    }
}
