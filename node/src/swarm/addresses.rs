//! Where the node can be dialled: the addresses that it listens on, and any that it announces instead.

use std::cmp::Reverse;
use std::time::Duration;

use libp2p::{Multiaddr, PeerId};
use olbsq_client::net::address::{with_peer, without_peer};
use olbsq_client::net::{Scope, is_circuit, is_quic};
use olbsq_protocol::limits::{MAX_ADDRESS_BYTES, MAX_ADDRESSES};
use tokio::time::Instant;

use super::lookup::Lookup;

/// Announced names are looked up at least this often.
const LONGEST_BETWEEN_LOOKUPS: Duration = Duration::from_secs(30);
/// When not all addresses fit in an advert, circuits get only this many slots. Direct addresses matter more,
/// because users who find none are all relayed and share one quota.
const SLOTS_FOR_CIRCUITS: usize = 4;

pub(super) struct OwnAddresses {
    listening: Vec<Multiaddr>,
    announcing: Vec<Lookup>,
    between_lookups: Duration,
    look_up_at: Instant,
}

impl OwnAddresses {
    pub(super) fn new(announcing: Vec<Lookup>, advert_lifetime: Duration) -> Self {
        let between_lookups = LONGEST_BETWEEN_LOOKUPS.min(advert_lifetime / 3);
        Self {
            listening: Vec::new(),
            announcing,
            between_lookups,
            look_up_at: Instant::now() + between_lookups,
        }
    }

    pub(super) fn add(&mut self, address: &Multiaddr) {
        self.remove(address);
        self.listening.push(without_peer(address));
        self.listening.sort_by_key(|at| (is_circuit(at), Reverse(Scope::of(at)), is_quic(at)));
    }

    pub(super) fn remove(&mut self, gone: &Multiaddr) {
        self.listening.retain(|address| *address != without_peer(gone));
    }

    /// Looks the announced names up when that is due, and says whether one has moved.
    pub(super) fn has_moved(&mut self) -> bool {
        if Instant::now() >= self.look_up_at {
            self.look_up_at = Instant::now() + self.between_lookups;
            self.announcing.iter_mut().for_each(Lookup::repeat);
        }
        self.announcing.iter_mut().fold(false, |any, lookup| any | lookup.has_moved())
    }

    pub(super) fn announces(&self) -> bool {
        !self.announcing.is_empty()
    }

    fn announced(&self) -> Vec<Multiaddr> {
        self.announcing.iter().flat_map(|lookup| &lookup.found).map(without_peer).collect()
    }

    /// What others may be told.
    pub(super) fn public(&self) -> Vec<Multiaddr> {
        let is_advertised = |address: &&Multiaddr| !self.announces() || is_circuit(address);
        self.announced()
            .into_iter()
            .chain(self.listening.iter().filter(is_advertised).cloned())
            .collect()
    }

    /// As many of the public addresses as an advert holds, with those that most peers can use first.
    pub(super) fn for_advert(&self) -> Vec<Multiaddr> {
        let mut all = self.public();
        all.retain(|address| address.len() <= MAX_ADDRESS_BYTES);
        all.sort_by_key(|address| Reverse(Scope::of(address)));
        let (mut circuits, own): (Vec<_>, Vec<_>) = all.into_iter().partition(is_circuit);
        // A relay reports every address of its machine, even loopback and link-local ones that no other
        // machine can use. Keep those only if it has no better.
        let usable = circuits.first().map_or(Scope::Private, Scope::of).min(Scope::Private);
        circuits.retain(|circuit| Scope::of(circuit) >= usable);
        circuits.truncate(MAX_ADDRESSES.saturating_sub(own.len()).max(SLOTS_FOR_CIRCUITS));
        own.into_iter().take(MAX_ADDRESSES - circuits.len()).chain(circuits).collect()
    }

    /// What its operator is told, each ending in `id`.
    pub(super) fn all(&self, id: PeerId) -> Vec<Multiaddr> {
        let announced = self.announced();
        let others = self.listening.iter().filter(|at| !announced.contains(at));
        announced.iter().chain(others).map(|at| with_peer(at, id)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn advert(own: &[String], relay_hosts: &[String]) -> Vec<String> {
        let mut addresses = OwnAddresses::new(Vec::new(), Duration::from_secs(300));
        let circuits = relay_hosts.iter().map(|host| format!("{host}/tcp/1/p2p-circuit"));
        for address in circuits.chain(own.iter().map(|host| format!("{host}/tcp/1"))) {
            addresses.add(&address.parse().unwrap());
        }
        addresses.for_advert().iter().map(|at| at.to_string().replace("/tcp/1", "")).collect()
    }

    #[test]
    fn a_relay_takes_few_slots_and_none_for_its_loopback() {
        let hosts =
            |net: &str, count: u8| Vec::from_iter((1..=count).map(|n| format!("/ip4/{net}.{n}")));
        let relay = [hosts("127.0.0", 1), hosts("169.254.0", 1), hosts("10.0.0", 1)].concat();
        assert_eq!(
            advert(&hosts("10.1.0", 1), &relay),
            ["/ip4/10.1.0.1", "/ip4/10.0.0.1/p2p-circuit"]
        );
        for (own, kept) in [(2, 2), (20, 8)] {
            let advert = advert(&hosts("10.1.0", own), &hosts("192.0.2", 20));
            assert_eq!(advert.len(), MAX_ADDRESSES);
            assert_eq!(advert.iter().filter(|at| !at.ends_with("circuit")).count(), kept);
        }
    }
}
