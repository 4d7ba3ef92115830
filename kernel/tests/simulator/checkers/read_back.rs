//! The state read back from the disk is the state that was in memory at the last commit to land,
//! and the blobs are exactly those that it uses.

use crate::simulator::disk::Disk;
use cooperage_kernel::census::Census;

pub fn check(disk: &Disk, memory: &Census) {
    let read =
        Census::of_records(disk.records()).unwrap_or_else(|error| panic!("read back: {error}"));
    if read.rows != memory.rows {
        let only_in = |one: &Census, other: &Census| -> Vec<_> {
            one.rows
                .iter()
                .filter(|row| !other.rows.contains(row))
                .cloned()
                .collect()
        };
        panic!(
            "read back: only on disk: {:?}; only in memory: {:?}",
            only_in(&read, memory),
            only_in(memory, &read)
        );
    }
    assert_eq!(
        Vec::from_iter(disk.blobs.keys()),
        Vec::from_iter(memory.blob_users.keys()),
        "read back: the blobs"
    );
}
