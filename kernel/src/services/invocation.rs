//! Reads the method name and the arguments of a message to a built-in service.

use crate::smallcaps::{capdata, is_special};
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::KRef;
use indexmap::{IndexMap, IndexSet};
use serde_json::value::RawValue;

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

    /// Reads a number or a bigint.
    pub fn milliseconds(self) -> Result<u64> {
        const MAX_SAFE_INTEGER: f64 = 9_007_199_254_740_991.0;
        let bigint = || self.text()?.strip_prefix('+')?.parse().ok();
        let number = serde_json::from_str::<f64>(self.json).ok().or_else(bigint);
        let number = number.filter(|ms| (0.0..=MAX_SAFE_INTEGER).contains(ms));
        number
            .map(|ms| ms.ceil() as u64)
            .ok_or_else(|| self.must_be("a number of milliseconds, 0 or more"))
    }

    /// Reads a bigint, or a number that is whole.
    pub fn count(self) -> Result<u64> {
        let bigint = || self.text()?.strip_prefix('+')?.parse().ok();
        let count = self.json.parse().ok().or_else(bigint);
        count.ok_or_else(|| self.must_be("a whole number or a bigint, from 0 to 2 ** 64 - 1"))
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
    /// carry authority that is not meant for whoever gets this.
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
                // A reference that names no slot goes on naming none.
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
