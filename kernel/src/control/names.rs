//! Pet names: a user's lasting names for objects, the paths that start at them, and
//! expressions evaluated on them.

use super::Caller;
use crate::blob::Blob;
use crate::kernel::Kernel;
use crate::launch::parameters_of;
use crate::routing::Watcher;
use crate::smallcaps;
use crate::state::schema::*;
use cooperage_protocol::config::{ClusterConfig, VatConfig};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, PromiseId, SubclusterId, VatId};
use cooperage_protocol::inspect::NamedRef;
use cooperage_protocol::js_string::JsString;
use indexmap::IndexMap;
use serde_json::{Map, Value, json};

const LONGEST_NAME_CHARS: usize = 128;
const EVALUATOR: &str = "evaluator";

/// A name is never a kref, so that wherever either may be given there is no doubt which it is.
fn check_name(name: &str) -> Result<()> {
    let fault = if name.is_empty() || name.chars().count() > LONGEST_NAME_CHARS {
        format!("it must have 1 to {LONGEST_NAME_CHARS} characters")
    } else if name.contains('.') {
        "a dot separates the parts of a path".into()
    } else if name.trim() != name || name.contains(char::is_control) {
        "it has a control character, or a space at one end".into()
    } else if name.parse::<KRef>().is_ok() {
        "it looks like a kref".into()
    } else {
        return Ok(());
    };
    Err(Error::new(
        Code::InvalidArgument,
        format!("{:?} cannot be a name: {fault}", format!("{name:.200}")),
    ))
}

fn no_such_name(name: &str) -> Error {
    Error::new(
        Code::NotFound,
        format!("there is no name {:?}", format!("{name:.200}")),
    )
}

/// A path whose first part has been looked up.
struct Path<'a> {
    start: KRef,
    rest: Vec<&'a str>,
}

impl Kernel {
    pub(super) fn set_name(&mut self, name: String, kref: KRef) -> Result<()> {
        check_name(&name)?;
        self.state.check_reachable(kref)?;
        self.state.put(name, Name(kref));
        Ok(())
    }

    pub(super) fn remove_name(&mut self, name: &str) -> Result<()> {
        self.state
            .remove::<Name>(name.into())
            .map(drop)
            .ok_or_else(|| no_such_name(name))
    }

    pub(crate) fn names(&self) -> Vec<NamedRef> {
        self.state
            .rows::<Name>()
            .iter()
            .map(|(name, &Name(kref))| NamedRef {
                name: name.clone(),
                kref,
            })
            .collect()
    }

