//! Group commit with gated exits. Cranks run ahead of the disk, but whatever would tell the
//! outside world about them waits until the state that caused it is stored.

use crate::io::{Commit, Effect, Ticket};
use crate::kernel::Kernel;
use cooperage_protocol::error::{Code, Error};

/// How long changes that nothing is waiting for are gathered before they are stored.
const LAZY_COMMIT_MS: u64 = 100;

#[derive(Default)]
pub struct Gate {
    /// The exits that wait for the commit under way, if there is one.
    committing: Option<Vec<Effect>>,
    /// The exits that wait for changes not yet in any commit.
    waiting: Vec<Effect>,
    /// When, on the awake clock, a commit is due even if no exit waits.
    pub due_ms: Option<u64>,
    /// Whether the next commit begins by erasing storage.
    pub clear: bool,
}

impl Gate {
    pub fn is_committing(&self) -> bool {
        self.committing.is_some()
    }

    /// Drops the exits of vats and services that have just ended, and keeps the answers to clients.
    pub fn keep_only_answers(&mut self) {
        for exits in self.committing.iter_mut().chain([&mut self.waiting]) {
            exits.retain(|exit| matches!(exit, Effect::ToClient(..)));
        }
    }

    /// Takes back a host call or a service call, if it has not left yet.
    pub fn recall(&mut self, ticket: Ticket) -> bool {
        self.committing
            .iter_mut()
            .chain([&mut self.waiting])
            .any(|exits| {
                let position = exits
                    .iter()
                    .position(|exit| matches!(exit, Effect::HostCall(id, _) | Effect::ServiceCall(id, _) if *id == ticket));
                position.map(|position| exits.remove(position)).is_some()
            })
    }

    pub fn take_all(&mut self) -> Vec<Effect> {
        let mut exits = self.committing.take().unwrap_or_default();
        exits.append(&mut self.waiting);
        *self = Self::default();
        exits
    }
}

impl Kernel {
    /// Emits an effect once all that has happened so far is on disk.
    pub(crate) fn exit(&mut self, effect: Effect) {
        self.gate.waiting.push(effect);
    }

    /// Call this only between steps, when the state is fit to be found after a crash.
    pub(crate) fn flush(&mut self) {
        let gate = &mut self.gate;
        let changed = gate.clear || self.state.has_changes() || self.shelf.has_repairs();
        if !changed {
            match &mut gate.committing {
                Some(exits) => exits.append(&mut gate.waiting),
                None => self.effects.extend(gate.waiting.drain(..)),
            }
        }
        let compacting = self.halted.is_none() && self.journal.wants_checkpoint();
        if gate.committing.is_some() || !(changed || compacting) {
            gate.due_ms = None;
            return;
        }
        let due_ms = *gate
            .due_ms
            .get_or_insert(self.clock.awake_ms + LAZY_COMMIT_MS);
        if !gate.waiting.is_empty() || due_ms <= self.clock.awake_ms {
            gate.due_ms = None;
            gate.committing = Some(std::mem::take(&mut gate.waiting));
            self.effects.push_back(Effect::Commit(Commit {
                clear: std::mem::take(&mut gate.clear),
                records: self.journal.write(&mut self.state),
                blobs: self.shelf.write(&mut self.state),
            }));
        }
    }

    pub(crate) fn committed(&mut self, outcome: Result<(), String>) {
        match outcome {
            Ok(()) => {
                self.effects
                    .extend(self.gate.committing.take().unwrap_or_default());
                self.shelf.committed(&self.state);
            }
            Err(cause) => self.fail(Error::new(
                Code::KernelFailed,
                format!("a write to storage failed: {cause}"),
            )),
        }
    }
}
