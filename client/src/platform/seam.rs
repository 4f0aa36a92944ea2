//! The trait that a node, a browser or a test implements.

use std::sync::Arc;
use std::time::Duration;

use futures::future::BoxFuture;
use libp2p::core::muxing::StreamMuxerBox;
use libp2p::identity::Keypair;
use libp2p::{Multiaddr, PeerId};

use super::{Activity, Instant, Storage};

/// A clock, places to run work, storage and connections. It holds no rule of the protocol.
pub trait Platform: Send + Sync + 'static {
    /// The time by a clock that never goes back.
    fn now(&self) -> Instant;

    /// The wall clock, which dates adverts and may be wrong.
    fn unix_ms(&self) -> u64;

    /// A timer.
    fn sleep_until(&self, time: Instant) -> BoxFuture<'static, ()>;

    /// A seed for jitter and for the order of holders. Keys and blinding factors never come from it.
    fn seed(&self) -> u64 {
        rand::random()
    }

    /// Starts `work` where it holds up no connection. Dropping it unrun fails the query.
    fn spawn(&self, lane: Lane, work: Box<dyn FnOnce() + Send>);

    /// Where records and downloads are kept.
    fn storage(&self) -> Arc<dyn Storage>;

    /// The addresses, at least one, that an address typed by the user stands for; or why there are none.
    fn resolve<'a>(&'a self, typed: &'a Multiaddr)
    -> BoxFuture<'a, Result<Vec<Multiaddr>, String>>;

    /// A new connection that shares nothing with any other; or why there is none.
    fn connect<'a>(&'a self, dial: Dial<'a>) -> BoxFuture<'a, Result<Connected, String>>;
}

/// Which pool a piece of work belongs in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Storage and cryptography whose duration says nothing of where the user is.
    Blocking,
    /// Opening and filtering places. That takes longer where there are more of them, so it must share no
    /// queue or lock with anything that a peer can time.
    AfterHangUp,
}

/// What to connect to, and as whom.
#[non_exhaustive]
pub struct Dial<'a> {
    /// It has passed the client's dial filter, and has no circuit in it.
    pub address: &'a Multiaddr,
    /// The key for the handshake.
    pub identity: &'a Keypair,
    /// Pass it to [`secure`](super::secure). A transport with a muxer of its own may ignore it.
    pub activity: Arc<Activity>,
    /// The client gives up on a dial after this long, and on a silence at most 4 s later. The
    /// transport's own limits must not be shorter.
    pub time_limit: Duration,
}

/// An authenticated connection. Dropping it must close its socket at once, without waiting for the peer.
pub struct Connected {
    /// The peer that the handshake proved.
    pub peer: PeerId,
    /// Its streams.
    pub muxer: StreamMuxerBox,
    /// Whatever runs the connection in the background. It is dropped after the muxer and its streams.
    pub driver: Box<dyn Send>,
}
