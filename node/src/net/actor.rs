//! The one task that owns the long-lived swarm.
//!
//! [`Node::start`](crate::Node::start) spawns it. It serves requests, gossips, and follows the shelf
//! and the cut links through watch channels. Group arithmetic goes to the provider's workers and
//! comes back as jobs. Told to stop, it finishes the transfers in flight and ends.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use libp2p::identity::ed25519;
use libp2p::request_response::{self, Message, ResponseChannel};
use libp2p::swarm::{ConnectionId, StreamUpgradeError, SwarmEvent};
use libp2p::{Multiaddr, PeerId, Swarm, gossipsub, identify};
use olbsq_protocol::limits::MAX_ADDRESSES;
use olbsq_protocol::message::{AdvertRequest, FileRequest};
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, sleep_until};
use tokio_util::sync::CancellationToken;

use super::address::{is_circuit, is_quic, with_peer, without_peer};
use super::behaviour::{self, Behaviour, BehaviourEvent, KADEMLIA, topic};
use super::fence::Scope;
use super::gossip::{Gossip, Verdict};
use super::listen::listen;
use super::neighbours::{Contact, Neighbours};
use super::{Address, Dialer, Fence, Origin, Reply};
use crate::directory::Directory;
use crate::provider::{Caller, Handled, Service, Shelf, serve_files};
use crate::telemetry::Telemetry;
use crate::{Error, Event, NodeConfig};

const TICK: Duration = Duration::from_millis(250);
/// How long transfers in flight may take once the node is told to stop.
const DRAIN: Duration = Duration::from_secs(5);

type ExchangeEvent = request_response::Event<Vec<u8>, Reply>;

/// What the rest of the node may know about the swarm.
#[derive(Clone, Debug, Default)]
pub(crate) struct Status {
    /// Where it can be dialled, each ending in its peer id.
    pub(crate) addresses: Vec<Multiaddr>,
}

struct Job {
    connection: ConnectionId,
    origin: Origin,
    channel: ResponseChannel<Reply>,
    handled: Handled,
}

pub(crate) struct Actor {
    swarm: Swarm<Behaviour>,
    fence: Fence,
    cut: watch::Receiver<HashSet<PeerId>>,
    neighbours: Neighbours,
    gossip: Gossip,
    shelf: Shelf,
    service: Arc<Service>,
    telemetry: Arc<Telemetry>,
    /// No more than the workers and their queue hold.
    jobs: FuturesUnordered<BoxFuture<'static, Job>>,
    /// Connections on which a transfer has begun; a user hangs up when hers is done.
    transferring: HashSet<ConnectionId>,
    listening: Vec<Multiaddr>,
    announced: Vec<Multiaddr>,
    status: watch::Sender<Status>,
    /// Events that arrived while the listeners were being opened.
    backlog: Vec<SwarmEvent<BehaviourEvent>>,
}

async fn resolve_all(addresses: &[Address]) -> Result<Vec<Vec<Multiaddr>>, Error> {
    futures::future::try_join_all(addresses.iter().map(Address::resolve)).await
}

