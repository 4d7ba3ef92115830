//! What the user asked for, kept as it was typed so that it can be recalled and repeated.
//! Paths are followed anew each time that it is carried out.

use super::arguments::Arguments;
use crate::client::{Failure, Result, objects};
use crate::state::{Held, Holds};
use cooperage_protocol::{capdata::CapData, ids::KRef};
use serde_json::{Map, Value as Json};

#[derive(Clone, Default, PartialEq)]
pub struct Message {
    /// A kref, a pet name or a path.
    pub target: String,
    pub method: String,
    pub arguments: String,
}

#[derive(Clone, Default, PartialEq)]
pub struct Evaluation {
    pub source: String,
    /// `bank, alice = bank.accounts.alice`
    pub variables: String,
    pub result_name: String,
}

#[derive(Clone, PartialEq)]
pub enum Request {
    Message(Message),
    Evaluation(Evaluation),
}

impl Message {
    pub fn check(&self) -> std::result::Result<Arguments, String> {
        if self.target.is_empty() {
            return Err("There is no object to send to. Launch a cluster first.".into());
        }
        if self.method.is_empty() {
            return Err("Name the method to call.".into());
        }
        Arguments::parse(&self.arguments)
    }

    async fn send(&self, holds: &Holds) -> Result<CapData<KRef>> {
        let arguments = self.check().map_err(Failure::new)?;
        // What the paths lead to is held until the message has its answer.
        let mut found = Vec::new();
        let target = object_in(
            &self.target,
            &follow(&self.target, holds, &mut found).await?,
        )?;
        let mut values = Vec::new();
        for path in arguments.paths() {
            values.push(follow(path, holds, &mut found).await?);
        }
        objects::send(target, &self.method, &arguments.with(&values)).await
    }
}

/// A bare kref is not looked up, so that a promise can be used before it settles.
pub async fn follow(path: &str, holds: &Holds, found: &mut Vec<Held>) -> Result<CapData<KRef>> {
    if let Ok(kref) = path.parse::<KRef>() {
        let body = kref.as_object().map_or(r#"#"&0""#, |_| r#"#"$0""#).into();
        let slots = vec![kref];
        return Ok(CapData { body, slots });
    }
    let held = holds.keep(objects::lookup(path).await);
    // The message was never sent, so this must not pass for its rejection.
    let value = held
        .answer
        .clone()
        .map_err(|it| Failure::new(it.message).within(path));
    found.push(held);
    value
}

pub fn object_in(path: &str, value: &CapData<KRef>) -> Result<KRef> {
    let kref = path.parse().ok().or(value.as_presence());
    kref.ok_or_else(|| Failure::new(format!("{path} is data, and not an object")))
}

impl Evaluation {
    /// Gives the path of each variable.
    pub fn check(&self) -> std::result::Result<Map<String, Json>, String> {
        if self.source.trim().is_empty() {
            return Err("Write an expression to evaluate.".into());
        }
        let is_identifier = |name: &str| {
            name.starts_with(|first: char| !first.is_numeric())
                && name
                    .chars()
                    .all(|it| it.is_alphanumeric() || "_$".contains(it))
        };
        let mut paths = Map::new();
        for binding in self
            .variables
            .split(',')
            .map(str::trim)
            .filter(|it| !it.is_empty())
        {
            let (variable, path) = binding.split_once('=').unwrap_or((binding, binding));
            let (variable, path) = (variable.trim(), path.trim());
            if !is_identifier(variable) || path.is_empty() {
                return Err(format!(
                    "\"{binding}\" does not bind a variable. Write it as alice = bank.accounts.alice."
                ));
            }
            if paths.insert(variable.into(), path.into()).is_some() {
                return Err(format!("The variable {variable} is bound twice."));
            }
        }
        Ok(paths)
    }

    async fn run(&self) -> Result<CapData<KRef>> {
        let variables = self.check().map_err(Failure::new)?;
        objects::evaluate(&self.source, &variables, self.name()).await
    }

    fn name(&self) -> Option<&str> {
        Some(self.result_name.trim()).filter(|name| !name.is_empty())
    }
}

impl Request {
    pub fn result_name(&self) -> Option<&str> {
        match self {
            Self::Message(_) => None,
            Self::Evaluation(evaluation) => evaluation.name(),
        }
    }

    pub async fn perform(&self, holds: &Holds) -> Held {
        holds.keep(match self {
            Self::Message(message) => message.send(holds).await,
            Self::Evaluation(evaluation) => evaluation.run().await,
        })
    }
}
