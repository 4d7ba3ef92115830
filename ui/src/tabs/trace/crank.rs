//! One recorded crank, and the words for it.

use cooperage_protocol::inspect::{TraceKind, TraceRecord};
use std::{cell::OnceCell, ops::Deref, rc::Rc};

/// Cheap to clone and to compare, since a record never changes.
#[derive(Clone)]
pub struct Crank(Rc<(TraceRecord, OnceCell<String>)>);

impl From<TraceRecord> for Crank {
    fn from(record: TraceRecord) -> Self {
        Self(Rc::new((record, OnceCell::new())))
    }
}

impl Deref for Crank {
    type Target = TraceRecord;

    fn deref(&self) -> &TraceRecord {
        &self.0.0
    }
}

impl PartialEq for Crank {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Crank {
    pub fn title(&self) -> String {
        let target = self.target.map(|it| it.to_string()).unwrap_or_default();
        match self.kind {
            TraceKind::Message => format!("{}()", self.method.as_deref().unwrap_or("")),
            TraceKind::Fulfilment => format!("{target} fulfilled"),
            TraceKind::Rejection => format!("{target} rejected"),
            TraceKind::Start => "start".into(),
            TraceKind::Event => "timer or I/O".into(),
            TraceKind::Garbage => "collect garbage".into(),
            TraceKind::Ping => "ping".into(),
        }
    }

    /// Names its style, and its category in an export.
    pub fn category(&self) -> &'static str {
        match self.kind {
            TraceKind::Message => "message",
            TraceKind::Fulfilment | TraceKind::Rejection => "notification",
            TraceKind::Start | TraceKind::Event => "event",
            TraceKind::Garbage | TraceKind::Ping => "housekeeping",
        }
    }

    /// A crank that was undone is always of interest.
    pub fn is_housekeeping(&self) -> bool {
        matches!(self.kind, TraceKind::Garbage | TraceKind::Ping) && self.failure.is_none()
    }

    /// How it went wrong, if it did.
    pub fn trouble(&self) -> Option<&'static str> {
        let mut settled = self.settled.iter();
        if self.failure.is_some() {
            Some("undone")
        } else if settled.any(|it| it.rejected && Some(it.promise) == self.result) {
            Some("rejected")
        } else {
            None
        }
    }

    /// `needle` must be in lower case.
    pub fn mentions(&self, needle: &str) -> bool {
        let text = self.0.1.get_or_init(|| {
            let mut parts = vec![self.title()];
            parts.extend(self.trouble().map(String::from));
            parts.extend(self.failure.clone());
            parts.extend(self.target.map(|it| it.to_string()));
            parts.extend(self.result.map(|it| it.to_string()));
            let values = self.settled.iter().map(|it| &it.value);
            for value in self.payload.iter().chain(values) {
                parts.push(value.body.clone());
                parts.extend(value.slots.iter().map(ToString::to_string));
            }
            parts.join("\n").to_lowercase()
        });
        text.contains(needle)
    }
}
