//! A throwaway connection for one job, outside the node's swarm.
//!
//! It shares no identity, port or socket with the node or with another `Connection`. Nothing but its
//! owner drives it, and dropping it closes its socket there and then, on TCP and on QUIC.

use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use futures::{AsyncRead, AsyncReadExt, AsyncWriteExt, FutureExt};
use libp2p::core::muxing::{StreamMuxerBox, StreamMuxerExt, SubstreamBox};
use libp2p::{Multiaddr, PeerId};
use multistream_select::{Negotiated, NegotiationError, Version, dialer_select_proto};

use super::address::describe;
use super::circuit::RelayConnection;
use super::shape::is_circuit;
use super::traffic::TrafficCounter;
use super::wire::Wire;
use crate::Error;
use crate::lock::lock;
use crate::platform::{Activity, Platform, root_cause};
use crate::trace::{ReplyTap, Tap};

/// A peer that brings less than this in a period is only keeping the connection open: about 2 kbit/s.
pub const LEAST_BYTES: usize = 16 << 10;
pub const PERIOD: Duration = Duration::from_secs(60);
const READ_STEP: usize = 8 << 10;

type Stream = Negotiated<SubstreamBox>;

/// The parts of a connection, in the order in which they must go.
pub(super) struct Parts {
    pub(super) muxer: StreamMuxerBox,
    /// libp2p's QUIC panics if it is polled again after an error.
    pub(super) has_failed: bool,
    pub(super) to_relay: Option<RelayConnection>,
    pub(super) _driver: Box<dyn Send>,
}

impl Parts {
    fn poll_new_stream(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<SubstreamBox>> {
        if self.has_failed {
            return Poll::Ready(Err(io::ErrorKind::UnexpectedEof.into()));
        }
        let opened = self.muxer.poll_outbound_unpin(cx);
        self.has_failed = matches!(opened, Poll::Ready(Err(_)));
        opened
    }
}

pub struct Connection {
    /// The node at the other end, as the handshake proved.
    pub peer: PeerId,
    pub address: Multiaddr,
    pub(super) parts: Mutex<Parts>,
    pub(super) platform: Arc<dyn Platform>,
    pub(super) activity: Arc<Activity>,
    /// How long the connection may bring no byte while a reply is due.
    pub(super) silence: Duration,
    pub(super) traffic: TrafficCounter,
    pub(super) tap: Option<Tap>,
    /// The bytes of replies in the present period.
    pub(super) received: AtomicUsize,
}

impl Connection {
    pub fn is_relayed(&self) -> bool {
        is_circuit(&self.address)
    }

    /// One request and its whole reply.
    pub async fn call(&self, wire: Wire, request: &[u8]) -> Result<Vec<u8>, Error> {
        self.try_call(wire, request).await?.ok_or_else(|| self.does_not_speak(wire))
    }

    /// The same, or `None` if the peer says that it does not speak the protocol.
    pub async fn try_call(&self, wire: Wire, request: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        self.drive(async {
            let Some(mut incoming) = self.send(wire, request).await? else { return Ok(None) };
            incoming.read_to_end(wire.max_reply + 1).await.map(Some)
        })
        .await
    }

    /// Carries the streams that `work` uses until it ends, or the peer falls silent.
    pub async fn drive<T>(&self, work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
        let mut work = pin!(work);
        let carried = poll_fn(|cx| {
            let Parts { muxer, has_failed, to_relay, .. } = &mut *lock(&self.parts);
            to_relay.iter_mut().for_each(|to_relay| to_relay.drive(cx));
            // The peer's own streams are dropped. After a failure ours end by themselves.
            while !*has_failed && let Poll::Ready(inbound) = muxer.poll_inbound_unpin(cx) {
                *has_failed = inbound.is_err();
            }
            Poll::Pending
        });
        self.activity.touch();
        tokio::select! {
            biased;
            never = carried => never,
            outcome = &mut work => outcome,
            cause = self.stalled() => Err(self.failure(cause)),
        }
    }

