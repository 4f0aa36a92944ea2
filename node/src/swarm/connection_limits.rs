//! Admits and closes connections. It enforces the limits in all and for each origin, drops offenders, and
//! applies a testnet's cuts.

use std::collections::{HashMap, HashSet, VecDeque};
use std::convert::Infallible;
use std::num::NonZeroUsize;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use libp2p::core::Endpoint;
use libp2p::core::transport::PortUse;
use libp2p::swarm::{
    CloseConnection, ConnectionDenied, ConnectionId, FromSwarm, NetworkBehaviour, ToSwarm, dummy,
};
use libp2p::{Multiaddr, PeerId};
use olbsq_client::net::{Origin, is_circuit};

use super::offences::{Offences, Offender};

const MAX_HANDSHAKES: usize = 256;
const MAX_OUTGOING: usize = 128;
/// A neighbour for which there is no room may stay this long, to fetch the list of adverts.
const VISIT: Duration = Duration::from_secs(3);

/// What a connection is for. Neighbours stay connected, so they are counted separately against an origin's
/// limit. Otherwise they would leave no room for that origin's queries.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Asking,
    Neighbour,
    /// It gossips, but its origin already has as many neighbours here as it may. It is closed at `until`.
    Visitor {
        until: Instant,
    },
}

struct Connection {
    peer: PeerId,
    /// The remote address, or the circuit's.
    address: Multiaddr,
    origin: Origin,
    is_incoming: bool,
    role: Role,
    since: Instant,
}

pub(super) struct ConnectionLimits {
    max_incoming: usize,
    max_per_ip: Option<NonZeroUsize>,
    handshakes: HashMap<ConnectionId, Origin>,
    /// A connection leaves this as soon as it is told to close.
    open: HashMap<ConnectionId, Connection>,
    offences: Offences,
    cut: HashSet<PeerId>,
    closing: VecDeque<(PeerId, ConnectionId)>,
    waker: Option<Waker>,
}

fn deny_if(denied: bool, why: &'static str) -> Result<(), ConnectionDenied> {
    if denied { Err(ConnectionDenied::new(why)) } else { Ok(()) }
}

/// A relayed connection has no remote address; its local one names the relay.
fn incoming_address<'a>(local: &'a Multiaddr, remote: &'a Multiaddr) -> &'a Multiaddr {
    if is_circuit(local) { local } else { remote }
}

impl ConnectionLimits {
    pub(super) fn new(max_incoming: NonZeroUsize, max_per_ip: Option<NonZeroUsize>) -> Self {
        Self {
            max_incoming: max_incoming.get(),
            max_per_ip,
            handshakes: HashMap::new(),
            open: HashMap::new(),
            offences: Offences::new(),
            cut: HashSet::new(),
            closing: VecDeque::new(),
            waker: None,
        }
    }

    /// `None` once the connection is closing.
    pub(super) fn origin(&self, id: ConnectionId) -> Option<Origin> {
        self.open.get(&id).map(|connection| connection.origin)
    }

    /// One of the peer's connections, with its address.
    pub(super) fn connection_of(&self, peer: PeerId) -> Option<(ConnectionId, &Multiaddr)> {
        self.open.iter().find(|(_, open)| open.peer == peer).map(|(id, open)| (*id, &open.address))
    }

    pub(super) fn address(&self, id: ConnectionId) -> Option<&Multiaddr> {
        self.open.get(&id).map(|connection| &connection.address)
    }

    pub(super) fn count(&self) -> usize {
        self.open.len()
    }

    /// Records an offence. The caller passes the origin because the connection may already be gone, and
    /// hanging up must not escape the penalty.
    pub(super) fn offend(&mut self, id: ConnectionId, origin: Origin) {
        let offender = self.offender(id, origin);
        if self.offences.offend(offender, Instant::now()) {
            self.close_where(|open_id, open| {
                open_id == id || Offender::Origin(open.origin) == offender
            });
        }
    }

    pub(super) fn slowed_for(&self, id: ConnectionId, origin: Origin) -> Option<Duration> {
        self.offences.slowed_for(self.offender(id, origin), Instant::now())
    }

    /// Returns the peers that have been cut or healed, and whether each is now cut.
    pub(super) fn set_cut(&mut self, cut: HashSet<PeerId>) -> Vec<(PeerId, bool)> {
        self.close_where(|_, open| cut.contains(&open.peer));
        let changes =
            cut.symmetric_difference(&self.cut).map(|peer| (*peer, cut.contains(peer))).collect();
        self.cut = cut;
        changes
    }

    pub(super) fn close(&mut self, id: ConnectionId) {
        self.close_where(|open_id, _| open_id == id);
    }

    pub(super) fn close_all_of(&mut self, peer: PeerId) {
        self.close_where(|_, open| open.peer == peer);
    }

    /// Notes that the peer gossips, and says whether it may stay.
    pub(super) fn admit_neighbour(&mut self, peer: PeerId, now: Instant) -> bool {
        let its = self.incoming().find(|(_, open)| open.peer == peer && open.role == Role::Asking);
        let Some((&id, &Connection { origin, .. })) = its else { return true };
        let is_there =
            |(_, open): &(_, &Connection)| open.origin == origin && open.role == Role::Neighbour;
        let has_room = self.incoming().filter(is_there).count() < self.limit_of(origin);
        let role = if has_room { Role::Neighbour } else { Role::Visitor { until: now + VISIT } };
        self.open.entry(id).and_modify(|open| open.role = role);
        has_room
    }