impl Actor {
    /// Builds the swarm and opens its listeners.
    pub(crate) async fn new(
        identity: ed25519::Keypair,
        config: &NodeConfig,
        dialer: &Dialer,
        directory: Arc<Directory>,
        service: Arc<Service>,
    ) -> Result<Self, Error> {
        let (shelf, telemetry) = (service.shelf.clone(), service.telemetry.clone());
        let serves = !shelf.is_empty() || !config.mirrors.is_empty() || config.relay_server;
        let hidden = config.user.relay.is_some() && !serves;
        // A provider's swarm dials freely even though its own user's links keep to the relay.
        let fence = if config.user.relay.is_some() && !hidden {
            Fence::new(false)
        } else {
            dialer.fence.clone()
        };

        let contact = |addresses: Vec<Multiaddr>| {
            fence.allow_typed(&addresses);
            Contact::at(addresses)
        };
        let relay = resolve_all(config.user.relay.as_slice()).await?.pop().map(contact);
        let (peers, listen_on, announced) = if hidden {
            if !config.listen.is_empty() || !config.announce.is_empty() {
                tracing::warn!("not listening: a user behind a relay takes no direct connection");
            }
            let relay = config.user.relay.as_ref().and_then(Address::peer);
            let peers = config
                .user
                .peers
                .iter()
                .filter_map(Address::peer)
                .filter(|peer| Some(*peer) != relay);
            (peers.map(Contact::through_relay).collect(), Vec::new(), Vec::new())
        } else {
            let given = resolve_all(&config.listen).await?.into_iter().map(|mut all| all.remove(0));
            let given: Vec<Multiaddr> = given.collect();
            (
                resolve_all(&config.user.peers).await?.into_iter().map(contact).collect(),
                if given.is_empty() { NodeConfig::default_listen() } else { given },
                resolve_all(&config.announce).await?.iter().flatten().map(without_peer).collect(),
            )
        };
        let mut swarm = behaviour::swarm(&identity.clone().into(), config, &fence, hidden)?;
        announced
            .iter()
            .for_each(|address: &Multiaddr| swarm.add_external_address(address.clone()));
        let backlog = listen(&mut swarm, &listen_on).await?;
        // So that a provider's own user can reach it.
        swarm.listeners().for_each(|own| fence.allow(own));
        Ok(Self {
            swarm,
            fence,
            cut: dialer.cut.subscribe(),
            neighbours: Neighbours::new(relay, peers),
            gossip: Gossip::new(identity, config.advert_lifetime, directory, telemetry.clone()),
            shelf,
            service,
            telemetry,
            jobs: FuturesUnordered::new(),
            transferring: HashSet::new(),
            listening: Vec::new(),
            announced,
            status: watch::Sender::default(),
            backlog,
        })
    }

    /// Handles what arrived during start-up, so that the status has the listeners' addresses.
    pub(crate) fn catch_up(&mut self) -> watch::Receiver<Status> {
        std::mem::take(&mut self.backlog).into_iter().for_each(|event| self.on_swarm(event));
        self.status.subscribe()
    }

