//! Several kernels on one network in virtual time: scenarios, hostile input, and a simulator.

#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../simulator/checkers/counts.rs"]
mod counts;
#[path = "../properties/damage.rs"]
mod damage;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../simulator/dice.rs"]
mod dice;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../scenarios/engine.rs"]
mod engine;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../scenarios/host.rs"]
mod host;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../simulator/rows.rs"]
mod rows;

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
