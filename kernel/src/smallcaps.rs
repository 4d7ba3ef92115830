//! The little of Endo's smallcaps encoding that the kernel needs for its own values and its
//! services' arguments. Values that vats send each other never come through here.

use crate::state::schema::Settlement;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::KRef;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json, value::RawValue};

/// A string that begins with one of these stands for something else, unless `!` comes first.
fn is_special(text: &str) -> bool {
    text.starts_with(|c| ('!'..='-').contains(&c))
}

pub fn string(text: &str) -> String {
    if is_special(text) {
        format!("!{text}")
    } else {
        text.into()
    }
}

pub fn undefined() -> Value {
    "#undefined".into()
}

pub fn bigint(number: u64) -> Value {
    format!("+{number}").into()
}

/// Encodes plain JSON data.
pub fn data(value: &Value) -> Value {
    match value {
        Value::String(text) => string(text).into(),
        Value::Array(items) => items.iter().map(data).collect(),
        Value::Object(fields) => fields
            .iter()
            .map(|(key, value)| (string(key), data(value)))
            .collect(),
        _ => value.clone(),
    }
}

/// Adds an object to `slots`, and returns what stands for it in the body.
pub fn slot(slots: &mut Vec<KRef>, kref: impl Into<KRef>, interface: &str) -> Value {
    slots.push(kref.into());
    format!("${}.Alleged: {interface}", slots.len() - 1).into()
}

pub fn capdata(encoded: impl std::fmt::Display, slots: Vec<KRef>) -> CapData<KRef> {
    CapData {
        body: format!("#{encoded}").as_str().into(),
        slots,
    }
}

impl Settlement {
    pub fn fulfilled(encoded: Value, slots: Vec<KRef>) -> Self {
        Self {
            rejected: false,
            value: capdata(encoded, slots),
        }
    }

    pub fn object(id: impl Into<KRef>, interface: &str) -> Self {
        let mut slots = Vec::new();
        Self::fulfilled(slot(&mut slots, id, interface), slots)
    }

    pub fn error(message: impl std::fmt::Display) -> Self {
        Self::named_error("Error", &message.to_string())
    }

    /// A `TypeError`, as the same send gives in a vat that has already heard of the resolution.
    pub fn target_is_data() -> Self {
        let message = "the message's target is a promise for data, not for an object";
        Self::named_error("TypeError", message)
    }

    fn named_error(name: &str, message: &str) -> Self {
        let error = json!({ "#error": string(message), "name": name });
        Self {
            rejected: true,
            value: capdata(error, Vec::new()),
        }
    }

    /// Agoric's libraries recognize this very message.
    pub fn vat_terminated() -> Self {
        Self::error("vat terminated")
    }

    pub fn service_ended() -> Self {
        Self::error("the service's subcluster has been terminated")
    }

    pub fn session_ended() -> Self {
        Self::error(
            "the remote reference is broken: one of the two kernels has lost its storage, or has forgotten the other",
        )
    }

    /// The record by which liveslots, vows and notifiers know that asking again may work.
    pub fn disconnection(message: &str, incarnation: u64) -> Self {
        let record = json!({ "incarnationNumber": incarnation, "name": "vatUpgraded", "upgradeMessage": string(message) });
        Self {
            rejected: true,
            value: capdata(record, Vec::new()),
        }
    }
}

/// Says in words what a vat rejected or exited with.
pub fn describe(value: &CapData<KRef>) -> String {
    let body = value.body.to_string();
    let json = body.strip_prefix('#').unwrap_or(&body);
    let parsed: Value = serde_json::from_str(json).unwrap_or_default();
    let message = match parsed["name"].as_str() {
        _ if parsed.is_string() => &parsed,
        Some("vatUpgraded") => &parsed["upgradeMessage"],
        _ => &parsed["#error"],
    };
    match message.as_str() {
        Some(text) => text.strip_prefix('!').unwrap_or(text).into(),
        None => format!("{json:.1000}"),
    }
}

/// A message for one of the kernel's own services. Each argument stays encoded until its
/// method says what it should be.
pub struct Invocation {
    pub method: String,
    args: Vec<Box<RawValue>>,
    slots: Vec<KRef>,
}

#[derive(Clone, Copy)]
pub struct Argument<'a> {
    name: &'static str,
    json: &'a str,
    slots: &'a [KRef],
}

const UNDEFINED: &str = "\"#undefined\"";

impl Invocation {
    pub fn read(methargs: &CapData<KRef>) -> Result<Self> {
        let body = methargs.body.to_string();
        let parsed = body
            .strip_prefix('#')
            .and_then(|json| serde_json::from_str(json).ok());
        let (method, args) = parsed
            .ok_or_else(|| Error::new(Code::InvalidArgument, "the message is not a method call"))?;
        Ok(Self {
            method,
            args,
            slots: methargs.slots.clone(),
        })
    }

