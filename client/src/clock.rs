//! Differences between wall clocks.

use std::time::Duration;

/// Clocks that differ by no more than this count as agreeing.
pub const CLOCK_TOLERANCE_MS: u64 = 30_000;

/// Rounded to the unit that a person would use.
pub fn in_words(time: Duration) -> String {
    match time.as_secs() {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", (seconds + 30) / 60),
        seconds @ ..172_800 => format!("{} h", (seconds + 1800) / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}
