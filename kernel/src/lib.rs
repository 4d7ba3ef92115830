//! The Cooperage kernel: a state machine with no I/O, clock or randomness.
//! A host opens a [`Kernel`], hands it each [`io::Input`], and carries out each [`io::Effect`].

// The surface, and the values that cross it.
pub mod capdata;
pub mod census;
pub mod config;
pub mod error;
pub mod ids;
pub mod io;
pub mod js_string;
pub mod limits;
pub mod protocol;
pub mod vref;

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

/// Fails unless a generated file, named from the repository's root, is as it would be written now.
#[cfg(test)]
fn assert_generated(path: &str, expected: &str) {
    let file = std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("..")
        .join(path);
    if std::env::var_os("UPDATE_GENERATED").is_some() {
        std::fs::write(&file, expected).unwrap();
    }
    let found = std::fs::read_to_string(&file)
        .unwrap_or_default()
        .replace("\r\n", "\n");
    assert!(
        found == expected,
        "{path} is stale: run this test with UPDATE_GENERATED=1"
    );
}
