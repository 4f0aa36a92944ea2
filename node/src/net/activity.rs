//! When a connection last brought a byte, and how many it has carried.
//!
//! On a slow line one stream can be silent for long while the others flow, and Noise hands nothing
//! over until 64 KiB have come. So silence is timed for the whole connection, at its socket.

use std::collections::HashMap;
use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use futures::{AsyncRead, AsyncWrite};
use libp2p::Multiaddr;
use tokio::time::Instant;

use crate::runtime::lock;

#[derive(Clone, Copy, Default)]
pub(crate) struct Bytes {
    pub(crate) sent: u64,
    pub(crate) received: u64,
}

#[derive(Clone, Copy)]
struct State {
    heard_at: Instant,
    bytes: Bytes,
}

#[derive(Clone)]
pub(super) struct Activity(Arc<Mutex<State>>);

impl Activity {
    pub(super) fn new() -> Self {
        Self(Arc::new(Mutex::new(State { heard_at: Instant::now(), bytes: Bytes::default() })))
    }

    pub(super) fn touch(&self) {
        lock(&self.0).heard_at = Instant::now();
    }

    pub(super) fn last(&self) -> Instant {
        lock(&self.0).heard_at
    }
}

/// The activity of a swarm's TCP connections, by remote address.
#[derive(Clone, Default)]
pub(crate) struct Activities(Arc<Mutex<HashMap<Multiaddr, Weak<Mutex<State>>>>>);

impl Activities {
    pub(super) fn watch(&self, remote: &Multiaddr) -> Activity {
        let (activity, mut all) = (Activity::new(), lock(&self.0));
        if all.len() == all.capacity() {
            all.retain(|_, last| last.strong_count() > 0);
        }
        all.insert(remote.clone(), Arc::downgrade(&activity.0));
        activity
    }

    pub(crate) fn was_heard_within(&self, remote: &Multiaddr, time: Duration) -> bool {
        self.state(remote).is_some_and(|state| state.heard_at.elapsed() < time)
    }

    pub(crate) fn bytes(&self, remote: &Multiaddr) -> Option<Bytes> {
        self.state(remote).map(|state| state.bytes)
    }

    fn state(&self, remote: &Multiaddr) -> Option<State> {
        lock(&self.0).get(remote).and_then(Weak::upgrade).map(|state| *lock(&state))
    }
}

/// A socket whose reads count as activity.
pub(super) struct Watched<S>(pub(super) S, pub(super) Activity);

impl<S: AsyncRead + Unpin> AsyncRead for Watched<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        let read = Pin::new(&mut self.0).poll_read(cx, buffer);
        if let Poll::Ready(Ok(count @ 1..)) = read {
            self.1.touch();
            lock(&self.1.0).bytes.received += count as u64;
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
            lock(&self.1.0).bytes.sent += count as u64;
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
