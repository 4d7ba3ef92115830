//! The text of a row's key: the one module that builds and reads it.

use super::schema::{Counter, Own, Queue};
use super::{HolderId, SessionId};
use cooperage_protocol::ids::{KRef, ObjectId, PromiseId, SubclusterId, VatId, parse_number};
use cooperage_protocol::js_string::JsString;
use cooperage_protocol::vref::VRef;

pub trait Key: Ord + Clone {
    /// Whether the keys that begin with a key's text follow it directly, so that a search by
    /// prefix can start there.
    const ORDERED_AS_TEXT: bool = false;

    fn write(&self, text: &mut String);
    fn parse(text: &str) -> Option<Self>;
}

macro_rules! key_from_display {
    ($($type:ty),*) => {$(
        impl Key for $type {
            fn write(&self, text: &mut String) {
                text.push_str(&self.to_string());
            }
            fn parse(text: &str) -> Option<Self> {
                text.parse().ok()
            }
        }
    )*};
}

key_from_display!(VatId, SessionId, HolderId, SubclusterId);
key_from_display!(ObjectId, PromiseId, KRef, VRef, String);

impl Key for Own {
    fn write(&self, text: &mut String) {
        text.push_str("own");
    }

    fn parse(text: &str) -> Option<Self> {
        (text == "own").then_some(Self)
    }
}

impl Key for u64 {
    fn write(&self, text: &mut String) {
        text.push_str(&self.to_string());
    }

    fn parse(text: &str) -> Option<Self> {
        parse_number(text)
    }
}

impl Key for JsString {
    const ORDERED_AS_TEXT: bool = true;

    fn write(&self, text: &mut String) {
        text.push_str(self.escaped());
    }

    fn parse(text: &str) -> Option<Self> {
        Self::from_escaped(text)
    }
}

impl Key for Queue {
    fn write(&self, text: &mut String) {
        match self {
            Self::Inbox(id) => id.write(text),
            Self::Promise(id) => id.write(text),
            Self::Service(id) => id.write(text),
        }
    }

    fn parse(text: &str) -> Option<Self> {
        (Key::parse(text).map(Self::Inbox))
            .or_else(|| Key::parse(text).map(Self::Promise))
            .or_else(|| Key::parse(text).map(Self::Service))
    }
}

impl Counter {
    fn name(self) -> &'static str {
        match self {
            Self::Subcluster => "subcluster",
            Self::Vat => "vat",
            Self::Object => "object",
            Self::Promise => "promise",
            Self::Serial => "serial",
        }
    }
}

impl Key for Counter {
    fn write(&self, text: &mut String) {
        text.push_str(self.name());
    }

    fn parse(text: &str) -> Option<Self> {
        let all = [
            Self::Subcluster,
            Self::Vat,
            Self::Object,
            Self::Promise,
            Self::Serial,
        ];
        all.into_iter().find(|counter| counter.name() == text)
    }
}

impl<A: Key, B: Key> Key for (A, B) {
    const ORDERED_AS_TEXT: bool = B::ORDERED_AS_TEXT;

    fn write(&self, text: &mut String) {
        self.0.write(text);
        text.push('/');
        self.1.write(text);
    }

    fn parse(text: &str) -> Option<Self> {
        let (a, b) = text.split_once('/')?;
        Some((A::parse(a)?, B::parse(b)?))
    }
}
