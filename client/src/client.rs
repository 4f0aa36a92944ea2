//! [`Client`], the crate's way in.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::contents::LocalCopy;
use crate::directory::Directory;
use crate::discovery::Discovery;
use crate::failover::RetryPolicy;
use crate::net::Dialer;
use crate::platform::Platform;
use crate::progress::{Observer, OnProgress};
use crate::query::Engine;
use crate::store::{Extent, Store};
use crate::{Error, Fetch, Progress, ProviderInfo, Request, Results, UserConfig};

/// How long `providers` waits for a first advert.
const LISTING_WAIT: Duration = Duration::from_secs(3);

/// Asks providers what is near. Clones share one cache, directory and set of limits.
#[derive(Clone)]
pub struct Client {
    pub(crate) engine: Arc<Engine>,
    progress: Option<OnProgress>,
}

impl Client {
    /// A client that asks `config.peers` for adverts whenever it needs them, and keeps no connection
    /// open. `home` is its folder in the platform's storage.
    ///
    /// # Errors
    /// If there is neither a peer nor a relay to ask.
    pub fn new(
        platform: Arc<dyn Platform>,
        home: PathBuf,
        config: UserConfig,
    ) -> Result<Self, Error> {
        if config.peers.is_empty() && config.relay.is_none() {
            return Err(Error::Invalid("there is no peer or relay to ask".into()));
        }
        let (store, dialer) = (Store::new(platform.storage(), home), config.dialer(platform));
        let (directory, peers) = (Arc::default(), Some(config.peers.clone()));
        Ok(Self::with(config, Discovery { directory, store, dialer, peers }))
    }

    /// A client whose directory a node fills from gossip.
    #[doc(hidden)]
    pub async fn in_node(
        store: Store,
        dialer: Dialer,
        directory: Arc<Directory>,
        config: UserConfig,
    ) -> Self {
        let discovery = Discovery { directory, store, dialer, peers: None };
        discovery.protect_used().await;
        Self::with(config, discovery)
    }

    fn with(config: UserConfig, discovery: Discovery) -> Self {
        Self { engine: Arc::new(Engine::new(config, discovery)), progress: None }
    }

    /// The same client, telling `progress` about downloads, parameter checks and retries.
    pub fn with_progress(self, progress: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(progress)), ..self }
    }

    /// The providers that are advertised, by name. It waits a moment for the first.
    ///
    /// # Errors
    /// If no peer can be reached, or a wrong clock hides every provider.
    pub async fn providers(&self) -> Result<Vec<ProviderInfo>, Error> {
        let (Engine { platform, discovery, config, .. }, observer) =
            (&*self.engine, self.observer());
        let mut retry = RetryPolicy::new(platform, LISTING_WAIT.min(config.timeout));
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
        self.engine.query(request, &self.observer()).await
    }

    /// Reads what is public in a publication, after downloading all that every query of it needs.
    pub(crate) async fn read_public<T: Send + 'static>(
        &self,
        provider: &str,
        read: fn(&LocalCopy) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (Engine { platform, config, discovery, downloader, .. }, observer) =
            (&*self.engine, self.observer());
        let _waiting = self.engine.admit()?;
        let listing = discovery.find_known(provider).await?;
        let least = if config.fetch == Fetch::All { Fetch::All } else { Fetch::Private };
        let extent = least.extent(&listing.header).unwrap_or(Extent::Whole);
        let read = |copy: LocalCopy| platform.blocking(move || read(&copy));
        match read(downloader.copy_with_retries(&listing, extent, &observer).await?).await {
            Err(Error::Stored { .. }) => {
                read(downloader.download_again(&listing, extent, &observer).await?).await
            }
            outcome => outcome,
        }
    }

    fn observer(&self) -> Observer {
        Observer { progress: self.progress.clone(), ..Observer::default() }
    }
}
