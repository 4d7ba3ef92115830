//! The Cooperage kernel: a state machine with no I/O, clock or randomness.
//! A host opens a [`Kernel`], hands it each [`io::Input`], and carries out each [`io::Effect`].

// The surface, and the values that cross it.
pub mod census;
pub mod io;

// What is kept, and how it reaches the disk.
mod blob;
mod bundle;
mod commit;
mod loads;
mod state;
mod storage;

// What happens.
mod boot;
mod clock;
mod control;
mod crank;
mod fetch;
mod gc;
mod heaps;
mod inspect;
mod kernel;
mod launch;
mod meters;
mod random;
mod remote;
mod routing;
mod services;
mod smallcaps;
mod vats;

pub use kernel::Kernel;
pub use storage::LOSS_KEY;
