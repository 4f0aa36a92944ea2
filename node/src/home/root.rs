//! The home itself: its place, its identity and its locks.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use libp2p::PeerId;
use libp2p::identity::ed25519;
use olbsq_client::store::{Store, peer_id_of};

use super::Disk;
use super::disk::FileLock;
use crate::Error;

pub(super) const PUBLISHER_KEY: &str = "publisher.key";

/// A home directory. It is created, private to its owner, when something is first stored.
#[derive(Clone, Debug)]
pub struct Home {
    pub(super) root: PathBuf,
}

impl Home {
    /// The home at `root`.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.root
    }

    /// The node's lasting peer id, which is made on first use.
    ///
    /// # Errors
    /// If the key cannot be stored, or is damaged.
    pub fn peer_id(&self) -> Result<PeerId, Error> {
        self.identity().map(|key| peer_id_of(&key))
    }

    pub(crate) fn identity(&self) -> Result<ed25519::Keypair, Error> {
        self.store().identity()
    }

    pub(crate) fn publisher_key(&self) -> Result<Option<ed25519::Keypair>, Error> {
        self.store().existing_key(PUBLISHER_KEY)
    }

    /// The user's part of it.
    pub(crate) fn store(&self) -> Store {
        Store::new(Arc::new(Disk), self.root.clone())
    }

    pub(crate) fn ledger_path(&self) -> PathBuf {
        self.root.join("members.redb")
    }

    /// Makes this the only `process` in the home until the lock is dropped or the process dies.
    pub(crate) fn claim(&self, process: &'static str) -> Result<FileLock, Error> {
        let lock = FileLock::try_take(&self.root.join("locks").join(process))?;
        lock.ok_or_else(|| Error::Locked { process, home: self.root.clone() })
    }
}