    /// Waits, and keeps the connection alive meanwhile.
    pub(crate) async fn pause(&self, time: Duration) -> Result<(), Error> {
        self.drive(self.platform.sleep(time).map(Ok)).await
    }

    async fn stalled(&self) -> String {
        let period = PERIOD.max(self.silence);
        let mut period_ends = self.platform.now() + period;
        loop {
            self.platform.sleep_until(period_ends.min(self.activity.last() + self.silence)).await;
            if self.activity.silent_for() >= self.silence {
                return format!("no reply came for {:.0?}", self.silence);
            }
            if self.platform.now() >= period_ends {
                if self.received.swap(0, Ordering::Relaxed) < LEAST_BYTES {
                    return format!("it sent next to nothing for {period:.0?}");
                }
                period_ends = self.platform.now() + period;
            }
        }
    }

    /// Sends a request, inside [`Self::drive`]. `None` if the peer does not speak the protocol.
    pub(crate) async fn send(
        &self,
        wire: Wire,
        request: &[u8],
    ) -> Result<Option<Incoming<'_>>, Error> {
        let tap =
            self.tap.as_ref().and_then(|tap| tap.request(wire.name, request, true)).map(Box::new);
        let sent = async {
            let mut stream = self.open(wire).await?;
            stream.write_all(request).await?;
            stream.close().await?;
            self.traffic.sent(request.len());
            Self::confirmed(stream).await
        };
        let stream = sent.await.map_err(|error| self.broken(&error))?;
        Ok(stream.map(|stream| Incoming { connection: self, stream, tap }))
    }

    /// What is written goes out with the protocol's name, which saves a round trip.
    pub(super) async fn open(&self, wire: Wire) -> io::Result<Stream> {
        let stream = poll_fn(|cx| lock(&self.parts).poll_new_stream(cx)).await?;
        Ok(dialer_select_proto(stream, [wire], Version::V1Lazy).await?.1)
    }

    /// `None` if the peer does not speak the stream's protocol.
    pub(super) async fn confirmed(stream: Stream) -> io::Result<Option<Stream>> {
        match stream.complete().await {
            Ok(stream) => Ok(Some(stream)),
            Err(NegotiationError::Failed) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    pub(crate) fn does_not_speak(&self, wire: Wire) -> Error {
        Error::unreachable(describe(&self.address), format!("it does not speak {}", wire.name))
    }

    pub fn failure(&self, cause: impl ToString) -> Error {
        Error::Interrupted { peer: self.peer, cause: cause.to_string() }
    }

    pub(super) fn broken(&self, error: &io::Error) -> Error {
        match error.kind() {
            io::ErrorKind::UnexpectedEof | io::ErrorKind::WriteZero => self.failure("it hung up"),
            _ => self.failure(root_cause(error)),
        }
    }
}

/// A reply on its way.
pub(crate) struct Incoming<'a, S = Stream> {
    pub(super) connection: &'a Connection,
    pub(super) stream: S,
    pub(super) tap: Option<Box<ReplyTap>>,
}

impl<S: AsyncRead + Unpin> Incoming<'_, S> {
    /// Waits for some bytes; 0 is the end. It is safe to cancel.
    pub(crate) async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        let read =
            self.stream.read(buffer).await.map_err(|error| self.connection.broken(&error))?;
        self.connection.activity.touch();
        self.connection.traffic.received(read);
        self.tap.iter_mut().for_each(|tap| tap.push(&buffer[..read]));
        self.connection.received.fetch_add(read, Ordering::Relaxed);
        Ok(read)
    }

    /// The rest of the reply, or its next `limit` bytes. Nothing at all is an error.
    pub(crate) async fn read_to_end(&mut self, limit: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        while bytes.len() < limit {
            let filled = bytes.len();
            bytes.resize(limit.min(filled + READ_STEP), 0);
            let read = self.read(&mut bytes[filled..]).await?;
            bytes.truncate(filled + read);
            if read == 0 {
                break;
            }
        }
        if bytes.is_empty() {
            Err(self.connection.failure("it hung up without a reply"))
        } else {
            Ok(bytes)
        }
    }
}
