//! Decides whether there is room for a page request, before a byte of it is read.
//!
//! Memory and time are counted apart, so that slow uploads hold memory and leave the workers to others.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use olbsq_client::lock::lock;
use olbsq_client::net::{Origin, PERIOD};
use prometheus_client::metrics::gauge::Gauge;
use tokio_util::sync::CancellationToken;

/// For all requests and replies under way.
const MEMORY_BYTES: usize = 64 << 20;
/// How much work may be waiting, within these counts for each worker.
const BACKLOG: Duration = Duration::from_secs(1);
const FEWEST_WAITING: u128 = 2;
const MOST_WAITING: u128 = 32;
/// An upload that takes longer than this is no longer counted as work about to arrive.
const PROMPT_UPLOAD: Duration = Duration::from_secs(1);
/// How long new transfers give way to one that has paid and been told to come back.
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

struct Room {
    workers: usize,
    /// A running mean.
    answer_time: Duration,
    entries: HashMap<u64, Entry>,
    next_id: u64,
    turned_away: HashMap<Origin, Instant>,
    held_bytes: Gauge,
}

impl Room {
    fn has_time_for(&self, origin: Origin, now: Instant) -> bool {
        let is_due = |entry: &&Entry| {
            entry.stage == Stage::Queued
                || (entry.stage == Stage::Reading && now - entry.since < PROMPT_UPLOAD)
        };
        let due = Vec::from_iter(self.entries.values().filter(is_due).map(|entry| entry.origin));
        let each = BACKLOG.as_micros() / self.answer_time.as_micros().max(1);
        let most = self.workers * each.clamp(FEWEST_WAITING, MOST_WAITING) as usize;
        // Origins take turns at the workers, so one with nothing waiting waits for one job of each.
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

    /// An origin leaves as much memory free as it holds.
    fn has_memory_for(&self, origin: Origin, bytes: usize) -> bool {
        let held = self.held_by_each();
        held.values().sum::<usize>() + held.get(&origin).unwrap_or(&0) + bytes <= MEMORY_BYTES
    }

    /// The slow permit that gives way to an origin without any: the oldest of whoever holds the most.
    /// An origin's only permit is safe for a period.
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
pub(super) struct Admission(Arc<Mutex<Room>>);

/// The room of one request and its reply, which is free again when this is dropped.
pub(super) struct Permit(Admission, u64, CancellationToken);

impl Admission {
    pub(super) fn new(workers: usize, held_bytes: Gauge) -> Self {
        let (entries, turned_away) = (HashMap::new(), HashMap::new());
        let room =
            Room { workers, answer_time: BACKLOG, entries, next_id: 0, turned_away, held_bytes };
        Self(Arc::new(Mutex::new(room)))
    }

    /// Whether a transfer that begins now is likely to find a permit.
    pub(super) fn has_room_for(&self, origin: Origin, bytes: usize, now: Instant) -> bool {
        let room = lock(&self.0);
        room.turned_away.get(&origin).is_none_or(|at| now - *at >= PRECEDENCE)
            && room.fits(origin, bytes, now)
    }

    pub(super) fn permit(&self, origin: Origin, bytes: usize, now: Instant) -> Option<Permit> {
        let mut room = lock(&self.0);
        if !room.fits(origin, bytes, now) {
            room.turned_away.retain(|_, at| now - *at < PRECEDENCE);
            room.turned_away.insert(origin, now);
            return None;
        }
        if !room.has_memory_for(origin, bytes) {
            let slow = room.permit_to_revoke(origin, now)?;
            room.free(slow);
        }
        room.next_id += 1;
        let (id, revoked) = (room.next_id, CancellationToken::new());
        let permit = Permit(self.clone(), id, revoked.clone());
        room.entries
            .insert(id, Entry { origin, bytes, stage: Stage::Reading, since: now, revoked });
        room.held_bytes.inc_by(bytes as i64);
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
    fn a_full_backlog_refuses_its_origin_and_those_who_have_paid_go_first() {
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
