//! Makes a relay's new circuits queue for their destination, and counts those that are open.
//!
//! libp2p sets up at most ten circuits at once on a connection, and drops further requests without telling
//! their senders.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};

use either::Either;
use libp2p::core::Endpoint;
use libp2p::core::transport::PortUse;
use libp2p::swarm::{
    ConnectionDenied, ConnectionId, FromSwarm, NetworkBehaviour, NotifyHandler, THandler,
    THandlerInEvent, THandlerOutEvent, ToSwarm,
};
use libp2p::{Multiaddr, PeerId, relay};
use olbsq_client::lock::lock;
use olbsq_client::net::Origin;

const SET_UP_AT_ONCE: usize = 8;

/// Names the types of the relay's handler, which libp2p does not export.
trait HasLeft {
    type Left;
}

impl<L, R> HasLeft for Either<L, R> {
    type Left = L;
}

type ToHandler = <THandlerInEvent<relay::Behaviour> as HasLeft>::Left;
type FromHandler = <THandlerOutEvent<relay::Behaviour> as HasLeft>::Left;
type Action = ToSwarm<relay::Event, THandlerInEvent<relay::Behaviour>>;

/// The circuits that wait for one destination. The relay's cap on circuits bounds the queue, provided that a
/// circuit leaves the queue when its source disconnects, as it leaves the relay's count.
#[derive(Default)]
struct Destination {
    setting_up: usize,
    queue: VecDeque<Action>,
}

pub(super) struct Circuit {
    source: ConnectionId,
    destination: ConnectionId,
    pub(super) origin: Origin,
}

/// The circuits that are open or being set up. They are kept by id and not just counted, because libp2p may
/// report the end of one twice.
pub(super) type Circuits = Arc<Mutex<HashMap<relay::CircuitId, Circuit>>>;

pub(super) struct PacedRelay {
    inner: relay::Behaviour,
    destinations: HashMap<ConnectionId, Destination>,
    origins: HashMap<ConnectionId, Origin>,
    circuits: Circuits,
}

impl PacedRelay {
    pub(super) fn new(inner: relay::Behaviour, circuits: Circuits) -> Self {
        Self { inner, destinations: HashMap::new(), origins: HashMap::new(), circuits }
    }

    pub(super) fn circuits(&self) -> usize {
        lock(&self.circuits).len()
    }
}

impl NetworkBehaviour for PacedRelay {
    type ConnectionHandler = THandler<relay::Behaviour>;
    type ToSwarm = relay::Event;

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Action> {
        while let Poll::Ready(action) = self.inner.poll(cx) {
            let ToSwarm::NotifyHandler {
                handler: NotifyHandler::One(id),
                event:
                    Either::Left(ToHandler::NegotiateOutboundConnect {
                        circuit_id,
                        src_connection_id: source,
                        ..
                    }),
                ..
            } = action
            else {
                return Poll::Ready(action);
            };
            if let Some(&origin) = self.origins.get(&source) {
                lock(&self.circuits)
                    .insert(circuit_id, Circuit { source, destination: id, origin });
            }
            self.destinations.entry(id).or_default().queue.push_back(action);
        }
        let has_room = |destination: &&mut Destination| destination.setting_up < SET_UP_AT_ONCE;
        let next = self.destinations.values_mut().filter(has_room).find_map(|destination| {
            destination.queue.pop_front().inspect(|_| destination.setting_up += 1)
        });
        next.map_or(Poll::Pending, Poll::Ready)
    }

    fn on_connection_handler_event(
        &mut self,
        peer: PeerId,
        id: ConnectionId,
        event: THandlerOutEvent<Self>,
    ) {
        match &event {
            Either::Left(
                FromHandler::OutboundConnectNegotiated { .. }
                | FromHandler::OutboundConnectNegotiationFailed { .. },
            ) => {
                if let Some(destination) = self.destinations.get_mut(&id) {
                    destination.setting_up = destination.setting_up.saturating_sub(1);
                }
            }
            Either::Left(
                FromHandler::CircuitClosed { circuit_id, .. }
                | FromHandler::CircuitReqAcceptFailed { circuit_id, .. }
                | FromHandler::CircuitReqDenied { circuit_id: Some(circuit_id), .. }
                | FromHandler::CircuitReqDenyFailed { circuit_id: Some(circuit_id), .. },
            ) => _ = lock(&self.circuits).remove(circuit_id),
            _ => {}
        }
        self.inner.on_connection_handler_event(peer, id, event);
    }

    fn on_swarm_event(&mut self, event: FromSwarm) {
        if let FromSwarm::ConnectionEstablished(new) = &event {
            self.origins.insert(new.connection_id, Origin::of(new.endpoint.get_remote_address()));
        }
        if let FromSwarm::ConnectionClosed(closed) = &event {
            self.origins.remove(&closed.connection_id);
            self.destinations.remove(&closed.connection_id);
            lock(&self.circuits)
                .retain(|_, it| ![it.source, it.destination].contains(&closed.connection_id));
            let is_lost = |action: &Action| {
                matches!(action, ToSwarm::NotifyHandler {
                    event: Either::Left(ToHandler::NegotiateOutboundConnect { src_connection_id, .. }),
                    ..
                } if *src_connection_id == closed.connection_id)
            };
            self.destinations
                .values_mut()
                .for_each(|to| to.queue.retain(|action| !is_lost(action)));
        }
        self.inner.on_swarm_event(event);
    }

    fn handle_established_inbound_connection(
        &mut self,
        id: ConnectionId,
        peer: PeerId,
        local: &Multiaddr,
        remote: &Multiaddr,
    ) -> Result<THandler<Self>, ConnectionDenied> {
        self.inner.handle_established_inbound_connection(id, peer, local, remote)
    }

    fn handle_established_outbound_connection(
        &mut self,
        id: ConnectionId,
        peer: PeerId,
        address: &Multiaddr,
        role: Endpoint,
        port: PortUse,
    ) -> Result<THandler<Self>, ConnectionDenied> {
        self.inner.handle_established_outbound_connection(id, peer, address, role, port)
    }
}
