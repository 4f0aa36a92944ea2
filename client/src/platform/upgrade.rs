//! Turns a transport of plain bytes into authenticated streams.

use std::io;
use std::sync::Arc;

use futures::{AsyncRead, AsyncWrite};
use libp2p::core::Endpoint;
use libp2p::core::muxing::StreamMuxerBox;
use libp2p::core::transport::{Boxed, DialOpts, PortUse};
use libp2p::core::upgrade::Version;
use libp2p::identity::Keypair;
use libp2p::{Multiaddr, PeerId, Transport, noise, yamux};

use super::activity::{Activity, Watched};

/// A provider's one connection to its relay carries a stream for each relayed user.
#[doc(hidden)]
pub const MAX_STREAMS: usize = 320;

/// A transport that gives the peer that its handshake proved, and the streams to it.
pub type Stack = Boxed<(PeerId, StreamMuxerBox)>;

/// Noise and Yamux over a transport of plain bytes. `activity` says where to count each connection's.
///
/// # Errors
/// If `identity` cannot sign.
pub fn secure<T>(
    plain: T,
    identity: &Keypair,
    activity: impl Fn(&Multiaddr) -> Arc<Activity> + Clone + Send + Unpin + 'static,
) -> io::Result<Stack>
where
    T: Transport<Output: AsyncRead + AsyncWrite + Send + Unpin> + Send + Unpin + 'static,
    T: Transport<Error: Send + Sync, Dial: Send, ListenerUpgrade: Send>,
{
    let mut yamux = yamux::Config::default();
    yamux.set_max_num_streams(MAX_STREAMS);
    Ok(plain
        .map(move |socket, ends| Watched(socket, activity(ends.get_remote_address())))
        .upgrade(Version::V1Lazy)
        .authenticate(noise::Config::new(identity).map_err(io::Error::other)?)
        .multiplex(yamux)
        .map(|(peer, muxer), _| (peer, StreamMuxerBox::new(muxer)))
        .boxed())
}

#[doc(hidden)]
pub fn dial(
    stack: &mut Stack,
    address: &Multiaddr,
) -> impl Future<Output = Result<(PeerId, StreamMuxerBox), String>> + use<> {
    let dialling =
        stack.dial(address.clone(), DialOpts { role: Endpoint::Dialer, port_use: PortUse::New });
    async {
        dialling.map_err(|error| root_cause(&error))?.await.map_err(|error| root_cause(&error))
    }
}

/// The innermost cause, since libp2p's outer errors often have no text of their own.
#[doc(hidden)]
pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let texts = std::iter::successors(Some(error), |error| error.source()).map(ToString::to_string);
    texts.filter(|text| !text.is_empty()).last().unwrap_or_else(|| "the connection failed".into())
}
