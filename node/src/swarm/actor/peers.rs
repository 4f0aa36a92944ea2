//! What the actor learns from its neighbours: adverts, subscriptions, addresses and signs of life.

use std::time::{Duration, Instant};

use libp2p::swarm::StreamUpgradeError;
use libp2p::{Multiaddr, PeerId, gossipsub, identify};
use olbsq_client::net::{Origin, Scope, is_circuit, is_quic, wire};
use olbsq_client::platform::Bytes;
use olbsq_protocol::limits::MAX_ADDRESSES;

use super::{Actor, TICK};
use crate::Event;
use crate::swarm::behaviour::KADEMLIA;
use crate::swarm::gossip::{Sender, Verdict};
use crate::swarm::gossip_screen::{self, topic};
use crate::swarm::heartbeat::{Beat, Heartbeat};

/// A neighbour that has sent a byte within this time counts as alive, even if its identify reply has timed
/// out.
const SIGN_OF_LIFE: Duration = Duration::from_secs(10);

impl Actor {
    pub(super) fn on_gossip(&mut self, event: gossip_screen::Event) {
        match event {
            gossip_screen::Event::Gossip(event) => self.on_screened(*event),
            gossip_screen::Event::Offence(connection) => {
                if let Some(origin) = self.swarm.behaviour().limits.origin(connection) {
                    self.offend(connection, origin);
                }
            }
        }
    }

    fn on_screened(&mut self, event: gossipsub::Event) {
        let behaviour = self.swarm.behaviour_mut();
        match event {
            gossipsub::Event::Message { propagation_source: peer, message_id, message } => {
                let sender =
                    behaviour.limits.connection_of(peer).map(|(id, at)| (id, Origin::of(at)));
                let named = Some(peer).filter(|peer| self.dialer.is_named(*peer));
                let verdict = sender.map_or(Verdict::Useless, |(_, origin)| {
                    self.gossip.hear(
                        &message.data,
                        Sender { origin, named },
                        &mut behaviour.gossip.inner,
                    )
                });
                // A record costs a check of its signatures, which a flood must not get.
                if let Some((_, origin)) = sender.filter(|_| !matches!(verdict, Verdict::Flood)) {
                    self.gossip.trace(peer, origin.is_relay(), &message.data, false);
                }
                behaviour.gossip.inner.report_message_validation_result(
                    &message_id,
                    &peer,
                    verdict.into(),
                );
                match (verdict, sender) {
                    (Verdict::Invalid, Some((connection, origin))) => {
                        self.offend(connection, origin)
                    }
                    (Verdict::Flood, Some((connection, _))) => behaviour.limits.close(connection),
                    _ => {}
                }
            }
            gossipsub::Event::Subscribed { peer_id: peer, topic: joined, .. }
                if joined == topic().hash() =>
            {
                self.on_subscribed(peer);
            }
            _ => {}
        }
    }

    fn on_subscribed(&mut self, peer: PeerId) {
        let behaviour = self.swarm.behaviour_mut();
        if self.neighbours.gossiping.contains_key(&peer) {
            // A second subscription means that the peer has lost its former connection and made a new one. At
            // this end the former may still seem open, hold the peer's circuit and swallow its gossip.
            // Gossipsub starts afresh only when no connection is left, so the new one is closed too.
            return behaviour.limits.close_all_of(peer);
        }
        if !behaviour.limits.admit_neighbour(peer, Instant::now()) {
            return self.note_refused_connection(
                "more nodes gossip from one address than --max-connections-per-ip",
            );
        }
        let Some((_, address)) = behaviour.limits.connection_of(peer) else { return };
        self.dial_filter.note_peer(address);
        self.neighbours.gossiping.insert(peer, Instant::now().into());
        // Gossipsub does not replay earlier messages, so ask the new neighbour for the adverts that it knows.
        let origin = Origin::of(address);
        self.ask_for_adverts(peer, origin);
        self.on_neighbours_changed(Event::Connected { peer });
    }

    pub(super) fn note_refused_connection(&mut self, cause: &str) {
        self.telemetry.refused_connections.inc();
        if self.refusal_warnings.take((), 1, Instant::now()) {
            tracing::warn!("turning connections away: {cause}");
        }
    }

    pub(super) fn check_relay(&mut self) {
        let relay = self.neighbours.reserved_at(&self.swarm);
        let behaviour = self.swarm.behaviour_mut();
        let connection = relay.and_then(|relay| behaviour.limits.connection_of(relay));
        let Some((relay, (_, address))) = relay.zip(connection) else {
            self.heartbeat = Heartbeat::default();
            return;
        };
        // QUIC's bytes are not counted, so all that the node has served stands in for them.
        let served = Bytes { sent: self.telemetry.served_bytes.get(), received: 0 };
        match self.heartbeat.beat(TICK, self.activities.bytes(address).unwrap_or(served)) {
            Beat::Rest => {}
            Beat::Ping => _ = behaviour.ping.send_request(&relay, (wire::PING, vec![0; 32])),
            Beat::Dead => {
                tracing::warn!("the relay has fallen silent; connecting to it afresh");
                behaviour.limits.close_all_of(relay);
            }
        }
    }

    pub(super) fn on_identify(&mut self, event: identify::Event) {
        let behaviour = self.swarm.behaviour_mut();
        match event {
            identify::Event::Received { peer_id, info, .. }
                if info.protocols.contains(&KADEMLIA) =>
            {
                let Some((_, seen_at)) = behaviour.limits.connection_of(peer_id) else { return };
                // Accept only addresses whose scope is at least as wide as the one that the peer connected
                // from. Otherwise a public peer could make this node dial loopback or its private network.
                let nearest = if is_circuit(seen_at) {
                    Scope::Public
                } else {
                    Scope::of(seen_at).max(Scope::Loopback)
                };
                let is_plausible = |at: &Multiaddr| !is_circuit(at) && Scope::of(at) >= nearest;
                let Some(kademlia) = behaviour.kademlia.as_mut() else { return };
                let mut addresses: Vec<Multiaddr> =
                    info.listen_addrs.into_iter().filter(is_plausible).collect();
                // Kademlia dials all of a peer's addresses at once, and one connection is enough.
                if !addresses.iter().all(is_quic) {
                    addresses.retain(|address| !is_quic(address));
                }
                // Drop an entry that has too many addresses, or a peer could grow it for ever.
                let known = kademlia.kbucket(peer_id).and_then(|bucket| {
                    let entry =
                        bucket.iter().find(|entry| *entry.node.key.preimage() == peer_id)?;
                    Some(entry.node.value.len())
                });
                if known.is_some_and(|count| count > 2 * MAX_ADDRESSES) {
                    kademlia.remove_peer(&peer_id);
                }
                for address in addresses.into_iter().take(MAX_ADDRESSES) {
                    kademlia.add_address(&peer_id, address);
                }
            }
            identify::Event::Error {
                connection_id, error: StreamUpgradeError::Timeout, ..
            } => {
                // On a crowded link the identify reply waits behind others' downloads, so a timeout alone
                // does not show that the peer is gone. A dead QUIC connection is left to its own idle
                // timeout.
                let is_alive = |at: &Multiaddr| {
                    (is_quic(at) && !is_circuit(at))
                        || self.activities.was_heard_within(at, SIGN_OF_LIFE)
                };
                if !behaviour.limits.address(connection_id).is_some_and(is_alive) {
                    behaviour.limits.close(connection_id);
                }
            }
            _ => {}
        }
    }
}
