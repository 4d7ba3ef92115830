//! Reads the time of day for the kernel, and notices when it has been set back by comparing it
//! with a steady clock, which nobody can set.

use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = performance, js_name = now)]
    fn steady_ms() -> f64;
}

/// A smaller loss is put down to the coarseness of the two clocks, until it has added up to this.
const LEAST_SET_BACK_MS: f64 = 20.0;

pub fn now_ms() -> u64 {
    js_sys::Date::now() as u64
}

#[derive(Debug, PartialEq)]
pub struct Reading {
    pub now_ms: u64,
    /// How far the time of day has been set back since the last reading.
    pub set_back_ms: Option<u64>,
}

#[derive(Default)]
pub struct Clock {
    /// The least by which the time of day has been ahead of the steady clock since it was last set
    /// back. It rises when the clock is set forward, and when the computer sleeps.
    lead_ms: Option<f64>,
}

impl Clock {
    pub fn read(&mut self) -> Reading {
        self.compare(steady_ms(), now_ms(), steady_ms())
    }

    /// The time of day was read between two readings of the steady clock, so that a thread that is
    /// held up between readings is not taken for a clock that was set.
    fn compare(&mut self, before_ms: f64, now_ms: u64, after_ms: f64) -> Reading {
        let (least_lead_ms, most_lead_ms) = (now_ms as f64 - after_ms, now_ms as f64 - before_ms);
        let lead_ms = self.lead_ms.get_or_insert(least_lead_ms);
        let lost_ms = *lead_ms - most_lead_ms;
        let set_back_ms = (lost_ms >= LEAST_SET_BACK_MS).then_some(lost_ms as u64);
        if set_back_ms.is_some() || least_lead_ms > *lead_ms {
            *lead_ms = least_lead_ms;
        }
        Reading {
            now_ms,
            set_back_ms,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set_backs(readings: &[(f64, u64, f64)]) -> Vec<Option<u64>> {
        let mut clock = Clock::default();
        readings
            .iter()
            .map(|&(before, now, after)| clock.compare(before, now, after).set_back_ms)
            .collect()
    }

    #[test]
    fn a_clock_that_is_set_back_by_less_than_has_passed_is_reported_once() {
        let readings = [
            (0.0, 5000, 0.0),
            (900.0, 5600, 900.0),
            (1000.0, 5700, 1000.0),
        ];
        assert_eq!(set_backs(&readings), [None, Some(300), None]);
    }

    #[test]
    fn sleep_and_a_thread_that_is_held_up_are_not_reported() {
        let readings = [
            (0.0, 5000, 0.0),
            (100.0, 5100, 600.0),
            (700.0, 6200, 1200.0),
            (1300.0, 6300, 1300.0),
            (1400.0, 90_000, 1400.0),
            (1500.0, 90_100, 1500.0),
        ];
        assert_eq!(set_backs(&readings), [None; 6]);
    }
}
