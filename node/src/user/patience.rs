//! Waits for a turn at a crowded replica, on the connection that she has.
//!
//! Hanging up would lose her place in its line, and through a relay use up a circuit for each try.

use std::sync::Mutex;
use std::time::Duration;

use futures::FutureExt;
use olbsq_protocol::message::Refusal;
use tokio::time::{Instant, sleep};

use super::observer::Observer;
use super::retry::LONGEST_HINT;
use crate::net::Link;
use crate::runtime::lock;
use crate::{Error, Progress};

/// From a query's first wait until it gives up, whatever its timeout.
const LONGEST_IN_LINE: Duration = Duration::from_secs(5 * 60);
const SHORTEST_WAIT: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
struct Waits {
    first_began: Instant,
    last_ends: Instant,
}

/// One query's waiting, at all its replicas together.
#[derive(Default)]
pub(super) struct Patience(Mutex<Option<Waits>>);

impl Patience {
    /// Waits as long as the `busy` refusal says. `false` if she has waited enough.
    pub(super) async fn wait(
        &self,
        link: &Link,
        refusal: &Refusal,
        observer: &Observer,
    ) -> Result<bool, Error> {
        let hint = refusal.wait().unwrap_or_default().clamp(SHORTEST_WAIT, LONGEST_HINT);
        // Those who were refused together should not return together.
        let (wait, now) = (hint.mul_f64(rand::random_range(0.5..1.0)), Instant::now());
        let first_began = lock(&self.0).map_or(now, |waits| waits.first_began);
        if now - first_began >= LONGEST_IN_LINE {
            return Ok(false);
        }
        *lock(&self.0) = Some(Waits { first_began, last_ends: now + wait });
        observer.tell(Progress::Waiting);
        link.drive(sleep(wait).map(|()| Ok(true))).await
    }

    pub(super) fn last_wait(&self) -> Option<Instant> {
        lock(&self.0).map(|waits| waits.last_ends)
    }

    pub(super) fn has_waited_since(&self, time: Instant) -> bool {
        self.last_wait() > Some(time)
    }
}
