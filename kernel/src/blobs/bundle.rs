//! What the kernel checks of a bundle, which it otherwise only stores and passes on.

use crate::store::blob::{Blob, Kind};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::limits::Limits;
use cooperage_protocol::worker::Json;
use serde::Deserialize;
use serde_json::value::RawValue;

fn bad(cause: impl Into<String>) -> Error {
    Error::new(Code::BadBundle, cause)
}

/// The bundle that stands for the vat of `evaluate`, whose code is built into every worker.
pub fn evaluator_bundle() -> Blob {
    let json = serde_json::from_str(r#"{"moduleFormat":"evaluator"}"#);
    Blob::of_json(Kind::Bundle, json.expect("this is JSON"))
}

/// Checks as much of a fetched bundle as can be told without running it.
pub fn read_bundle(bytes: &[u8], limits: &Limits) -> Result<Blob> {
    #[derive(Deserialize)]
    struct Fields<'a> {
        #[serde(rename = "moduleFormat")]
        format: Option<String>,
        #[serde(borrow)]
        code: Option<&'a RawValue>,
        #[serde(borrow, rename = "endoZipBase64")]
        zip: Option<&'a RawValue>,
    }

    limits.check_bundle(bytes.len())?;
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let json: Json =
        serde_json::from_slice(bytes).map_err(|error| bad(format!("not JSON: {error}")))?;
    let fields = serde_json::from_str::<Fields>(json.get())
        .ok()
        .filter(|_| json.get().starts_with('{'));
    let fields =
        fields.ok_or_else(|| bad("not a bundle, which is a JSON object with a moduleFormat"))?;
    let (name, code) = match fields.format.as_deref() {
        Some("iife") => ("code", fields.code),
        Some("endoZipBase64") => ("endoZipBase64", fields.zip),
        Some(other) => {
            return Err(bad(format!(
                "its moduleFormat is {other:?}, not \"iife\" or \"endoZipBase64\""
            )));
        }
        None => return Err(bad("it has no moduleFormat")),
    };
    if !code.is_some_and(|code| code.get().starts_with('"')) {
        return Err(bad(format!("it has no {name} string")));
    }
    Ok(Blob::of_json(Kind::Bundle, json))
}
