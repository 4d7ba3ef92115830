//! Two links joined by a pipe in memory. Their lines are plain numbers and strings, which no layer
//! above reads.

use super::frame::PAYLOAD_BYTES;
use super::*;
use crate::addressing::identity::{Identity, new_phrase};
use crate::io::{Commit, Effect};
use crate::store::SessionId;
use crate::store::schema::{Comms, Own};
use crate::timers::{Instant, WallTime};
use serde_json::{Value, json};

struct End {
    id: PeerId,
    links: Links,
    random: Random,
    state: State,
    out: Out,
    timers: Timers,
    redemptions: Redemptions,
    /// The lines that this end has taken. It finds the line `"illegal"` illegal.
    taken: Vec<Value>,
    times_turned_away: usize,
}

impl End {
    fn new(number: u8) -> Self {
        let identity = Identity::try_from(new_phrase([number; 32], 128).unwrap()).unwrap();
        let mut end = Self {
            id: identity.peer_id,
            links: Links::new(&Limits::default()),
            random: Random::default(),
            state: State::default(),
            out: Out::default(),
            timers: Timers::new(WallTime(0)),
            redemptions: Redemptions::default(),
            taken: Vec::new(),
            times_turned_away: 0,
        };
        let comms = Comms {
            on: true,
            relays: Vec::new(),
            listen: Vec::new(),
            allowed_ws_hosts: Vec::new(),
            max_queue: 1,
        };
        end.random.seed([number; 32]);
        end.state.put(Own, identity);
        end.state.put(Own, comms);
        end
    }

    fn linker(&mut self) -> Linker<'_> {
        Linker {
            links: &mut self.links,
            redemptions: &self.redemptions,
            random: &mut self.random,
            has_transport: true,
            state: &mut self.state,
            out: &mut self.out,
            timers: &mut self.timers,
        }
    }

    fn meet(&mut self, peer: PeerId) {
        let hint = "/ip4/127.0.0.1/tcp/1/ws".parse().unwrap();
        let session = self.linker().meet(peer).unwrap();
        self.linker().add_hints(session, vec![hint], true);
    }

    fn session(&self) -> SessionId {
        *self.state.index().sessions.values().next().unwrap()
    }

    fn write(&mut self, line: &Value) {
        let (session, line) = (
            self.session(),
            serde_json::value::to_raw_value(line).unwrap(),
        );
        append_line(&mut self.state, session, line.into(), true, 0);
        self.links.note_change(self.state.peer(session).unwrap().id);
    }

    fn unacknowledged(&self) -> usize {
        self.state.outbox(self.session(), 0).count()
    }

    fn tend(&mut self, more_cranks_follow: bool) {
        self.linker().take_due_timers(&|| more_cranks_follow);
        for peer in self.links.changed() {
            self.linker().tend(peer, &|| more_cranks_follow);
        }
    }

    fn poll(&mut self) -> Vec<NetEffect> {
        let effects = std::iter::from_fn(|| self.out.poll());
        let net = effects.filter_map(|effect| match effect {
            Effect::Net(effect) => Some(effect),
            _ => None,
        });
        net.collect()
    }

    /// Takes a step whose commit ends at once, and returns what the transport is asked to do.
    fn step(&mut self) -> Vec<NetEffect> {
        self.tend(false);
        self.out.note_no_changes();
        self.poll()
    }

    fn wait(&mut self, ms: u64) {
        self.timers.advance(self.timers.wall().after(ms), 0);
    }

    fn receive(&mut self, pipe: PipeId, frame: &[u8]) {
        match self.linker().frame_received(pipe, frame) {
            Some(Arrival::Data(mut incoming)) => {
                let outcome = self.take_lines(&mut incoming);
                self.linker().finish_reading(incoming, outcome);
            }
            Some(Arrival::TurnedAway { .. }) => self.times_turned_away += 1,
            None => {}
        }
    }

    fn take_lines(&mut self, incoming: &mut Incoming) -> Checked {
        while let Some(line) = incoming.next_line()? {
            let value = serde_json::from_slice(&line).unwrap();
            if value == "illegal" {
                return Err("its line is illegal".into());
            }
            count_received(&mut self.state, incoming.session(), &line);
            self.taken.push(value);
        }
        Ok(())
    }
}

struct Pair {
    ends: [End; 2],
    pipe: PipeId,
}

impl Pair {
    fn strangers() -> Self {
        Self {
            ends: [End::new(1), End::new(2)],
            pipe: PipeId(0),
        }
    }

    fn acquainted() -> Self {
        let mut pair = Self::strangers();
        let [a, b] = &mut pair.ends;
        a.meet(b.id);
        b.meet(a.id);
        pair
    }

    /// The first end has sent the line 0, and has had it acknowledged.
    fn connected() -> Self {
        let mut pair = Self::acquainted();
        pair.ends[0].write(&json!(0));
        pair.run();
        assert!(pair.is_connected());
        pair.ends[1].taken.clear();
        pair
    }

