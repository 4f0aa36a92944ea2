//! When a query tries again, and when it gives up.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use libp2p::PeerId;
use olbsq_protocol::ManifestHash;
use olbsq_protocol::message::{Reason, Refusal};

use super::reputation::Reputation;
use super::waiting::WaitBudget;
use crate::Error;
use crate::backoff::Backoff;
use crate::directory::Directory;
use crate::platform::{Instant, Platform};

/// A provider that kept changing its epoch could otherwise keep a query going for ever.
const MAX_EPOCHS: u32 = 32;
/// The most that she waits because a provider says so.
pub(crate) const LONGEST_HINT: Duration = Duration::from_secs(2);

/// The state of one query's retries.
pub(crate) struct RetryPolicy {
    platform: Arc<dyn Platform>,
    timeout: Duration,
    deadline: Instant,
    /// The publication last downloaded from.
    publication: Option<ManifestHash>,
    /// How many there have been.
    epochs: u32,
    backoff: Backoff,
    /// Nodes that sent a bad chunk or proof, and are not asked again.
    pub(crate) dishonest: HashSet<PeerId>,
    /// The error for the last of them. If the query fails, it tells her more than "no holder is left".
    last_cheat: Option<Error>,
    /// What this query alone has learnt of the holders.
    pub(crate) reputation: Arc<Reputation>,
    pub(crate) waiting: Arc<WaitBudget>,
}

impl RetryPolicy {
    pub(crate) fn new(platform: &Arc<dyn Platform>, timeout: Duration) -> Self {
        let timeout = timeout.min(Duration::from_secs(86_400));
        Self {
            platform: platform.clone(),
            timeout,
            deadline: platform.now() + timeout,
            publication: None,
            epochs: 0,
            backoff: Backoff::new(Duration::from_millis(100), Duration::from_secs(1)),
            dishonest: HashSet::new(),
            last_cheat: None,
            reputation: Arc::default(),
            waiting: Arc::new(WaitBudget::new(platform.clone())),
        }
    }

    /// Restarts the timeout, after progress on `publication`.
    pub(crate) fn renew(&mut self, publication: ManifestHash) {
        self.epochs += u32::from(self.publication.replace(publication) != Some(publication));
        if self.epochs <= MAX_EPOCHS {
            self.deadline = self.platform.now() + self.timeout;
        }
    }

    pub(crate) fn is_over(&self) -> bool {
        self.platform.now() >= self.deadline()
    }

    /// The timeout also restarts at the end of each wait on a replica's waiting list.
    fn deadline(&self) -> Instant {
        self.waiting.last_wait().map_or(self.deadline, |end| self.deadline.max(end + self.timeout))
    }

    pub(crate) fn is_first_try(&self) -> bool {
        self.backoff.is_unused()
    }

    /// Waits for the next try, or gives `error` back if there should be none.
    pub(crate) async fn wait_after(
        &mut self,
        error: Error,
        directory: &Directory,
    ) -> Result<(), Error> {
        let mut wait = self.backoff.next_wait_with(&mut self.platform.rng());
        if let Error::Refused(refusal) = &error {
            wait += refusal.wait().unwrap_or_default().min(LONGEST_HINT);
        }
        if !may_pass(&error) {
            return Err(error);
        }
        if self.platform.now() + wait >= self.deadline() {
            return Err(most_telling(self.last_cheat.take(), error));
        }
        match error {
            Error::Refused(refusal) if refusal.reason == Reason::BUSY => {
                self.platform.sleep(wait).await
            }
            error => {
                if matches!(error, Error::BadPeer { .. }) {
                    self.last_cheat = Some(error);
                }
                _ = self.platform.timeout(wait, directory.subscribe().changed()).await;
            }
        }
        Ok(())
    }
}

/// Whether time, or a fresh advert, may mend it.
fn may_pass(error: &Error) -> bool {
    match error {
        Error::Refused(refusal) => {
            is_brief(refusal)
                || [Reason::UNKNOWN_PUBLICATION, Reason::TOKEN].contains(&refusal.reason)
        }
        error => {
            is_the_peers_fault(error)
                || matches!(
                    error,
                    Error::NoProvider { .. } | Error::Clock { .. } | Error::Rollback { .. }
                )
        }
    }
}

/// Whether the node is busy, or expects its own fault to be over soon.
pub(crate) fn is_brief(refusal: &Refusal) -> bool {
    let is_soon = refusal.wait().is_some_and(|wait| wait <= LONGEST_HINT);
    refusal.reason == Reason::BUSY || (refusal.reason == Reason::UNAVAILABLE && is_soon)
}

/// Whether another node might do better.
pub(crate) fn is_the_peers_fault(error: &Error) -> bool {
    matches!(
        error,
        Error::Unreachable { .. }
            | Error::Interrupted { .. }
            | Error::BadPeer { .. }
            | Error::Refused(_)
    )
}

/// Of the failures at several nodes, the one to act on and report.
pub(crate) fn most_telling(earlier: Option<Error>, later: Error) -> Error {
    let rank = |error: &Error| match error {
        // "Busy" ranks first, so that a false holder's refusal cannot end a query that an honest replica
        // has only put off.
        Error::Refused(refusal) if refusal.reason == Reason::BUSY => 5,
        Error::Refused(_) if !may_pass(error) => 4,
        Error::BadPeer { .. } => 3,
        Error::Refused(_) => 2,
        Error::Interrupted { .. } => 1,
        _ => 0,
    };
    earlier.filter(|earlier| rank(earlier) > rank(&later)).unwrap_or(later)
}