    pub fn arg(&self, position: usize, name: &'static str) -> Argument<'_> {
        let json = self.args.get(position).map_or(UNDEFINED, |json| json.get());
        Argument {
            name,
            json,
            slots: &self.slots,
        }
    }

    pub fn unknown_method(&self, known: &str) -> Error {
        Error::new(
            Code::InvalidArgument,
            format!("there is no such method, only {known}"),
        )
    }
}

impl<'a> Argument<'a> {
    pub fn must_be(self, what: &str) -> Error {
        Error::new(
            Code::InvalidArgument,
            format!("{} must be {what}", self.name),
        )
    }

    fn text(self) -> Option<String> {
        serde_json::from_str(self.json).ok()
    }

    pub fn given(self) -> Option<Self> {
        (self.json != UNDEFINED).then_some(self)
    }

    pub fn string(self) -> Result<String> {
        let decode = |text: String| match text.strip_prefix('!') {
            Some(escaped) => Some(escaped.into()),
            None => (!is_special(&text)).then_some(text),
        };
        self.text()
            .and_then(decode)
            .ok_or_else(|| self.must_be("a string"))
    }

    /// A number or a bigint.
    pub fn milliseconds(self) -> Result<u64> {
        const MAX_SAFE_INTEGER: f64 = 9_007_199_254_740_991.0;
        let bigint = || self.text()?.strip_prefix('+')?.parse().ok();
        let number = serde_json::from_str::<f64>(self.json).ok().or_else(bigint);
        let number = number.filter(|ms| (0.0..=MAX_SAFE_INTEGER).contains(ms));
        number
            .map(|ms| ms.ceil() as u64)
            .ok_or_else(|| self.must_be("a number of milliseconds, 0 or more"))
    }

    /// A bigint, or a number that is whole.
    pub fn count(self) -> Result<u64> {
        let bigint = || self.text()?.strip_prefix('+')?.parse().ok();
        (self.json.parse().ok().or_else(bigint))
            .ok_or_else(|| self.must_be("a whole number or a bigint, from 0 to 2 ** 64 - 1"))
    }

    pub fn reference(self) -> Result<KRef> {
        let slot = || {
            let text = self.text()?;
            let position: usize = text
                .strip_prefix(['$', '&'])?
                .split('.')
                .next()?
                .parse()
                .ok()?;
            self.slots.get(position).copied()
        };
        slot().ok_or_else(|| self.must_be("a remotable object, or a promise for one"))
    }

    /// The value, to be passed on with only the slots that it names: the rest of the message may
    /// hold authority that is not meant for whoever gets this.
    pub fn passable(self) -> CapData<KRef> {
        let (mut body, mut slots) = (String::new(), IndexSet::new());
        let mut rest = self.json;
        while let Some(opening) = rest.find('"') {
            let (before, string) = rest.split_at(opening + 1);
            body.push_str(before);
            rest = string;
            if let Some(named) = string.strip_prefix(['$', '&']) {
                let digits = named.bytes().take_while(u8::is_ascii_digit).count();
                let position = named[..digits].parse::<usize>().ok();
                // One that names no slot goes on naming none.
                let slot = position.and_then(|position| self.slots.get(position));
                let position = slot.map_or(self.slots.len(), |slot| slots.insert_full(*slot).0);
                body.push_str(&format!("{}{position}", &string[..1]));
                rest = &named[digits..];
            }
            let mut escaped = false;
            let closing = rest.find(|c| {
                let ends = c == '"' && !escaped;
                escaped = c == '\\' && !escaped;
                ends
            });
            let (string, after) = rest.split_at(closing.map_or(rest.len(), |at| at + 1));
            body.push_str(string);
            rest = after;
        }
        capdata(body + rest, slots.into_iter().collect())
    }

    /// The fields of a record of options, which may be left out and may have no others.
    pub fn options<const N: usize>(self, names: [&'static str; N]) -> Result<[Self; N]> {
        let json = self.given().map_or("{}", |given| given.json);
        let mut fields: IndexMap<String, &RawValue> =
            serde_json::from_str(json).map_err(|_| self.must_be("a record"))?;
        let options = names.map(|name| {
            let json = fields.swap_remove(name).map_or(UNDEFINED, RawValue::get);
            Self {
                name,
                json,
                slots: self.slots,
            }
        });
        match fields.keys().next() {
            Some(other) => Err(self.must_be(&format!(
                "a record of {}, without {other:?}",
                names.join(", ")
            ))),
            None => Ok(options),
        }
    }
}
