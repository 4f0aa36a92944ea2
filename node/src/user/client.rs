//! [`User`], which takes a query through the other parts in turn.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;

use super::choice::Choice;
use super::contents::Locators;
use super::discovery::Discovery;
use super::download::{Download, Downloads};
use super::fetcher::Fetcher;
use super::holders::Holders;
use super::local_copy::LocalCopy;
use super::observer::{Observer, OnProgress};
use super::opener::Opener;
use super::order::Order;
use super::request::Request;
use super::results::{Receipt, Results};
use super::retry::{RetryPolicy, is_the_peers_fault};
use super::transfer::{Purchase, Transfers};
use crate::directory::Listing;
use crate::home::Extent;
use crate::net::Dialer;
use crate::runtime::blocking;
use crate::{Error, Fetch, Home, Progress, ProviderInfo, UserConfig};

/// Queries on the network at once; the others wait their turn.
const MAX_ACTIVE: usize = 16;
/// Queries on the network or waiting for it.
const MAX_WAITING: usize = 256;
/// How long `providers` waits for a first advert.
const LISTING_WAIT: Duration = Duration::from_secs(3);

struct Shared {
    timeout: Duration,
    discovery: Arc<Discovery>,
    fetcher: Arc<Fetcher>,
    transfers: Transfers,
    active: Semaphore,
    waiting: Semaphore,
    opener: Opener,
}

/// Asks providers what is near. Clones share one cache, directory and set of limits.
#[derive(Clone)]
pub struct User {
    shared: Arc<Shared>,
    progress: Option<OnProgress>,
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

impl User {
    /// A user without a node: she asks `config.peers` for adverts whenever she needs them, and keeps
    /// no connection open. For one that gossips, see [`Node::user`](crate::Node::user).
    ///
    /// # Errors
    /// If there is neither a peer nor a relay to ask.
    pub fn new(home: Home, config: UserConfig) -> Result<Self, Error> {
        if config.peers.is_empty() && config.relay.is_none() {
            return Err(Error::Invalid("there is no peer or relay to ask".into()));
        }
        let dialer = Dialer::new(config.relay.clone(), config.hosts.clone(), config.timeout);
        let (directory, peers) = (Arc::default(), Some(config.peers.clone()));
        Ok(Self::with(config, Arc::new(Discovery { directory, home, dialer, peers })))
    }

    pub(crate) fn with(config: UserConfig, discovery: Arc<Discovery>) -> Self {
        let (home, dialer) = (discovery.home.clone(), discovery.dialer.clone());
        let holders = Arc::new(Holders { dialer, reputation: Arc::default() });
        let shared = Shared {
            timeout: config.timeout,
            transfers: Transfers {
                holders: holders.clone(),
                home: home.clone(),
                is_member: config.member,
            },
            fetcher: Arc::new(Fetcher {
                home,
                discovery: discovery.clone(),
                holders,
                config,
                downloads: Downloads::default(),
            }),
            discovery,
            active: Semaphore::new(MAX_ACTIVE),
            waiting: Semaphore::new(MAX_WAITING),
            opener: Opener::new(),
        };
        Self { shared: Arc::new(shared), progress: None }
    }

