//! Several kernels on one network in virtual time: scenarios, hostile input, and a simulator.

mod net;

mod delivery;
mod identity;
mod intruders;
mod limits;
mod references;
mod sessions;
mod simulator;
mod urls;
mod wanderer;
