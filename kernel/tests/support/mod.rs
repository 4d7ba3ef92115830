//! What more than one suite uses.

pub mod counts;
pub mod damage;
pub mod dice;
pub mod engine;
pub mod host;
pub mod rows;
