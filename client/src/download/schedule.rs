//! Which holders a download uses, and when it turns to more.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use libp2p::PeerId;
use libp2p::identity::Keypair;
use olbsq_protocol::Manifest;

use super::missing::Missing;
use super::source::{Source, State};
use crate::directory::{Holder, Listing};
use crate::failover::{Candidate, Candidates, Holders, Purpose, RetryPolicy, STAGGER};
use crate::lock::lock;
use crate::platform::Platform;
use crate::progress::Observer;
use crate::store::{Cache, ChunkRun, PartialDownload};
use crate::{Error, Progress};

const HOLDERS_AT_ONCE: u64 = 4;
/// Less than this is not worth another holder's handshake.
const BYTES_PER_HOLDER: u64 = 4 << 20;
/// Each time that no chunk has come in this period, one more holder is taken on.
const REVIEW: Duration = Duration::from_secs(4);
/// A download that would take this many more periods is slow.
const SLOW_REVIEWS: u64 = 8;
/// How long a holder may tell her to wait: one that she trusts, and any other.
const LONGEST_QUEUE: Duration = Duration::from_secs(30 * 60);
const LONGEST_UNTRUSTED_QUEUE: Duration = Duration::from_secs(30);

/// Fills the cache entry, or the rest of it, and checks the parameters. `begin` gets the manifest, and
/// gives the entry's files and what they lack.
pub(crate) async fn download(
    holders: &Holders,
    listing: &Listing,
    cache: &Cache,
    begin: impl FnOnce(Manifest) -> Result<(PartialDownload, Vec<ChunkRun>), Error> + Send + 'static,
    retry: &mut RetryPolicy,
    observer: &Observer,
) -> Result<(), Error> {
    let (header, resumed) = (&listing.header, cache.clone());
    let platform = &holders.dialer.platform;
    let mut candidates = holders.candidates(listing, Purpose::Files, retry);
    let (manifest, first) = match platform.blocking(move || Ok(resumed.manifest())).await? {
        Some(manifest) => (manifest, None),
        None => {
            let manifest_from = |holder| async move {
                let source = connect(holders, holder, observer).await?;
                Ok((source.manifest(header).await?, source))
            };
            let (candidate, (manifest, source)) = candidates.race(retry, manifest_from).await?;
            retry.renew(header.manifest());
            (manifest, Some((candidate, source)))
        }
    };
    let (partial, runs) = platform.blocking(move || begin(manifest)).await?;
    let missing = Missing::new(platform.clone(), partial, &runs);
    let schedule = Schedule { holders, missing: &missing, observer, states: Mutex::default() };
    schedule.run(candidates, first, retry).await?;
    observer.tell(Progress::Checking);
    finish(&**platform, missing.partial).await?;
    retry.renew(header.manifest());
    Ok(())
}

/// Checks the parameters while the files are flushed, since both can take seconds.
async fn finish(platform: &dyn Platform, partial: Arc<PartialDownload>) -> Result<(), Error> {
    let (flushing, checking) = (partial.clone(), partial.clone());
    let (flushed, checked) = futures::join!(
        platform.blocking(move || flushing.flush()),
        platform.blocking(move || checking.check_parameters()),
    );
    let parameters = flushed.and(checked)?;
    platform.blocking(move || partial.finish(&parameters)).await
}

async fn connect(holders: &Holders, holder: &Holder, observer: &Observer) -> Result<Source, Error> {
    holders.connect(holder, &Keypair::generate_ed25519(), observer).await.map(Source::new)
}

struct Schedule<'a> {
    holders: &'a Holders,
    missing: &'a Missing,
    observer: &'a Observer,
    /// Of the holders at work that have replied.
    states: Mutex<HashMap<PeerId, State>>,
}

