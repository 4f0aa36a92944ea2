//! The directory in which a node keeps its keys, its publication and its downloads.
//!
//! ```text
//! identity.key             the node's lasting identity
//! publisher.key            signs headers; its id is the provider id
//! publications/<epoch>/    header, manifest, secret, files/…
//! cache/<provider>/<epoch>/  header, manifest, checked, files/…
//! seen/<provider>          the newest header seen
//! members.redb             what members have spent
//! ```

mod cache;
mod disk;
mod folder;
mod inspect;
mod keys;
mod publications;
mod publish;
mod seen;

use std::path::{Path, PathBuf};

pub(crate) use cache::{Cache, Draft, Run};
pub(crate) use disk::{FileLock, create_dir, read_capped, sync_dir};
pub(crate) use folder::Folder;
pub use inspect::{Cached, Inspection, OwnPublication};
use libp2p::PeerId;
use libp2p::identity::ed25519;
pub(crate) use publications::Stamp;
pub use publish::{Publisher, rehearse};
use zeroize::Zeroizing;

use crate::Error;

/// A home directory. It is created, private to its owner, when something is first stored.
#[derive(Clone, Debug)]
pub struct Home {
    root: PathBuf,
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
        keys::load_or_create(self, &self.root.join(keys::IDENTITY))
    }

    /// A secret of this home alone, from which the keys of tokens and receipts are derived.
    pub(crate) fn local_key(&self) -> Result<Zeroizing<[u8; 32]>, Error> {
        self.identity().map(|key| keys::seed(&key))
    }

    pub(crate) fn ledger_path(&self) -> PathBuf {
        self.root.join("members.redb")
    }

    /// Makes this the only `process` in the home until the lock is dropped or the process dies.
    pub(crate) fn claim(&self, process: &'static str) -> Result<FileLock, Error> {
        let lock = FileLock::try_take(&self.root.join("locks").join(process))?;
        lock.ok_or_else(|| Error::Locked { process, home: self.root.clone() })
    }

    /// Held for a moment while a small file is replaced.
    fn lock_small_files(&self) -> Result<FileLock, Error> {
        FileLock::wait(&self.root.join("locks").join("state"))
    }
}

pub(crate) fn peer_id_of(key: &ed25519::Keypair) -> PeerId {
    libp2p::identity::PublicKey::from(key.public()).to_peer_id()
}