    /// A path may also start at a kref.
    fn read_path<'a>(&self, text: &'a str) -> Result<Path<'a>> {
        let mut parts = text.split('.');
        let first = parts.next().unwrap_or_default();
        let rest: Vec<_> = parts.collect();
        if rest.contains(&"") {
            return Err(Error::new(
                Code::InvalidArgument,
                format!("the path {:?} has an empty part", format!("{text:.200}")),
            ));
        }
        self.options.limits.check_message(text.len())?;
        self.options
            .limits
            .check_queued(self.state.backlog() + rest.len())?;
        let start = match first.parse() {
            Ok(kref) => self.state.check_reachable(kref).map(|()| kref)?,
            Err(_) => {
                self.state
                    .get::<Name>(first.into())
                    .ok_or_else(|| no_such_name(first))?
                    .0
            }
        };
        Ok(Path { start, rest })
    }

    /// Sends the whole chain of `lookup` calls at once.
    fn follow(&mut self, path: &Path) -> KRef {
        path.rest.iter().fold(path.start, |target, part| {
            let result = self.state.new_promise();
            let methargs =
                smallcaps::capdata(json!(["lookup", [smallcaps::string(part)]]), Vec::new());
            self.send(Message {
                target,
                methargs,
                result: Some(result),
                sender: None,
            });
            result.into()
        })
    }

    pub(crate) fn reference_to(&self, slots: &mut Vec<KRef>, kref: KRef) -> Value {
        match kref {
            KRef::Promise(_) => {
                slots.push(kref);
                format!("&{}", slots.len() - 1).into()
            }
            KRef::Object(id) => {
                let interface = self
                    .state
                    .get::<Object>(id)
                    .and_then(|row| row.interface.as_ref());
                smallcaps::slot(
                    slots,
                    kref,
                    &interface.map_or("object".into(), JsString::to_string),
                )
            }
        }
    }

    pub(super) fn lookup(&mut self, caller: Caller, path: &str) -> Result<()> {
        self.watch_path(path, Watcher::Caller(caller))
    }

    pub(super) fn locate(&mut self, caller: Caller, path: &str) -> Result<()> {
        self.check_comms_on()?;
        self.watch_path(path, Watcher::Locating(caller))
    }

    fn watch_path(&mut self, path: &str, watcher: Watcher) -> Result<()> {
        let path = self.read_path(path)?;
        // A named promise may have other watchers, so this one gets a promise of its own.
        let (end, result) = (self.follow(&path), self.state.new_promise());
        self.watch(result, watcher);
        match end {
            KRef::Promise(end) => self.settle_like(result, end),
            object => {
                let mut slots = Vec::new();
                let body = self.reference_to(&mut slots, object);
                self.settle(result, Settlement::fulfilled(body, slots));
            }
        }
        Ok(())
    }

    /// Each evaluation has a vat to itself, so none can see or harm another.
    pub(super) fn evaluate(
        &mut self,
        caller: Caller,
        source: &JsString,
        variables: &IndexMap<String, String>,
        result_name: Option<String>,
    ) -> Result<()> {
        result_name.as_deref().map(check_name).transpose()?;
        self.options.limits.check_message(source.size_bytes())?;
        self.check_room([&VatConfig::default()], [])?;
        let read = |(variable, path)| {
            self.read_path(String::as_str(path))
                .map_err(|error| error.within(format_args!("variable {variable}")))
        };
        let paths = variables.iter().map(read).collect::<Result<Vec<_>>>()?;

        let (mut slots, mut scope) = (Vec::new(), Map::new());
        for (variable, path) in variables.keys().zip(&paths) {
            let kref = self.follow(path);
            scope.insert(
                smallcaps::string(variable),
                self.reference_to(&mut slots, kref),
            );
        }
        // A leading `!` may go before any string, and keeps its text as it is.
        let body = format!(
            r#"["evaluate",["!{}",{}]]"#,
            source.escaped(),
            Value::Object(scope)
        );
        let (target, result) = (self.launch_evaluator(), self.state.new_promise());
        self.watch(
            result,
            result_name.map_or(Watcher::Caller(caller), |name| {
                Watcher::Naming(caller, name)
            }),
        );
        self.send(Message {
            target,
            methargs: smallcaps::capdata(body, slots),
            result: Some(result),
            sender: None,
        });
        Ok(())
    }

    fn launch_evaluator(&mut self) -> KRef {
        let (bundle, vat_config) = (Blob::evaluator(), VatConfig::default());
        let id = SubclusterId(self.state.allocate(Counter::Subcluster));
        let config = ClusterConfig {
            bootstrap: EVALUATOR.into(),
            vats: [(EVALUATOR.into(), vat_config.clone())].into(),
            ..ClusterConfig::default()
        };
        self.state.put(
            id,
            Subcluster {
                config,
                system_name: None,
                evaluation: true,
                bundles: IndexMap::new(),
                phase: Phase::Up,
                replaces: None,
            },
        );
        let parameters = parameters_of(&vat_config);
        let (vat, root) =
            self.create_vat(id, EVALUATOR.into(), vat_config, bundle.hash, parameters);
        self.shelf.add(bundle);
        self.request_start(vat, None);
        root.into()
    }

    /// A result that is data is named by its promise, which keeps the data.
    pub(crate) fn name_result(
        &mut self,
        name: String,
        promise: PromiseId,
        settlement: &Settlement,
    ) {
        if !settlement.rejected {
            self.state.put(
                name,
                Name(settlement.value.as_presence().unwrap_or(promise.into())),
            );
        }
    }

    /// An evaluator with an empty inbox is needed only while it has objects that others hold, or
    /// promises that are still open.
    pub(crate) fn end_evaluator_if_done(&mut self, vat: VatId) {
        let Ok(row) = self.state.vat(vat) else { return };
        let needed = |(_, entry): (KRef, Entry)| {
            entry.vref.is_promise() || (entry.vref.is_ephemeral_export() && entry.reachable)
        };
        if self.state.is_evaluation(row.subcluster)
            && self.state.queue(Place::Vat(vat)).next().is_none()
            && !self.state.clist(vat).any(needed)
        {
            self.terminate_vat(vat, Settlement::vat_terminated());
        }
    }
}
