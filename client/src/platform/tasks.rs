//! Timers and background work, as futures over any platform.

use std::future::pending;
use std::time::Duration;

use futures::future::BoxFuture;
use rand::SeedableRng;
use rand::rngs::StdRng;
use tokio::sync::oneshot;

use super::{Instant, Lane, Platform};
use crate::Error;

impl dyn Platform {
    pub(crate) fn sleep(&self, time: Duration) -> BoxFuture<'static, ()> {
        self.sleep_until(self.now() + time)
    }

    /// Never ready for `None`. Unlike a timer, it is ready at once for a time that has come.
    pub(crate) async fn until(&self, time: Option<Instant>) {
        match time {
            Some(time) if time <= self.now() => {}
            Some(time) => self.sleep_until(time).await,
            None => pending().await,
        }
    }

    /// `None` if `work` takes longer than `limit`.
    pub(crate) async fn timeout<T>(
        &self,
        limit: Duration,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        tokio::select! {
            biased;
            outcome = work => Some(outcome),
            () = self.sleep(limit) => None,
        }
    }

    /// For jitter and shuffles only.
    pub(crate) fn rng(&self) -> StdRng {
        StdRng::seed_from_u64(self.seed())
    }

    pub(crate) async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.run(Lane::Blocking, work).await?
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        lane: Lane,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (done, outcome) = oneshot::channel();
        self.spawn(lane, Box::new(move || _ = done.send(work())));
        outcome.await.or(Err(Error::Stopped))
    }
}
