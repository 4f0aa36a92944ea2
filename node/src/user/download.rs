//! Fetches all of a publication, from several holders, in an order that says nothing of the user.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use libp2p::identity::Keypair;
use olbsq_protocol::message::{FileReply, FileRequest};
use olbsq_protocol::{
    Catalog, CellKey, CheckedParameters, Error as ProtocolError, Manifest, Place,
};

use super::patience::{Patience, is_the_peers_fault, most_telling};
use super::{User, bad_peer};
use crate::directory::{Holder, Listing};
use crate::home::{Cache, Draft, FileLock, Folder, Run};
use crate::net::{FILES, Link};
use crate::runtime::{blocking, lock};
use crate::{Error, Progress};

const HOLDERS_AT_ONCE: usize = 4;
const REQUESTS_PER_HOLDER: usize = 4;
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

/// The shared state of one download.
struct Download {
    draft: Arc<Draft>,
    unassigned: Mutex<VecDeque<Run>>,
    missing_bytes: AtomicU64,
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

    async fn download(
        &self,
        listing: &Listing,
        cache: &Cache,
        lock: &Arc<FileLock>,
        patience: &mut Patience,
    ) -> Result<(), Error> {
        let resumed = cache.clone();
        let (manifest, link) = match blocking(move || Ok(resumed.manifest())).await? {
            Some(manifest) => (manifest, None),
            None => self
                .fetch_manifest(listing, patience)
                .await
                .map(|(manifest, link)| (manifest, Some(link)))?,
        };
        let (entry, held) = (cache.clone(), lock.clone());
        let (draft, missing) = blocking(move || entry.draft(manifest, &held)).await?;
        let missing_bytes: u64 = missing.iter().map(|run| draft.bytes_in(run)).sum();
        let download = Download {
            draft: Arc::new(draft),
            unassigned: Mutex::new(missing.into()),
            missing_bytes: missing_bytes.into(),
        };
        self.report(&download);
        let fetched = self.fetch_runs(listing, &download, link, patience).await;
        if fetched.is_err() && download.missing_bytes.load(Ordering::Relaxed) < missing_bytes {
            patience.renew();
        }
        fetched?;
        (self.progress)(Progress::Checking);
        blocking(move || download.draft.finish()).await?;
        patience.renew();
        Ok(())
    }

    async fn fetch_manifest(
        &self,
        listing: &Listing,
        patience: &mut Patience,
    ) -> Result<(Manifest, Link), Error> {
        let from = async |holder: &Holder| {
            let mut link = self.link_for_files(holder).await?;
            let reply =
                link.call(FileRequest::Manifest(listing.header.manifest()).encode()).await?;
            match Manifest::decode(&listing.header, bytes_of(&reply, holder)?.to_vec()) {
                Ok(manifest) => Ok((manifest, link)),
                Err(cause @ ProtocolError::Hash(_)) => Err(bad_peer(holder.peer)(cause)),
                Err(cause) => Err(Error::BadPublication(cause)),
            }
        };
        let mut failure = None;
        let holders = self.shared.reputation.order(&listing.holders, patience);
        for (tried, holder) in holders.into_iter().enumerate() {
            if !patience.allows_another(tried) {
                break;
            }
            match from(holder).await {
                Err(error) if is_the_peers_fault(&error) => {
                    self.shared.reputation.note_failure(holder.peer, &error, patience);
                    failure = Some(most_telling(failure, error));
                }
                outcome => return outcome,
            }
        }
        Err(failure.unwrap_or_else(|| no_holder(listing)))
    }

