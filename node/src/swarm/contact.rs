//! A peer that the operator named, which the node redials for as long as it runs.

use std::time::Duration;

use libp2p::swarm::dial_opts::{DialOpts, PeerCondition};
use libp2p::swarm::{ConnectionId, DialError};
use libp2p::{Multiaddr, PeerId, Swarm};
use olbsq_client::backoff::Backoff;
use olbsq_client::net::DialFilter;
use olbsq_client::net::address::{first_hop, with_peer};
use olbsq_client::platform::root_cause;
use tokio::time::Instant;

use super::behaviour::Behaviour;
use super::lookup::Lookup;
use crate::Address;

/// A peer that is going to subscribe to gossip does so within this time. A connection that gossips for less
/// than this counts as a brief visit.
const SETTLED: Duration = Duration::from_secs(10);
/// After so many brief visits the peer is taken to have no room, and is redialled ever more slowly.
const MAX_BRIEF_VISITS: u32 = 4;

/// When to try again.
pub(super) struct Retry {
    backoff: Backoff,
    due: Instant,
    /// Connections in a row that ended soon after they had begun to gossip.
    brief_visits: u32,
}

impl Retry {
    pub(super) fn up_to(longest_s: u64) -> Self {
        let backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(longest_s));
        Self { backoff, due: Instant::now(), brief_visits: 0 }
    }

    pub(super) fn is_due(&mut self, now: Instant) -> bool {
        let is_due = now >= self.due;
        if is_due {
            self.due = now + self.backoff.next_wait();
        }
        is_due
    }

    /// Retries soon after losing a neighbour that had gossiped for `lasted`. After too many brief visits in a
    /// row, the waits keep growing instead.
    pub(super) fn hurry_after(&mut self, lasted: Duration) {
        self.brief_visits = if lasted < SETTLED { self.brief_visits.saturating_add(1) } else { 0 };
        if self.brief_visits <= MAX_BRIEF_VISITS {
            self.hurry();
        }
    }

    /// Starts again from the shortest wait.
    pub(super) fn hurry(&mut self) {
        self.backoff.reset();
        self.due = self.due.min(Instant::now() + self.backoff.next_wait());
    }
}

pub(super) struct Contact {
    /// `None` if the peer is reached through the relay.
    lookup: Option<Lookup>,
    pub(super) typed: Address,
    /// Dials that failed; each moves on to the name's next address.
    failures: usize,
    /// Whoever last answered, and where.
    pub(super) reached: Option<(PeerId, Multiaddr)>,
    pub(super) dialling: Option<(ConnectionId, Multiaddr)>,
    pub(super) retry: Retry,
    pub(super) has_warned: bool,
    has_gossiped: bool,
    /// Since when it has been connected without gossiping.
    mute_since: Option<Instant>,
}

impl Contact {
    pub(super) fn at(lookup: Lookup) -> Self {
        let typed = lookup.typed.clone();
        Self { lookup: Some(lookup), ..Self::through_relay(typed) }
    }

    pub(super) fn through_relay(typed: Address) -> Self {
        let retry = Retry::up_to(10);
        Self {
            lookup: None,
            typed,
            failures: 0,
            reached: None,
            dialling: None,
            retry,
            has_warned: false,
            has_gossiped: false,
            mute_since: None,
        }
    }

    pub(super) fn connected(&self, swarm: &Swarm<Behaviour>) -> Option<&(PeerId, Multiaddr)> {
        self.reached.as_ref().filter(|(peer, _)| swarm.is_connected(peer))
    }

    pub(super) fn maintain(
        &mut self,
        swarm: &mut Swarm<Behaviour>,
        filter: &DialFilter,
        circuit: Option<&Multiaddr>,
    ) {
        if self.lookup.as_mut().is_some_and(Lookup::has_moved) {
            self.retry.hurry();
        }
        if self.dialling.is_some()
            || self.connected(swarm).is_some()
            || !self.retry.is_due(Instant::now())
        {
            return;
        }
        let address = match &mut self.lookup {
            Some(lookup) => {
                // The peer may be away because its name has moved.
                lookup.repeat();
                lookup.found.get(self.failures % lookup.found.len().max(1)).cloned()
            }
            None => circuit.zip(self.typed.peer()).map(|(circuit, peer)| with_peer(circuit, peer)),
        };
        let Some(address) = address else { return };
        filter.allow(&address);
        filter.allow(&first_hop(&address));
        let dial = match self.typed.peer() {
            Some(peer) => DialOpts::peer_id(peer)
                .addresses(vec![address.clone()])
                .condition(PeerCondition::Always)
                .build(),
            None => DialOpts::unknown_peer_id().address(address.clone()).build(),
        };
        self.dialling = Some((dial.connection_id(), address));
        if let Err(error) = swarm.dial(dial) {
            self.failed(&error);
        }
    }

    pub(super) fn succeeded(&mut self, peer: PeerId) {
        self.reached = self.dialling.take().map(|(_, address)| (peer, address));
    }

    /// Its connection had gossiped for `lasted`, and has ended.
    pub(super) fn lost(&mut self, lasted: Duration) {
        self.retry.hurry_after(lasted);
        (self.has_gossiped, self.has_warned) = (true, false);
    }

    /// Whether a peer that used to gossip has now been connected for `SETTLED` without subscribing. Gossipsub
    /// subscribes only on its first connection to a peer, so that peer has not yet noticed that the former
    /// connection is dead.
    pub(super) fn has_stayed_mute(&mut self, is_mute: bool, now: Instant) -> bool {
        self.mute_since = (is_mute && self.has_gossiped).then(|| self.mute_since.unwrap_or(now));
        self.mute_since.take_if(|since| now - *since >= SETTLED).is_some()
    }

    pub(super) fn failed(&mut self, error: &DialError) {
        let Some((_, address)) = self.dialling.take() else { return };
        if !std::mem::replace(&mut self.has_warned, true) {
            tracing::warn!("cannot reach {address}: {}; will keep trying", dial_failure(error));
        }
        self.failures += 1;
    }
}

fn dial_failure(error: &DialError) -> String {
    match error {
        DialError::Transport(attempts) if !attempts.is_empty() => root_cause(&attempts[0].1),
        DialError::WrongPeerId { obtained, .. } => {
            format!("another node, {obtained}, is at that address")
        }
        error => root_cause(error),
    }
}
