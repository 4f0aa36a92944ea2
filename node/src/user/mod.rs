//! The asking side: find the provider, fetch all of its publication, obtain one window's keys, hang
//! up, and only then open the cells.
//!
//! Up to the hang-up, only the blinded query depends on where the user is. After it, nothing touches
//! the network, unless the cache turns out to be damaged.

mod copy;
mod discovery;
mod download;
mod filter;
mod opener;
mod patience;
mod request;
mod results;
mod transfer;

use std::sync::Arc;
use std::time::Duration;

pub use filter::Filter;
use olbsq_protocol::{Answered, Error as ProtocolError, Manifest, Window};
pub use request::{Area, Request};
pub use results::{Found, Results};
use tokio::sync::Semaphore;

use self::copy::Copy;
use self::discovery::Discovery;
use self::opener::Opener;
use self::patience::{Patience, Reputation};
use crate::directory::{Directory, Listing};
use crate::event::OnProgress;
use crate::home::Folder;
use crate::net::Dialer;
use crate::runtime::{blocking, unix_ms};
use crate::{Error, Home, Progress, ProviderInfo, Transfer, UserConfig};

/// Queries on the network at once; the others wait their turn.
const MAX_ACTIVE: usize = 16;
/// Queries on the network or waiting for it.
const MAX_WAITING: usize = 256;
/// How long `providers` waits for a first advert.
const LISTING_PATIENCE: Duration = Duration::from_secs(3);

struct Shared {
    home: Home,
    config: UserConfig,
    dialer: Dialer,
    discovery: Discovery,
    reputation: Reputation,
    active: Semaphore,
    waiting: Semaphore,
    opener: Opener,
}

/// Asks providers what is near. Clones share one cache, directory and set of limits.
#[derive(Clone)]
pub struct User {
    shared: Arc<Shared>,
    progress: OnProgress,
}

