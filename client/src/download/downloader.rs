//! Gets a query its copy of a publication: from the cache, or by downloading it, or again.

use std::sync::Arc;
use std::time::Duration;

use super::schedule::download;
use super::under_way::Downloads;
use crate::contents::LocalCopy;
use crate::directory::Listing;
use crate::discovery::Discovery;
use crate::failover::{Holders, RetryPolicy};
use crate::platform::{Lock, Platform};
use crate::progress::Observer;
use crate::store::{Cache, Extent, Folder, Store};
use crate::{Error, Progress, UserConfig};

/// How often to look whether another process has finished the same download.
const LOCK_POLL: Duration = Duration::from_millis(25);

/// Keeps a home's cache filled.
pub(crate) struct Downloader {
    platform: Arc<dyn Platform>,
    store: Store,
    discovery: Arc<Discovery>,
    holders: Arc<Holders>,
    config: UserConfig,
    downloads: Downloads,
}

impl Downloader {
    pub(crate) fn new(
        discovery: Arc<Discovery>,
        holders: Arc<Holders>,
        config: UserConfig,
        downloads: Downloads,
    ) -> Self {
        let (platform, store) = (discovery.dialer.platform.clone(), discovery.store.clone());
        Self { platform, store, discovery, holders, config, downloads }
    }

    /// The cached copy, or a new one if there is none or it does not load.
    pub(crate) async fn copy(
        &self,
        listing: &Listing,
        extent: Extent,
        retry: &mut RetryPolicy,
        observer: &Observer,
    ) -> Result<LocalCopy, Error> {
        let cache = self.store.cache(&listing.header, extent);
        if let Some(copy) = self.cached(listing, cache.clone()).await? {
            return Ok(copy);
        }
        let UserConfig { max_download, max_cache, .. } = self.config;
        let within_cap = move |bytes| match bytes > max_download {
            true => Err(Error::TooLarge { bytes, cap: "download cap", limit: max_download }),
            false => Ok(bytes),
        };
        // The header gives the size of the whole, and only the manifest that of a part.
        let known_bytes = (extent == Extent::Whole).then(|| listing.header.total_bytes());
        let known_bytes = known_bytes.map(within_cap).transpose()?;
        let (lock, has_waited) = self.wait_for_lock(&cache).await?;
        if has_waited {
            retry.renew(listing.header.manifest());
        }
        let lock = Arc::new(lock);
        let (entry, held) = (cache.clone(), lock.clone());
        let prepared = self.platform.blocking(move || {
            if entry.is_finished() {
                match LocalCopy::load(&entry) {
                    Ok(by_another_process) => return Ok(Some(by_another_process)),
                    Err(error @ Error::BadPublication(_)) => return Err(error),
                    Err(error) if error.is_from_later_version() => return Err(error),
                    Err(_) => entry.discard(&held)?,
                }
            }
            known_bytes
                .map_or(Ok(()), |bytes| entry.make_room(bytes, max_cache, &held))
                .map(|()| None)
        });
        if let Some(copy) = prepared.await? {
            return Ok(copy);
        }
        let (entry, held) = (cache.clone(), lock.clone());
        let begin = move |manifest| {
            if known_bytes.is_none() {
                entry.make_room(within_cap(extent.bytes(&manifest))?, max_cache, &held)?;
            }
            entry.begin_download(manifest, &held)
        };
        let tracked = self.downloads.track(&listing.header, observer);
        let downloaded =
            download(&self.holders, listing, &cache, begin, retry, &tracked.observer).await;
        drop(tracked);
        observer.tell(Progress::Finished);
        downloaded?;
        self.platform.blocking(move || LocalCopy::load(&cache)).await
    }

    /// Refuses a rollback or a second header first, whether or not there is a copy that loads.
    async fn cached(&self, listing: &Listing, cache: Cache) -> Result<Option<LocalCopy>, Error> {
        let (store, header, rival) =
            (self.store.clone(), listing.header.clone(), listing.rival.clone());
        self.platform
            .blocking(move || {
                store.check_epoch(&header, rival.as_ref())?;
                Ok(LocalCopy::load(&cache).ok())
            })
            .await
    }

    /// Keeps to the listing's epoch, and takes up new holders of it as they are heard of.
    pub(crate) async fn copy_with_retries(
        &self,
        listing: &Listing,
        extent: Extent,
        observer: &Observer,
    ) -> Result<LocalCopy, Error> {
        let (mut listing, mut retry) =
            (listing.clone(), RetryPolicy::new(&self.platform, self.config.timeout));
        loop {
            match self.copy(&listing, extent, &mut retry, observer).await {
                Ok(copy) => return Ok(copy),
                Err(error) => retry.wait_after(error, &self.discovery.directory).await?,
            }
            listing = self
                .discovery
                .find_again(&listing.header, &retry, observer)
                .await
                .unwrap_or(listing);
        }
    }

    /// A whole copy of which every chunk has just been checked, for a mirror or a replica to serve.
    pub(crate) async fn verified_copy(&self, listing: &Listing) -> Result<Arc<Folder>, Error> {
        let (mut retry, observer) =
            (RetryPolicy::new(&self.platform, self.config.timeout), Observer::default());
        let folder = self.copy(listing, Extent::Whole, &mut retry, &observer).await?.folder;
        let (store, header) = (self.store.clone(), listing.header.clone());
        self.platform.blocking(move || store.record_use(&header)).await?;
        match self.platform.blocking(move || folder.verify().map(|()| folder)).await {
            Err(Error::Stored { .. }) => {
                Ok(self.download_again(listing, Extent::Whole, &observer).await?.folder)
            }
            outcome => outcome,
        }
    }

    /// After damage. Fetching only the damaged chunk would show the holder which one she had read.
    pub(crate) async fn download_again(
        &self,
        listing: &Listing,
        extent: Extent,
        observer: &Observer,
    ) -> Result<LocalCopy, Error> {
        tracing::warn!("the cached publication is damaged; fetching all of it again");
        let cache = self.store.cache(&listing.header, extent);
        let (lock, _) = self.wait_for_lock(&cache).await?;
        self.platform.blocking(move || cache.discard(&lock)).await?;
        self.copy_with_retries(listing, extent, observer).await
    }

    /// Waits while another query or process downloads from the same provider, which ends by itself.
    /// Also says whether it had to.
    async fn wait_for_lock(&self, cache: &Cache) -> Result<(Lock, bool), Error> {
        let mut has_waited = false;
        loop {
            if let Some(lock) = cache.try_lock()? {
                return Ok((lock, has_waited));
            }
            has_waited = true;
            self.platform.sleep(LOCK_POLL).await;
        }
    }
}
