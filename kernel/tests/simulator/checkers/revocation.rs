//! An object that has been revoked is revoked under every kref that it later has.
//!
//! A vat writes the identity of each object that it has exported to its store, and deletes it when
//! it frees the object. So the rows say which object a kref stands for, with no help from the kernel.

use crate::simulator::coverage::{Coverage, Event};
use crate::simulator::vat::IDENTITY_PREFIX;
use crate::support::rows::{self, Rows};
use std::collections::BTreeSet;

/// The identities of the objects whose revocation has been answered.
#[derive(Default)]
pub struct Revocations(BTreeSet<String>);

/// The kref and the identity of each object in its owner's c-list, and whether the owner has been
/// told to drop it.
fn exports(all: &Rows) -> impl Iterator<Item = (&str, &str, bool)> {
    rows::under(all, "clist/").filter_map(|(key, json)| {
        let (kref, vat) = key.split_once('/')?;
        let (vref, _) = json.strip_prefix(r#"{"vref":"o+"#)?.split_once('"')?;
        let identity = rows::get(all, &format!("store/{vat}/{IDENTITY_PREFIX}o+{vref}"))?;
        Some((kref, identity, json.contains(r#""reachable":false"#)))
    })
}

impl Revocations {
    pub fn answered(&mut self, kref: &str, disk: &Rows) {
        let found = exports(disk).filter(|(exported, ..)| *exported == kref);
        self.0.extend(found.map(|(_, identity, _)| identity.into()));
    }

    pub fn check(&self, all: &Rows, coverage: &mut Coverage) {
        if self.0.is_empty() {
            return;
        }
        for (kref, identity, is_dropped) in exports(all) {
            if self.0.contains(identity) {
                coverage.saw_if(is_dropped, Event::RevokedAndDropped);
                let object = rows::get(all, &format!("object/{kref}")).unwrap();
                assert!(
                    object.contains(r#""revoked":true"#),
                    "revocation: the revoked object {identity} has come back as {kref}"
                );
            }
        }
    }
}
