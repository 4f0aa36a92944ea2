//! Streams and a muxer made of channels.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures::channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use futures::stream::IntoAsyncRead;
use futures::{AsyncRead, AsyncWrite, TryStreamExt};
use libp2p::core::muxing::{StreamMuxer, StreamMuxerEvent};

type Piece = io::Result<Vec<u8>>;

/// One end of a stream. Dropping it ends what the other end reads.
pub(super) struct Pipe {
    from: IntoAsyncRead<UnboundedReceiver<Piece>>,
    to: UnboundedSender<Piece>,
    on_write: Box<dyn Fn(usize) + Send>,
}

impl Pipe {
    /// The user's end, which tells `on_write` the length of each write, and the holder's.
    pub(super) fn pair(on_write: impl Fn(usize) + Send + 'static) -> (Self, Self) {
        let ((up, from_user), (down, from_holder)) = (unbounded(), unbounded());
        (
            Self { from: from_holder.into_async_read(), to: up, on_write: Box::new(on_write) },
            Self { from: from_user.into_async_read(), to: down, on_write: Box::new(drop) },
        )
    }
}

impl AsyncRead for Pipe {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.from).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Pipe {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        (self.on_write)(bytes.len());
        let sent = self.to.unbounded_send(Ok(bytes.into()));
        Poll::Ready(sent.map(|()| bytes.len()).or(Err(io::ErrorKind::BrokenPipe.into())))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.to.close_channel();
        Poll::Ready(Ok(()))
    }
}

/// The user's end of a connection. The function opens a stream.
pub(super) struct Muxer(pub(super) Box<dyn Fn() -> Pipe + Send>);

impl StreamMuxer for Muxer {
    type Substream = Pipe;
    type Error = io::Error;

    fn poll_outbound(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<Pipe>> {
        Poll::Ready(Ok(self.0()))
    }

    fn poll_inbound(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<Pipe>> {
        Poll::Pending
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<StreamMuxerEvent>> {
        Poll::Pending
    }
}
