//! The Cooperage kernel: a state machine with no I/O, clock or randomness.
//! A host opens a [`Kernel`], hands it each [`io::Input`], and carries out each [`io::Effect`].
//!
//! The kernel is made of parts that own their state. Calls go down, and news comes up as events.
//! The modules are listed from the top down, and each may use only those that come after it.
//! `tests/layers.rs` checks that against this list.

// The routing of inputs and events.
mod kernel;

// What clients ask for, and are shown.
pub mod census;
mod control;

mod inspect;

// What the kernel does.
mod clusters;

mod services;

mod remote;
mod vats;

mod refs;

// What the kernel keeps, and what it asks of its host.
mod commit;

mod blobs;
mod events;
mod out;
mod store;
mod timers;

// Plain values.
pub mod io;

mod addressing;
mod smallcaps;

pub use kernel::Kernel;
pub use store::journal::LOSS_KEY;