    /// The same user, telling `progress` about downloads, parameter checks and retries.
    pub fn with_progress(self, progress: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(progress)), ..self }
    }

    /// The providers that are advertised, by name. It waits a moment for the first.
    ///
    /// # Errors
    /// If no peer can be reached, or a wrong clock hides every provider.
    pub async fn providers(&self) -> Result<Vec<ProviderInfo>, Error> {
        let (Shared { discovery, timeout, .. }, observer) = (&*self.shared, self.observer());
        let mut retry = RetryPolicy::new(LISTING_WAIT.min(*timeout));
        discovery.protect_used().await;
        loop {
            let has_any = || !discovery.listings().is_empty();
            let failure = discovery.refresh(has_any, &retry, &observer).await.err();
            if has_any() {
                return Ok(discovery.providers().await);
            }
            let none = discovery.explained(Error::NoProvider { wanted: None, known: Vec::new() });
            match retry.wait_after(failure.unwrap_or(none), &discovery.directory).await {
                Err(Error::NoProvider { .. }) => return Ok(Vec::new()),
                outcome => outcome?,
            }
        }
    }

    /// Finds the places in the request's area. The provider learns the window's size, which on a nearest
    /// publication is always one cell.
    ///
    /// # Errors
    /// [`Error::kind`] tells a bad request from an unreachable, refusing or dishonest provider.
    pub async fn query(&self, request: &Request) -> Result<Results, Error> {
        request.check()?;
        let observer = self.observer();
        let Received { copy, listing, purchases, receipt } =
            self.obtain(request, &observer).await?;

        // Every socket of the query is closed by now, and no permit for the network is held.
        request.check_on_grid(&listing.header)?;
        let Shared { opener, fetcher, .. } = &*self.shared;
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
                open(fetcher.fetch_again(&listing, Extent::Whole, &observer).await?).await?
            }
            outcome => outcome,
        }
    }

    async fn obtain(&self, request: &Request, observer: &Observer) -> Result<Received, Error> {
        let _waiting = self.shared.waiting.try_acquire().or(Err(Error::Overloaded))?;
        let _active = self.shared.active.acquire().await.or(Err(Error::Stopped))?;
        let locators = request.area.position().map(|at| Locators::new(at, &request.filter));
        let (mut retry, mut attempt) =
            (RetryPolicy::new(self.shared.timeout), Attempt { locators, ..Attempt::default() });
        let discovery = &self.shared.discovery;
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
                    retry = RetryPolicy::new(self.shared.timeout);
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
        let home = self.shared.fetcher.home.clone();
        let may = blocking(move || home.check_epoch(&former.header, None)).await.is_ok();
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
        let Shared { discovery, fetcher, transfers, .. } = &*self.shared;
        let (wanted, is_member) = (request.provider.as_deref(), transfers.is_member);
        let Choice { listing, is_stranger, .. } =
            discovery.find(wanted, is_member, attempt.abandoned, retry, observer).await?;
        let Attempt { locators, paid, listing: last, .. } = attempt;
        if last.replace(listing.clone()).is_none_or(|last| last.header != listing.header) {
            paid.clear();
        }
        request.check_size(&listing.header)?;
        let extent = request.fetch_under(fetcher.config.fetch)?.extent(&listing.header)?;
        let copy = fetcher.fetch(&listing, extent, retry, observer).await?;
        let (asked, locators) = (request.clone(), locators.clone());
        let (needs, copy) =
            blocking(move || Ok((copy.contents.needs(&asked, locators.as_ref()), copy))).await?;
        // One at a time, since making a page request takes several times its size.
        let mut orders = Vec::new();
        for need in needs[paid.len()..].iter().cloned() {
            orders.push(Order::new(&copy.parameters, need, observer).await?);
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

    /// Runs work on results on the opener's threads, since it takes longer the more places there are.
    pub(crate) async fn after_hang_up<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.shared.opener.run(work).await
    }

    /// Reads what is public in a publication, after downloading all that every query of it needs.
    pub(crate) async fn read_public<T: Send + 'static>(
        &self,
        provider: &str,
        read: fn(&LocalCopy) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (Shared { waiting, discovery, fetcher, .. }, observer) =
            (&*self.shared, self.observer());
        let _waiting = waiting.try_acquire().or(Err(Error::Overloaded))?;
        let listing = discovery.find_known(provider).await?;
        let least = if fetcher.config.fetch == Fetch::All { Fetch::All } else { Fetch::Private };
        let extent = least.extent(&listing.header).unwrap_or(Extent::Whole);
        let read = |copy: LocalCopy| blocking(move || read(&copy));
        match read(fetcher.fetch_with_retries(&listing, extent, &observer).await?).await {
            Err(Error::Stored { .. }) => {
                read(fetcher.fetch_again(&listing, extent, &observer).await?).await
            }
            outcome => outcome,
        }
    }

    pub(crate) async fn known_providers(&self) -> Vec<ProviderInfo> {
        self.shared.discovery.providers().await
    }

    pub(crate) fn downloads(&self) -> Vec<Download> {
        self.shared.fetcher.downloads.all()
    }

    pub(crate) fn fetcher(&self) -> Arc<Fetcher> {
        self.shared.fetcher.clone()
    }

    fn observer(&self) -> Observer {
        Observer { progress: self.progress.clone(), ..Observer::default() }
    }
}
