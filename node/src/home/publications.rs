//! The `publications/` folder: all that a replica needs, and no more.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use olbsq_client::platform::Storage;
use olbsq_client::store::{Folder, folder};
use olbsq_protocol::{Atlas, Credential, Header, Manifest, PageServer, Provider, Secret};
use zeroize::Zeroizing;

use super::{Disk, Handover, Home, LedgerKey, disk};
use crate::Error;

pub(super) const SECRET: &str = "secret";
pub(super) const CERTIFICATE: &str = "certificate";
const MAX_SECRET_BYTES: usize = 1024;

/// Changes whenever an epoch's files do, as they will while a copy is under way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(crate) epoch: u64,
    path: PathBuf,
    files: Vec<(u64, Duration)>,
}

/// What the secret of an epoch lets a node do.
pub(crate) struct Answerer {
    pub(crate) provider: Provider,
    pub(crate) credential: Option<Credential>,
    /// A copy of an epoch of format 1 has neither of these.
    pub(crate) ledger_key: Option<LedgerKey>,
    pub(crate) handover: Option<Handover>,
    /// For an epoch with private fetch, once it has been prepared.
    pub(crate) pages: Option<Arc<PageServer>>,
}

pub(super) fn read_secret(folder: &Path, header: &Header) -> Result<Option<Secret>, Error> {
    let path = folder.join(SECRET);
    let bytes = disk::read_capped(&path, MAX_SECRET_BYTES)?.map(Zeroizing::new);
    bytes.map(|bytes| Secret::decode(header, &bytes).map_err(Error::stored(&path))).transpose()
}

impl Home {
    pub(super) fn publications(&self) -> PathBuf {
        self.root.join("publications")
    }

    /// The epochs on disk, oldest first. There is one, unless a publish or a copy is under way.
    pub(super) fn epochs(&self) -> Result<Vec<(u64, PathBuf)>, Error> {
        <dyn Storage>::entries(&Disk, &self.publications())
    }

    /// The header of the home's publication, if it has one.
    ///
    /// # Errors
    /// If it is damaged or from a later version.
    pub fn header(&self) -> Result<Option<Header>, Error> {
        self.epochs()?.pop().map(|(_, path)| folder::read_header(&Disk, &path)).transpose()
    }

    /// The atlas of the home's publication, if that is a nearest one.
    ///
    /// # Errors
    /// If it is damaged or from a later version.
    pub fn atlas(&self) -> Result<Option<Atlas>, Error> {
        let Some((_, path)) = self.epochs()?.pop() else { return Ok(None) };
        let folder = Folder::open(&Disk, &path, &folder::read_header(&Disk, &path)?)?;
        let read = |_| {
            Atlas::new(folder.manifest(), &folder.read_whole(Manifest::ATLAS)?)
                .map_err(Error::stored(&path))
        };
        folder.header().nearest().map(read).transpose()
    }

    pub(crate) fn stamps(&self) -> Result<Vec<Stamp>, Error> {
        let stamp = |(epoch, path): (u64, PathBuf)| {
            // An empty file is a mark, or a copy that has yet to begin.
            let files = <dyn Storage>::files_in(&Disk, &path).into_iter();
            let files = files
                .filter_map(|file| Some((file.bytes.filter(|bytes| *bytes > 0)?, file.modified)))
                .collect();
            Stamp { epoch, path, files }
        };
        Ok(self.epochs()?.into_iter().map(stamp).collect())
    }

    /// Opens an epoch and checks every byte of it. Without its secret nobody answers.
    pub(crate) fn load(&self, stamp: &Stamp) -> Result<(Folder, Option<Answerer>), Error> {
        let folder = Folder::open(&Disk, &stamp.path, &folder::read_header(&Disk, &stamp.path)?)?;
        folder.verify()?;
        let Some(secret) = read_secret(&stamp.path, folder.header())? else {
            return Ok((folder, None));
        };
        let parameters = folder.read_whole(Manifest::PARAMETERS)?;
        let certified = self.credential(&folder, &secret).unwrap_or_else(|error| {
            tracing::warn!("{error}; users will ask this node only when its other replicas fail");
            None
        });
        let ledger_key = self.ledger_key(&folder).unwrap_or_else(|error| {
            tracing::warn!("{error}; this node can use no shared ledger and supply no replica");
            None
        });
        let (certificate, credential) = certified.unzip();
        let handover = certificate.zip(ledger_key.as_ref());
        let handover = handover.map(|(certificate, key)| Handover::new(&secret, certificate, key));
        let provider =
            Provider::new(folder.manifest(), parameters, secret, &*self.store().local_key()?);
        let provider = provider.map_err(Error::stored(&stamp.path))?;
        Ok((folder, Some(Answerer { provider, credential, ledger_key, handover, pages: None })))
    }

    /// The certificate, and this node's credential. An epoch without the file can still be certified
    /// in its publisher's home.
    fn credential(
        &self,
        folder: &Folder,
        secret: &Secret,
    ) -> Result<Option<(Vec<u8>, Credential)>, Error> {
        let (path, node) = (folder.path().join(CERTIFICATE), self.peer_id()?);
        let certificate = match disk::read_capped(&path, Credential::MAX_CERTIFICATE_BYTES)? {
            None => self.publisher_key()?.map(|key| Credential::certify(secret, &key)),
            stored => stored,
        };
        let credential = |bytes: Vec<u8>| {
            Credential::new(folder.header(), secret, &bytes, node).map(|made| (bytes, made))
        };
        certificate.map(credential).transpose().map_err(Error::stored(&path))
    }

    /// Without the file, the publisher's home can still derive it.
    fn ledger_key(&self, folder: &Folder) -> Result<Option<LedgerKey>, Error> {
        let provider = folder.header().provider();
        if let Some(stored) = LedgerKey::read(folder.path(), provider)? {
            return Ok(Some(stored));
        }
        Ok(self.publisher_key()?.as_ref().map(LedgerKey::of).filter(|key| key.provider == provider))
    }

    /// Removes the epochs that `current` replaces. Another provider's are not ours to remove.
    pub(crate) fn remove_replaced(&self, current: &Header) -> Result<(), Error> {
        for (_, path) in self.epochs()?.iter().filter(|(epoch, _)| *epoch < current.epoch()) {
            let is_replaced = match folder::read_header(&Disk, path) {
                Ok(former) => former.provider() == current.provider() && former != *current,
                // A removal that was cut short.
                Err(_) => !path.join(folder::HEADER).exists(),
            };
            if is_replaced {
                disk::remove_dir(path)?;
            }
        }
        Ok(())
    }
}

/// Completes a folder whose other files are on the disk, and returns once all of it is.
pub(super) fn finish_folder(folder: &Path, manifest: &Manifest) -> Result<(), Error> {
    disk::write(&folder.join(folder::MANIFEST), manifest.as_bytes())?;
    disk::write(&folder.join(folder::HEADER), manifest.header().as_bytes())?;
    disk::sync_dir(&folder.join("files"))?;
    disk::sync_dir(folder)
}
