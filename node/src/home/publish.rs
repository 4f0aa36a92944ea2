//! Replaces the home's publication in one step.
//!
//! The new epoch is written to `staging/`, flushed, and renamed into `publications/`. A crash before
//! the rename leaves the former publication; after it, the new one.

use std::path::{Path, PathBuf};
use std::time::Duration;

use libp2p::identity::ed25519;
use olbsq_client::clock::in_words;
use olbsq_client::store::{folder, peer_id_of};
use olbsq_protocol::{Credential, Header, Publication};

use super::publications::finish_folder;
use super::root::PUBLISHER_KEY;
use super::{Disk, FileLock, Handover, Home, LedgerKey, disk, publications};
use crate::clock::unix_s;
use crate::{Error, Misbehaviour, misbehaviour};

/// Publishing several times a second runs ahead of the clock, but not by more seconds than this.
const EPOCHS_AHEAD: u64 = 120;

/// The sole right to publish in a home, for [`Setup::publish`](crate::Setup::publish).
#[derive(Debug)]
pub struct Publisher {
    home: Home,
    former: Option<Header>,
    misbehaviour: Option<Misbehaviour>,
    _only_publisher: FileLock,
}

impl Home {
    /// Takes the right to publish, and clears away what an interrupted publish left.
    ///
    /// # Errors
    /// If another publish is running, the home is a replica's, or the former publication or the
    /// publisher key is damaged or from a later version.
    pub fn publisher(&self) -> Result<Publisher, Error> {
        let lock = self.claim("publish")?;
        disk::remove_dir(&self.staging())?;
        let key = self.publisher_key()?;
        let mut former = None;
        if let Some((_, path)) = self.epochs()?.pop() {
            let header = folder::read_header(&Disk, &path)?;
            folder::read_manifest(&Disk, &path, &header)?;
            publications::read_secret(&path, &header)?;
            if key.is_none_or(|key| peer_id_of(&key) != header.provider()) {
                return Err(Error::NotPublisher(header.provider()));
            }
            former = Some(header);
        }
        Ok(Publisher { home: self.clone(), former, misbehaviour: None, _only_publisher: lock })
    }

    /// Clears away what an interrupted publish left, unless one is running.
    pub(crate) fn remove_staging(&self) -> Result<(), Error> {
        match self.staging().exists().then(|| self.claim("publish")) {
            Some(Ok(_only_publisher)) => disk::remove_dir(&self.staging()),
            _ => Ok(()),
        }
    }

    pub(super) fn staging(&self) -> PathBuf {
        self.root.join("staging")
    }
}

impl Publisher {
    /// For network tests: publishes as a provider with this fault would.
    #[doc(hidden)]
    pub fn misbehaving(self, misbehaviour: Misbehaviour) -> Self {
        Self { misbehaviour: Some(misbehaviour), ..self }
    }

    /// The time, unless that would not be later than the former epoch.
    pub(super) fn next_epoch(&self) -> u64 {
        let (former, now) = (self.former.as_ref().map_or(0, Header::epoch), unix_s());
        if former > now + EPOCHS_AHEAD {
            tracing::warn!(
                "the former epoch, {former}, lies {} in the future, so this machine's clock is behind now \
                 or was ahead then. The new epoch follows it, but users see no node whose clock is wrong",
                in_words(Duration::from_secs(former - now))
            );
        }
        former.saturating_add(1).max(now)
    }

    /// `make` gets the publisher key, and the staging folder for any files that it does not return.
    pub(super) fn replace(
        self,
        make: impl FnOnce(&ed25519::Keypair, &Path) -> Result<Publication, Error>,
    ) -> Result<Header, Error> {
        let (home, staging) = (&self.home, self.home.staging());
        let key = home.store().key(PUBLISHER_KEY)?;
        let published = make(&key, &staging).and_then(|mut publication| {
            if self.misbehaviour == Some(Misbehaviour::BadTable) {
                publication = misbehaviour::with_bad_table(publication, &key)
                    .map_err(Error::BadPublication)?;
            }
            let header = publication.manifest.header();
            write(&publication, &key, &staging)?;
            disk::create_dir(&home.publications())?;
            disk::sync_dir(&home.root)?;
            disk::rename(&staging, &home.publications().join(header.epoch().to_string()))?;
            Ok(header.clone())
        });
        // The disk may be full, and the first error is the one to report.
        let header = published.inspect_err(|_| _ = disk::remove_dir(&staging))?;
        if let Err(error) = home.remove_replaced(&header) {
            tracing::warn!("the former epoch is still on disk: {error}");
        }
        Ok(header)
    }
}

fn write(publication: &Publication, key: &ed25519::Keypair, path: &Path) -> Result<(), Error> {
    for (name, bytes) in &publication.files {
        disk::write(&folder::file_path(path, name), bytes)?;
    }
    let certificate = Credential::certify(&publication.secret, key);
    Handover::new(&publication.secret, certificate, &LedgerKey::of(key)).write(path)?;
    finish_folder(path, &publication.manifest)
}
