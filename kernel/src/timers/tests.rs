use super::*;

const START: WallTime = WallTime(1_000_000);

fn vat_timer(id: u64) -> WallTimer {
    WallTimer::Vat(VatId(1), id)
}

fn pass(timers: &mut Timers, ms: u64) {
    assert_eq!(timers.advance(timers.wall().after(ms), 0), 0);
}

fn take_all_due(timers: &mut Timers) -> Vec<WallTimer> {
    std::iter::from_fn(|| timers.take_due(Some)).collect()
}

#[test]
fn timers_are_taken_in_order_and_only_when_due() {
    let mut timers = Timers::new(START);
    for (id, delay_ms) in [(1, 30), (2, 10), (3, 20)] {
        timers.set_after(vat_timer(id), delay_ms);
    }
    pass(&mut timers, 9);
    assert_eq!(take_all_due(&mut timers), []);
    pass(&mut timers, 11);
    assert_eq!(take_all_due(&mut timers), [vat_timer(2), vat_timer(3)]);
    assert_eq!(timers.next_due(), Some(START.after(30)));
}

#[test]
fn a_timer_has_one_deadline_which_set_moves_and_ensure_keeps() {
    let mut timers = Timers::new(START);
    timers.ensure_after(AwakeTimer::Commit, 100);
    timers.ensure_after(AwakeTimer::Commit, 10);
    assert_eq!(timers.next_due(), Some(START.after(100)));
    timers.set_after(AwakeTimer::Commit, 200);
    pass(&mut timers, 199);
    assert!(!timers.take_if_due(AwakeTimer::Commit));
    pass(&mut timers, 1);
    assert!(timers.take_if_due(AwakeTimer::Commit));
    assert!(!timers.take_if_due(AwakeTimer::Commit));
    assert_eq!(timers.next_due(), None);
}

#[test]
fn a_part_takes_only_its_own_timers_and_the_rest_stay_due() {
    let mut timers = Timers::new(START);
    timers.set_after(WallTimer::Alarm, 1);
    timers.set_after(vat_timer(7), 2);
    pass(&mut timers, 50);
    let of_vats = |timer| (timer != WallTimer::Alarm).then_some(timer);
    assert_eq!(timers.take_due(of_vats), Some(vat_timer(7)));
    assert_eq!(timers.take_due(of_vats), None);
    assert_eq!(timers.next_due(), Some(timers.wall()));
}

#[test]
fn cancelled_timers_never_come_and_the_clocks_go_on() {
    let mut timers = Timers::new(START);
    pass(&mut timers, 500);
    let before = (timers.wall(), timers.awake(), timers.elapsed());
    timers.set_after(vat_timer(1), 5);
    timers.set_after(AwakeTimer::Cycles, 10);
    timers.set_after(ElapsedTimer::Gather, 15);
    timers.cancel(vat_timer(1));
    assert_eq!(timers.next_due(), Some(START.after(510)));
    timers.cancel_all();
    assert_eq!(timers.next_due(), None);
    assert_eq!((timers.wall(), timers.awake(), timers.elapsed()), before);
}

#[test]
fn the_computers_sleep_counts_on_every_clock_but_the_awake_one() {
    let mut timers = Timers::new(START);
    timers.set_after(WallTimer::Alarm, 10_000);
    timers.set_after(AwakeTimer::WatchVats, 10_000);
    timers.set_after(ElapsedTimer::Transport, 10_000);
    pass(&mut timers, 3_600_000);
    assert!(timers.take_if_due(WallTimer::Alarm));
    assert!(timers.take_if_due(ElapsedTimer::Transport));
    assert!(!timers.take_if_due(AwakeTimer::WatchVats));
    let left_ms = 10_000 - WATCH_PERIOD_MS;
    assert_eq!(timers.next_due(), Some(timers.wall().after(left_ms)));
}

#[test]
fn setting_the_time_of_day_back_delays_only_its_own_timers() {
    // The host reports the change, or else the kernel sees it as far as the readings show.
    for (reported_ms, seen_ms, passed_ms) in [(60_000, 60_000, 40), (0, 59_960, 0)] {
        let mut timers = Timers::new(START);
        timers.set_after(WallTimer::Alarm, 100);
        timers.set_after(AwakeTimer::Commit, 100);
        timers.set_after(ElapsedTimer::Gather, 100);
        let now = WallTime(START.0 + 40 - 60_000);
        assert_eq!(timers.advance(now, reported_ms), seen_ms);
        assert_eq!(timers.next_due(), Some(now.after(100 - passed_ms)));
        pass(&mut timers, 100 - passed_ms);
        assert!(timers.take_if_due(AwakeTimer::Commit));
        assert!(timers.take_if_due(ElapsedTimer::Gather));
        assert_eq!(timers.next_due(), Some(START.after(100)));
    }
}

#[test]
fn the_longest_delay_does_not_wrap_round() {
    let mut timers = Timers::new(START);
    timers.set_after(vat_timer(1), u64::MAX);
    assert_eq!(take_all_due(&mut timers), []);
    assert_eq!(timers.next_due(), Some(WallTime(u64::MAX)));
}
