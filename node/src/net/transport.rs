//! TCP with Noise and Yamux, QUIC and relay circuits.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use libp2p::core::muxing::StreamMuxerBox;
use libp2p::core::transport::timeout::TransportTimeout;
use libp2p::core::transport::{DialOpts, ListenerId, PortUse, TransportError, TransportEvent};
use libp2p::identity::Keypair;
use libp2p::{Multiaddr, Transport, quic, relay, tcp};
use olbsq_client::net::{DialFilter, is_circuit, is_quic};
use olbsq_client::platform::{Connected, Dial, MAX_STREAMS, Stack, dial, root_cause, secure};

use super::activities::Activities;
use super::quic_driver::QuicDriver;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// QUIC uses the shorter of its two ends' idle timeouts. The listener's is as long as any user's can be, so
/// the dialler's decides.
const QUIC_LISTENER_SILENCE: Duration = Duration::from_secs(130);
/// The idle timeout of the swarm's own dials. A neighbour that has restarted sends nothing on its former
/// connection, so it is redialled only after this time.
const QUIC_NEIGHBOUR_SILENCE: Duration = Duration::from_secs(10);
/// QUIC's idle timeout on a user's connection is this much longer than her own time limit. Her limit then
/// ends the connection first, with a clearer error.
const QUIC_USER_MARGIN: Duration = Duration::from_secs(10);

/// All the transports of the long-lived swarm. Every dial must pass `filter`.
pub(crate) fn for_swarm(
    identity: &Keypair,
    filter: &DialFilter,
    activities: Activities,
) -> io::Result<(Stack, relay::client::Behaviour)> {
    let (circuits, relay_client) = relay::client::new(identity.public().to_peer_id());
    let streams = secure(circuits.or_transport(tcp()), identity, move |to| activities.watch(to))?;
    let streams = TransportTimeout::new(streams, HANDSHAKE_TIMEOUT);
    let both = streams.or_transport(quic(identity, HANDSHAKE_TIMEOUT, QUIC_LISTENER_SILENCE));
    let inner = both.map(|either, _| either.into_inner()).boxed();
    let quic_dialler = Some(quic(identity, HANDSHAKE_TIMEOUT, QUIC_NEIGHBOUR_SILENCE));
    Ok((Filtered { inner, quic_dialler, filter: filter.clone() }.boxed(), relay_client))
}

/// One connection outside any swarm. Only what `address` needs is set up.
pub(crate) async fn connect(request: Dial<'_>) -> Result<Connected, String> {
    let Dial { address, identity, activity, time_limit, .. } = request;
    if !is_quic(address) {
        let stack = secure(tcp(), identity, move |_| activity.clone());
        let (peer, muxer) = dial(&mut stack.map_err(|error| root_cause(&error))?, address).await?;
        return Ok(Connected { peer, muxer, driver: Box::new(()) });
    }
    // The driver is declared first, so that it is dropped last if this future is cancelled.
    let driver = QuicDriver::start().await.map_err(|error| error.to_string())?;
    let dialling = async { dial(&mut quic_for_user(identity, time_limit), address).await };
    let (peer, muxer) = driver.adopt(dialling).await?;
    Ok(Connected { peer, muxer, driver: Box::new(driver) })
}

fn quic_for_user(identity: &Keypair, time_limit: Duration) -> Stack {
    quic(identity, time_limit, time_limit + QUIC_USER_MARGIN)
}

fn tcp() -> tcp::tokio::Transport {
    tcp::tokio::Transport::new(tcp::Config::default())
}

fn quic(identity: &Keypair, handshake_timeout: Duration, silence: Duration) -> Stack {
    let mut config = quic::Config::new(identity);
    config.handshake_timeout = handshake_timeout;
    config.max_idle_timeout = silence.as_millis() as u32;
    config.max_concurrent_stream_limit = MAX_STREAMS as u32;
    // The defaults let each connection make us buffer 15 MB.
    (config.max_stream_data, config.max_connection_data) = (1 << 20, 4 << 20);
    let quic = quic::tokio::Transport::new(config);
    quic.map(|(peer, muxer), _| (peer, StreamMuxerBox::new(muxer))).boxed()
}

struct Filtered {
    inner: Stack,
    /// Dials QUIC in place of `inner`.
    quic_dialler: Option<Stack>,
    filter: DialFilter,
}

impl Transport for Filtered {
    type Output = <Stack as Transport>::Output;
    type Error = io::Error;
    type ListenerUpgrade = <Stack as Transport>::ListenerUpgrade;
    type Dial = <Stack as Transport>::Dial;

    fn listen_on(
        &mut self,
        id: ListenerId,
        at: Multiaddr,
    ) -> Result<(), TransportError<io::Error>> {
        self.inner.listen_on(id, at)
    }

    fn remove_listener(&mut self, id: ListenerId) -> bool {
        self.inner.remove_listener(id)
    }

    fn dial(
        &mut self,
        to: Multiaddr,
        opts: DialOpts,
    ) -> Result<Self::Dial, TransportError<io::Error>> {
        if !self.filter.permits(&to) {
            return Err(TransportError::Other(io::Error::other(
                "this node may not dial that address",
            )));
        }
        let quic_dialler = self.quic_dialler.as_mut().filter(|_| is_quic(&to) && !is_circuit(&to));
        let stack = quic_dialler.unwrap_or(&mut self.inner);
        // Dial from a new port. If two nodes dialled each other at once from their listening ports, both
        // dials would fail.
        stack.dial(to, DialOpts { port_use: PortUse::New, ..opts })
    }

    fn poll(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<TransportEvent<Self::ListenerUpgrade, io::Error>> {
        Pin::new(&mut self.inner).poll(cx)
    }
}

#[cfg(test)]
mod tests;
