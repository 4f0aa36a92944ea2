//! Keeps the node connected: redials the peers it was given, holds its circuit, and asks Kademlia for
//! more peers while it has few.

use std::collections::{HashMap, HashSet};

use libp2p::core::transport::ListenerId;
use libp2p::swarm::{ConnectionId, DialError};
use libp2p::{Multiaddr, PeerId, Swarm, kad};
use olbsq_client::net::DialFilter;
use olbsq_client::net::address::circuit;
use tokio::time::Instant;

use super::behaviour::Behaviour;
use super::contact::{Contact, Retry};
use crate::Address;

/// With fewer gossip neighbours than this, the node keeps looking.
const ENOUGH: usize = 6;

pub(super) struct Neighbours {
    relay: Option<Contact>,
    peers: Vec<Contact>,
    /// Peers that subscribe to adverts, as links do not, and since when.
    pub(super) gossiping: HashMap<PeerId, Instant>,
    /// Those of them that have sent their list of adverts.
    have_listed: HashSet<PeerId>,
    reservation: Option<ListenerId>,
    reserve: Retry,
    search: Retry,
}

impl Neighbours {
    pub(super) fn new(relay: Option<Contact>, peers: Vec<Contact>) -> Self {
        let (reserve, search) = (Retry::up_to(30), Retry::up_to(30));
        let (gossiping, have_listed) = Default::default();
        Self { relay, peers, gossiping, have_listed, reservation: None, reserve, search }
    }

    /// Does whatever is due. Only a node with something to serve `wants_circuit`.
    pub(super) fn tend(
        &mut self,
        swarm: &mut Swarm<Behaviour>,
        filter: &DialFilter,
        wants_circuit: bool,
    ) {
        let now = Instant::now();
        let relay = self.relay.as_ref().and_then(|relay| relay.connected(swarm));
        let circuit = relay.map(|(peer, address)| circuit(address, *peer));
        for contact in self.relay.iter_mut().chain(&mut self.peers) {
            contact.tend(swarm, filter, circuit.as_ref());
            let connected = contact.connected(swarm).map(|(peer, _)| *peer);
            let mute = connected.filter(|peer| !self.gossiping.contains_key(peer));
            if contact.has_stayed_mute(mute.is_some(), now)
                && let Some(peer) = mute
            {
                swarm.behaviour_mut().limits.close_all_of(peer);
            }
        }
        if let Some(circuit) = circuit
            && wants_circuit
            && self.reservation.is_none()
            && self.reserve.is_due(now)
        {
            self.reservation = swarm.listen_on(circuit).ok();
        }
        if let Some(kademlia) = swarm.behaviour_mut().kademlia.as_mut()
            && self.gossiping.len() < ENOUGH
            && kademlia.iter_queries().next().is_none()
            && self.search.is_due(now)
        {
            // It fails only while no peer is known, and the contacts see to that.
            let _ = kademlia.bootstrap();
        }
    }

    /// A bootstrap looks up this node's own id, then a key in each farther bucket, and Kademlia starts
    /// one by itself whenever its young table grows. With enough neighbours only the last of those
    /// keys is looked up: it lies in the other half of the key space, which holds the halves together.
    pub(super) fn on_kademlia(&self, event: &kad::Event, swarm: &mut Swarm<Behaviour>) {
        if let kad::Event::OutboundQueryProgressed { id, result, .. } = event
            && let kad::QueryResult::Bootstrap(Ok(progress)) = result
            && progress.num_remaining > 1
            && self.gossiping.len() >= ENOUGH
            && let Some(kademlia) = swarm.behaviour_mut().kademlia.as_mut()
            && let Some(mut lookup) = kademlia.query_mut(id)
        {
            lookup.finish();
        }
    }

    pub(super) fn dial_ended(&mut self, id: ConnectionId, outcome: Result<PeerId, &DialError>) {
        let is_its =
            |contact: &&mut Contact| contact.dialling.as_ref().is_some_and(|dial| dial.0 == id);
        let Some(contact) = self.relay.iter_mut().chain(&mut self.peers).find(is_its) else {
            return;
        };
        match outcome {
            Ok(peer) => contact.succeeded(peer),
            Err(error) => contact.failed(error),
        }
    }

    /// The relay, while the node holds a circuit there or is asking for one.
    pub(super) fn reserved_at(&self, swarm: &Swarm<Behaviour>) -> Option<PeerId> {
        self.reservation.and(self.relay.as_ref()?.connected(swarm)).map(|(peer, _)| *peer)
    }

    /// The peers that were named, each with whoever last answered for it and where.
    pub(super) fn named(&self) -> impl Iterator<Item = (&Address, &(PeerId, Multiaddr))> {
        self.peers.iter().filter_map(|contact| Some((&contact.typed, contact.reached.as_ref()?)))
    }

    pub(super) fn has_listed(&mut self, peer: PeerId) {
        self.have_listed.extend(self.gossiping.contains_key(&peer).then_some(peer));
    }

    /// Whether some neighbour has sent its list, and so has every named peer that can be reached. A
    /// node that was given no peers and `is_serving` is where its network begins.
    pub(super) fn is_caught_up(&self, swarm: &Swarm<Behaviour>, is_serving: bool) -> bool {
        let is_settled = |contact: &Contact| match contact.connected(swarm) {
            Some((peer, _)) => self.have_listed.contains(peer),
            None => contact.has_warned,
        };
        let is_first = is_serving && self.relay.is_none() && self.peers.is_empty();
        (is_first || !self.have_listed.is_empty())
            && self.relay.iter().chain(&self.peers).all(is_settled)
    }

    /// Whether the peer was a gossip neighbour.
    pub(super) fn lost(&mut self, peer: PeerId) -> bool {
        self.have_listed.remove(&peer);
        // Only a connection that worked earns a quick redial, not one that was refused at once.
        let Some(since) = self.gossiping.remove(&peer) else { return false };
        self.search.hurry_after(since.elapsed());
        self.reserve.hurry();
        for contact in self.relay.iter_mut().chain(&mut self.peers) {
            if contact.reached.as_ref().is_some_and(|reached| reached.0 == peer) {
                contact.lost(since.elapsed());
            }
        }
        true
    }

    pub(super) fn listener_closed(&mut self, listener: ListenerId) {
        self.reservation.take_if(|reservation| *reservation == listener);
    }
}