    fn is_connected(&self) -> bool {
        let [a, b] = &self.ends;
        a.links.is_connected(b.id) && b.links.is_connected(a.id)
    }

    fn carry_out(&mut self, from: usize, effect: NetEffect) {
        let [a, b] = &mut self.ends;
        let (near, far) = if from == 0 { (a, b) } else { (b, a) };
        match effect {
            NetEffect::Dial(dial, peer, _) => {
                self.pipe.0 += 1;
                near.linker().pipe_opened(self.pipe, &peer, Some(dial));
                far.linker()
                    .pipe_opened(self.pipe, &near.id.to_string(), None);
            }
            NetEffect::Send(pipe, frame) => {
                near.links.frame_written(pipe);
                far.receive(pipe, &frame);
            }
            NetEffect::Close(pipe) => far.linker().pipe_closed(pipe, "the peer closed it"),
            other => panic!("{other:?}"),
        }
    }

    /// Carries out effects until neither end has any. No time passes.
    fn run(&mut self) {
        let mut idle_steps = 0;
        for from in [0, 1].into_iter().cycle() {
            let effects = self.ends[from].step();
            idle_steps = if effects.is_empty() {
                idle_steps + 1
            } else {
                0
            };
            if idle_steps == 2 {
                return;
            }
            effects.into_iter().for_each(|it| self.carry_out(from, it));
        }
    }

    fn cut(&mut self) {
        for end in &mut self.ends {
            end.linker().pipe_closed(self.pipe, "it was cut");
        }
    }

    /// Lets the first end's pause before its next dial pass.
    fn reconnect(&mut self) {
        self.ends[0].wait(10_000);
        self.run();
    }
}

fn frames(effects: Vec<NetEffect>) -> Vec<Vec<u8>> {
    let frames = effects.into_iter().filter_map(|effect| match effect {
        NetEffect::Send(_, frame) => Some(frame),
        _ => None,
    });
    frames.collect()
}

fn dial_in(effects: &[NetEffect]) -> Option<Ticket> {
    effects.iter().find_map(|effect| match effect {
        NetEffect::Dial(dial, ..) => Some(*dial),
        _ => None,
    })
}

#[test]
fn a_peer_is_dialled_only_when_needed_and_lines_cross_both_ways_in_order() {
    let mut pair = Pair::acquainted();
    assert!(pair.ends[0].step().is_empty());
    (1..=3).for_each(|line| pair.ends[0].write(&json!(line)));
    pair.run();
    pair.ends[1].write(&json!("back"));
    pair.run();
    assert_eq!(pair.ends[1].taken, [1, 2, 3]);
    assert_eq!(pair.ends[0].taken, ["back"]);
    assert_eq!(pair.ends.each_ref().map(End::unacknowledged), [0, 0]);
    assert_eq!(pair.ends[0].timers.next_due(), None);
}

#[test]
fn a_frame_leaves_only_when_its_commit_has_ended() {
    let [mut a, _] = Pair::connected().ends;
    a.write(&json!(1));
    a.tend(false);
    a.out.begin_commit(Commit::default());
    assert!(a.poll().is_empty());
    a.out.finish_commit();
    assert_eq!(frames(a.poll()).len(), 1);
}

#[test]
fn a_long_line_goes_on_from_the_byte_at_which_its_pipe_was_cut() {
    let mut pair = Pair::connected();
    let line = json!("x".repeat(3 * PAYLOAD_BYTES));
    pair.ends[0].write(&line);
    let sent = frames(pair.ends[0].step());
    assert_eq!(sent.len(), 4);
    sent[..2]
        .iter()
        .for_each(|it| pair.ends[1].receive(pair.pipe, it));
    pair.cut();
    pair.ends[0].wait(10_000);
    let mut sent_bytes = 0;
    for from in [0, 1].into_iter().cycle().take(10) {
        for effect in pair.ends[from].step() {
            if let NetEffect::Send(_, frame) = &effect {
                sent_bytes += frame.len();
            }
            pair.carry_out(from, effect);
        }
    }
    assert_eq!(pair.ends[1].taken, [line]);
    assert!(sent_bytes < 2 * PAYLOAD_BYTES, "{sent_bytes} bytes");
}

#[test]
fn a_repeated_frame_is_passed_over_and_a_missing_one_costs_only_the_pipe() {
    let mut pair = Pair::connected();
    let sent = [1, 2, 3].map(|line| {
        pair.ends[0].write(&json!(line));
        frames(pair.ends[0].step()).remove(0)
    });
    for position in [0, 0, 2] {
        pair.ends[1].receive(pair.pipe, &sent[position]);
    }
    let [a, b] = &pair.ends;
    assert_eq!(b.taken, [1]);
    assert_eq!(b.links.cause(a.id), Some("a frame from it is missing"));
    pair.run();
    pair.reconnect();
    assert_eq!(pair.ends[1].taken, [1, 2, 3]);
}

