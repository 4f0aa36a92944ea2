//! The threads that open cells.
//!
//! How long opening takes depends on how many places are near, so it shares no pool, lock or permit
//! with anything that the network can time. It still shares the machine's cores.

use std::sync::OnceLock;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{Semaphore, oneshot};

use crate::Error;

/// Answers waiting to be opened. One more fails its query, which the network does not see.
const MAX_WAITING: usize = 1024;

pub(super) struct Opener {
    /// Started by the first query, since most nodes of a network never ask.
    pool: OnceLock<Option<ThreadPool>>,
    waiting: Semaphore,
}

impl Opener {
    pub(super) fn new() -> Self {
        Self { pool: OnceLock::new(), waiting: Semaphore::new(MAX_WAITING) }
    }

    /// Parallel iterators inside `work` stay on this pool.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let _waiting = self.waiting.try_acquire().or(Err(Error::Overloaded))?;
        let start = || {
            ThreadPoolBuilder::new().thread_name(|_| "open".into()).panic_handler(drop).build().ok()
        };
        let pool = self.pool.get_or_init(start).as_ref().ok_or(Error::Stopped)?;
        let (done, outcome) = oneshot::channel();
        pool.spawn_fifo(move || _ = done.send(work()));
        outcome.await.or(Err(Error::Stopped))
    }
}
