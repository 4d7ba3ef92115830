//! Everything that crosses from Rust to JavaScript, declared once.
//! `sdk/src/generated/kernel.ts` is written from these types.

pub mod control;
pub mod inspect;
pub mod remote;
pub mod status;
#[cfg(test)]
mod typescript;
pub mod worker;
