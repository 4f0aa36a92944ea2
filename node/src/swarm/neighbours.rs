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
    /// The peers that subscribe to adverts, and since when. A connection made for a query or a download never
    /// subscribes.
    pub(super) gossiping: HashMap<PeerId, Instant>,
    /// Those of them that have sent their list of adverts.
    sent_adverts: HashSet<PeerId>,
    reservation: Option<ListenerId>,
    reserve: Retry,
    search: Retry,
}

impl Neighbours {
    pub(super) fn new(relay: Option<Contact>, peers: Vec<Contact>) -> Self {
        let (reserve, search) = (Retry::up_to(30), Retry::up_to(30));
        let (gossiping, sent_adverts) = Default::default();
        Self { relay, peers, gossiping, sent_adverts, reservation: None, reserve, search }
    }

    /// Does whatever is due. Only a node with something to serve `wants_circuit`.
    pub(super) fn maintain(
        &mut self,
        swarm: &mut Swarm<Behaviour>,
        filter: &DialFilter,
        wants_circuit: bool,
    ) {
        let now = Instant::now();
        let relay = self.relay.as_ref().and_then(|relay| relay.connected(swarm));
        let circuit = relay.map(|(peer, address)| circuit(address, *peer));
        for contact in self.relay.iter_mut().chain(&mut self.peers) {
            contact.maintain(swarm, filter, circuit.as_ref());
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
            // This fails only while no peer is known, and dialling the contacts will bring one.
            let _ = kademlia.bootstrap();
        }
    }

    /// Cuts a Kademlia bootstrap short when the node has enough neighbours.
    ///
    /// A bootstrap looks up this node's own id, then a key in each farther bucket, and Kademlia starts one by
    /// itself whenever its small table grows. Only the last of those keys is still looked up. It lies in the
    /// other half of the key space, so that lookup keeps the two halves connected.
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

    pub(super) fn note_adverts_from(&mut self, peer: PeerId) {
        self.sent_adverts.extend(self.gossiping.contains_key(&peer).then_some(peer));
    }

    /// Whether the directory has caught up with the network: some neighbour has sent its adverts, and so has
    /// every named peer that can be reached. A node that `is_serving` and was given no peers is the first of
    /// its network, so it waits for nobody.
    pub(super) fn is_caught_up(&self, swarm: &Swarm<Behaviour>, is_serving: bool) -> bool {
        let is_settled = |contact: &Contact| match contact.connected(swarm) {
            Some((peer, _)) => self.sent_adverts.contains(peer),
            None => contact.has_warned,
        };
        let is_first = is_serving && self.relay.is_none() && self.peers.is_empty();
        (is_first || !self.sent_adverts.is_empty())
            && self.relay.iter().chain(&self.peers).all(is_settled)
    }

    /// Forgets a peer whose last connection has closed, and says whether it was a neighbour.
    pub(super) fn lost(&mut self, peer: PeerId) -> bool {
        self.sent_adverts.remove(&peer);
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
