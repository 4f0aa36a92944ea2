//! What each address has spent, in memory.

use std::num::NonZeroUsize;
use std::time::Instant;

use lru::LruCache;
use olbsq_client::net::Origin;

use super::rules::{FREE_RESENDS, HOUR, Limit, Settlement, Step, Usage};
use crate::rate_limiter::RateLimiter;

const REMEMBERED_QUERIES: NonZeroUsize = NonZeroUsize::new(16_384).unwrap();

pub(super) struct AddressQuota {
    cells_per_hour: u64,
    spent: RateLimiter<Origin>,
    resends: LruCache<[u8; 32], u8>,
}

impl AddressQuota {
    pub(super) fn new(cells_per_hour: u64) -> Self {
        let spent = RateLimiter::new(cells_per_hour, HOUR);
        Self { cells_per_hour, spent, resends: LruCache::sparse(REMEMBERED_QUERIES) }
    }

    pub(super) fn settle(&mut self, usage: &Usage, step: Step, now: Instant) -> Settlement {
        let limit = Limit::Hourly(self.cells_per_hour);
        if let Some(resends) =
            self.resends.get_mut(&usage.fingerprint).filter(|count| **count < FREE_RESENDS)
        {
            *resends += u8::from(step == Step::Charge);
        } else {
            let wait = self.spent.wait(&usage.origin, usage.cells, now);
            if !wait.is_zero() || usage.cells > self.cells_per_hour {
                return limit.exceeded(usage, wait);
            }
            if step == Step::Charge {
                self.spent.add(usage.origin, usage.cells, now);
                self.resends.put(usage.fingerprint, 0);
            }
        }
        limit.leaving(self.spent.room(&usage.origin, now))
    }
}
