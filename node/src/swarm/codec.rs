//! The swarm's side of the request-response protocols, as bounded bytes.
//!
//! Decoding happens later, because libp2p drops an undecodable request without telling who sent it.

use std::io;
use std::time::Duration;

use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, StreamExt, stream};
use libp2p::request_response::{self, ProtocolSupport};
use olbsq_client::net::wire::Wire;
use olbsq_protocol::limits::MAX_REQUEST_BYTES;
use tokio::time::timeout;

use crate::net::Reply;

/// A peer may send its request only once its protocol is confirmed, and the confirmation can be held up
/// behind a crowd's downloads.
const FIRST_BYTE_TIMEOUT: Duration = Duration::from_secs(30);
/// A request is at most 2 KiB, so taking longer over the rest of it is stalling.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) type Exchange = request_response::Behaviour<Codec>;

/// `streams` may be open at once on a connection, each for at most `timeout_s`.
pub(super) fn exchange(
    wires: &[Wire],
    support: ProtocolSupport,
    streams: usize,
    timeout_s: u64,
) -> Exchange {
    let config = request_response::Config::default()
        .with_request_timeout(Duration::from_secs(timeout_s))
        .with_max_concurrent_streams(streams);
    Exchange::with_codec(Codec, wires.iter().map(|wire| (*wire, support.clone())), config)
}

#[derive(Clone)]
pub(super) struct Codec;

impl request_response::Codec for Codec {
    type Protocol = Wire;
    type Request = (Wire, Vec<u8>);
    type Response = Reply;

    /// A stalled request arrives empty and an oversized one a byte too long, so neither decodes.
    async fn read_request<T>(&mut self, wire: &Wire, io: &mut T) -> io::Result<Self::Request>
    where
        T: AsyncRead + Unpin + Send,
    {
        let mut bytes = vec![0];
        // Sending nothing at all is no offence, so this timeout is an I/O error and not an empty request.
        timeout(FIRST_BYTE_TIMEOUT, io.read_exact(&mut bytes)).await??;
        let mut rest = io.take(MAX_REQUEST_BYTES as u64);
        match timeout(REQUEST_TIMEOUT, rest.read_to_end(&mut bytes)).await {
            Ok(read) => read.map(|_| (*wire, bytes)),
            Err(_) => Ok((*wire, Vec::new())),
        }
    }

    async fn read_response<T>(&mut self, wire: &Wire, io: &mut T) -> io::Result<Reply>
    where
        T: AsyncRead + Unpin + Send,
    {
        let mut bytes = Vec::new();
        match io.take(wire.max_reply as u64 + 1).read_to_end(&mut bytes).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(Reply::Whole(bytes)),
        }
    }

    async fn write_request<T>(
        &mut self,
        _: &Wire,
        io: &mut T,
        request: Self::Request,
    ) -> io::Result<()>
    where
        T: AsyncWrite + Unpin + Send,
    {
        io.write_all(&request.1).await
    }

    async fn write_response<T>(&mut self, _: &Wire, io: &mut T, reply: Reply) -> io::Result<()>
    where
        T: AsyncWrite + Unpin + Send,
    {
        let mut pieces = match reply {
            Reply::Whole(bytes) => stream::iter([Ok(bytes)]).boxed(),
            Reply::Secret(bytes) => return io.write_all(&bytes).await,
            Reply::Pieces(pieces) => pieces,
        };
        while let Some(piece) = pieces.next().await {
            io.write_all(&piece?).await?;
        }
        Ok(())
    }
}
