//! A marshalled value: a body in Endo's smallcaps encoding, and the references it names.
//! Between vats the body is opaque; only the slots are translated.

use crate::js_string::JsString;
use serde::{Deserialize, Serialize};

/// `R` is the kind of reference, so that a vat's slots cannot pass for the kernel's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct CapData<R> {
    pub body: JsString,
    pub slots: Vec<R>,
}

/// What a slot counts for against the size limit of a message.
const SLOT_BYTES: usize = 16;

impl<R: Copy> CapData<R> {
    pub fn map<T>(&self, translate: impl FnMut(R) -> T) -> CapData<T> {
        CapData {
            body: self.body.clone(),
            slots: self.slots.iter().copied().map(translate).collect(),
        }
    }

    pub fn try_map<T, E>(&self, translate: impl FnMut(R) -> Result<T, E>) -> Result<CapData<T>, E> {
        let slots = self
            .slots
            .iter()
            .copied()
            .map(translate)
            .collect::<Result<_, E>>()?;
        Ok(CapData {
            body: self.body.clone(),
            slots,
        })
    }

    pub fn size_bytes(&self) -> usize {
        self.body.size_bytes() + self.slots.len() * SLOT_BYTES
    }

    /// The object that this value is, when it is a bare reference and not data holding one.
    pub fn as_presence(&self) -> Option<R> {
        match self.slots[..] {
            [slot] if self.body.escaped().starts_with(r#"#\"$0"#) => Some(slot),
            _ => None,
        }
    }
}
