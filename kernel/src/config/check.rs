//! The rules of a cluster file that its shape alone does not express.

use super::{ClusterConfig, GRANTABLE_GLOBALS, VatConfig};
use crate::error::{Code, Error, Result};

fn invalid<T>(message: String) -> Result<T> {
    Err(Error::new(Code::InvalidConfig, message))
}

impl ClusterConfig {
    pub(super) fn check(&self) -> Result<()> {
        if !self.vats.contains_key(&self.bootstrap) {
            return invalid(format!(
                "bootstrap: there is no vat {:?} in vats",
                self.bootstrap
            ));
        }
        for (name, vat) in &self.vats {
            self.check_vat(vat)
                .map_err(|error| error.within(format_args!("vat {name:?}")))?;
        }
        Ok(())
    }

    fn check_vat(&self, vat: &VatConfig) -> Result<()> {
        let sources = [&vat.bundle_spec, &vat.source_spec, &vat.bundle_name];
        if sources.into_iter().flatten().count() != 1 {
            return invalid("give exactly one of bundleSpec, sourceSpec and bundleName".into());
        }
        if let (Some(name), None) = (&vat.bundle_name, self.code_of(vat)) {
            return invalid(format!(
                "bundleName: there is no bundle {name:?} in bundles"
            ));
        }
        match vat
            .globals()
            .iter()
            .find(|name| !GRANTABLE_GLOBALS.contains(&name.as_str()))
        {
            Some(name) => invalid(format!(
                "globals: {name:?} is not a global that can be granted"
            )),
            None => Ok(()),
        }
    }
}
