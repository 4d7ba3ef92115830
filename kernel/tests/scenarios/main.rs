//! The kernel through its public surface, with each vat's part spelled out by the test.

mod cranks;
mod host;
mod launch;
mod messages;
mod storage;
