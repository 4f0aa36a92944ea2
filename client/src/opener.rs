//! Runs the work that comes after the hang-up.

use std::sync::Arc;

use tokio::sync::Semaphore;

use crate::Error;
use crate::platform::{Lane, Platform};

/// Answers waiting to be opened. One more fails its query, which the network does not see.
const MAX_WAITING: usize = 1024;

/// Its permits are its own, since how long they are held depends on how many places are near.
pub(crate) struct Opener {
    platform: Arc<dyn Platform>,
    waiting: Semaphore,
}

impl Opener {
    pub(crate) fn new(platform: Arc<dyn Platform>) -> Self {
        Self { platform, waiting: Semaphore::new(MAX_WAITING) }
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let _waiting = self.waiting.try_acquire().or(Err(Error::Overloaded))?;
        self.platform.run(Lane::AfterHangUp, work).await
    }
}