    /// Shares the runs among holders. What one fails to bring goes to the others.
    async fn fetch_runs(
        &self,
        listing: &Listing,
        download: &Download,
        mut open_link: Option<Link>,
        patience: &mut Patience,
    ) -> Result<(), Error> {
        let mut idle = VecDeque::from(self.shared.reputation.order(&listing.holders, patience));
        idle.make_contiguous()
            .sort_by_key(|holder| open_link.as_ref().is_none_or(|link| link.peer != holder.peer));
        let (mut busy, mut failure, mut failed) = (FuturesUnordered::new(), None, 0);
        let mut missing_before = download.missing_bytes.load(Ordering::Relaxed);
        while download.missing_bytes.load(Ordering::Relaxed) > 0 {
            let wanted = lock(&download.unassigned).len().div_ceil(REQUESTS_PER_HOLDER);
            for _ in 0..wanted.min(HOLDERS_AT_ONCE - busy.len()) {
                let Some(holder) = idle.pop_front() else { break };
                let link = open_link.take().filter(|link| link.peer == holder.peer);
                busy.push(async move { (holder, self.fetch_from(holder, link, download).await) });
            }
            match busy.next().await {
                Some((holder, Ok(()))) => idle.push_front(holder),
                Some((holder, Err(error))) if is_the_peers_fault(&error) => {
                    self.shared.reputation.note_failure(holder.peer, &error, patience);
                    failure = Some(most_telling(failure, error));
                    failed += 1;
                    let missing = download.missing_bytes.load(Ordering::Relaxed);
                    if std::mem::replace(&mut missing_before, missing) == missing
                        && !patience.allows_another(failed)
                    {
                        idle.clear();
                    }
                }
                Some((_, Err(error))) => return Err(error),
                None => return Err(failure.unwrap_or_else(|| no_holder(listing))),
            }
        }
        Ok(())
    }

    async fn fetch_from(
        &self,
        holder: &Holder,
        link: Option<Link>,
        download: &Download,
    ) -> Result<(), Error> {
        let mut link = match link {
            Some(link) => link,
            None => self.link_for_files(holder).await?,
        };
        let manifest = download.draft.manifest().header().manifest();
        let (mut asked, mut storing) = (HashMap::new(), FuturesUnordered::new());
        let mut outcome = Ok(());
        loop {
            while outcome.is_ok() && asked.len() + storing.len() < REQUESTS_PER_HOLDER {
                let Some(run) = lock(&download.unassigned).pop_front() else { break };
                let (file, first, count) =
                    (run.file as u32, run.chunks.start, run.chunks.len() as u32);
                asked.insert(
                    link.send(FileRequest::Chunks { manifest, file, first, count }.encode()),
                    run,
                );
            }
            tokio::select! {
                received = link.receive(), if outcome.is_ok() && !asked.is_empty() => match received {
                    Ok((id, reply)) => storing.extend(asked.remove(&id).map(|run| self.store(download, holder, run, reply))),
                    Err(error) => outcome = Err(error),
                },
                Some(stored) = storing.next() => outcome = outcome.and(stored),
                else => break,
            }
        }
        lock(&download.unassigned).extend(asked.into_values());
        outcome
    }

    /// Checks and writes a run, or hands it back.
    async fn store(
        &self,
        download: &Download,
        holder: &Holder,
        run: Run,
        reply: Vec<u8>,
    ) -> Result<(), Error> {
        let (draft, sender, stored_run) = (download.draft.clone(), holder.clone(), run.clone());
        let stored =
            blocking(move || draft.store(&stored_run, bytes_of(&reply, &sender)?, sender.peer))
                .await;
        if stored.is_ok() {
            download.missing_bytes.fetch_sub(download.draft.bytes_in(&run), Ordering::Relaxed);
            self.report(download);
        } else {
            lock(&download.unassigned).push_back(run);
        }
        stored
    }

    fn report(&self, download: &Download) {
        let total = download.draft.manifest().header().total_bytes();
        (self.progress)(Progress::Downloading {
            done: total - download.missing_bytes.load(Ordering::Relaxed),
            total,
        });
    }

    async fn link_for_files(&self, holder: &Holder) -> Result<Link, Error> {
        self.shared.dialer.link(FILES, &Keypair::generate_ed25519(), &self.target(holder)).await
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

fn bytes_of<'a>(reply: &'a [u8], holder: &Holder) -> Result<&'a [u8], Error> {
    match FileReply::decode(reply) {
        Ok(FileReply::Bytes(bytes)) => Ok(bytes),
        Ok(FileReply::NotHeld) => {
            Err(Error::unreachable(holder.peer, "it no longer holds this epoch"))
        }
        Err(cause) => Err(bad_peer(holder.peer)(cause)),
    }
}

fn no_holder(listing: &Listing) -> Error {
    Error::unreachable(
        format!("provider {}", listing.header.name()),
        "no node is known to hold its files",
    )
}
