//! The wall clock, which dates adverts and epochs, and may be wrong or be set back.

use std::time::SystemTime;

pub(crate) fn unix_ms() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

pub(crate) fn unix_s() -> u64 {
    unix_ms() / 1000
}
