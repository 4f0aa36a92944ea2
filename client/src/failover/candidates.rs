//! Tries one publication's holders in their order, and fails over.
//!
//! Each gets a head start, and then the next is dialled beside it. So holders that hang cannot use up her
//! time, however many there are.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use libp2p::PeerId;

use super::reputation::{Key, Purpose, Reputation};
use super::retry::{RetryPolicy, is_brief, is_the_peers_fault, most_telling};
use crate::Error;
use crate::directory::{Holder, Listing};
use crate::platform::{Instant, Platform};

/// The head start of a holder over the next that she trusts as much…
const BEFORE_EQUALS: Duration = Duration::from_secs(1);
/// …and over one that she trusts less, who learns from her dial whom she asks and when.
const BEFORE_LESS_TRUSTED: Duration = Duration::from_secs(4);
/// The head start of one untrusted holder over the next.
pub(crate) const STAGGER: Duration = Duration::from_millis(150);
/// Between two tries of one trusted holder.
const BACKOFF: Duration = Duration::from_secs(1);

/// The most trusted come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Trust {
    /// It has a credential. For files, a holder that she named or that has served her counts too.
    Full,
    /// It has no credential, but she named it as a peer, or it has answered her before.
    Partial,
    Untrusted,
}

#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub(crate) holder: &'a Holder,
    pub(crate) trust: Trust,
    /// Whether it has failed in this attempt already.
    pub(crate) is_requeued: bool,
}

impl Candidate<'_> {
    pub(crate) fn is_trusted(&self) -> bool {
        self.trust < Trust::Untrusted
    }
}

/// The holders that one attempt has yet to try.
pub(crate) struct Candidates<'a> {
    platform: &'a dyn Platform,
    reputation: Arc<Reputation>,
    listing: &'a Listing,
    purpose: Purpose,
    pub(crate) queue: VecDeque<Candidate<'a>>,
    /// Trusted holders that failed, and when they may be queued again.
    backed_off: VecDeque<(Instant, Candidate<'a>)>,
    failure: Option<Error>,
}

impl<'a> Candidates<'a> {
    pub(crate) fn new(
        platform: &'a dyn Platform,
        reputation: Arc<Reputation>,
        listing: &'a Listing,
        purpose: Purpose,
        queue: VecDeque<Candidate<'a>>,
    ) -> Self {
        Self {
            platform,
            reputation,
            listing,
            purpose,
            queue,
            backed_off: VecDeque::new(),
            failure: None,
        }
    }

