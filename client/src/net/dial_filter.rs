//! Which addresses a node may dial. Every socket it opens is checked here first.
//!
//! Adverts, identify and Kademlia carry addresses that anyone may have chosen, so a peer on the internet must
//! not be able to point a node at its own machine or network.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};

use libp2p::Multiaddr;
use lru::LruCache;

use super::address::without_peer;
use super::shape::{ip_of, is_circuit};
use crate::lock::lock;

/// Typed addresses that are remembered, since a name may keep moving.
const MAX_TYPED: NonZeroUsize = NonZeroUsize::new(1024).unwrap();

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    /// Link-local, multicast, unspecified and reserved addresses, which are dialled only when typed.
    Special,
    Loopback,
    Private,
    Public,
}

impl Scope {
    pub fn of(address: &Multiaddr) -> Self {
        match ip_of(address) {
            Some(ip) if ip.is_loopback() => Self::Loopback,
            Some(IpAddr::V4(ip)) => Self::of_v4(ip),
            Some(IpAddr::V6(ip)) => Self::of_v6(ip),
            None => Self::Special,
        }
    }

    fn of_v4(ip: Ipv4Addr) -> Self {
        match ip.octets() {
            [0 | 127 | 224.., ..] | [169, 254, ..] | [192, 0, 0, _] => Self::Special,
            [100, 64..128, ..] | [198, 18 | 19, ..] => Self::Private,
            _ if ip.is_private() => Self::Private,
            _ => Self::Public,
        }
    }

    fn of_v6(ip: Ipv6Addr) -> Self {
        let embedded = |high: u16, low: u16| Ipv4Addr::from(u32::from(high) << 16 | u32::from(low));
        match ip.segments() {
            // NAT64 and 6to4 lead to the IPv4 address inside.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
                Self::of_v4(embedded(high, low))
            }
            [0x2000..0x4000, ..] => Self::Public,
            // Unique local, site-local, and the range that overlay networks use.
            [0xfc00..0xfe00 | 0xfec0..0xff00 | 0x200..0x400, ..] => Self::Private,
            _ => Self::Special,
        }
    }
}

struct State {
    typed: LruCache<Multiaddr, ()>,
    /// The scope of the nearest peer that she has named and reached, or that has joined the gossip.
    nearest: Scope,
    /// The widest scope that may be dialled at all.
    farthest: Scope,
}

#[derive(Clone)]
pub struct DialFilter {
    only_typed: bool,
    state: Arc<Mutex<State>>,
}

impl DialFilter {
    /// With `only_typed` nothing learnt from the network is dialled, which a relayed user relies on.
    pub fn new(only_typed: bool) -> Self {
        let state = State {
            typed: LruCache::new(MAX_TYPED),
            nearest: Scope::Public,
            farthest: Scope::Public,
        };
        Self { only_typed, state: Arc::new(Mutex::new(state)) }
    }

    pub(crate) fn keep_to_loopback(&self) {
        lock(&self.state).farthest = Scope::Loopback;
    }

    /// Allows an address that the operator gave, and no other like it.
    pub fn allow(&self, address: &Multiaddr) {
        lock(&self.state).typed.put(without_peer(address), ());
    }

    /// Allows addresses in the same scope from now on: once she has a peer on her own network, that network
    /// may be dialled.
    pub fn note_peer(&self, address: &Multiaddr) {
        // A circuit's address says where a relay is claimed to be, and nothing of the peer.
        if !is_circuit(address) && Scope::of(address) != Scope::Special {
            let nearest = &mut lock(&self.state).nearest;
            *nearest = Scope::of(address).min(*nearest);
        }
    }

    /// A circuit passes only if it was typed. libp2p would send it over any open connection to the
    /// relay's peer id, and the IP address in it would then be unchecked.
    pub fn permits(&self, address: &Multiaddr) -> bool {
        let mut state = lock(&self.state);
        let is_near_enough = !is_circuit(address) && Scope::of(address) >= state.nearest;
        ip_of(address).is_some()
            && Scope::of(address) <= state.farthest
            && (state.typed.get(&without_peer(address)).is_some()
                || (!self.only_typed && is_near_enough))
    }
}

#[cfg(test)]
mod tests;
