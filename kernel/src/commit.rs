//! Group commit: when the changes to the rows and the blobs go to the disk. A commit begins at once
//! if a gated effect waits for it. Otherwise changes are gathered for a while.

use crate::blobs::Blobs;
use crate::io::Commit;
use crate::out::Out;
use crate::store::State;
use crate::store::journal::Journal;
use crate::timers::{AwakeTimer, Timers};

/// How long changes that nothing is waiting for are gathered before they are stored.
const LAZY_COMMIT_MS: u64 = 100;

pub struct Committer {
    journal: Journal,
    /// Whether the next commit begins by erasing storage.
    must_erase: bool,
    may_compact: bool,
}

impl Committer {
    /// Goes on with the store that the journal was read from.
    pub fn continuing(journal: Journal) -> Self {
        Self {
            journal,
            must_erase: false,
            may_compact: true,
        }
    }

    /// Begins a new store, which replaces the old one in the next commit.
    pub fn erasing(page_bytes: usize) -> Self {
        Self {
            must_erase: true,
            ..Self::continuing(Journal::new(page_bytes))
        }
    }

    /// From this call on, a commit is made only for a change, and never for a checkpoint alone.
    pub fn stop_compacting(&mut self) {
        self.may_compact = false;
    }

    pub fn stored_bytes(&self) -> usize {
        self.journal.stored_bytes()
    }

    /// Call this only between steps, when the state is fit to be found after a crash.
    pub fn flush(
        &mut self,
        state: &mut State,
        blobs: &mut Blobs,
        out: &mut Out,
        timers: &mut Timers,
    ) {
        let has_changes = self.must_erase || state.has_changes() || blobs.has_repairs();
        if !has_changes {
            out.note_no_changes();
        }
        let is_compacting = self.may_compact && self.journal.wants_checkpoint();
        if out.is_committing() || !(has_changes || is_compacting) {
            timers.cancel(AwakeTimer::Commit);
        } else if out.awaits_commit() || timers.take_if_due(AwakeTimer::Commit) {
            timers.cancel(AwakeTimer::Commit);
            out.begin_commit(Commit {
                clear: std::mem::take(&mut self.must_erase),
                records: self.journal.write(state),
                blobs: blobs.write(state),
            });
        } else {
            timers.ensure_after(AwakeTimer::Commit, LAZY_COMMIT_MS);
        }
    }
}
