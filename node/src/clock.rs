//! The wall clock, which dates adverts and epochs, and may be wrong or be set back.

use std::time::{Duration, SystemTime};

/// Clocks that differ by no more than this count as agreeing.
pub(crate) const CLOCK_TOLERANCE_MS: u64 = 30_000;

pub(crate) fn unix_ms() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

pub(crate) fn unix_s() -> u64 {
    unix_ms() / 1000
}

/// Rounded to the unit that a person would use.
pub(crate) fn in_words(time: Duration) -> String {
    match time.as_secs() {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", (seconds + 30) / 60),
        seconds @ ..172_800 => format!("{} h", (seconds + 1800) / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}
