//! `evaluate`, which runs an expression on variables that are given as paths.

use crate::blobs::Blobs;
use crate::clusters::launch_evaluator;
use crate::control::paths::{Path, check_name};
use crate::control::{Next, Reply};
use crate::events::Waiter;
use crate::refs::reference_to;
use crate::smallcaps;
use crate::store::State;
use crate::store::schema::{Message, Name, Settlement};
use crate::vats::Supervisor;
use cooperage_protocol::config::VatConfig;
use cooperage_protocol::error::Result;
use cooperage_protocol::ids::PromiseId;
use cooperage_protocol::js_string::JsString;
use cooperage_protocol::limits::Limits;
use indexmap::IndexMap;
use serde_json::{Map, Value};

pub struct Evaluation {
    pub source: JsString,
    /// The path of each variable.
    pub variables: IndexMap<String, String>,
    pub result_name: Option<String>,
}

impl Evaluation {
    pub fn begin(
        self,
        supervisor: &mut Supervisor,
        blobs: &mut Blobs,
        limits: &Limits,
        waiter: Waiter,
    ) -> Result<Reply> {
        let Supervisor {
            vats, refs, state, ..
        } = supervisor;
        self.result_name.as_deref().map(check_name).transpose()?;
        limits.check_message(self.source.size_bytes())?;
        vats.check_room(state, [&VatConfig::default()], [])?;
        let mut paths = Vec::new();
        for (variable, text) in &self.variables {
            let path = Path::read(state, limits, text);
            paths.push(path.map_err(|error| error.within(format_args!("variable {variable}")))?);
        }

        let (mut slots, mut scope) = (Vec::new(), Map::new());
        for (variable, path) in self.variables.keys().zip(&paths) {
            let kref = path.follow(refs, state);
            scope.insert(
                smallcaps::string(variable),
                reference_to(state, &mut slots, kref),
            );
        }
        // A leading `!` may go before any string, and keeps its text as it is.
        let (source, scope) = (self.source.escaped(), Value::Object(scope));
        let message = Message {
            target: launch_evaluator(vats, blobs, state).into(),
            methargs: smallcaps::capdata(format!(r#"["evaluate",["!{source}",{scope}]]"#), slots),
            result: Some(refs.new_watched_promise(state, waiter)),
            sender: None,
        };
        refs.send(state, message);
        Ok(Reply::Later(
            self.result_name.map_or(Next::AnswerValue, Next::Name),
        ))
    }
}

/// A result that is data is named by its promise, which keeps the data.
pub fn name_result(state: &mut State, name: String, promise: PromiseId, result: &Settlement) {
    if !result.rejected {
        state.put(
            name,
            Name(result.value.as_presence().unwrap_or(promise.into())),
        );
    }
}
