//! How many bytes a query moved.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};

/// The bytes of all of a query's requests and replies, any download included, without libp2p's own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Sent.
    pub bytes_up: u64,
    /// Received.
    pub bytes_down: u64,
}

/// Shared by the connections of one query.
#[derive(Clone, Default)]
pub struct TrafficCounter(Arc<(AtomicU64, AtomicU64)>);

impl TrafficCounter {
    pub(super) fn sent(&self, bytes: usize) {
        self.0.0.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    pub(super) fn received(&self, bytes: usize) {
        self.0.1.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    pub fn total(&self) -> Traffic {
        let (up, down) = &*self.0;
        Traffic { bytes_up: up.load(Ordering::Relaxed), bytes_down: down.load(Ordering::Relaxed) }
    }
}
