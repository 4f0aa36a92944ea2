//! A connection's right to a page.

use std::sync::{Arc, Mutex};

use olbsq_client::lock::lock;
use olbsq_protocol::ManifestHash;

/// Good for one page of one epoch, once a transfer has been verified and charged. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct PageRight(Arc<Mutex<Option<ManifestHash>>>);

impl PageRight {
    /// Replaces any unused right, so a connection never has more than one.
    pub(crate) fn grant(&self, publication: ManifestHash) {
        *lock(&self.0) = Some(publication);
    }

    pub(super) fn take(&self) -> Option<ManifestHash> {
        lock(&self.0).take()
    }
}
