//! The store itself: its place, its keys and its lock.

use std::path::PathBuf;
use std::sync::Arc;

use libp2p::identity::ed25519::Keypair;
use zeroize::Zeroizing;

use super::keys;
use crate::Error;
use crate::platform::{Lock, Storage};

#[derive(Clone)]
pub struct Store {
    pub(super) storage: Arc<dyn Storage>,
    pub(super) root: PathBuf,
}

impl Store {
    pub fn new(storage: Arc<dyn Storage>, root: PathBuf) -> Self {
        Self { storage, root }
    }

    pub fn identity(&self) -> Result<Keypair, Error> {
        self.key(keys::IDENTITY)
    }

    /// The key in the file `name`, if there is one.
    pub fn existing_key(&self, name: &str) -> Result<Option<Keypair>, Error> {
        keys::load(&*self.storage, &self.root.join(name))
    }

    /// The key in the file `name`, which is made on first use.
    pub fn key(&self, name: &str) -> Result<Keypair, Error> {
        if let Some(key) = self.existing_key(name)? {
            return Ok(key);
        }
        let _only_writer = self.lock_records()?;
        let create = || keys::create(&*self.storage, &self.root.join(name));
        self.existing_key(name)?.map_or_else(create, Ok)
    }

    /// A secret of this home alone, from which the keys of tokens and receipts are derived.
    pub fn local_key(&self) -> Result<Zeroizing<[u8; 32]>, Error> {
        self.identity().map(|key| keys::seed(&key))
    }

    /// Held for a moment while a record is replaced.
    pub(super) fn lock_records(&self) -> Result<Lock, Error> {
        self.storage.lock(&self.root.join("locks").join("state"))
    }
}