    pub(super) fn end_visits(&mut self, now: Instant) {
        self.close_where(|_, open| matches!(open.role, Role::Visitor { until } if until <= now));
    }

    fn limit_of(&self, origin: Origin) -> usize {
        self.max_per_ip.filter(|_| !origin.is_relay()).map_or(usize::MAX, NonZeroUsize::get)
    }

    /// Whether the origin may open one more connection. If it is at its limit, its oldest visitor is closed
    /// to make room.
    fn find_room_for(&mut self, origin: Origin) -> bool {
        let passing = || {
            self.incoming()
                .filter(|(_, open)| open.origin == origin && open.role != Role::Neighbour)
        };
        let handshakes = self.handshakes.values().filter(|other| **other == origin).count();
        if passing().count() + handshakes < self.limit_of(origin) {
            return true;
        }
        let visitors = passing().filter(|(_, open)| open.role != Role::Asking);
        let longest_here = visitors.min_by_key(|(_, open)| open.since).map(|(id, _)| *id);
        longest_here.inspect(|id| self.close(*id)).is_some()
    }

    fn offender(&self, id: ConnectionId, origin: Origin) -> Offender {
        let is_shared = origin.is_relay() || self.max_per_ip.is_none();
        if is_shared { Offender::Connection(id) } else { Offender::Origin(origin) }
    }

    fn close_where(&mut self, is_doomed: impl Fn(ConnectionId, &Connection) -> bool) {
        let doomed = self.open.extract_if(|id, open| is_doomed(*id, open));
        self.closing.extend(doomed.map(|(id, open)| (open.peer, id)));
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }

    fn incoming(&self) -> impl Iterator<Item = (&ConnectionId, &Connection)> {
        self.open.iter().filter(|(_, open)| open.is_incoming)
    }

    /// Closes the oldest connection of the origin that has the most. Refusing the newcomer instead
    /// would let idle neighbours shut out every query.
    fn make_room(&mut self) {
        let mut counts: HashMap<Origin, usize> = HashMap::new();
        self.incoming().for_each(|(_, open)| *counts.entry(open.origin).or_default() += 1);
        let rank = |open: &Connection| (counts[&open.origin], std::cmp::Reverse(open.since));
        if let Some((&id, _)) = self.incoming().max_by_key(|(_, open)| rank(open)) {
            self.close(id);
        }
    }

    fn admit(
        &mut self,
        id: ConnectionId,
        peer: PeerId,
        address: &Multiaddr,
        is_incoming: bool,
    ) -> Result<dummy::ConnectionHandler, ConnectionDenied> {
        let (origin, since) = (Origin::of(address), Instant::now());
        deny_if(self.cut.contains(&peer), "the link is cut")?;
        deny_if(self.offences.is_dropped(Offender::Origin(origin), since), "it sent bad messages")?;
        let incoming = self.incoming().count();
        deny_if(
            !is_incoming && self.open.len() - incoming >= MAX_OUTGOING,
            "too many connections",
        )?;
        if is_incoming && incoming >= self.max_incoming {
            self.make_room();
        }
        self.open.insert(
            id,
            Connection {
                peer,
                address: address.clone(),
                origin,
                is_incoming,
                role: Role::Asking,
                since,
            },
        );
        Ok(dummy::ConnectionHandler)
    }
}

impl NetworkBehaviour for ConnectionLimits {
    type ConnectionHandler = dummy::ConnectionHandler;
    type ToSwarm = Infallible;

    fn handle_pending_inbound_connection(
        &mut self,
        id: ConnectionId,
        local: &Multiaddr,
        remote: &Multiaddr,
    ) -> Result<(), ConnectionDenied> {
        let origin = Origin::of(incoming_address(local, remote));
        deny_if(
            self.offences.is_dropped(Offender::Origin(origin), Instant::now()),
            "it sent bad messages",
        )?;
        deny_if(self.handshakes.len() >= MAX_HANDSHAKES, "too many handshakes")?;
        deny_if(!self.find_room_for(origin), "too many connections from one address")?;
        self.handshakes.insert(id, origin);
        Ok(())
    }

    fn handle_established_inbound_connection(
        &mut self,
        id: ConnectionId,
        peer: PeerId,
        local: &Multiaddr,
        remote: &Multiaddr,
    ) -> Result<dummy::ConnectionHandler, ConnectionDenied> {
        self.handshakes.remove(&id);
        self.admit(id, peer, incoming_address(local, remote), true)
    }

    fn handle_established_outbound_connection(
        &mut self,
        id: ConnectionId,
        peer: PeerId,
        address: &Multiaddr,
        _: Endpoint,
        _: PortUse,
    ) -> Result<dummy::ConnectionHandler, ConnectionDenied> {
        self.admit(id, peer, address, false)
    }

    fn on_swarm_event(&mut self, event: FromSwarm) {
        let ended = match event {
            FromSwarm::ConnectionClosed(closed) => closed.connection_id,
            FromSwarm::ListenFailure(failure) => failure.connection_id,
            FromSwarm::DialFailure(failure) => failure.connection_id,
            _ => return,
        };
        self.handshakes.remove(&ended);
        self.open.remove(&ended);
    }

    fn on_connection_handler_event(&mut self, _: PeerId, _: ConnectionId, event: Infallible) {
        match event {}
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<ToSwarm<Infallible, Infallible>> {
        let Some((peer_id, id)) = self.closing.pop_front() else {
            self.waker = Some(cx.waker().clone());
            return Poll::Pending;
        };
        Poll::Ready(ToSwarm::CloseConnection { peer_id, connection: CloseConnection::One(id) })
    }
}

#[cfg(test)]
mod tests;
