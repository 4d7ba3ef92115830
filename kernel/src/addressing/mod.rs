//! How kernels, and the objects in them, are named on a network. These are plain values, which both
//! the stored rows and remote comms use.

pub mod address;
pub mod identity;
pub mod url;
