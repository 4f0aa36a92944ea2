//! Decides whether the node has the capacity for a page request, before a byte of it is read.
//!
//! Memory and the workers' time are counted separately. A slow upload holds memory, but does not keep others
//! from the workers.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use olbsq_client::lock::lock;
use olbsq_client::net::{Origin, PERIOD};
use prometheus_client::metrics::gauge::Gauge;
use tokio_util::sync::CancellationToken;

/// The memory for all requests and replies under way.
const MEMORY_BYTES: usize = 64 << 20;
/// Each worker may have this much work waiting, which is taken to be from `FEWEST_WAITING` to `MOST_WAITING`
/// requests.
const BACKLOG: Duration = Duration::from_secs(1);
const FEWEST_WAITING: u128 = 2;
const MOST_WAITING: u128 = 32;
/// An upload that takes longer than this is no longer counted as work about to arrive.
const PROMPT_UPLOAD: Duration = Duration::from_secs(1);
/// After a page request has been told `busy`, new transfers from its origin are refused for this long. That
/// user has already been charged, so her retry goes first.
const PRECEDENCE: Duration = Duration::from_millis(400);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Reading,
    Queued,
    Sending,
}

struct Entry {
    origin: Origin,
    bytes: usize,
    stage: Stage,
    since: Instant,
    revoked: CancellationToken,
}

struct Capacity {
    workers: usize,
    /// A running mean.
    answer_time: Duration,
    entries: HashMap<u64, Entry>,
    next_id: u64,
    turned_away: HashMap<Origin, Instant>,
    held_bytes: Gauge,
}

impl Capacity {
    fn has_time_for(&self, origin: Origin, now: Instant) -> bool {
        let is_due = |entry: &&Entry| {
            entry.stage == Stage::Queued
                || (entry.stage == Stage::Reading && now - entry.since < PROMPT_UPLOAD)
        };
        let due = Vec::from_iter(self.entries.values().filter(is_due).map(|entry| entry.origin));
        let each = BACKLOG.as_micros() / self.answer_time.as_micros().max(1);
        let most = self.workers * each.clamp(FEWEST_WAITING, MOST_WAITING) as usize;
        // The workers serve origins in rotation. An origin with nothing waiting therefore waits for only one
        // job of each other origin, so for it origins are counted and not jobs.
        match due.contains(&origin) {
            true => due.len() < most,
            false => HashSet::<_>::from_iter(due).len() < 2 * most,
        }
    }

    fn held_by_each(&self) -> HashMap<Origin, usize> {
        let mut held = HashMap::new();
        self.entries
            .values()
            .for_each(|entry| *held.entry(entry.origin).or_default() += entry.bytes);
        held
    }

    /// A request fits only if it leaves at least as much memory free as its origin already holds. So one
    /// origin can take only about half of what the others have left.
    fn has_memory_for(&self, origin: Origin, bytes: usize) -> bool {
        let held = self.held_by_each();
        held.values().sum::<usize>() + held.get(&origin).unwrap_or(&0) + bytes <= MEMORY_BYTES
    }

    /// The permit to revoke so that `origin` gets one, provided that it has none yet. Of the permits whose
    /// upload or reply is slow, that is the oldest of the origin that holds the most memory. An origin's only
    /// permit does not count as slow until `PERIOD` has passed.
    fn permit_to_revoke(&self, origin: Origin, now: Instant) -> Option<u64> {
        let held = Some(self.held_by_each()).filter(|held| !held.contains_key(&origin))?;
        let is_slow = |entry: &Entry| {
            let safe_for = if held[&entry.origin] > entry.bytes { PROMPT_UPLOAD } else { PERIOD };
            entry.stage != Stage::Queued && now - entry.since >= safe_for
        };
        let slow = self.entries.iter().filter(|(_, entry)| is_slow(entry));
        slow.max_by_key(|(_, entry)| (held[&entry.origin], now - entry.since)).map(|(id, _)| *id)
    }

    fn fits(&self, origin: Origin, bytes: usize, now: Instant) -> bool {
        self.has_time_for(origin, now)
            && (self.has_memory_for(origin, bytes) || self.permit_to_revoke(origin, now).is_some())
    }

    fn free(&mut self, id: u64) {
        if let Some(entry) = self.entries.remove(&id) {
            self.held_bytes.dec_by(entry.bytes as i64);
            entry.revoked.cancel();
        }
    }
}

#[derive(Clone)]
pub(super) struct Admission(Arc<Mutex<Capacity>>);

/// The capacity reserved for one request and its reply. Dropping the permit frees it.
pub(super) struct Permit(Admission, u64, CancellationToken);

