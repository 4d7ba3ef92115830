//! The kernel's host: all that joins the pure state machine to a JavaScript runtime.
//! It decides nothing. It turns events into the kernel's inputs, and carries out its effects.

pub mod channel;
pub mod envelope;
pub mod storage;
pub mod stream;

mod alarm;
mod clock;
mod driver;
mod host;
mod js;
mod network;
mod panic;
mod platform;
#[cfg(all(test, not(target_family = "wasm")))]
mod properties;
mod routes;

pub use host::KernelHost;
pub use platform::Platform;
