//! Waits for a turn at a crowded replica, on the connection that she has.
//!
//! Hanging up would lose her place on its waiting list, and through a relay use up a circuit for each try.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use olbsq_protocol::message::Refusal;
use rand::RngExt;

use super::retry::LONGEST_HINT;
use crate::lock::lock;
use crate::net::Connection;
use crate::platform::{Instant, Platform};
use crate::progress::Observer;
use crate::{Error, Progress};

/// From a query's first wait until it gives up, whatever its timeout.
const LONGEST_ON_WAITING_LISTS: Duration = Duration::from_secs(5 * 60);
const SHORTEST_WAIT: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
struct Waits {
    first_began: Instant,
    last_ends: Instant,
}

/// One query's waiting, at all its replicas together.
pub(crate) struct WaitBudget {
    platform: Arc<dyn Platform>,
    waits: Mutex<Option<Waits>>,
}

impl WaitBudget {
    pub(super) fn new(platform: Arc<dyn Platform>) -> Self {
        Self { platform, waits: Mutex::default() }
    }

    /// Waits as long as the `busy` refusal says. `false` if she has waited enough.
    pub(crate) async fn wait(
        &self,
        connection: &Connection,
        refusal: &Refusal,
        observer: &Observer,
    ) -> Result<bool, Error> {
        let hint = refusal.wait().unwrap_or_default().clamp(SHORTEST_WAIT, LONGEST_HINT);
        // Those who were refused together should not return together.
        let (wait, now) =
            (hint.mul_f64(self.platform.rng().random_range(0.5..1.0)), self.platform.now());
        let first_began = lock(&self.waits).map_or(now, |waits| waits.first_began);
        if now - first_began >= LONGEST_ON_WAITING_LISTS {
            return Ok(false);
        }
        *lock(&self.waits) = Some(Waits { first_began, last_ends: now + wait });
        observer.tell(Progress::Waiting);
        connection.pause(wait).await.map(|()| true)
    }

    pub(crate) fn last_wait(&self) -> Option<Instant> {
        lock(&self.waits).map(|waits| waits.last_ends)
    }

    pub(crate) fn has_waited_since(&self, time: Instant) -> bool {
        self.last_wait() > Some(time)
    }
}
