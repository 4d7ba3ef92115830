//! Storage: two maps, and at most one commit on its way to them, which lands whole or not at all.

use cooperage_kernel::io::Commit;
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Default)]
pub struct Disk {
    records: BTreeMap<String, Vec<u8>>,
    pub blobs: BTreeMap<String, Rc<[u8]>>,
}

fn write<V>(map: &mut BTreeMap<String, V>, writes: Vec<(String, Option<V>)>) {
    for (key, value) in writes {
        match value {
            Some(value) => map.insert(key, value),
            None => map.remove(&key),
        };
    }
}

impl Disk {
    pub fn records(&self) -> Vec<(String, Vec<u8>)> {
        self.records.clone().into_iter().collect()
    }

    pub fn land(&mut self, commit: Commit) {
        if commit.clear {
            *self = Self::default();
        }
        write(&mut self.records, commit.records);
        write(&mut self.blobs, commit.blobs);
    }

    /// Whether there are pages of two checkpoints, the later one being unfinished.
    pub fn is_in_checkpoint(&self) -> bool {
        let is_first_page = |key: &&String| key.starts_with("page/") && key.ends_with("/0");
        self.records.keys().filter(is_first_page).count() > 1
    }
}
