//! Small things that every task needs: locks, blocking work and back-off.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::Error;

/// A panic in one task must not take down every other that shares the lock.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs disk or group work off the network's tasks.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(work).await.unwrap_or(Err(Error::Stopped))
}

/// Lowers the calling thread's priority by a niceness. Only Linux keeps one for each thread.
pub(crate) fn give_way(niceness: i32) {
    if cfg!(target_os = "linux") {
        let _ = rustix::process::nice(niceness);
    }
}

/// Doubling waits, jittered so that peers who failed together do not return together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Backoff {
    shortest: Duration,
    longest: Duration,
    current: Duration,
}

impl Backoff {
    pub(crate) fn new(shortest: Duration, longest: Duration) -> Self {
        Self { shortest, longest, current: shortest }
    }

    pub(crate) fn next_wait(&mut self) -> Duration {
        let wait = self.current.mul_f64(rand::random_range(0.5..1.0));
        self.current = (self.current * 2).min(self.longest);
        wait
    }

    pub(crate) fn is_unused(&self) -> bool {
        self.current == self.shortest
    }

    pub(crate) fn reset(&mut self) {
        self.current = self.shortest;
    }
}
