//! The one table of deadlines. Every timer is listed here, under the clock that it goes by, and can
//! be set only to an instant of that clock.
//!
//! The part that sets a timer also takes it when it is due. A timer that is due and has not been
//! taken makes the kernel ask for another tick at once.

mod clock;
#[cfg(test)]
mod tests;

pub use clock::{AwakeTime, ElapsedTime, Instant, WATCH_PERIOD_MS, WallTime};

use crate::addressing::identity::PeerId;
use crate::io::Ticket;
use clock::Clock;
use cooperage_protocol::ids::VatId;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum WallTimer {
    /// A vat's `setTimeout`, by the vat's own id for it.
    Vat(VatId, u64),
    /// The earliest stored alarm of the `timer` service.
    Alarm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AwakeTimer {
    /// The commit of changes that no gated effect waits for.
    Commit,
    /// The next look for overdue cranks and idle vats.
    WatchVats,
    /// The making of a warm worker that has the snapshot engine loaded.
    EngineWorker,
    /// The making of a warm worker that has no engine loaded.
    SpareWorker,
    /// The search for cycles among settled promises.
    Cycles,
    /// The next attempt at reading a blob, by the ticket of the attempt that failed.
    RetryRead(Ticket),
    /// The next look for changes to report to the clients that watch.
    Observers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ElapsedTimer {
    /// The next attempt at starting the transport.
    Transport,
    /// The end of the wait for more lines to put in a frame.
    Gather,
    /// The end of the pause before a peer is dialled again.
    Redial(PeerId),
    /// The time limit of the dial to a peer.
    Dial(PeerId),
    /// The time limit of a pipe's handshake, or of its wait for an acknowledgement.
    Pipe(PeerId),
    /// The time limit of the oldest redemption of one of a peer's URLs.
    Redemption(PeerId),
}

/// The timers of one clock.
pub struct Table<T: Timer> {
    by_timer: BTreeMap<T, T::Time>,
    by_time: BTreeSet<(T::Time, T)>,
}

pub trait Timer: Copy + Ord + 'static {
    type Time: Instant;

    fn now(timers: &Timers) -> Self::Time;
    fn table(timers: &Timers) -> &Table<Self>;
    fn table_mut(timers: &mut Timers) -> &mut Table<Self>;
}

macro_rules! clocks {
    ($($name:ident: $timer:ty => $time:ty,)*) => {
        pub struct Timers {
            clock: Clock,
            $($name: Table<$timer>,)*
        }

        impl Timers {
            fn with_clock(clock: Clock) -> Self {
                Self {
                    clock,
                    $($name: Table { by_timer: BTreeMap::new(), by_time: BTreeSet::new() },)*
                }
            }

            $(pub fn $name(&self) -> $time {
                self.clock.$name
            })*
        }

        $(impl Timer for $timer {
            type Time = $time;

            fn now(timers: &Timers) -> $time {
                timers.clock.$name
            }

            fn table(timers: &Timers) -> &Table<Self> {
                &timers.$name
            }

            fn table_mut(timers: &mut Timers) -> &mut Table<Self> {
                &mut timers.$name
            }
        })*
    };
}

clocks! {
    wall: WallTimer => WallTime,
    awake: AwakeTimer => AwakeTime,
    elapsed: ElapsedTimer => ElapsedTime,
}

impl Timers {
    pub fn new(now: WallTime) -> Self {
        Self::with_clock(Clock::new(now))
    }

    /// Moves the clocks on, and returns how many milliseconds the time of day has been set back.
    pub fn advance(&mut self, now: WallTime, reported_set_back_ms: u64) -> u64 {
        self.clock.advance(now, reported_set_back_ms)
    }

    /// Sets a timer, whether or not it is set already.
    pub fn set<T: Timer>(&mut self, timer: T, due: T::Time) {
        let table = T::table_mut(self);
        if let Some(old) = table.by_timer.insert(timer, due) {
            table.by_time.remove(&(old, timer));
        }
        table.by_time.insert((due, timer));
    }

    pub fn set_after<T: Timer>(&mut self, timer: T, delay_ms: u64) {
        self.set(timer, T::now(self).after(delay_ms));
    }

    /// Sets a timer that is not set. One that is set keeps its deadline.
    pub fn ensure_after<T: Timer>(&mut self, timer: T, delay_ms: u64) {
        if !self.is_set(timer) {
            self.set_after(timer, delay_ms);
        }
    }

    pub fn is_set<T: Timer>(&self, timer: T) -> bool {
        T::table(self).by_timer.contains_key(&timer)
    }

    pub fn cancel<T: Timer>(&mut self, timer: T) {
        let table = T::table_mut(self);
        if let Some(due) = table.by_timer.remove(&timer) {
            table.by_time.remove(&(due, timer));
        }
    }

    pub fn cancel_all(&mut self) {
        *self = Self::with_clock(self.clock);
    }

    /// Cancels the timer if it is due, and says whether it was.
    pub fn take_if_due<T: Timer>(&mut self, timer: T) -> bool {
        let due = T::table(self).by_timer.get(&timer);
        let is_due = due.is_some_and(|due| *due <= T::now(self));
        if is_due {
            self.cancel(timer);
        }
        is_due
    }

    /// Cancels the earliest due timer for which `select` gives a value, and returns that value.
    pub fn take_due<T: Timer, V>(&mut self, select: impl Fn(T) -> Option<V>) -> Option<V> {
        let now = T::now(self);
        let (timer, value) = self
            .all::<T>()
            .take_while(|(due, _)| *due <= now)
            .find_map(|(_, timer)| Some((timer, select(timer)?)))?;
        self.cancel(timer);
        Some(value)
    }

    /// The timers of one clock that are set, earliest first.
    pub fn all<T: Timer>(&self) -> impl Iterator<Item = (T::Time, T)> {
        T::table(self).by_time.iter().copied()
    }

    /// The time of day at which the earliest timer is due, unless the computer sleeps before then.
    pub fn next_due(&self) -> Option<WallTime> {
        let waits_ms = [
            self.wait_ms::<WallTimer>(),
            self.wait_ms::<AwakeTimer>(),
            self.wait_ms::<ElapsedTimer>(),
        ];
        let wait_ms = waits_ms.into_iter().flatten().min()?;
        Some(self.wall().after(wait_ms))
    }

    fn wait_ms<T: Timer>(&self) -> Option<u64> {
        let (due, _) = T::table(self).by_time.first()?;
        Some(due.ms_since(T::now(self)))
    }
}
