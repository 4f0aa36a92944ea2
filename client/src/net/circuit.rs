//! A connection's way through a relay.

use std::future::{Ready, poll_fn, ready};
use std::io;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};

use futures::StreamExt;
use libp2p::core::muxing::StreamMuxerBox;
use libp2p::core::transport::{DialOpts, ListenerId, TransportError, TransportEvent};
use libp2p::identity::Keypair;
use libp2p::{Multiaddr, PeerId, Swarm, Transport, relay, swarm};

use crate::platform::{Activity, Stack, dial, secure};

/// The peer that a handshake proved, and the streams to it.
pub(super) type Secured = (PeerId, StreamMuxerBox);

/// The connection to the relay. It runs no task, and carries its circuit only while it is polled.
pub(super) struct RelayConnection {
    swarm: Box<Swarm<relay::client::Behaviour>>,
    /// The relay client panics if it is polled after its transport has gone.
    circuits: Stack,
}

impl RelayConnection {
    /// Opens the circuit `address` over `secured`, and shakes hands inside it as `identity`.
    pub(super) async fn open(
        secured: Secured,
        address: &Multiaddr,
        identity: &Keypair,
        activity: Arc<Activity>,
    ) -> Result<(Self, Secured), String> {
        // The handshake with the relay is over, so this id goes nowhere.
        let local = PeerId::random();
        let (circuits, client) = relay::client::new(local);
        let (stack, config) =
            (Established(Some(secured)).boxed(), swarm::Config::without_executor());
        let circuits = secure(circuits, identity, move |_| activity.clone());
        let swarm = Box::new(Swarm::new(stack, client, local, config));
        let mut to_relay = Self { swarm, circuits: circuits.map_err(|error| error.to_string())? };
        let mut dialling = pin!(dial(&mut to_relay.circuits, address));
        let connection = poll_fn(|cx| {
            to_relay.drive(cx);
            dialling.as_mut().poll(cx)
        });
        let connection = connection.await?;
        Ok((to_relay, connection))
    }

    pub(super) fn drive(&mut self, cx: &mut Context<'_>) {
        while let Poll::Ready(Some(_)) = self.swarm.poll_next_unpin(cx) {}
    }
}

/// A transport whose one dial has been made already.
struct Established(Option<Secured>);

impl Transport for Established {
    type Output = Secured;
    type Error = io::Error;
    type ListenerUpgrade = Ready<io::Result<Secured>>;
    type Dial = Ready<io::Result<Secured>>;

    fn listen_on(&mut self, _: ListenerId, at: Multiaddr) -> Result<(), TransportError<io::Error>> {
        Err(TransportError::MultiaddrNotSupported(at))
    }

    fn remove_listener(&mut self, _: ListenerId) -> bool {
        false
    }

    fn dial(&mut self, _: Multiaddr, _: DialOpts) -> Result<Self::Dial, TransportError<io::Error>> {
        Ok(ready(self.0.take().ok_or_else(|| io::Error::other("the relay hung up"))))
    }

    fn poll(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<TransportEvent<Self::ListenerUpgrade, io::Error>> {
        Poll::Pending
    }
}
