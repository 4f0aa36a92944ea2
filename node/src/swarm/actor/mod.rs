//! The one task that owns the long-lived swarm.
//!
//! [`Node::start`](crate::Node::start) spawns it. It serves requests, gossips, and follows the served epochs
//! and a testnet's cuts through watch channels. Group arithmetic goes to the provider's workers and comes
//! back as jobs. Told to stop, it finishes the transfers in flight and ends.

mod pages;
mod peers;
mod requests;
mod start;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use libp2p::swarm::{ConnectionId, ListenError, SwarmEvent};
use libp2p::{Multiaddr, PeerId, Swarm, relay};
use olbsq_client::net::{DialFilter, Dialer, Origin, is_circuit};
use olbsq_client::platform::root_cause;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, sleep_until};
use tokio_util::sync::CancellationToken;

use self::pages::PageConnection;
use super::addresses::OwnAddresses;
use super::behaviour::{Behaviour, BehaviourEvent};
use super::gossip::Gossip;
use super::heartbeat::Heartbeat;
use super::neighbours::Neighbours;
use crate::Event;
use crate::clock::unix_ms;
use crate::net::Activities;
use crate::provider::{Handled, ServedEpochs, Service, Turns};
use crate::rate_limiter::RateLimiter;
use crate::telemetry::Telemetry;

const TICK: Duration = Duration::from_millis(250);
/// How long transfers in flight may take once the node is told to stop.
const DRAIN: Duration = Duration::from_secs(5);

/// What the rest of the node may know about the swarm.
#[derive(Clone, Debug, Default)]
pub(crate) struct Status {
    /// Where it can be dialled, each ending in its peer id.
    pub(crate) addresses: Vec<Multiaddr>,
}

/// A transfer request that has been dealt with, and where its reply goes.
struct Job {
    connection: ConnectionId,
    origin: Origin,
    responder: requests::Responder,
    handled: Handled,
}

pub(crate) struct Actor {
    swarm: Swarm<Behaviour>,
    dial_filter: DialFilter,
    activities: Activities,
    /// The dialer of the node's own user. The actor tells it which peer answered at each address that she
    /// named.
    dialer: Dialer,
    cut: watch::Receiver<HashSet<PeerId>>,
    neighbours: Neighbours,
    heartbeat: Heartbeat,
    refusal_warnings: RateLimiter<()>,
    gossip: Gossip,
    epochs: ServedEpochs,
    service: Arc<Service>,
    telemetry: Arc<Telemetry>,
    /// Transfer requests under way. The workers, their queue and the limit on calls to a shared ledger bound
    /// their number.
    jobs: FuturesUnordered<BoxFuture<'static, Job>>,
    /// Connections on which a transfer has begun; a user hangs up when hers is done.
    transferring: HashSet<ConnectionId>,
    page_connections: HashMap<ConnectionId, PageConnection>,
    /// One task for each page stream. It returns its connection if the peer committed an offence.
    page_tasks: JoinSet<Option<(ConnectionId, Origin)>>,
    turns: Turns,
    addresses: OwnAddresses,
    status: watch::Sender<Status>,
    /// Events that arrived while the listeners were being opened.
    backlog: Vec<SwarmEvent<BehaviourEvent>>,
}

impl Actor {
    pub(crate) async fn run(mut self, stop: CancellationToken) {
        let mut epochs = self.epochs.subscribe();
        self.announce();
        let mut tick = tokio::time::interval(TICK);
        tick.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut stopped = std::pin::pin!(stop.cancelled());
        loop {
            tokio::select! {
                event = self.swarm.select_next_some() => self.on_swarm(event),
                Some(job) = self.jobs.next() => self.on_job(job),
                Some(ended) = self.page_tasks.join_next() => {
                    if let Ok(Some((connection, origin))) = ended {
                        self.offend(connection, origin);
                    }
                }
                _ = tick.tick() => self.on_tick(),
                Ok(()) = epochs.changed() => self.announce(),
                Ok(()) = self.cut.changed() => {
                    let cut = self.cut.borrow_and_update().clone();
                    for (peer, is_cut) in self.swarm.behaviour_mut().limits.set_cut(cut) {
                        self.telemetry.emit(Event::Cut { peer, is_cut });
                    }
                }
                () = &mut stopped => break,
            }
        }
        self.service.stop_offering();
        let deadline = Instant::now() + DRAIN;
        while !self.transferring.is_empty() {
            tokio::select! {
                event = self.swarm.select_next_some() => self.on_swarm(event),
                Some(job) = self.jobs.next() => self.on_job(job),
                () = sleep_until(deadline) => break,
            }
        }
    }

    fn on_tick(&mut self) {
        self.neighbours.maintain(&mut self.swarm, &self.dial_filter, self.epochs.has_any());
        self.check_relay();
        self.swarm.behaviour_mut().limits.end_visits(Instant::now().into_std());
        if self.addresses.has_moved() {
            self.on_addresses_changed();
        }
        if self.gossip.dates.is_due(Instant::now().into_std(), unix_ms()) {
            self.announce();
        }
        let behaviour = self.swarm.behaviour();
        self.telemetry.connections.set(behaviour.limits.count() as i64);
        let circuits = behaviour.relay_server.as_ref().map_or(0, |relay| relay.circuits());
        self.telemetry.relay_circuits.set(circuits as i64);
        self.note_if_caught_up();
    }

