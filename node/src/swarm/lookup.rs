//! A typed address whose host name is looked up again and again, off the swarm's task.

use libp2p::Multiaddr;
use olbsq_client::net::Dialer;
use tokio::task::JoinSet;

use crate::{Address, Error};

pub(super) struct Lookup {
    pub(super) typed: Address,
    /// From the last lookup that succeeded.
    pub(super) found: Vec<Multiaddr>,
    dialer: Dialer,
    pending: JoinSet<Result<Vec<Multiaddr>, Error>>,
    has_warned: bool,
}

impl Lookup {
    /// Returns after the first lookup, whether or not that found anything.
    pub(super) async fn start(typed: Address, dialer: Dialer) -> Self {
        let first = dialer.resolve(&typed).await;
        let mut lookup =
            Self { typed, found: Vec::new(), dialer, pending: JoinSet::new(), has_warned: false };
        lookup.take(first);
        lookup
    }

    pub(super) fn repeat(&mut self) {
        if self.pending.is_empty() {
            let (typed, dialer) = (self.typed.clone(), self.dialer.clone());
            self.pending.spawn(async move { dialer.resolve(&typed).await });
        }
    }

    /// Takes up a lookup that has ended, and says whether it found other addresses.
    pub(super) fn has_moved(&mut self) -> bool {
        self.pending.try_join_next().and_then(Result::ok).is_some_and(|outcome| self.take(outcome))
    }

    fn take(&mut self, outcome: Result<Vec<Multiaddr>, Error>) -> bool {
        let had_warned = std::mem::replace(&mut self.has_warned, outcome.is_err());
        match outcome {
            Ok(found) => std::mem::replace(&mut self.found, found) != self.found,
            Err(_) if had_warned => false,
            Err(error) => {
                tracing::warn!("{error}; will keep looking it up");
                false
            }
        }
    }
}
