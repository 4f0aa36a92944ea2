//! Takes a query through its steps: discovery, download, transfers, the hang-up, and opening.

use std::sync::Arc;

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::contents::{LocalCopy, Locators};
use crate::directory::Listing;
use crate::discovery::{ChosenProvider, Discovery};
use crate::download::{Downloader, Downloads};
use crate::failover::{Holders, RetryPolicy, is_the_peers_fault};
use crate::opener::Opener;
use crate::platform::Platform;
use crate::progress::Observer;
use crate::results::TransferFacts;
use crate::store::Extent;
use crate::transfer::{CompletedTransfer, PreparedTransfer, Transfers};
use crate::{Error, Progress, Request, Results, UserConfig};

/// Queries on the network at once; the others wait their turn.
const MAX_ACTIVE: usize = 16;
/// Queries on the network or waiting for it.
const MAX_WAITING: usize = 256;

/// What all the queries of one user share.
pub(crate) struct Engine {
    pub(crate) platform: Arc<dyn Platform>,
    pub(crate) config: UserConfig,
    pub(crate) discovery: Arc<Discovery>,
    pub(crate) downloads: Downloads,
    pub(crate) downloader: Arc<Downloader>,
    pub(crate) opener: Opener,
    transfers: Transfers,
    active: Semaphore,
    waiting: Semaphore,
}

/// What one try of a query leaves for the next.
#[derive(Default)]
struct QueryState {
    /// Made before the first dial, since the time that making them takes depends on where she is.
    locators: Option<Locators>,
    /// The transfers that have succeeded, which she need not be charged for again.
    completed: Vec<CompletedTransfer>,
    /// The epoch that was last tried.
    listing: Option<Listing>,
    /// An epoch whose holders have not answered in time, and are taken for dead.
    abandoned: Option<u64>,
}

/// All that the network gave for one query.
struct BeforeOpening {
    copy: LocalCopy,
    listing: Listing,
    /// One for each window.
    completed: Vec<CompletedTransfer>,
    facts: TransferFacts,
}

impl Engine {
    pub(crate) fn new(config: UserConfig, discovery: Discovery) -> Self {
        let (platform, store) = (discovery.dialer.platform.clone(), discovery.store.clone());
        let holders = Arc::new(Holders::new(discovery.dialer.clone()));
        let (discovery, downloads) = (Arc::new(discovery), Downloads::default());
        let downloader =
            Downloader::new(discovery.clone(), holders.clone(), config.clone(), downloads.clone());
        Self {
            transfers: Transfers {
                holders,
                platform: platform.clone(),
                store,
                is_member: config.member,
            },
            opener: Opener::new(platform.clone()),
            platform,
            config,
            discovery,
            downloads,
            downloader: Arc::new(downloader),
            active: Semaphore::new(MAX_ACTIVE),
            waiting: Semaphore::new(MAX_WAITING),
        }
    }