impl<'a> Schedule<'a> {
    async fn run(
        &self,
        mut candidates: Candidates<'a>,
        first: Option<(Candidate<'a>, Source)>,
        retry: &mut RetryPolicy,
    ) -> Result<(), Error> {
        let platform = &self.holders.dialer.platform;
        let (header, mut changes) =
            (self.missing.partial.manifest().header(), self.missing.bytes.subscribe());
        let (mut working, mut at_work) = (FuturesUnordered::new(), Vec::new());
        if let Some((candidate, source)) = first {
            self.note(candidate.holder.peer, State::Sending);
            working.push(self.work(candidate, Some(source)));
            at_work.push(candidate);
        }
        let (mut extra, mut next_start) = (0, platform.now());
        let (mut review_at, mut reviewed_bytes) = (platform.now() + REVIEW, self.missing.bytes());
        self.report();
        while self.missing.bytes() > 0 {
            let wanted =
                self.missing.bytes().div_ceil(BYTES_PER_HOLDER).min(HOLDERS_AT_ONCE) + extra;
            if working.is_empty() || (self.sending() < wanted && next_start <= platform.now()) {
                match candidates.queue.pop_front() {
                    Some(next) => {
                        // One that she trusts gets the time to bring its first chunks.
                        let is_alone = next.is_trusted() && self.sending() == 0;
                        next_start = platform.now() + if is_alone { REVIEW } else { STAGGER };
                        working.push(self.work(next, None));
                        at_work.push(next);
                    }
                    None if working.is_empty() => return Err(candidates.failure()),
                    None => {}
                }
            }
            let next_look = (!candidates.queue.is_empty()).then(|| platform.now() + STAGGER);
            let is_anyone_new = at_work.iter().any(|one| !one.is_requeued);
            tokio::select! {
                biased;
                _ = changes.changed() => {
                    retry.renew(header.manifest());
                    self.report();
                }
                Some((candidate, has_sent, error)) = working.next() => {
                    at_work.retain(|other| other.holder.peer != candidate.holder.peer);
                    if has_sent && matches!(error, Error::Interrupted { .. }) {
                        candidates.redial(candidate, error);
                    } else {
                        candidates.note_failure(candidate, error, retry)?;
                    }
                }
                () = platform.until(candidates.next_requeue()), if is_anyone_new => candidates.requeue_one(),
                () = platform.until(Some(review_at)) => {
                    let brought = reviewed_bytes - self.missing.bytes();
                    // An untrusted holder may be slow on purpose, so another is added. If a trusted one is slow,
                    // her own link is the likely cause.
                    let is_suspect = brought * SLOW_REVIEWS < self.missing.bytes()
                        && wanted < HOLDERS_AT_ONCE
                        && !at_work.iter().any(Candidate::is_trusted);
                    extra += u64::from(brought == 0 || is_suspect);
                    (review_at, reviewed_bytes) = (platform.now() + REVIEW, self.missing.bytes());
                }
                () = platform.until(next_look) => {}
            }
        }
        let states = lock(&self.states);
        let sending = states.iter().filter(|(_, state)| **state == State::Sending);
        sending.for_each(|(peer, _)| candidates.note_success(*peer));
        Ok(())
    }

    /// Ends only when the holder fails, and says whether it sent any chunk before.
    async fn work(
        &self,
        candidate: Candidate<'a>,
        source: Option<Source>,
    ) -> (Candidate<'a>, bool, Error) {
        let (holder, is_trusted) = (candidate.holder, candidate.is_trusted());
        let source = match source {
            Some(source) => Ok(source),
            None => connect(self.holders, holder, self.observer).await,
        };
        let longest_queue = if is_trusted { LONGEST_QUEUE } else { LONGEST_UNTRUSTED_QUEUE };
        let (has_sent, error) = match source {
            Ok(source) => {
                let error = source
                    .fetch(self.missing, longest_queue, |state| self.note(holder.peer, state))
                    .await;
                (source.has_sent(), error)
            }
            Err(error) => (false, error),
        };
        lock(&self.states).remove(&holder.peer);
        (candidate, has_sent, error)
    }

    fn note(&self, peer: PeerId, state: State) {
        lock(&self.states).insert(peer, state);
        if self.sending() == 0 {
            self.observer.tell(Progress::Waiting);
        }
    }

    fn sending(&self) -> u64 {
        lock(&self.states).values().filter(|state| **state == State::Sending).count() as u64
    }

    fn report(&self) {
        let total = self.missing.partial.total_bytes();
        self.observer.tell(Progress::Downloading { done: total - self.missing.bytes(), total });
    }
}
