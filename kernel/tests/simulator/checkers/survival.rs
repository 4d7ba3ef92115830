//! Nothing that a worker does or suffers ends a vat that has been launched, except an exit and a
//! crank that its meter cannot pay for.

use crate::support::rows;
use cooperage_kernel::Kernel;
use cooperage_protocol::ids::VatId;

fn row_with(kernel: &Kernel, key: &str, text: &str) -> Option<String> {
    let found = rows::get(&kernel.rows(key), key).map(String::from);
    found.filter(|row| row.contains(text))
}

/// Whether the vat is running or suspended, in a subcluster that is up.
pub fn is_launched(kernel: &Kernel, vat: VatId) -> bool {
    let key = format!("vat/{vat}");
    let row = row_with(kernel, &key, r#""life":"active""#)
        .or_else(|| row_with(kernel, &key, r#""life":{"suspended""#));
    let subcluster = row.as_ref().and_then(|row| {
        let (_, rest) = row.split_once(r#""subcluster":""#)?;
        Some(format!("subcluster/{}", rest.split_once('"')?.0))
    });
    subcluster.is_some_and(|key| row_with(kernel, &key, r#""phase":"up""#).is_some())
}
