//! Leaky buckets by key, in bounded memory.
//!
//! `governor` cannot test a charge without making it, which a quota needs: an invalid proof must cost
//! no cells.

use std::hash::Hash;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use lru::LruCache;

/// Past this many keys, the one charged longest ago is forgotten.
const MAX_KEYS: NonZeroUsize = NonZeroUsize::new(65_536).unwrap();

/// A bucket that holds `capacity` units and drains from full to empty in `period`.
///
/// Its *backlog* is how long it would now take to drain.
#[derive(Clone, Copy)]
pub(crate) struct Rate {
    capacity: u64,
    period: Duration,
}

impl Rate {
    pub(crate) fn new(capacity: u64, period: Duration) -> Self {
        Self { capacity: capacity.max(1), period }
    }

    pub(crate) fn drain_time(self, units: u64) -> Duration {
        let nanos = self.period.as_nanos() * u128::from(units) / u128::from(self.capacity);
        Duration::from_nanos(nanos.try_into().unwrap_or(u64::MAX))
    }

    /// How long until `units` more fit; zero if they fit now.
    pub(crate) fn wait(self, backlog: Duration, units: u64) -> Duration {
        (backlog + self.drain_time(units)).saturating_sub(self.period)
    }

    /// The units that fit now.
    pub(crate) fn room(self, backlog: Duration) -> u64 {
        let free = self.period.saturating_sub(backlog).as_nanos();
        (free * u128::from(self.capacity) / self.period.as_nanos()) as u64
    }
}

pub(crate) struct RateLimiter<K> {
    rate: Rate,
    empty_at: LruCache<K, Instant>,
}

impl<K: Hash + Eq> RateLimiter<K> {
    pub(crate) fn new(capacity: u64, period: Duration) -> Self {
        Self { rate: Rate::new(capacity, period), empty_at: LruCache::unbounded() }
    }

    /// For warnings that any remote peer can cause, so that none can flood the log.
    pub(crate) fn once_a_minute() -> Self {
        Self::new(1, Duration::from_secs(60))
    }

    pub(crate) fn wait(&self, key: &K, units: u64, now: Instant) -> Duration {
        self.rate.wait(self.backlog(key, now), units)
    }

    pub(crate) fn room(&self, key: &K, now: Instant) -> u64 {
        self.rate.room(self.backlog(key, now))
    }

    /// Adds `units` whether or not they fit.
    pub(crate) fn add(&mut self, key: K, units: u64, now: Instant) {
        let empty_at = now + self.backlog(&key, now) + self.rate.drain_time(units);
        self.empty_at.put(key, empty_at);
        if self.empty_at.len() > MAX_KEYS.get() {
            self.empty_at.pop_lru();
        }
    }

    /// Adds `units` if they fit.
    pub(crate) fn take(&mut self, key: K, units: u64, now: Instant) -> bool {
        let fits = self.wait(&key, units, now).is_zero();
        if fits {
            self.add(key, units, now);
        }
        fits
    }

    fn backlog(&self, key: &K, now: Instant) -> Duration {
        self.empty_at.peek(key).map_or(Duration::ZERO, |at| at.saturating_duration_since(now))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_fills_says_how_long_to_wait_and_drains() {
        let (mut buckets, start) =
            (RateLimiter::new(100, Duration::from_secs(100)), Instant::now());
        assert!(buckets.take("a", 75, start) && buckets.take("a", 25, start));
        assert!(!buckets.take("a", 10, start));
        assert_eq!(buckets.wait(&"a", 10, start), Duration::from_secs(10));
        assert!(buckets.take("b", 100, start));
        assert!(buckets.take("a", 10, start + Duration::from_secs(10)));
        assert!(
            !buckets.take("a", 101, start + Duration::from_secs(1000)),
            "idling saves up nothing"
        );
    }

    #[test]
    fn the_keys_are_bounded() {
        let (mut buckets, now) = (RateLimiter::new(1, Duration::from_secs(1)), Instant::now());
        (0..MAX_KEYS.get() + 10).for_each(|key| buckets.add(key, 1, now));
        assert_eq!(buckets.empty_at.len(), MAX_KEYS.get());
    }
}
