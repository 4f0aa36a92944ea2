//! When this node's next advert is due, and the date that it bears.

use std::time::{Duration, Instant};

use olbsq_client::clock::CLOCK_TOLERANCE_MS;

pub(super) struct AdvertDates {
    pub(super) lifetime: Duration,
    renew_at: Instant,
    /// When the last was made, and its date.
    last: Option<(Instant, u64)>,
}

impl AdvertDates {
    pub(super) fn new(lifetime: Duration, now: Instant) -> Self {
        Self { lifetime, renew_at: now, last: None }
    }

    pub(super) fn is_due(&self, now: Instant, clock_ms: u64) -> bool {
        now >= self.renew_at || self.clock_step(now, clock_ms).is_some()
    }

    /// Waiting for the next tick lets several changes share one advert.
    pub(super) fn renew_soon(&mut self, now: Instant) {
        self.renew_at = now;
    }

    /// How far the system clock has jumped since the last advert, if that is enough to make the advert's date
    /// wrong.
    pub(super) fn clock_step(&self, now: Instant, clock_ms: u64) -> Option<Duration> {
        let expected_ms = self.last.map(|(at, date_ms)| date_ms + (now - at).as_millis() as u64)?;
        let step_ms = expected_ms.abs_diff(clock_ms);
        // The threshold is twice the error that other nodes tolerate. They are then sure to accept the next
        // advert, even though its date is earlier than the last one's.
        (step_ms > 2 * CLOCK_TOLERANCE_MS).then(|| Duration::from_millis(step_ms))
    }

    /// The date for a new advert. It is later than the last one's, so that the new advert replaces it, unless
    /// the clock has been set far back.
    pub(super) fn next(&mut self, now: Instant, clock_ms: u64) -> u64 {
        let last = self.last.filter(|_| self.clock_step(now, clock_ms).is_none());
        let date_ms = last.map_or(clock_ms, |(_, last_ms)| clock_ms.max(last_ms + 1));
        (self.last, self.renew_at) = (Some((now, date_ms)), now + self.lifetime / 3);
        date_ms
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_only_grow_until_a_clock_that_ran_ahead_is_put_right() {
        let (start, right_ms, hours) = (Instant::now(), 1_800_000_000_000, 3 * 3_600_000);
        let mut dates = AdvertDates::new(Duration::from_secs(300), start);
        assert_eq!(dates.next(start, right_ms + hours), right_ms + hours);
        assert_eq!(dates.next(start, right_ms + hours - 500), right_ms + hours + 1);
        let later = start + Duration::from_secs(1);
        assert!(!dates.is_due(later, right_ms + hours + 1000) && dates.is_due(later, right_ms));
        assert_eq!(dates.next(later, right_ms), right_ms);
        assert!(!dates.is_due(later, right_ms));
    }
}
