//! The control methods that the panel uses, by subject, with the kernel's own types.
//! Nothing else in the panel touches the global `kernel`.

mod bridge;
pub mod clusters;
mod failure;
pub mod objects;
pub mod store;
pub mod trace;

pub use bridge::call;
pub use failure::{Failure, Result};

use bridge::invoke;
use js_sys::Array;
use serde::de::IgnoredAny;

pub async fn reset() -> Result<()> {
    invoke("reset", &Array::new()).await
}

/// Ends the kernel, whatever its state, and starts a new one on what is stored.
pub async fn restart_kernel() -> Result<()> {
    let status = invoke::<IgnoredAny>("restartKernel", &Array::new()).await;
    status.map(drop)
}
