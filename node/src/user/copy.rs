//! Gets a query its whole copy of a publication: from the cache, or by downloading it, or again.

use std::sync::Arc;
use std::time::Duration;

use olbsq_protocol::{
    Catalog, CellKey, CheckedParameters, Error as ProtocolError, Manifest, Place,
};

use super::User;
use super::patience::Patience;
use crate::directory::Listing;
use crate::home::{Cache, FileLock, Folder};
use crate::runtime::blocking;
use crate::{Error, Progress};

/// How often to look whether another process has finished the same download.
const LOCK_POLL: Duration = Duration::from_millis(25);

/// A whole publication in the cache, with all that must be in memory before dialling.
pub(super) struct Copy {
    pub(super) folder: Arc<Folder>,
    pub(super) parameters: CheckedParameters,
    catalog: Catalog,
}

/// A hash that fails is the disk's doing; anything else was published that way.
fn blame(folder: &Folder, cause: ProtocolError) -> Error {
    match cause {
        ProtocolError::Hash(_) => folder.damaged(cause),
        cause => Error::BadPublication(cause),
    }
}

impl Copy {
    fn load(cache: &Cache) -> Result<Self, Error> {
        let (folder, parameters) = cache.open()?;
        let catalog = Catalog::new(folder.manifest(), &folder.read_whole(Manifest::INDEX)?);
        Ok(Self {
            catalog: catalog.map_err(|cause| blame(&folder, cause))?,
            folder: Arc::new(folder),
            parameters,
        })
    }

    pub(super) fn open(&self, keys: &[CellKey]) -> Result<Vec<Place>, Error> {
        let file = self.folder.find(Manifest::CATALOG).unwrap_or_default();
        // A chunk that cannot be read fails its hash like any other damage.
        let read = |chunk: u32| self.folder.read(file, chunk..chunk + 1).unwrap_or_default();
        self.catalog.open(keys, read).map_err(|cause| blame(&self.folder, cause))
    }
}

impl User {
    /// The cached copy, or a new one if there is none or it does not load.
    pub(super) async fn fetch(
        &self,
        listing: &Listing,
        patience: &mut Patience,
    ) -> Result<Copy, Error> {
        let (home, headers) =
            (self.home().clone(), (listing.header.clone(), listing.rival.clone()));
        let cache = home.cache(&listing.header);
        let warm = cache.clone();
        let cached = blocking(move || {
            home.witness(&headers.0)?;
            headers.1.iter().try_for_each(|rival| home.witness(rival))?;
            Ok(Copy::load(&warm).ok())
        });
        if let Some(copy) = cached.await? {
            return Ok(copy);
        }
        let (bytes, limit) = (listing.header.total_bytes(), self.shared.config.max_download);
        if bytes > limit {
            return Err(Error::TooLarge { bytes, cap: "download cap", limit });
        }
        let lock = Arc::new(wait_for_lock(&cache, patience).await?);
        let (entry, held, max_cache) = (cache.clone(), lock.clone(), self.shared.config.max_cache);
        let prepared = blocking(move || {
            if entry.is_marked_whole() {
                match Copy::load(&entry) {
                    Ok(by_another_process) => return Ok(Some(by_another_process)),
                    Err(error @ Error::BadPublication(_)) => return Err(error),
                    Err(error) if error.is_from_later_version() => return Err(error),
                    Err(_) => entry.discard(&held)?,
                }
            }
            entry.make_room(max_cache, &held).map(|()| None)
        });
        if let Some(copy) = prepared.await? {
            return Ok(copy);
        }
        let downloaded = self.download(listing, &cache, &lock, patience).await;
        (self.progress)(Progress::Finished);
        downloaded?;
        blocking(move || Copy::load(&cache)).await
    }

    /// Keeps to the listing's epoch, and takes up new holders of it as they are heard of.
    pub(super) async fn fetch_patiently(&self, listing: &Listing) -> Result<Copy, Error> {
        let (mut listing, mut patience) =
            (listing.clone(), Patience::new(self.shared.config.timeout));
        loop {
            match self.fetch(&listing, &mut patience).await {
                Ok(copy) => return Ok(copy),
                Err(error) => patience.wait_after(error, self.directory()).await?,
            }
            let fresh = self.find(Some(&listing.header.provider().to_string()), &patience).await;
            listing = fresh.ok().filter(|fresh| fresh.header == listing.header).unwrap_or(listing);
        }
    }

    /// After damage. Fetching only the damaged chunk would show the holder which one she had read.
    pub(super) async fn fetch_again(&self, listing: &Listing) -> Result<Copy, Error> {
        tracing::warn!("the cached publication is damaged; fetching all of it again");
        let cache = self.home().cache(&listing.header);
        let lock = wait_for_lock(&cache, &mut Patience::new(self.shared.config.timeout)).await?;
        blocking(move || cache.discard(&lock)).await?;
        self.fetch_patiently(listing).await
    }
}

/// Waits while another query or process downloads from the same provider, which ends by itself.
async fn wait_for_lock(cache: &Cache, patience: &mut Patience) -> Result<FileLock, Error> {
    let mut has_waited = false;
    loop {
        if let Some(lock) = cache.try_lock()? {
            if has_waited {
                patience.renew();
            }
            return Ok(lock);
        }
        has_waited = true;
        tokio::time::sleep(LOCK_POLL).await;
    }
}
