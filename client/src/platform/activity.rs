//! When a connection last brought a byte, and how many it has carried.
//!
//! On a slow link one stream can be silent for long while the others flow, and Noise hands nothing
//! over until 64 KiB have come. So silence is timed for the whole connection, at its socket.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use futures::{AsyncRead, AsyncWrite};

use super::{Instant, Platform};
use crate::lock::lock;

#[doc(hidden)]
#[derive(Clone, Copy, Default)]
pub struct Bytes {
    pub sent: u64,
    pub received: u64,
}

/// The signs of life of one connection.
pub struct Activity {
    platform: Arc<dyn Platform>,
    heard_at: Mutex<Instant>,
    bytes: Mutex<Bytes>,
}

#[doc(hidden)]
impl Activity {
    pub fn new(platform: Arc<dyn Platform>) -> Arc<Self> {
        Arc::new(Self { heard_at: Mutex::new(platform.now()), platform, bytes: Mutex::default() })
    }

    pub(crate) fn touch(&self) {
        *lock(&self.heard_at) = self.platform.now();
    }

    pub(crate) fn last(&self) -> Instant {
        *lock(&self.heard_at)
    }

    pub fn silent_for(&self) -> Duration {
        self.platform.now() - self.last()
    }

    pub fn bytes(&self) -> Bytes {
        *lock(&self.bytes)
    }
}

/// A socket whose reads count as activity.
pub(super) struct Watched<S>(pub(super) S, pub(super) Arc<Activity>);

impl<S: AsyncRead + Unpin> AsyncRead for Watched<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        let read = Pin::new(&mut self.0).poll_read(cx, buffer);
        if let Poll::Ready(Ok(count @ 1..)) = read {
            self.1.touch();
            lock(&self.1.bytes).received += count as u64;
        }
        read
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Watched<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.0).poll_write(cx, bytes);
        written.map_ok(|count| {
            lock(&self.1.bytes).sent += count as u64;
            count
        })
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    fn poll_close(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_close(cx)
    }
}