/// All that the network gave for one query.
struct Obtained {
    copy: Copy,
    listing: Listing,
    window: Window,
    answered: Answered,
    transfer: Transfer,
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
        let dialer = Dialer::new(config.relay.clone());
        Ok(Self::with(home, config, dialer, Discovery::by_asking()))
    }

    pub(crate) fn of_node(
        home: Home,
        config: UserConfig,
        dialer: Dialer,
        directory: Arc<Directory>,
    ) -> Self {
        Self::with(home, config, dialer, Discovery::by_gossip(directory))
    }

    fn with(home: Home, config: UserConfig, dialer: Dialer, discovery: Discovery) -> Self {
        let shared = Shared {
            home,
            config,
            dialer,
            discovery,
            reputation: Reputation::new(),
            active: Semaphore::new(MAX_ACTIVE),
            waiting: Semaphore::new(MAX_WAITING),
            opener: Opener::new(),
        };
        Self { shared: Arc::new(shared), progress: Arc::new(|_| {}) }
    }

    /// The same user, telling `progress` about downloads, parameter checks and retries.
    pub fn with_progress(self, progress: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Arc::new(progress), ..self }
    }

    /// The providers that are advertised, by name. It waits a moment for the first.
    ///
    /// # Errors
    /// If no peer can be reached.
    pub async fn providers(&self) -> Result<Vec<ProviderInfo>, Error> {
        let mut patience = Patience::new(self.shared.config.timeout.min(LISTING_PATIENCE));
        loop {
            let failure = self.refresh(None, &patience).await.err();
            let providers = self.known_providers();
            if !providers.is_empty() {
                return Ok(providers);
            }
            let none = Error::NoProvider { wanted: None, known: Vec::new() };
            match patience.wait_after(failure.unwrap_or(none), self.directory()).await {
                Err(Error::NoProvider { .. }) => return Ok(providers),
                outcome => outcome?,
            }
        }
    }

    /// Finds the places in the request's area. The provider learns the window's size.
    ///
    /// # Errors
    /// [`Error::kind`] tells a bad request from an unreachable, refusing or dishonest provider.
    pub async fn query(&self, request: &Request) -> Result<Results, Error> {
        request.area.check()?;
        let Obtained { copy, listing, window, answered, transfer } = self.obtain(request).await?;

        // Every link is closed by now, and no permit for the network is held.
        let opener = &self.shared.opener;
        let keys = Arc::new(opener.run(move || answered.keys()).await?);
        let open = |copy: Copy| {
            let (keys, request) = (keys.clone(), request.clone());
            opener.run(move || {
                Ok(Results::new(
                    copy.folder.header(),
                    window,
                    transfer,
                    &request,
                    copy.open(&keys)?,
                ))
            })
        };
        match open(copy).await? {
            Err(Error::Stored { .. }) => open(self.fetch_again(&listing).await?).await?,
            outcome => outcome,
        }
    }

    async fn obtain(&self, request: &Request) -> Result<Obtained, Error> {
        let _waiting = self.shared.waiting.try_acquire().or(Err(Error::Overloaded))?;
        let _active = self.shared.active.acquire().await.or(Err(Error::Stopped))?;
        let mut patience = Patience::new(self.shared.config.timeout);
        let outcome = loop {
            let waited = match self.try_obtain(request, &mut patience).await {
                Ok(obtained) => break Ok(obtained),
                Err(error) => patience.wait_after(error, self.directory()).await,
            };
            match waited {
                Ok(()) => (self.progress)(Progress::Retrying),
                Err(error) => break Err(error),
            }
        };
        (self.progress)(Progress::Finished);
        outcome
    }

    async fn try_obtain(
        &self,
        request: &Request,
        patience: &mut Patience,
    ) -> Result<Obtained, Error> {
        let listing = self.find(request.provider.as_deref(), patience).await?;
        let window = request.area.window(&listing.header)?;
        let copy = self.fetch(&listing, patience).await?;
        let (answered, transfer) =
            self.transfer(&listing, &copy.parameters, window, patience).await?;
        Ok(Obtained { copy, listing, window, answered, transfer })
    }

    /// On the opener's threads too, since it takes longer the more places there are.
    pub(crate) async fn to_json(&self, results: Results) -> Result<Vec<u8>, Error> {
        self.shared.opener.run(move || serde_json::to_vec(&results)).await?.or(Err(Error::Stopped))
    }

    /// The provider's public streets, water and parks, if it has any. All else is fetched with them.
    pub(crate) async fn backdrop(&self, provider: &str) -> Result<Option<Vec<u8>>, Error> {
        let _waiting = self.shared.waiting.try_acquire().or(Err(Error::Overloaded))?;
        let listing = self.known(Some(provider))?;
        let read = |Copy { folder, .. }| {
            blocking(move || {
                let Some(entry) = folder.manifest().file(Manifest::BACKDROP) else {
                    return Ok(None);
                };
                let bytes = folder.read_whole(Manifest::BACKDROP)?;
                entry.check(&bytes).map_err(|cause| folder.damaged(cause))?;
                Ok(Some(bytes))
            })
        };
        match read(self.fetch_patiently(&listing).await?).await {
            Err(Error::Stored { .. }) => read(self.fetch_again(&listing).await?).await,
            outcome => outcome,
        }
    }

    /// A whole copy of which every chunk has just been checked, for a mirror to serve.
    pub(crate) async fn fetch_verified(&self, listing: &Listing) -> Result<Arc<Folder>, Error> {
        let folder =
            self.fetch(listing, &mut Patience::new(self.shared.config.timeout)).await?.folder;
        match blocking(move || folder.verify().map(|()| folder)).await {
            Err(Error::Stored { .. }) => Ok(self.fetch_again(listing).await?.folder),
            outcome => outcome,
        }
    }

    pub(crate) fn known(&self, wanted: Option<&str>) -> Result<Listing, Error> {
        self.directory().select(wanted, unix_ms())
    }

    pub(crate) fn known_providers(&self) -> Vec<ProviderInfo> {
        self.directory().listings(unix_ms()).iter().map(ProviderInfo::from).collect()
    }

    pub(crate) fn directory(&self) -> &Directory {
        &self.shared.discovery.directory
    }

    pub(crate) fn home(&self) -> &Home {
        &self.shared.home
    }
}

/// For `map_err` on checking what `peer` sent.
fn bad_peer(peer: libp2p::PeerId) -> impl Fn(ProtocolError) -> Error {
    move |cause| match cause {
        // A lost connection looks the same, and is no lie.
        ProtocolError::CutShort("reply") => Error::unreachable(peer, cause),
        cause => Error::BadPeer { peer, cause },
    }
}
