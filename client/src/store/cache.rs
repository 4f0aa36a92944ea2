//! Downloaded publications. Nothing in here is trusted when it is read back.

use std::path::{Path, PathBuf};

use libp2p::PeerId;
use olbsq_protocol::{CheckedParameters, Format, Header, Manifest};

use super::{ChunkRun, Extent, Folder, PartialDownload, Store, folder};
use crate::Error;
use crate::platform::{Lock, Storage};

const MAX_RECEIPT_BYTES: usize = 64;
const RECEIPT: Format<MAX_RECEIPT_BYTES> = Format::new("receipt", b"OLBSQchk");

/// The receipt is written last, so its name also says how much has been downloaded.
fn mark(extent: Extent) -> &'static str {
    match extent {
        Extent::Whole => "checked",
        Extent::Tables => "tables",
    }
}

/// The place in the cache of one epoch, and how much of it is wanted there.
#[derive(Clone)]
pub(crate) struct Cache {
    store: Store,
    header: Header,
    extent: Extent,
    path: PathBuf,
}

impl Store {
    pub(crate) fn cache(&self, header: &Header, extent: Extent) -> Cache {
        let provider = self.root.join("cache").join(header.provider().to_string());
        let path = provider.join(header.epoch().to_string());
        Cache { store: self.clone(), header: header.clone(), extent, path }
    }

    /// The provider, epoch and folder of everything in the cache.
    pub fn cached(&self) -> Result<Vec<(PeerId, u64, PathBuf)>, Error> {
        let mut all = Vec::new();
        for (provider, path) in self.storage.entries::<PeerId>(&self.root.join("cache"))? {
            all.extend(
                self.storage
                    .entries(&path)?
                    .into_iter()
                    .map(|(epoch, path)| (provider, epoch, path)),
            );
        }
        Ok(all)
    }

    /// The most that a finished download has brought to an epoch's folder.
    pub fn finished_extent(&self, folder: &Path) -> Option<Extent> {
        let has_receipt = |extent: &Extent| self.storage.exists(&folder.join(mark(*extent)));
        [Extent::Whole, Extent::Tables].into_iter().find(has_receipt)
    }

    pub fn stored_bytes(&self, folder: &Path) -> u64 {
        self.storage.files_in(folder).iter().filter_map(|file| file.bytes).sum()
    }

    /// Whoever changes any of a provider's epochs must have this lock.
    fn try_lock_provider(&self, epoch_folder: &Path) -> Result<Option<Lock>, Error> {
        self.storage.try_lock(&epoch_folder.with_file_name("lock"))
    }
}

impl Cache {
    pub(crate) fn try_lock(&self) -> Result<Option<Lock>, Error> {
        self.store.try_lock_provider(&self.path)
    }

    pub(crate) fn extent(&self) -> Extent {
        self.extent
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.store
            .finished_extent(&self.path)
            .is_some_and(|held| held == Extent::Whole || held == self.extent)
    }

    /// A finished download, with its parameters hashed whole.
    pub(crate) fn open(&self) -> Result<(Folder, CheckedParameters), Error> {
        let held = self.store.finished_extent(&self.path).filter(|held| *held == Extent::Whole);
        let path = self.path.join(mark(held.unwrap_or(self.extent)));
        let receipt = self.storage().read_required(&path, MAX_RECEIPT_BYTES)?;
        let receipt = RECEIPT.decode(&receipt).map_err(Error::stored(&path))?;
        let folder = Folder::open_part(self.storage(), &self.path, &self.header, self.extent)?;
        let (bytes, key) = (folder.read_whole(Manifest::PARAMETERS)?, self.store.local_key()?);
        let parameters = CheckedParameters::restore(folder.manifest(), bytes, &receipt, &key);
        Ok((folder, parameters.map_err(Error::stored(&self.path))?))
    }

    pub(crate) fn discard(&self, _: &Lock) -> Result<(), Error> {
        // Without its mark first, a half-removed folder would pass for a damaged one.
        for extent in [Extent::Tables, Extent::Whole] {
            let _ = self.storage().remove(&self.path.join(mark(extent)));
        }
        self.storage().remove(&self.path)
    }

    /// The manifest of an interrupted download.
    pub(crate) fn manifest(&self) -> Option<Manifest> {
        folder::read_manifest(self.storage(), &self.path, &self.header).ok()
    }

    /// Removes this provider's older epochs, then the oldest downloads until `bytes` fit.
    pub(crate) fn make_room(&self, bytes: u64, max_bytes: u64, _: &Lock) -> Result<(), Error> {
        let too_large = Error::TooLarge { bytes, cap: "cache cap", limit: max_bytes };
        if bytes > max_bytes {
            return Err(too_large);
        }
        let mut others = Vec::new();
        for (provider, epoch, path) in self.store.cached()? {
            let is_ours = provider == self.header.provider();
            if is_ours && epoch < self.header.epoch() {
                self.storage().remove(&path)?;
            } else if path != self.path {
                let written = self.storage().files_in(&path).iter().map(|file| file.modified).max();
                others.push((written, self.store.stored_bytes(&path), path));
            }
        }
        others.sort();
        let mut total = others.iter().fold(bytes, |sum, other| sum + other.1);
        for (_, bytes, path) in others {
            if total > max_bytes
                && let Some(_nobody_downloads_it) = self.store.try_lock_provider(&path)?
            {
                self.storage().remove(&path)?;
                total -= bytes;
            }
        }
        if total > max_bytes { Err(too_large) } else { Ok(()) }
    }

    /// Starts or resumes a download, and lists the chunks that are still missing.
    pub(crate) fn begin_download(
        &self,
        manifest: Manifest,
        _: &Lock,
    ) -> Result<(PartialDownload, Vec<ChunkRun>), Error> {
        // Queries by private fetch may be reading these while the pages are added.
        self.storage().replace(&self.path.join(folder::HEADER), self.header.as_bytes())?;
        self.storage().replace(&self.path.join(folder::MANIFEST), manifest.as_bytes())?;
        let (mut files, mut is_new) = (Vec::new(), Vec::new());
        for entry in self.extent.files(&manifest) {
            let path = folder::file_path(&self.path, entry.name());
            is_new.push(!self.storage().exists(&path));
            files.push(self.storage().allocate(&path, entry.size())?);
        }
        let folder = Folder { path: self.path.clone(), manifest, files };
        let missing = folder
            .runs(1)
            .filter(|run| is_new[run.file] || folder.check_run(run).is_err())
            .collect();
        Ok((PartialDownload { cache: self.clone(), folder }, missing))
    }

    /// Marks the download finished, with a receipt that saves checking its parameters again.
    pub(super) fn store_receipt(&self, parameters: &CheckedParameters) -> Result<(), Error> {
        let receipt = parameters.receipt(&*self.store.local_key()?);
        self.storage().replace(&self.path.join(mark(self.extent)), &RECEIPT.encode(&receipt))
    }

    fn storage(&self) -> &dyn Storage {
        &*self.store.storage
    }
}
