//! What becomes of a key that the config's types do not have: refused with its own
//! reason, passed over because ocap-kernel's files may hold it, or taken for a misspelling.

use super::fault::{Fault, nearest};

/// `Ok` if the key is to be passed over. `owner` is the name of the struct it was found in.
pub fn judge_key(owner: &str, key: &str, is_null: bool, known: &[&str]) -> Result<(), Fault> {
    let refusal = match (owner, key) {
        (_, "io" | "platformConfig") if is_null => return Ok(()),
        (_, "io") => "not supported: give the vats a service of the host instead",
        (_, "platformConfig") => {
            "not supported: for fetch, name it in globals and give network.allowedHosts"
        }
        // ocap-kernel takes any key here, and reads none.
        ("CreationOptions", _) => {
            return match nearest(key, known) {
                Some(_) => Err(Fault::unknown_key(key, known)),
                None => Ok(()),
            };
        }
        // ocap-kernel gives a bundle the shape of a vat.
        ("BundleConfig", "parameters" | "globals" | "network" | "creationOptions") => return Ok(()),
        ("BundleConfig", "sourceSpec" | "bundleName") => {
            "not supported in bundles: give a bundleSpec"
        }
        _ => return Err(Fault::unknown_key(key, known)),
    };
    Err(Fault::of_key(key, refusal))
}
