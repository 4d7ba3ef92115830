//! The tests of the kernel through its public surface. They are one binary, so that what they share
//! is compiled once.

mod layers;
mod properties;
mod remote;
mod scenarios;
mod simulator;
mod support;