    /// Starts them one after another, and gives the first whose `attempt` succeeds. The others are
    /// hung up on, and stay candidates. While she is on the waiting list of a replica with a
    /// credential, no holder without one is dialled.
    pub(crate) async fn race<T, F: Future<Output = Result<T, Error>>>(
        &mut self,
        retry: &mut RetryPolicy,
        attempt: impl Fn(&'a Holder) -> F,
    ) -> Result<(Candidate<'a>, T), Error> {
        let (mut running, mut started) = (FuturesUnordered::new(), Vec::<Candidate>::new());
        let (began, mut last_start) = (self.platform.now(), self.platform.now());
        loop {
            let next_start = self.queue.front().map(|next| last_start + head_start(&started, next));
            let next_requeue =
                self.next_requeue().filter(|_| started.iter().any(|one| !one.is_requeued));
            tokio::select! {
                biased;
                Some((candidate, outcome)) = running.next() => {
                    let Candidate { holder, .. } = candidate;
                    let place = started.iter().position(|other| other.holder.peer == holder.peer).unwrap_or(0);
                    started.remove(place);
                    match outcome {
                        Ok(won) => {
                            started[..place].iter().for_each(|slower| self.demote(slower.holder.peer, true));
                            started.into_iter().rev().for_each(|loser| self.queue.push_front(loser));
                            return Ok((candidate, won));
                        }
                        Err(error) => self.note_failure(candidate, error, retry)?,
                    }
                }
                () = self.platform.until(next_requeue), if next_requeue.is_some() => self.requeue_one(),
                () = self.platform.until(next_start), if next_start.is_some() => {
                    let Some(next) = self.queue.pop_front() else { continue };
                    if next.trust > Trust::Full && retry.waiting.has_waited_since(began) {
                        continue;
                    }
                    let attempting = attempt(next.holder);
                    running.push(async move { (next, attempting.await) });
                    started.push(next);
                    last_start = self.platform.now();
                }
                else => return Err(self.failure()),
            }
        }
    }

    /// When a trusted holder that failed is due another try. The caller should requeue it only while
    /// some other holder is still on its first try. Then a hung holder cannot block the retry, and two dead
    /// holders cannot keep retrying for ever.
    pub(crate) fn next_requeue(&self) -> Option<Instant> {
        self.backed_off.front().map(|(due, _)| *due)
    }

    pub(crate) fn requeue_one(&mut self) {
        if let Some((_, candidate)) = self.backed_off.pop_front() {
            self.queue.push_front(Candidate { is_requeued: true, ..candidate });
        }
    }

    /// Queues the holder again without a demotion, for a connection that broke after it had brought chunks.
    pub(crate) fn redial(&mut self, candidate: Candidate<'a>, error: Error) {
        self.queue.push_back(Candidate { is_requeued: false, ..candidate });
        self.failure = Some(most_telling(self.failure.take(), error));
    }

    pub(crate) fn note_success(&self, peer: PeerId) {
        self.reputation.promote(self.key(peer));
    }

    /// Demotes the holder, and returns `Ok` if the next is worth trying. A fault that is not the holder's,
    /// such as a full disk, comes back as the error.
    pub(crate) fn note_failure(
        &mut self,
        candidate: Candidate<'a>,
        error: Error,
        retry: &mut RetryPolicy,
    ) -> Result<(), Error> {
        let holder = candidate.holder;
        let error = match error {
            Error::Unreachable { target, cause } => {
                Error::unreachable(format!("{} at {target}", self.provider()), cause)
            }
            error if is_the_peers_fault(&error) => error,
            error => return Err(error),
        };
        match &error {
            Error::BadPeer { .. } => {
                tracing::warn!("{error}");
                retry.dishonest.insert(holder.peer);
            }
            // A replica with a credential will soon answer, so those without one need not learn of her query.
            Error::Refused(refusal) if holder.is_certified && is_brief(refusal) => {
                self.queue.retain(|candidate| candidate.trust == Trust::Full);
            }
            _ => {}
        }
        if candidate.is_trusted() && !retry.dishonest.contains(&holder.peer) {
            self.backed_off.push_back((self.platform.now() + BACKOFF, candidate));
        }
        self.demote(holder.peer, matches!(error, Error::Refused(_)));
        self.failure = Some(most_telling(self.failure.take(), error));
        Ok(())
    }

    /// Why none of them has served her.
    pub(crate) fn failure(&mut self) -> Error {
        self.failure.take().unwrap_or_else(|| {
            let cause = match self.purpose {
                Purpose::Files => "no node is known to hold its files",
                Purpose::Answers => "no node is known to answer for it",
            };
            Error::unreachable(self.provider(), cause)
        })
    }

    fn provider(&self) -> String {
        format!("provider {}", self.listing.header.name())
    }

    fn demote(&self, peer: PeerId, stays_trusted: bool) {
        self.reputation.demote(self.key(peer), stays_trusted, self.platform.now());
    }

    fn key(&self, peer: PeerId) -> Key {
        (self.listing.header.provider(), self.purpose, peer)
    }
}

/// How long after the last of those that are `running` the `next` one starts.
fn head_start(running: &[Candidate], next: &Candidate) -> Duration {
    let Some(last) = running.last() else { return Duration::ZERO };
    if next.trust > last.trust {
        BEFORE_LESS_TRUSTED
    } else if next.is_trusted() && running.iter().any(Candidate::is_trusted) {
        BEFORE_EQUALS
    } else {
        STAGGER
    }
}
