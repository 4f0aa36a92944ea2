//! What a user has learnt of each holder, in one query or across them.

use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::time::Duration;

use libp2p::PeerId;
use lru::LruCache;
use tokio::time::Instant;

use crate::runtime::lock;

/// How long a node that failed, refused or lagged is tried after the others.
const DEMOTION: Duration = Duration::from_secs(60);
const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1024).unwrap();

/// What she wants of a holder. Anyone can serve the files, so that proves nothing about answers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Service {
    Files,
    Answers,
}

/// The provider, the service and the node.
pub(super) type Key = (PeerId, Service, PeerId);

#[derive(Clone, Copy, Default)]
pub(super) struct Standing {
    /// Whether it has given the service, and not failed since.
    pub(super) has_proved_itself: bool,
    pub(super) demoted_at: Option<Instant>,
}

pub(super) struct Reputation(Mutex<LruCache<Key, Standing>>);

impl Default for Reputation {
    fn default() -> Self {
        Self(Mutex::new(LruCache::sparse(REMEMBERED)))
    }
}

impl Reputation {
    pub(super) fn of(&self, key: Key) -> Standing {
        let mut standing = lock(&self.0).peek(&key).copied().unwrap_or_default();
        standing.demoted_at.take_if(|at| at.elapsed() >= DEMOTION);
        standing
    }

    pub(super) fn promote(&self, key: Key) {
        lock(&self.0).put(key, Standing { has_proved_itself: true, demoted_at: None });
    }

    pub(super) fn demote(&self, key: Key, keeps_proof: bool) {
        let mut all = lock(&self.0);
        let standing = all.get_or_insert_mut(key, Standing::default);
        standing.has_proved_itself &= keeps_proof;
        standing.demoted_at = Some(Instant::now());
    }
}