#[test]
fn nothing_after_an_illegal_line_is_taken_or_acknowledged() {
    let mut pair = Pair::connected();
    for line in [json!(1), json!("illegal"), json!(2)] {
        pair.ends[0].write(&line);
    }
    pair.run();
    pair.reconnect();
    assert!(!pair.is_connected());
    assert_eq!(pair.ends[1].taken, [1]);
    assert_eq!(pair.ends[0].unacknowledged(), 2);
}

#[test]
fn a_pipe_on_which_nothing_is_acknowledged_is_closed_after_thirty_seconds() {
    let [mut a, b] = Pair::connected().ends;
    a.write(&json!(1));
    a.step();
    a.wait(29_999);
    assert!(a.step().is_empty());
    a.wait(1);
    assert!(matches!(a.step()[..], [NetEffect::Close(_)]));
    assert_eq!(a.links.cause(b.id), Some("it stopped answering"));
}

#[test]
fn a_dial_is_given_up_after_twenty_seconds_and_its_late_pipe_is_closed() {
    let [mut a, b] = Pair::acquainted().ends;
    a.write(&json!(1));
    let dial = dial_in(&a.step()).unwrap();
    a.wait(20_000);
    assert!(matches!(a.step()[..], [NetEffect::CancelDial(it)] if it == dial));
    a.linker()
        .pipe_opened(PipeId(1), &b.id.to_string(), Some(dial));
    assert!(matches!(a.step()[..], [NetEffect::Close(PipeId(1))]));
}

#[test]
fn the_pause_between_failed_dials_doubles_up_to_ten_seconds_and_news_ends_it() {
    let [mut a, b] = Pair::acquainted().ends;
    a.write(&json!(1));
    let mut dial = dial_in(&a.step()).unwrap();
    for most_ms in [100, 200, 400, 800, 1600, 3200, 6400, 10_000, 10_000] {
        a.linker().dial_failed(dial, "refused");
        let pause_ms = a.timers.next_due().unwrap().ms_since(a.timers.wall());
        assert!((most_ms / 2..most_ms).contains(&pause_ms), "{pause_ms} ms");
        a.wait(pause_ms - 1);
        assert_eq!(dial_in(&a.step()), None);
        a.wait(1);
        dial = dial_in(&a.step()).unwrap();
    }
    a.linker().dial_failed(dial, "refused");
    a.linker().redial(b.id);
    assert!(dial_in(&a.step()).is_some());
}

#[test]
fn when_both_dial_at_once_both_keep_the_same_pipe() {
    let mut pair = Pair::acquainted();
    pair.ends.iter_mut().for_each(|end| end.write(&json!(1)));
    let dials = pair.ends.each_mut().map(|end| end.step().remove(0));
    for (from, dial) in dials.into_iter().enumerate() {
        pair.carry_out(from, dial);
    }
    pair.run();
    let [a, b] = &pair.ends;
    assert_eq!(a.links.pipe(b.id).unwrap().is_dialled, a.id < b.id);
    assert_eq!([&a.taken, &b.taken], [&[1], &[1]]);
}

#[test]
fn a_stranger_with_no_url_is_turned_away_and_nothing_is_kept_for_it() {
    let mut pair = Pair::strangers();
    let [a, b] = &mut pair.ends;
    a.meet(b.id);
    a.write(&json!(1));
    let rows = b.state.text_rows("");
    pair.run();
    let [a, b] = &mut pair.ends;
    b.wait(10_000);
    b.step();
    assert_eq!((a.times_turned_away, b.taken.len()), (1, 0));
    assert_eq!(b.state.text_rows(""), rows);
    assert!(b.links.links.is_empty());
}

#[test]
fn a_line_for_a_session_that_the_peer_has_lost_is_never_delivered() {
    let mut pair = Pair::connected();
    pair.cut();
    let [a, b] = &mut pair.ends;
    let (old, lost) = (a.session(), b.session());
    b.state.end_session(lost);
    a.write(&json!("stale"));
    pair.reconnect();
    assert_ne!(pair.ends[0].session(), old);
    pair.ends[0].write(&json!("fresh"));
    pair.reconnect();
    assert_eq!(pair.ends[1].taken, ["fresh"]);
}

#[test]
fn the_lines_of_a_batch_of_cranks_share_a_frame() {
    let [mut a, _] = Pair::connected().ends;
    let frames_after_crank = |a: &mut End| {
        a.write(&json!(1));
        a.tend(true);
        a.out.note_no_changes();
        frames(a.poll()).len()
    };
    assert_eq!([(); 3].map(|()| frames_after_crank(&mut a)), [1, 0, 0]);
    a.wait(30);
    assert_eq!(frames_after_crank(&mut a), 1);
}