    fn note_if_caught_up(&self) {
        let is_caught_up = self.neighbours.is_caught_up(&self.swarm, self.epochs.has_any());
        self.gossip.directory.set_caught_up(is_caught_up);
    }

    fn announce(&mut self) {
        let to = &mut self.swarm.behaviour_mut().gossip.inner;
        self.gossip.announce(&self.epochs.held(), &self.addresses.for_advert(), to);
    }

    fn on_addresses_changed(&mut self) {
        // Identify passes these on, and a relay's reservations must name one.
        if self.addresses.announces() || self.swarm.behaviour().relay_server.is_enabled() {
            let (known, now): (Vec<_>, _) =
                (self.swarm.external_addresses().cloned().collect(), self.addresses.public());
            for gone in known.iter().filter(|at| !is_circuit(at) && !now.contains(at)) {
                self.swarm.remove_external_address(gone);
            }
            for new in now.into_iter().filter(|at| !is_circuit(at) && !known.contains(at)) {
                self.swarm.add_external_address(new);
            }
        }
        let addresses = self.addresses.all(*self.swarm.local_peer_id());
        // Let the node's own user dial the node. Circuit addresses are left out, because the relay supplies
        // those and could name any host.
        addresses.iter().filter(|at| !is_circuit(at)).for_each(|own| self.dial_filter.allow(own));
        self.status.send_replace(Status { addresses });
        self.gossip.dates.renew_soon(Instant::now().into_std());
    }

    fn on_swarm(&mut self, event: SwarmEvent<BehaviourEvent>) {
        match event {
            SwarmEvent::Behaviour(BehaviourEvent::Transfer(event)) => self.on_transfer(event),
            SwarmEvent::Behaviour(BehaviourEvent::Pages(stream)) => self.on_page_stream(stream),
            SwarmEvent::Behaviour(BehaviourEvent::Secrets(event)) => self.on_secrets(event),
            SwarmEvent::Behaviour(BehaviourEvent::Files(event)) => self.on_files(event),
            SwarmEvent::Behaviour(BehaviourEvent::Adverts(event)) => self.on_adverts(event),
            SwarmEvent::Behaviour(BehaviourEvent::Gossip(event)) => self.on_gossip(event),
            SwarmEvent::Behaviour(BehaviourEvent::Identify(event)) => self.on_identify(event),
            SwarmEvent::Behaviour(BehaviourEvent::Ping(_)) => self.heartbeat.answered(),
            SwarmEvent::Behaviour(BehaviourEvent::Kademlia(event)) => {
                self.neighbours.on_kademlia(&event, &mut self.swarm);
            }
            SwarmEvent::Behaviour(BehaviourEvent::RelayServer(
                relay::Event::CircuitReqAccepted { .. },
            )) => _ = self.telemetry.relay_circuits_opened.inc(),
            SwarmEvent::Behaviour(BehaviourEvent::RelayServer(
                relay::Event::CircuitReqDenied {
                    status: relay::StatusCode::ResourceLimitExceeded,
                    ..
                },
            )) => self.note_refused_connection("too many circuits, in all or from one address"),
            SwarmEvent::NewListenAddr { address, .. } => {
                self.addresses.add(&address);
                self.on_addresses_changed();
            }
            SwarmEvent::ExpiredListenAddr { address, .. } => self.forget_addresses(&[address]),
            SwarmEvent::ListenerClosed { listener_id, addresses, reason } => {
                if let Err(error) = reason {
                    tracing::warn!("a listener or circuit closed: {}", root_cause(&error));
                }
                self.neighbours.listener_closed(listener_id);
                self.forget_addresses(&addresses);
            }
            SwarmEvent::ConnectionEstablished { connection_id, peer_id, endpoint, .. }
                if endpoint.is_dialer() =>
            {
                self.neighbours.dial_ended(connection_id, Ok(peer_id));
                for (typed, (peer, address)) in self.neighbours.named() {
                    self.dialer.note_named(typed, *peer, address);
                }
            }
            SwarmEvent::OutgoingConnectionError { connection_id, error, .. } => {
                self.neighbours.dial_ended(connection_id, Err(&error));
            }
            SwarmEvent::IncomingConnectionError {
                error: ListenError::Denied { cause }, ..
            } => {
                self.note_refused_connection(&root_cause(&cause));
            }
            SwarmEvent::ConnectionClosed { connection_id, peer_id, num_established, .. } => {
                self.transferring.remove(&connection_id);
                self.page_connections.remove(&connection_id);
                self.turns.leave(connection_id);
                self.service.connection_closed(connection_id);
                if num_established == 0 && self.neighbours.lost(peer_id) {
                    self.on_neighbours_changed(Event::Disconnected { peer: peer_id });
                }
            }
            _ => {}
        }
    }

    fn forget_addresses(&mut self, gone: &[Multiaddr]) {
        gone.iter().for_each(|address| self.addresses.remove(address));
        self.on_addresses_changed();
    }

    fn on_neighbours_changed(&mut self, event: Event) {
        self.telemetry.peers.set(self.neighbours.gossiping.len() as i64);
        self.telemetry.emit(event);
    }

    fn offend(&mut self, connection: ConnectionId, origin: Origin) {
        self.telemetry.offences.inc();
        self.swarm.behaviour_mut().limits.offend(connection, origin);
    }
}
