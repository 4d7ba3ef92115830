//! Three readings of the time that the host passes in: the time of day, for timers, the time
//! spent awake, for time limits, and all the time that has passed, for the network.

/// How often the kernel looks at its vats while any of them has something under way.
pub const WATCH_PERIOD_MS: u64 = 100;

/// With a tick due every period, a longer silence means that the computer slept, the clock was
/// set, or the host stalled. None of those is a vat's doing.
const LONGEST_SILENCE_MS: u64 = 1500;

pub struct Clock {
    pub now_ms: u64,
    pub awake_ms: u64,
    /// Unlike the time of day, it never goes back.
    pub elapsed_ms: u64,
}

impl Clock {
    pub fn new(now_ms: u64) -> Self {
        Self {
            now_ms,
            awake_ms: 0,
            elapsed_ms: 0,
        }
    }

    /// Takes a new reading of the time of day, and returns how far that has been set back since the
    /// last one: by as much as the host reports, or as the two readings show.
    pub fn advance(&mut self, now_ms: u64, reported_set_back_ms: u64) -> u64 {
        let set_back_ms = reported_set_back_ms.max(self.now_ms.saturating_sub(now_ms));
        let silence_ms = now_ms.saturating_add(set_back_ms) - self.now_ms;
        self.awake_ms += if silence_ms > LONGEST_SILENCE_MS {
            WATCH_PERIOD_MS
        } else {
            silence_ms
        };
        self.elapsed_ms = self.elapsed_ms.saturating_add(silence_ms);
        self.now_ms = now_ms;
        set_back_ms
    }

    /// The time of day at which `awake_ms` will have been reached, unless the computer sleeps.
    pub fn time_of(&self, awake_ms: u64) -> u64 {
        self.now_ms + awake_ms.saturating_sub(self.awake_ms)
    }
}