    /// A place among those that are on the network or waiting for it.
    pub(crate) fn admit(&self) -> Result<SemaphorePermit<'_>, Error> {
        self.waiting.try_acquire().or(Err(Error::Overloaded))
    }

    pub(crate) async fn query(
        &self,
        request: &Request,
        observer: &Observer,
    ) -> Result<Results, Error> {
        request.check()?;
        let BeforeOpening { copy, listing, completed, facts } =
            self.run_until_hang_up(request, observer).await?;

        // Every socket of the query is closed by now, and no permit for the network is held.
        request.check_on_grid(&listing.header)?;
        let Self { opener, downloader, .. } = self;
        let unblind = move || {
            Result::<Vec<_>, _>::from_iter(completed.into_iter().map(CompletedTransfer::unblind))
        };
        let unblinded = Arc::new(opener.run(unblind).await??);
        let open = |copy: LocalCopy| {
            let facts = TransferFacts { traffic: observer.traffic.total(), ..facts };
            let (unblinded, request) = (unblinded.clone(), request.clone());
            opener.run(move || {
                Ok(Results::new(&copy, facts, &request, copy.open(&request, &unblinded)?))
            })
        };
        match open(copy).await? {
            Err(Error::Stored { .. }) => {
                open(downloader.download_again(&listing, Extent::Whole, observer).await?).await?
            }
            outcome => outcome,
        }
    }

    async fn run_until_hang_up(
        &self,
        request: &Request,
        observer: &Observer,
    ) -> Result<BeforeOpening, Error> {
        let _waiting = self.admit()?;
        let _active = self.active.acquire().await.or(Err(Error::Stopped))?;
        let locators = request.area.position().map(|at| Locators::new(at, &request.filter));
        let (mut retry, mut state) =
            (self.retry_policy(), QueryState { locators, ..QueryState::default() });
        let discovery = &self.discovery;
        let outcome = loop {
            // Read before the try, or the list that it waits for could arrive in between.
            let is_caught_up = discovery.directory.is_caught_up();
            let waited = match self.try_once(request, &mut state, &mut retry, observer).await {
                Ok(received) => break Ok(received),
                Err(error)
                    if is_caught_up && discovery.is_about_an_unused_provider(&error).await =>
                {
                    Err(error)
                }
                Err(error) => retry.wait_after(error, &discovery.directory).await,
            };
            match waited {
                Ok(()) => observer.tell(Progress::Retrying),
                Err(error) if self.fall_back(&mut state, &error).await => {
                    retry = self.retry_policy();
                }
                Err(error) => break Err(error),
            }
        };
        observer.tell(Progress::Finished);
        outcome
    }

    /// Decides whether a query that has timed out starts again on the epoch before. The newest epoch can stay
    /// listed with nobody behind it, since adverts outlast their nodes and anyone can forge a claim to
    /// answer. She falls back at most once, and never to an epoch older than one that she has used.
    async fn fall_back(&self, state: &mut QueryState, error: &Error) -> bool {
        let (Some(Listing { header, former: Some(former), .. }), None) =
            (state.listing.take().filter(|_| is_the_peers_fault(error)), state.abandoned)
        else {
            return false;
        };
        state.abandoned = Some(header.epoch());
        let store = self.discovery.store.clone();
        let may =
            self.platform.blocking(move || store.check_epoch(&former.header, None)).await.is_ok();
        if may {
            tracing::warn!(
                "nobody answers for epoch {}, so an older one is tried: {error}",
                header.epoch()
            );
        }
        may
    }

    async fn try_once(
        &self,
        request: &Request,
        state: &mut QueryState,
        retry: &mut RetryPolicy,
        observer: &Observer,
    ) -> Result<BeforeOpening, Error> {
        let Self { discovery, downloader, transfers, .. } = self;
        let (wanted, is_member) = (request.provider.as_deref(), transfers.is_member);
        let ChosenProvider { listing, is_namesake, .. } =
            discovery.find(wanted, is_member, state.abandoned, retry, observer).await?;
        let QueryState { locators, completed, listing: last, .. } = state;
        if last.replace(listing.clone()).is_none_or(|last| last.header != listing.header) {
            completed.clear();
        }
        request.check_size(&listing.header)?;
        let extent = request.fetch_under(self.config.fetch)?.extent(&listing.header)?;
        let copy = downloader.copy(&listing, extent, retry, observer).await?;
        let (asked, locators) = (request.clone(), locators.clone());
        let (selections, copy) = self
            .platform
            .blocking(move || Ok((copy.contents.selections(&asked, locators.as_ref()), copy)))
            .await?;
        // One at a time, since making a page request takes several times its size.
        let mut all_prepared = Vec::new();
        for selection in selections[completed.len()..].iter().cloned() {
            all_prepared.push(
                PreparedTransfer::new(&*self.platform, &copy.parameters, selection, observer)
                    .await?,
            );
        }
        for prepared in all_prepared {
            completed.push(transfers.transfer(&listing, &prepared, retry).await?);
            // A page can take long on a slow link, and must leave the next its time to retry.
            if prepared.needs_page() {
                retry.renew(listing.header.manifest());
            }
        }
        let completed = std::mem::take(completed);
        let facts = TransferFacts {
            window: selections[0].window,
            provider_saw: completed[0].seen,
            transfers: completed.len(),
            quota: completed.last().and_then(|transfer| transfer.balance),
            provider_changed: is_namesake,
            traffic: observer.traffic.total(),
        };
        Ok(BeforeOpening { copy, listing, completed, facts })
    }

    fn retry_policy(&self) -> RetryPolicy {
        RetryPolicy::new(&self.platform, self.config.timeout)
    }
}
