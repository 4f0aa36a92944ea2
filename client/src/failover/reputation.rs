//! What a user has learnt of each holder, in one query or across them.

use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::time::Duration;

use libp2p::PeerId;
use lru::LruCache;

use crate::lock::lock;
use crate::platform::Instant;

/// How long a node that failed, refused or lagged is tried after the others.
const DEMOTION: Duration = Duration::from_secs(60);
const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1024).unwrap();

/// What she wants of a holder. Anyone can serve the files, so that proves nothing about answers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Purpose {
    Files,
    Answers,
}

/// The provider, the service and the node.
pub(crate) type Key = (PeerId, Purpose, PeerId);

#[derive(Clone, Copy, Default)]
pub(crate) struct Standing {
    /// Whether it has given the service, and not failed since.
    pub(crate) has_served_her: bool,
    pub(crate) demoted_at: Option<Instant>,
}

pub(crate) struct Reputation(Mutex<LruCache<Key, Standing>>);

impl Default for Reputation {
    fn default() -> Self {
        Self(Mutex::new(LruCache::sparse(REMEMBERED)))
    }
}

impl Reputation {
    pub(crate) fn of(&self, key: Key, now: Instant) -> Standing {
        let mut standing = lock(&self.0).peek(&key).copied().unwrap_or_default();
        standing.demoted_at.take_if(|at| now - *at >= DEMOTION);
        standing
    }

    pub(crate) fn promote(&self, key: Key) {
        lock(&self.0).put(key, Standing { has_served_her: true, demoted_at: None });
    }

    pub(crate) fn demote(&self, key: Key, stays_trusted: bool, now: Instant) {
        let mut all = lock(&self.0);
        let standing = all.get_or_insert_mut(key, Standing::default);
        standing.has_served_her &= stays_trusted;
        standing.demoted_at = Some(now);
    }
}
