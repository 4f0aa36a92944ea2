//! When a query tries again, whom it tries first, and when it gives up.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::time::Duration;

use libp2p::PeerId;
use lru::LruCache;
use olbsq_protocol::message::Reason;
use rand::seq::SliceRandom;
use tokio::time::{Instant, sleep, timeout};

use crate::Error;
use crate::directory::{Directory, Holder};
use crate::runtime::{Backoff, lock};

/// A provider that kept changing its epoch could otherwise keep a query going for ever.
const MAX_RENEWALS: u32 = 32;
/// Nodes tried even when the time is up, so that one that is dead or hangs cannot use it all.
const ALWAYS_TRIED: usize = 2;
/// How long a node that failed is tried after the others.
const DISGRACE: Duration = Duration::from_secs(60);
const REMEMBERED_FAILURES: NonZeroUsize = NonZeroUsize::new(1024).unwrap();

/// The state of one query's retries.
pub(super) struct Patience {
    timeout: Duration,
    deadline: Instant,
    renewals: u32,
    backoff: Backoff,
    /// Nodes that sent a bad chunk or proof, and are not asked again.
    distrusted: HashSet<PeerId>,
    /// The last such lie, which says more than that nobody else is there.
    lie: Option<Error>,
}

impl Patience {
    pub(super) fn new(timeout: Duration) -> Self {
        let timeout = timeout.min(Duration::from_secs(86_400));
        Self {
            timeout,
            deadline: Instant::now() + timeout,
            renewals: 0,
            backoff: Backoff::new(Duration::from_millis(100), Duration::from_secs(1)),
            distrusted: HashSet::new(),
            lie: None,
        }
    }

    /// Time spent on a download that moved forward does not count.
    pub(super) fn renew(&mut self) {
        if self.renewals < MAX_RENEWALS {
            self.renewals += 1;
            self.deadline = Instant::now() + self.timeout;
        }
    }

    /// Whether to turn to the next node when `tried` have failed.
    pub(super) fn allows_another(&self, tried: usize) -> bool {
        let always_tried = if self.is_first_try() { ALWAYS_TRIED } else { 1 };
        tried < always_tried || Instant::now() < self.deadline
    }

    pub(super) fn is_first_try(&self) -> bool {
        self.backoff.is_unused()
    }

    /// Waits for the next try, or gives `error` back if there should be none.
    pub(super) async fn wait_after(
        &mut self,
        error: Error,
        directory: &Directory,
    ) -> Result<(), Error> {
        let mut wait = self.backoff.next_wait();
        if let Error::Refused(refusal) = &error {
            wait += refusal.wait().unwrap_or_default().min(Duration::from_secs(2));
        }
        if !may_pass(&error) {
            return Err(error);
        }
        if Instant::now() + wait >= self.deadline {
            return Err(most_telling(self.lie.take(), error));
        }
        match error {
            Error::Refused(refusal) if refusal.reason == Reason::BUSY => sleep(wait).await,
            error => {
                if matches!(error, Error::BadPeer { .. }) {
                    self.lie = Some(error);
                }
                _ = timeout(wait, directory.subscribe().changed()).await;
            }
        }
        Ok(())
    }
}

/// Whether time, or a fresh advert, may mend it.
fn may_pass(error: &Error) -> bool {
    match error {
        Error::Refused(refusal) => {
            [Reason::BUSY, Reason::UNKNOWN_PUBLICATION, Reason::TOKEN].contains(&refusal.reason)
        }
        error => {
            is_the_peers_fault(error)
                || matches!(error, Error::NoProvider { .. } | Error::Rollback { .. })
        }
    }
}

/// Whether another node might do better.
pub(super) fn is_the_peers_fault(error: &Error) -> bool {
    matches!(error, Error::Unreachable { .. } | Error::BadPeer { .. } | Error::Refused(_))
}

/// Of the failures at several nodes, the one to act on and report.
pub(super) fn most_telling(earlier: Option<Error>, later: Error) -> Error {
    let rank = |error: &Error| match error {
        // An impostor's "no" must not end a query that an honest replica has only put off.
        Error::Refused(refusal) if refusal.reason == Reason::BUSY => 4,
        Error::Refused(_) if !may_pass(error) => 3,
        Error::BadPeer { .. } => 2,
        Error::Refused(_) => 1,
        _ => 0,
    };
    earlier.filter(|earlier| rank(earlier) > rank(&later)).unwrap_or(later)
}

/// The nodes that failed lately, across queries.
pub(super) struct Reputation(Mutex<LruCache<PeerId, Instant>>);

impl Reputation {
    pub(super) fn new() -> Self {
        Self(Mutex::new(LruCache::unbounded()))
    }

    pub(super) fn note_failure(&self, peer: PeerId, error: &Error, patience: &mut Patience) {
        if matches!(error, Error::BadPeer { .. }) {
            tracing::warn!("{error}");
            patience.distrusted.insert(peer);
        }
        if !matches!(error, Error::Refused(_)) {
            let mut failures = lock(&self.0);
            failures.put(peer, Instant::now());
            if failures.len() > REMEMBERED_FAILURES.get() {
                failures.pop_lru();
            }
        }
    }

    /// In random order, which spreads the load, but with recent failures last.
    pub(super) fn order<'a>(&self, holders: &'a [Holder], patience: &Patience) -> Vec<&'a Holder> {
        let mut holders: Vec<_> =
            holders.iter().filter(|h| !patience.distrusted.contains(&h.peer)).collect();
        holders.shuffle(&mut rand::rng());
        let failures = lock(&self.0);
        holders.sort_by_cached_key(|holder| {
            failures.peek(&holder.peer).copied().filter(|at| at.elapsed() < DISGRACE)
        });
        holders
    }
}
