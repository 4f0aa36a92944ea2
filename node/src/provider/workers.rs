//! A fixed number of threads behind a short queue that origins share fairly.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use olbsq_client::lock::lock;
use olbsq_client::net::Origin;
use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::oneshot;

use crate::Error;
use crate::runtime::give_way;

const QUEUE_LENGTH: usize = 128;
const PAGE_NICENESS: i32 = 5;

/// What a pool is for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Pool {
    #[default]
    Transfers,
    /// Long jobs, which give way to all else that the node does.
    Pages,
}

impl Pool {
    /// A job that has been queued for longer is dropped. So the backlog is gone this soon after an overload
    /// ends, whatever each job costs.
    fn longest_wait(self) -> Duration {
        match self {
            Self::Transfers => Duration::from_millis(1500),
            // Longer, because a page request that is dropped must be uploaded again.
            Self::Pages => Duration::from_secs(15),
        }
    }
}

struct Job {
    origin: Origin,
    /// Jobs run in order of rank. Each ranks one after its origin's last queued job, or else one after the
    /// job that began last, so a light origin goes ahead of a heavy one's backlog.
    rank: u64,
    queued_at: Instant,
    work: Box<dyn FnOnce() + Send>,
}

#[derive(Default)]
struct Queue {
    pool: Pool,
    /// In order of rank.
    jobs: VecDeque<Job>,
    current_rank: u64,
    is_closed: bool,
}

impl Queue {
    /// When the queue is full, the job that would run last is dropped, which may be this one.
    fn push(&mut self, origin: Origin, work: Box<dyn FnOnce() + Send>, now: Instant) {
        let last_of_origin = self.jobs.iter().rfind(|job| job.origin == origin);
        let rank = last_of_origin.map_or(self.current_rank, |job| job.rank) + 1;
        let index = self.jobs.partition_point(|job| job.rank <= rank);
        self.jobs.insert(index, Job { origin, rank, queued_at: now, work });
        self.jobs.truncate(QUEUE_LENGTH);
    }

    fn pop(&mut self, now: Instant) -> Option<Job> {
        self.jobs.retain(|job| now.duration_since(job.queued_at) <= self.pool.longest_wait());
        self.jobs.pop_front().inspect(|job| self.current_rank = job.rank)
    }
}

struct Shared {
    queue: Mutex<Queue>,
    has_work: Condvar,
    depth: Gauge,
}

pub(super) struct Workers {
    shared: Arc<Shared>,
    threads: NonZeroUsize,
    started: OnceLock<Result<(), String>>,
}

impl Workers {
    pub(super) fn new(pool: Pool, threads: NonZeroUsize, depth: Gauge) -> Self {
        let queue = Mutex::new(Queue { pool, ..Queue::default() });
        let shared = Arc::new(Shared { queue, has_work: Condvar::new(), depth });
        Self { shared, threads, started: OnceLock::new() }
    }

    /// Starts the threads, once. The first job calls this too, so a pool that is never used needs no threads.
    pub(super) fn start(&self) -> Result<(), Error> {
        let spawn = |_| {
            let (shared, thread) = (self.shared.clone(), std::thread::Builder::new());
            let spawned = thread.name("answer".into()).spawn(move || shared.serve());
            spawned
                .map(drop)
                .map_err(|cause| format!("cannot start {} workers: {cause}", self.threads))
        };
        let started = self.started.get_or_init(|| (0..self.threads.get()).try_for_each(spawn));
        started.clone().map_err(Error::Invalid)
    }

    /// The receiver fails if the job is dropped, at once if there is no room for it.
    pub(super) fn run<T: Send + 'static>(
        &self,
        origin: Origin,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let (done, outcome) = oneshot::channel();
        if let Err(error) = self.start() {
            tracing::error!("{error}");
            return outcome;
        }
        let work = move || {
            if !done.is_closed() {
                let _ = done.send(work());
            }
        };
        let mut queue = lock(&self.shared.queue);
        queue.push(origin, Box::new(work), Instant::now());
        self.shared.depth.set(queue.jobs.len() as i64);
        drop(queue);
        self.shared.has_work.notify_one();
        outcome
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        lock(&self.shared.queue).is_closed = true;
        self.shared.has_work.notify_all();
    }
}

impl Shared {
    fn serve(&self) {
        let mut queue = lock(&self.queue);
        if queue.pool == Pool::Pages {
            give_way(PAGE_NICENESS);
        }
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
        assert!(queue.pop(now + 2 * Pool::Transfers.longest_wait()).is_none());
    }

    #[test]
    fn past_capacity_a_job_is_refused_at_once() {
        let workers = Workers::new(Pool::Transfers, NonZeroUsize::MIN, Gauge::default());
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