impl Admission {
    pub(super) fn new(workers: usize, held_bytes: Gauge) -> Self {
        let (entries, turned_away) = (HashMap::new(), HashMap::new());
        let capacity = Capacity {
            workers,
            answer_time: BACKLOG,
            entries,
            next_id: 0,
            turned_away,
            held_bytes,
        };
        Self(Arc::new(Mutex::new(capacity)))
    }

    /// Whether a transfer that begins now is likely to find a permit.
    pub(super) fn has_room_for(&self, origin: Origin, bytes: usize, now: Instant) -> bool {
        let capacity = lock(&self.0);
        capacity.turned_away.get(&origin).is_none_or(|at| now - *at >= PRECEDENCE)
            && capacity.fits(origin, bytes, now)
    }

    pub(super) fn permit(&self, origin: Origin, bytes: usize, now: Instant) -> Option<Permit> {
        let mut capacity = lock(&self.0);
        if !capacity.fits(origin, bytes, now) {
            capacity.turned_away.retain(|_, at| now - *at < PRECEDENCE);
            capacity.turned_away.insert(origin, now);
            return None;
        }
        if !capacity.has_memory_for(origin, bytes) {
            let slow = capacity.permit_to_revoke(origin, now)?;
            capacity.free(slow);
        }
        capacity.next_id += 1;
        let (id, revoked) = (capacity.next_id, CancellationToken::new());
        let permit = Permit(self.clone(), id, revoked.clone());
        capacity
            .entries
            .insert(id, Entry { origin, bytes, stage: Stage::Reading, since: now, revoked });
        capacity.held_bytes.inc_by(bytes as i64);
        Some(permit)
    }
}

impl Permit {
    /// Cancelled when the permit goes to someone else, and its bytes must be dropped.
    pub(super) fn revoked(&self) -> CancellationToken {
        self.2.clone()
    }

    pub(super) fn enter(&self, stage: Stage) {
        lock(&self.0.0).entries.entry(self.1).and_modify(|entry| entry.stage = stage);
    }

    pub(super) fn answered_in(&self, time: Duration) {
        self.enter(Stage::Sending);
        let mean = &mut lock(&self.0.0).answer_time;
        *mean = (*mean * 3 + time) / 4;
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        lock(&self.0.0).free(self.1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn host(number: u8) -> Origin {
        Origin::Ip([127, 0, 0, number].into())
    }

    #[test]
    fn a_full_backlog_refuses_its_origin_and_those_already_charged_go_first() {
        let (admission, now) = (Admission::new(1, Gauge::default()), Instant::now());
        let mut permits = Vec::from_iter(std::iter::from_fn(|| admission.permit(host(1), 1, now)));
        assert_eq!(permits.len(), 2);
        assert!(admission.has_room_for(host(2), 1, now), "a light origin gets in");
        permits.pop();
        assert!(!admission.has_room_for(host(1), 1, now));
        assert!(admission.has_room_for(host(1), 1, now + PRECEDENCE));
        assert!(admission.permit(host(1), 1, now).is_some());
    }

    #[test]
    fn stalled_uploads_hold_no_worker_and_at_most_half_of_the_free_memory() {
        let held = Gauge::default();
        let (admission, mut now) = (Admission::new(1, held.clone()), Instant::now());
        let mut stall = |origin| {
            Vec::from_iter(std::iter::from_fn(|| {
                now += PROMPT_UPLOAD;
                admission.permit(origin, 1 << 20, now)
            }))
        };
        let permits = [1, 2, 3, 4, 5, 6, 7, 8].map(|number| stall(host(number)));
        assert_eq!(permits.each_ref().map(Vec::len), [32, 16, 8, 4, 2, 1, 1, 1]);
        let lost = permits.iter().flatten().map(|permit| permit.revoked().is_cancelled());
        assert!(lost.enumerate().all(|(n, is_lost)| is_lost == (n == 0)), "the heaviest's oldest");
        assert_eq!(held.get(), MEMORY_BYTES as i64);
        drop(permits);
        assert_eq!(held.get(), 0);
    }

    #[test]
    fn uploads_that_end_together_keep_no_other_origin_out() {
        let (admission, mut now) = (Admission::new(1, Gauge::default()), Instant::now());
        let permits = Vec::from_iter(std::iter::from_fn(|| {
            now += PROMPT_UPLOAD;
            admission.permit(host(1), 1 << 20, now)
        }));
        permits.iter().for_each(|permit| permit.enter(Stage::Queued));
        assert!(admission.permit(host(2), 1 << 20, now).is_some());
    }
}
