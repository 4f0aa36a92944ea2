//! Looks at what a neighbour gossips before gossipsub does.
//!
//! Gossipsub stores a message before it looks at the topic, and keeps the names of topics and the ids of
//! messages that peers send it, whatever their length. It reports none of that, so a peer could fill the
//! node's memory unnoticed.

use std::hash::{Hash, Hasher};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use libp2p::core::Endpoint;
use libp2p::core::transport::PortUse;
use libp2p::gossipsub::{self, IdentTopic, RawMessage, TopicHash};
use libp2p::swarm::{
    ConnectionDenied, ConnectionId, FromSwarm, NetworkBehaviour, THandler, THandlerInEvent,
    THandlerOutEvent, ToSwarm,
};
use libp2p::{Multiaddr, PeerId};

use crate::rate_limiter::RateLimiter;

/// Later versions may have larger adverts, which are no offence.
const MAX_MESSAGE_BYTES: usize = 16 << 10;
/// A connection's control messages are ignored past this many bytes in a period.
const CONTROL_BYTES: u64 = 256 << 10;
const CONTROL_PERIOD: Duration = Duration::from_secs(10);

pub(super) fn topic() -> IdentTopic {
    IdentTopic::new("/olbsq/adverts/1")
}

pub(super) struct GossipScreen {
    pub(super) inner: gossipsub::Behaviour,
    topic: TopicHash,
    control_bytes: RateLimiter<ConnectionId>,
    offenders: Vec<ConnectionId>,
}

#[derive(Debug)]
pub(super) enum Event {
    Gossip(Box<gossipsub::Event>),
    /// It sent messages that no honest node does.
    Offence(ConnectionId),
}

impl GossipScreen {
    pub(super) fn new(inner: gossipsub::Behaviour) -> Self {
        let control_bytes = RateLimiter::new(CONTROL_BYTES, CONTROL_PERIOD);
        Self { inner, topic: topic().hash(), control_bytes, offenders: Vec::new() }
    }
}

/// Gossipsub does not export its control messages, so their size is taken through `Hash`.
struct ByteCount(u64);

impl Hasher for ByteCount {
    fn write(&mut self, bytes: &[u8]) {
        self.0 += bytes.len() as u64;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

impl NetworkBehaviour for GossipScreen {
    type ConnectionHandler = THandler<gossipsub::Behaviour>;
    type ToSwarm = Event;

    fn on_connection_handler_event(
        &mut self,
        peer: PeerId,
        id: ConnectionId,
        mut event: THandlerOutEvent<Self>,
    ) {
        type FromHandler = THandlerOutEvent<gossipsub::Behaviour>;
        if let FromHandler::Message { rpc, invalid_messages } = &mut event {
            rpc.subscriptions.retain(|subscription| subscription.topic_hash == self.topic);
            let is_foreign = |message: &mut RawMessage| {
                message.topic != self.topic || message.data.len() > MAX_MESSAGE_BYTES
            };
            if rpc.messages.extract_if(.., is_foreign).count() + invalid_messages.drain(..).count()
                > 0
            {
                self.offenders.push(id);
            }
            let mut size = ByteCount(0);
            rpc.control_msgs.iter().for_each(|message| message.hash(&mut size));
            if size.0 > 0 && !self.control_bytes.take(id, size.0, Instant::now()) {
                rpc.control_msgs.clear();
            }
        }
        self.inner.on_connection_handler_event(peer, id, event);
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<ToSwarm<Event, THandlerInEvent<Self>>> {
        match self.offenders.pop() {
            Some(id) => Poll::Ready(ToSwarm::GenerateEvent(Event::Offence(id))),
            None => self
                .inner
                .poll(cx)
                .map(|action| action.map_out(|event| Event::Gossip(event.into()))),
        }
    }

    fn on_swarm_event(&mut self, event: FromSwarm) {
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
