//! Three clocks, all worked out from the time of day that the host passes in. Each has its own type
//! of instant, so a reading of one cannot be compared with a reading of another.

/// The longest that the kernel goes without a tick while any vat has something under way.
pub const WATCH_PERIOD_MS: u64 = 100;

/// With a tick due every period, a longer silence means that the computer slept, the clock was
/// set, or the host stalled. None of those is a vat's doing.
const LONGEST_SILENCE_MS: u64 = 1500;

pub trait Instant: Copy + Ord {
    #[must_use]
    fn after(self, ms: u64) -> Self;

    /// The milliseconds from `earlier` to this instant, or 0 if `earlier` is the later of the two.
    fn ms_since(self, earlier: Self) -> u64;
}

macro_rules! instant {
    ($(#[$doc:meta])* $name:ident($visibility:vis u64)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name($visibility u64);

        impl Instant for $name {
            fn after(self, ms: u64) -> Self {
                Self(self.0.saturating_add(ms))
            }

            fn ms_since(self, earlier: Self) -> u64 {
                self.0.saturating_sub(earlier.0)
            }
        }
    };
}

instant! {
    /// The time of day, in milliseconds since 1970. It can be set back, and it is the only clock
    /// whose readings mean anything to a later run, so it is the only one that rows store.
    WallTime(pub u64)
}

instant! {
    /// The time for which the kernel has been running, without the time that the computer slept.
    /// Time limits go by this clock.
    AwakeTime(u64)
}

instant! {
    /// All the time that has passed since the kernel started. The network goes by this clock, since
    /// a peer does not wait while this computer sleeps.
    ElapsedTime(u64)
}

#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub wall: WallTime,
    pub awake: AwakeTime,
    pub elapsed: ElapsedTime,
}

impl Clock {
    pub fn new(wall: WallTime) -> Self {
        Self {
            wall,
            awake: AwakeTime::default(),
            elapsed: ElapsedTime::default(),
        }
    }

    /// Takes a new reading of the time of day, and returns how far that has been set back since the
    /// last one: by as much as the host reports, or as the two readings show.
    pub fn advance(&mut self, wall: WallTime, reported_set_back_ms: u64) -> u64 {
        let set_back_ms = reported_set_back_ms.max(self.wall.ms_since(wall));
        let silence_ms = wall.after(set_back_ms).ms_since(self.wall);
        let awake_ms = match silence_ms {
            ..=LONGEST_SILENCE_MS => silence_ms,
            _ => WATCH_PERIOD_MS,
        };
        *self = Self {
            wall,
            awake: self.awake.after(awake_ms),
            elapsed: self.elapsed.after(silence_ms),
        };
        set_back_ms
    }
}
