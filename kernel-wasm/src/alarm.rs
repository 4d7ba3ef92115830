//! Wakes the kernel when it asks to be woken. It may ring early or once too often, which costs
//! the kernel nothing, so that a deadline that moves with every crank needs no new timer.

use gloo_events::EventListener;
use gloo_timers::callback::Timeout;
use std::{cell::Cell, rc::Rc};
use wasm_bindgen::JsValue;
use web_sys::MessageChannel;

/// Deadlines are by the wall clock, but timers stand still while the computer sleeps. This is
/// the most that one can then be late by.
const MAX_DELAY_MS: u64 = 60_000;

pub struct Alarm {
    ring: Rc<dyn Fn()>,
    timer: Option<Timeout>,
    /// When the timer rings, unless it has.
    timer_at_ms: Rc<Cell<Option<u64>>>,
    next_task: Option<NextTask>,
}

impl Alarm {
    pub fn new(ring: impl Fn() + 'static) -> Self {
        Self {
            ring: Rc::new(ring),
            timer: None,
            timer_at_ms: Rc::default(),
            next_task: None,
        }
    }

    pub fn ring_by(&mut self, deadline_ms: u64, now_ms: u64) {
        if deadline_ms <= now_ms {
            let ring = &self.ring;
            return (self
                .next_task
                .get_or_insert_with(|| NextTask::new(ring.clone())))
            .request();
        }
        let at_ms = deadline_ms.min(now_ms + MAX_DELAY_MS);
        // A timer that should have rung by now may have slept.
        if (self.timer_at_ms.get()).is_some_and(|armed_ms| now_ms <= armed_ms && armed_ms <= at_ms)
        {
            return;
        }
        self.timer_at_ms.set(Some(at_ms));
        let (ring, timer_at_ms) = (self.ring.clone(), self.timer_at_ms.clone());
        self.timer = Some(Timeout::new((at_ms - now_ms) as u32, move || {
            timer_at_ms.set(None);
            ring();
        }));
    }

    /// Lets go of the timer and the port, either of which keeps a Node process alive.
    pub fn clear(&mut self) {
        self.timer = None;
        self.timer_at_ms.set(None);
        self.next_task = None;
    }
}

/// Rings once the event loop has had a turn. A timer of 0 ms would be clamped to 4 ms when
/// nested, and to far more in a hidden page.
struct NextTask {
    channel: MessageChannel,
    requested: Rc<Cell<bool>>,
    _listener: EventListener,
}

impl NextTask {
    fn new(ring: Rc<dyn Fn()>) -> Self {
        let channel = MessageChannel::new().expect("every host has MessageChannel");
        let requested = Rc::new(Cell::new(false));
        let pending = requested.clone();
        let listener = EventListener::new(&channel.port1(), "message", move |_| {
            pending.set(false);
            ring();
        });
        channel.port1().start();
        Self {
            channel,
            requested,
            _listener: listener,
        }
    }

    fn request(&self) {
        if !self.requested.replace(true) {
            (self.channel.port2().post_message(&JsValue::NULL)).expect("null can be posted");
        }
    }
}

impl Drop for NextTask {
    fn drop(&mut self) {
        self.channel.port1().close();
    }
}