    pub(crate) async fn run(mut self, stop: CancellationToken) {
        let mut shelf = self.shelf.subscribe();
        self.announce();
        let mut tick = tokio::time::interval(TICK);
        tick.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut stopped = std::pin::pin!(stop.cancelled());
        loop {
            tokio::select! {
                event = self.swarm.select_next_some() => self.on_swarm(event),
                Some(job) = self.jobs.next() => self.on_job(job),
                _ = tick.tick() => self.on_tick(),
                Ok(()) = shelf.changed() => self.announce(),
                Ok(()) = self.cut.changed() => {
                    let cut = self.cut.borrow_and_update().clone();
                    for (peer, is_cut) in self.swarm.behaviour_mut().gate.set_cut(cut) {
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
        self.neighbours.tend(&mut self.swarm, !self.shelf.is_empty());
        if self.gossip.is_renewal_due() {
            self.announce();
        }
        self.telemetry.connections.set(self.swarm.behaviour().gate.count() as i64);
    }

    fn addresses(&self) -> Vec<Multiaddr> {
        let is_advertised = |address: &&Multiaddr| self.announced.is_empty() || is_circuit(address);
        self.announced.iter().chain(self.listening.iter().filter(is_advertised)).cloned().collect()
    }

    fn announce(&mut self) {
        let addresses = self.addresses();
        self.gossip.announce(
            &self.shelf.held(),
            &addresses,
            &mut self.swarm.behaviour_mut().gossip,
        );
    }

    fn on_addresses_changed(&mut self) {
        self.listening
            .sort_by_key(|a| (is_circuit(a), std::cmp::Reverse(Scope::of(a)), is_quic(a)));
        let id = *self.swarm.local_peer_id();
        let addresses =
            self.announced.iter().chain(&self.listening).map(|at| with_peer(at, id)).collect();
        self.status.send_replace(Status { addresses });
        self.gossip.renew_soon();
    }

    fn on_swarm(&mut self, event: SwarmEvent<BehaviourEvent>) {
        match event {
            SwarmEvent::Behaviour(BehaviourEvent::Transfer(event)) => self.on_transfer(event),
            SwarmEvent::Behaviour(BehaviourEvent::Files(event)) => self.on_files(event),
            SwarmEvent::Behaviour(BehaviourEvent::Adverts(event)) => self.on_adverts(event),
            SwarmEvent::Behaviour(BehaviourEvent::Gossip(event)) => self.on_gossip(event),
            SwarmEvent::Behaviour(BehaviourEvent::Identify(event)) => self.on_identify(event),
            SwarmEvent::Behaviour(BehaviourEvent::Kademlia(event)) => {
                self.neighbours.on_kademlia(&event, &mut self.swarm);
            }
            SwarmEvent::NewListenAddr { address, .. } => {
                let address = without_peer(&address);
                // A relay's reservations must name an address of its own.
                if self.swarm.behaviour().relay_server.is_enabled() && self.announced.is_empty() {
                    self.swarm.add_external_address(address.clone());
                }
                if !self.listening.contains(&address) {
                    self.listening.push(address);
                    self.on_addresses_changed();
                }
            }
            SwarmEvent::ExpiredListenAddr { address, .. } => self.forget_addresses(&[address]),
            SwarmEvent::ListenerClosed { listener_id, addresses, reason } => {
                if let Err(error) = reason {
                    tracing::warn!(
                        "a listener or circuit closed: {}",
                        crate::error::root_cause(&error)
                    );
                }
                self.neighbours.listener_closed(listener_id);
                self.forget_addresses(&addresses);
            }
            SwarmEvent::ConnectionEstablished { connection_id, peer_id, endpoint, .. }
                if endpoint.is_dialer() =>
            {
                self.neighbours.dial_ended(connection_id, Ok(peer_id));
            }
            SwarmEvent::OutgoingConnectionError { connection_id, error, .. } => {
                self.neighbours.dial_ended(connection_id, Err(&error));
            }
            SwarmEvent::ConnectionClosed { connection_id, peer_id, num_established, .. } => {
                self.transferring.remove(&connection_id);
                if num_established == 0 && self.neighbours.lost(peer_id) {
                    self.on_neighbours_changed(Event::Disconnected { peer: peer_id });
                }
            }
            _ => {}
        }
    }

    fn forget_addresses(&mut self, gone: &[Multiaddr]) {
        self.listening.retain(|address| !gone.iter().any(|gone| without_peer(gone) == *address));
        self.on_addresses_changed();
    }

    fn on_neighbours_changed(&mut self, event: Event) {
        self.telemetry.peers.set(self.neighbours.gossiping.len() as i64);
        self.telemetry.emit(event);
    }

    fn offend(&mut self, connection: ConnectionId, origin: Origin) {
        self.telemetry.offences.inc();
        self.swarm.behaviour_mut().gate.offend(connection, origin);
    }

    /// The message of an event, unless its connection is being closed.
    fn message(
        &self,
        event: ExchangeEvent,
    ) -> Option<(PeerId, ConnectionId, Origin, Message<Vec<u8>, Reply>)> {
        let ExchangeEvent::Message { peer, connection_id, message } = event else { return None };
        Some((peer, connection_id, self.swarm.behaviour().gate.origin(connection_id)?, message))
    }

    fn on_transfer(&mut self, event: ExchangeEvent) {
        let Some((peer, connection, origin, Message::Request { request, channel, .. })) =
            self.message(event)
        else {
            return;
        };
        let slowed_for = self.swarm.behaviour().gate.slowed_for(connection, origin);
        let handling = self.service.handle(Caller { peer, origin, slowed_for }, &request);
        let mut job =
            handling.map(move |handled| Job { connection, origin, channel, handled }).boxed();
        match (&mut job).now_or_never() {
            Some(done) => self.on_job(done),
            None => {
                self.transferring.insert(connection);
                self.jobs.push(job);
            }
        }
    }

    fn on_job(&mut self, Job { connection, origin, channel, handled }: Job) {
        if handled.is_served && self.swarm.behaviour().gate.origin(connection).is_some() {
            self.transferring.insert(connection);
        }
        // Sending fails only if the peer has gone, here and below.
        let _ =
            self.swarm.behaviour_mut().transfer.send_response(channel, Reply::Whole(handled.reply));
        if handled.is_offence {
            self.offend(connection, origin);
        }
    }

    fn on_files(&mut self, event: ExchangeEvent) {
        let Some((_, connection, origin, Message::Request { request, channel, .. })) =
            self.message(event)
        else {
            return;
        };
        match FileRequest::decode(&request) {
            Ok(request) => {
                let reply = serve_files(&self.shelf, request, &self.telemetry);
                let _ = self.swarm.behaviour_mut().files.send_response(channel, reply);
            }
            Err(error) if error.is_from_later_version() => {}
            Err(_) => self.offend(connection, origin),
        }
    }

    fn on_adverts(&mut self, event: ExchangeEvent) {
        let Some((_, connection, origin, message)) = self.message(event) else { return };
        let behaviour = self.swarm.behaviour_mut();
        let is_sound = match message {
            Message::Request { request, channel, .. } => match AdvertRequest::decode(&request) {
                Ok(AdvertRequest::All) => {
                    let _ = behaviour.adverts.send_response(channel, self.gossip.list());
                    true
                }
                Err(error) => error.is_from_later_version(),
            },
            Message::Response { response, .. } => {
                self.gossip.hear_list(&response.into_bytes(), origin, &mut behaviour.gossip)
            }
        };
        if !is_sound {
            self.offend(connection, origin);
        }
    }

    fn on_gossip(&mut self, event: gossipsub::Event) {
        let behaviour = self.swarm.behaviour_mut();
        match event {
            gossipsub::Event::Message { propagation_source: peer, message_id, message } => {
                let sender =
                    behaviour.gate.connection_of(peer).map(|(id, at)| (id, Origin::of(at)));
                let verdict = sender.map_or(Verdict::Useless, |(_, origin)| {
                    self.gossip.hear(&message.data, origin)
                });
                behaviour.gossip.report_message_validation_result(
                    &message_id,
                    &peer,
                    verdict.into(),
                );
                match (verdict, sender) {
                    (Verdict::Invalid, Some((connection, origin))) => {
                        self.offend(connection, origin)
                    }
                    (Verdict::Flood, Some((connection, _))) => behaviour.gate.close(connection),
                    _ => {}
                }
            }
            gossipsub::Event::Subscribed { peer_id: peer, topic: joined, .. }
                if joined == topic().hash() =>
            {
                let Some((_, address)) = behaviour.gate.connection_of(peer) else { return };
                if self.neighbours.gossiping.insert(peer) {
                    self.fence.note_peer(address);
                    // Gossip has no replay, so a newcomer asks.
                    behaviour.adverts.send_request(&peer, AdvertRequest::All.encode());
                    self.on_neighbours_changed(Event::Connected { peer });
                }
            }
            _ => {}
        }
    }

    fn on_identify(&mut self, event: identify::Event) {
        let behaviour = self.swarm.behaviour_mut();
        match event {
            identify::Event::Received { peer_id, info, .. }
                if info.protocols.contains(&KADEMLIA) =>
            {
                let Some((_, seen_at)) = behaviour.gate.connection_of(peer_id) else { return };
                // A peer cannot vouch for an address nearer to us than it is itself.
                let is_plausible =
                    |at: &Multiaddr| !is_circuit(at) && Scope::of(at) >= Scope::of(seen_at);
                let Some(kademlia) = behaviour.kademlia.as_mut() else { return };
                let mut addresses: Vec<Multiaddr> =
                    info.listen_addrs.into_iter().filter(is_plausible).collect();
                // Kademlia dials all of a peer's addresses at once, and one connection is enough.
                if !addresses.iter().all(is_quic) {
                    addresses.retain(|address| !is_quic(address));
                }
                // Its former addresses go, or a peer could grow its entry for ever.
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
                behaviour.gate.close(connection_id);
            }
            _ => {}
        }
    }
}
