//! Numbers and times as people read them.

use js_sys::Date;

/// `1,234,567`.
pub fn count(number: impl TryInto<u64>) -> String {
    let mut digits = whole(number).to_string();
    for index in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(index, ',');
    }
    digits
}

/// `812 B`, `1.5 kB`, `23 MB`.
pub fn bytes(size: impl TryInto<u64>) -> String {
    scaled(whole(size), &["B", "kB", "MB", "GB"])
}

/// `812 µs`, `1.5 ms`, `23 s`.
pub fn duration_us(time_us: impl TryInto<u64>) -> String {
    scaled(whole(time_us), &["µs", "ms", "s"])
}

/// `14:03:59.120`, in the user's time zone.
pub fn clock_time(time_ms: u64) -> String {
    let date = Date::new(&(time_ms as f64).into());
    let (hours, minutes) = (date.get_hours(), date.get_minutes());
    let (seconds, rest_ms) = (date.get_seconds(), date.get_milliseconds());
    format!("{hours:02}:{minutes:02}:{seconds:02}.{rest_ms:03}")
}

fn whole(number: impl TryInto<u64>) -> u64 {
    number.try_into().unwrap_or_default()
}

/// Each unit is a thousand of the one before.
fn scaled(number: u64, units: &[&str]) -> String {
    let (mut value, mut unit) = (number as f64, 0);
    while value >= 999.5 && unit + 1 < units.len() {
        (value, unit) = (value / 1000.0, unit + 1);
    }
    let decimals = usize::from(unit > 0 && value < 9.95);
    format!("{value:.decimals$} {}", units[unit])
}

#[cfg(test)]
mod tests {
    use super::*;
    use wasm_bindgen_test::wasm_bindgen_test;

    #[wasm_bindgen_test]
    fn counts_are_grouped_in_threes() {
        let shown = [0, 999, 1_000, 123_456, 1_234_567].map(count);
        assert_eq!(shown, ["0", "999", "1,000", "123,456", "1,234,567"]);
    }

    #[wasm_bindgen_test]
    fn rounding_never_shows_a_thousand_of_a_unit() {
        let shown = [0, 999, 1_500, 9_990, 999_600].map(bytes);
        assert_eq!(shown, ["0 B", "999 B", "1.5 kB", "10 kB", "1.0 MB"]);
    }
}
