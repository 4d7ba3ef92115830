//! The beginning and end of a kernel's run on one state: boot, reset, stop and failure.

use crate::blob::Shelf;
use crate::io::{Effect, NetEffect};
use crate::kernel::{Kernel, Live};
use crate::state::State;
use crate::storage::Journal;
use cooperage_protocol::control::ToClient;
use cooperage_protocol::error::{Code, Error};

impl Kernel {
    /// Takes up a state that was stored at any moment of an earlier run.
    pub(crate) fn boot(&mut self) {
        self.adopt_host_identity();
        self.reject_interrupted_calls();
        self.resume_launches();
        self.resume_vats();
        self.launch_system_subclusters();
        self.run_watchers();
    }

    /// Ends all that is under way, and tells every waiting caller why.
    fn wind_down(&mut self, why: &Error) {
        self.stop_all_workers();
        self.effects.push_back(Effect::Net(NetEffect::Stop));
        self.fail_open_calls(why);
        self.live = Live::default();
    }

    fn set_state(&mut self, state: State, shelf: Shelf) {
        self.journal = Journal::new(self.options.limits.page_bytes.max(1));
        (self.state, self.shelf) = (state, shelf);
    }

    /// Puts `state` in the place of everything, in memory now and on disk in the next commit.
    pub(crate) fn replace_state(&mut self, mut state: State, shelf: Shelf, why: &str) {
        self.wind_down(&Error::new(Code::Cancelled, why));
        self.gate.keep_only_answers();
        self.gate.clear = true;
        state.mark_all_unstored();
        self.set_state(state, shelf);
        self.halted = None;
        self.logs = Default::default();
        self.epoch = self.clock.now_ms.max(self.epoch + 1);
        self.boot();
    }

    pub(crate) fn stop(&mut self) {
        let why = Error::new(Code::KernelStopped, "the kernel has been stopped");
        self.wind_down(&why);
        self.gate.keep_only_answers();
        self.halted = Some(why);
        self.exit(Effect::CloseStorage);
    }

    /// Gives up on whatever is not yet on disk. Nothing that depends on it gets out.
    pub(crate) fn fail(&mut self, cause: Error) {
        self.log_error(None, format_args!("the kernel has failed: {cause}"));
        self.wind_down(&cause);
        for exit in self.gate.take_all() {
            match exit {
                Effect::ToClient(
                    client,
                    ToClient::Reply { id, .. } | ToClient::Failure { id, .. },
                ) => {
                    self.effects.push_back(Effect::ToClient(
                        client,
                        ToClient::Failure {
                            id,
                            error: cause.clone(),
                        },
                    ));
                }
                Effect::CloseStorage => self.effects.push_back(exit),
                _ => {}
            }
        }
        self.set_state(State::default(), Shelf::default());
        if !self.is_stopped() {
            self.halted = Some(cause);
        }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.halted
            .as_ref()
            .is_some_and(|why| why.code == Code::KernelStopped)
    }
}
