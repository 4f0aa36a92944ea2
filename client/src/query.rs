//! Takes a query through its steps: discovery, download, transfers, the hang-up, and opening.

use std::sync::Arc;

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::contents::{LocalCopy, Locators};
use crate::directory::Listing;
use crate::discovery::{Choice, Discovery};
use crate::download::{Downloads, Fetcher};
use crate::failover::{Holders, RetryPolicy, is_the_peers_fault};
use crate::opener::Opener;
use crate::platform::Platform;
use crate::progress::Observer;
use crate::results::Receipt;
use crate::store::Extent;
use crate::transfer::{Order, Purchase, Transfers};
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
    pub(crate) fetcher: Arc<Fetcher>,
    pub(crate) opener: Opener,
    transfers: Transfers,
    active: Semaphore,
    waiting: Semaphore,
}

/// What one try of a query leaves for the next.
#[derive(Default)]
struct Attempt {
    /// Made before the first dial, since the time that they take depends on where she is.
    locators: Option<Locators>,
    /// The transfers that have succeeded, which she need not be charged for again.
    paid: Vec<Purchase>,
    /// The epoch that was last tried.
    listing: Option<Listing>,
    /// An epoch whose holders have not answered in time, and are taken for dead.
    abandoned: Option<u64>,
}

/// All that the network gave for one query.
struct Received {
    copy: LocalCopy,
    listing: Listing,
    /// One for each window.
    purchases: Vec<Purchase>,
    receipt: Receipt,
}

impl Engine {
    pub(crate) fn new(config: UserConfig, discovery: Discovery) -> Self {
        let (platform, store) = (discovery.dialer.platform.clone(), discovery.store.clone());
        let holders = Arc::new(Holders::new(discovery.dialer.clone()));
        let (discovery, downloads) = (Arc::new(discovery), Downloads::default());
        let fetcher =
            Fetcher::new(discovery.clone(), holders.clone(), config.clone(), downloads.clone());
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
            fetcher: Arc::new(fetcher),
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
        let Received { copy, listing, purchases, receipt } = self.obtain(request, observer).await?;

        // Every socket of the query is closed by now, and no permit for the network is held.
        request.check_on_grid(&listing.header)?;
        let Self { opener, fetcher, .. } = self;
        let unblind =
            move || Result::<Vec<_>, _>::from_iter(purchases.into_iter().map(Purchase::unblind));
        let obtained = Arc::new(opener.run(unblind).await??);
        let open = |copy: LocalCopy| {
            let receipt = Receipt { traffic: observer.traffic.total(), ..receipt };
            let (obtained, request) = (obtained.clone(), request.clone());
            opener.run(move || {
                Ok(Results::new(&copy, receipt, &request, copy.open(&request, &obtained)?))
            })
        };
        match open(copy).await? {
            Err(Error::Stored { .. }) => {
                open(fetcher.fetch_again(&listing, Extent::Whole, observer).await?).await?
            }
            outcome => outcome,
        }
    }

    async fn obtain(&self, request: &Request, observer: &Observer) -> Result<Received, Error> {
        let _waiting = self.admit()?;
        let _active = self.active.acquire().await.or(Err(Error::Stopped))?;
        let locators = request.area.position().map(|at| Locators::new(at, &request.filter));
        let (mut retry, mut attempt) =
            (self.retry_policy(), Attempt { locators, ..Attempt::default() });
        let discovery = &self.discovery;
        let outcome = loop {
            // Read before the try, or the list that it waits for could arrive in between.
            let is_caught_up = discovery.directory.is_caught_up();
            let waited = match self.try_obtain(request, &mut attempt, &mut retry, observer).await {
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
                Err(error) if self.fall_back(&mut attempt, &error).await => {
                    retry = self.retry_policy();
                }
                Err(error) => break Err(error),
            }
        };
        observer.tell(Progress::Finished);
        outcome
    }

    /// The adverts of dead nodes last for minutes, and anyone can claim to answer in their place. Says
    /// whether there is a former epoch to turn to, which she does once, and never from one that she has used.
    async fn fall_back(&self, attempt: &mut Attempt, error: &Error) -> bool {
        let (Some(Listing { header, former: Some(former), .. }), None) =
            (attempt.listing.take().filter(|_| is_the_peers_fault(error)), attempt.abandoned)
        else {
            return false;
        };
        attempt.abandoned = Some(header.epoch());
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

    async fn try_obtain(
        &self,
        request: &Request,
        attempt: &mut Attempt,
        retry: &mut RetryPolicy,
        observer: &Observer,
    ) -> Result<Received, Error> {
        let Self { discovery, fetcher, transfers, .. } = self;
        let (wanted, is_member) = (request.provider.as_deref(), transfers.is_member);
        let Choice { listing, is_stranger, .. } =
            discovery.find(wanted, is_member, attempt.abandoned, retry, observer).await?;
        let Attempt { locators, paid, listing: last, .. } = attempt;
        if last.replace(listing.clone()).is_none_or(|last| last.header != listing.header) {
            paid.clear();
        }
        request.check_size(&listing.header)?;
        let extent = request.fetch_under(self.config.fetch)?.extent(&listing.header)?;
        let copy = fetcher.fetch(&listing, extent, retry, observer).await?;
        let (asked, locators) = (request.clone(), locators.clone());
        let (needs, copy) = self
            .platform
            .blocking(move || Ok((copy.contents.needs(&asked, locators.as_ref()), copy)))
            .await?;
        // One at a time, since making a page request takes several times its size.
        let mut orders = Vec::new();
        for need in needs[paid.len()..].iter().cloned() {
            orders.push(Order::new(&*self.platform, &copy.parameters, need, observer).await?);
        }
        for order in orders {
            paid.push(transfers.transfer(&listing, &order, retry).await?);
            // A page can take long on a slow line, and must leave the next its time to retry.
            if order.needs_page() {
                retry.renew(listing.header.manifest());
            }
        }
        let purchases = std::mem::take(paid);
        let receipt = Receipt {
            window: needs[0].window,
            provider_saw: purchases[0].seen,
            transfers: purchases.len(),
            quota: purchases.last().and_then(|purchase| purchase.balance),
            provider_changed: is_stranger,
            traffic: observer.traffic.total(),
        };
        Ok(Received { copy, listing, purchases, receipt })
    }

    fn retry_policy(&self) -> RetryPolicy {
        RetryPolicy::new(&self.platform, self.config.timeout)
    }
}
