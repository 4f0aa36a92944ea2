//! A fixed number of threads behind a short queue that origins share fairly.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::oneshot;

use crate::Error;
use crate::net::Origin;
use crate::runtime::lock;

const QUEUE_LENGTH: usize = 128;
/// Whatever a job costs, the backlog is gone this soon after an overload ends.
const LONGEST_WAIT: Duration = Duration::from_millis(1500);

struct Job {
    origin: Origin,
    /// An origin's jobs take consecutive turns, so a light user goes ahead of a heavy one's backlog.
    turn: u64,
    queued_at: Instant,
    work: Box<dyn FnOnce() + Send>,
}

#[derive(Default)]
struct Queue {
    /// In order of turn.
    jobs: VecDeque<Job>,
    current_turn: u64,
    is_closed: bool,
}

impl Queue {
    /// When it is full, the job with the latest turn is dropped, which may be this one.
    fn push(&mut self, origin: Origin, work: Box<dyn FnOnce() + Send>, now: Instant) {
        let last_of_origin = self.jobs.iter().rfind(|job| job.origin == origin);
        let turn = last_of_origin.map_or(self.current_turn, |job| job.turn) + 1;
        let place = self.jobs.partition_point(|job| job.turn <= turn);
        self.jobs.insert(place, Job { origin, turn, queued_at: now, work });
        self.jobs.truncate(QUEUE_LENGTH);
    }

    fn pop(&mut self, now: Instant) -> Option<Job> {
        self.jobs.retain(|job| now.duration_since(job.queued_at) <= LONGEST_WAIT);
        self.jobs.pop_front().inspect(|job| self.current_turn = job.turn)
    }
}

struct Shared {
    queue: Mutex<Queue>,
    has_work: Condvar,
    depth: Gauge,
}

pub(super) struct Workers(Arc<Shared>);

impl Workers {
    pub(super) fn start(threads: NonZeroUsize, depth: Gauge) -> Result<Self, Error> {
        let workers =
            Self(Arc::new(Shared { queue: Mutex::default(), has_work: Condvar::new(), depth }));
        for _ in 0..threads.get() {
            let shared = workers.0.clone();
            let spawned =
                std::thread::Builder::new().name("answer".into()).spawn(move || shared.serve());
            spawned.map_err(|cause| {
                Error::Invalid(format!("cannot start {threads} workers: {cause}"))
            })?;
        }
        Ok(workers)
    }

    /// The receiver fails if the job is dropped, at once if there is no room for it.
    pub(super) fn run<T: Send + 'static>(
        &self,
        origin: Origin,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let (done, outcome) = oneshot::channel();
        let mut queue = lock(&self.0.queue);
        queue.push(origin, Box::new(move || _ = done.send(work())), Instant::now());
        self.0.depth.set(queue.jobs.len() as i64);
        drop(queue);
        self.0.has_work.notify_one();
        outcome
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        lock(&self.0.queue).is_closed = true;
        self.0.has_work.notify_all();
    }
}

impl Shared {
    fn serve(&self) {
        let mut queue = lock(&self.queue);
        while !queue.is_closed {
            let job = queue.pop(Instant::now());
            self.depth.set(queue.jobs.len() as i64);
            queue = match job {
                Some(job) => {
                    drop(queue);
                    // A bug must cost one answer and not a worker.
                    let _ = catch_unwind(AssertUnwindSafe(job.work));
                    lock(&self.queue)
                }
                None => self.has_work.wait(queue).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEAVY: Origin = Origin::Ip(std::net::IpAddr::V4(std::net::Ipv4Addr::new(127, 0, 0, 2)));
    const LIGHT: Origin = Origin::Ip(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST));

    #[test]
    fn a_light_origin_gets_past_a_full_queue_and_stale_jobs_are_dropped() {
        let (mut queue, now) = (Queue::default(), Instant::now());
        (0..3 * QUEUE_LENGTH).for_each(|_| queue.push(HEAVY, Box::new(|| {}), now));
        queue.push(LIGHT, Box::new(|| {}), now);
        assert_eq!(queue.jobs.len(), QUEUE_LENGTH);
        assert_eq!([(); 3].map(|()| queue.pop(now).unwrap().origin), [HEAVY, LIGHT, HEAVY]);
        assert!(queue.pop(now + 2 * LONGEST_WAIT).is_none());
    }

    #[test]
    fn past_capacity_a_job_is_refused_at_once() {
        let workers = Workers::start(NonZeroUsize::MIN, Gauge::default()).unwrap();
        let ((started, has_started), (release, released)) =
            (oneshot::channel(), oneshot::channel::<()>());
        let first = workers
            .run(HEAVY, move || started.send(()).is_ok() && released.blocking_recv().is_ok());
        has_started.blocking_recv().unwrap();
        let _queued: Vec<_> = (0..QUEUE_LENGTH).map(|_| workers.run(HEAVY, || ())).collect();
        assert_eq!(workers.run(HEAVY, || ()).try_recv(), Err(oneshot::error::TryRecvError::Closed));
        release.send(()).unwrap();
        assert_eq!(first.blocking_recv(), Ok(true));
    }
}
