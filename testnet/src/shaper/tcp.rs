//! Forwards TCP. A connection has one segment in the queues at a time, so connections alternate, and what
//! waits stays in the sender's own buffers.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio::task::{JoinSet, yield_now};
use tokio::time::{Instant, sleep, sleep_until};

use super::line::{MAX_SEGMENT_BYTES, PACKET_BYTES, Path};
use super::owners::Caller;
use super::routes::{Route, Routes};

const SOCKET_BUFFER_BYTES: u32 = 32 << 10;
const BACKLOG: u32 = 1024;
/// Segments on their way, which is TCP's window: two seconds' worth or more of any limited line.
const WINDOW_SEGMENTS: usize = 1024;
/// Linux's shortest retransmission timeout.
const SHORTEST_STALL: Duration = Duration::from_millis(200);
/// If this thread was kept waiting, a connection may make up for this much of the lost time by sending
/// faster.
const CATCH_UP: Duration = Duration::from_millis(500);
const AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(50);

fn socket() -> io::Result<TcpSocket> {
    let socket = TcpSocket::new_v4()?;
    socket.set_recv_buffer_size(SOCKET_BUFFER_BYTES)?;
    socket.set_send_buffer_size(SOCKET_BUFFER_BYTES)?;
    // The kernel sizes the node's socket buffers in packets, and loopback's are 45 times as large as
    // Ethernet's, so ask for Ethernet's size. Not every system allows this.
    let _ = SockRef::from(&socket).set_tcp_mss(PACKET_BYTES as u32);
    Ok(socket)
}

pub(super) fn listen(at: SocketAddr) -> io::Result<TcpListener> {
    let socket = socket()?;
    socket.bind(at)?;
    socket.listen(BACKLOG)
}

/// Its connections end with it.
pub(super) async fn serve(front: TcpListener, routes: Arc<Routes>, node: usize) {
    let mut connections = JoinSet::new();
    loop {
        match front.accept().await {
            Ok((caller, _)) => _ = connections.spawn(forward(caller, routes.clone(), node)),
            Err(_) => sleep(AFTER_FAILED_ACCEPT).await,
        }
        while connections.try_join_next().is_some() {}
    }
}

async fn forward(mut caller: TcpStream, routes: Arc<Routes>, node: usize) -> Option<()> {
    let called_at = Instant::now();
    let socket_of_caller =
        Caller::Tcp { from: caller.peer_addr().ok()?, to: caller.local_addr().ok()? };
    let Route { to, there, back, mut disconnects } = routes.find(socket_of_caller, node).await?;
    let connection = async {
        // The kernel has completed the handshake without delay, so the first bytes are held back by the time
        // that it would have taken.
        until(called_at + there.round_trip()).await;
        until_received(&there).await;
        until_received(&back).await;
        let mut callee = socket().ok()?.connect(to.tcp?).await.ok()?;
        caller.set_nodelay(true).and(callee.set_nodelay(true)).ok()?;
        let ((from_caller, to_caller), (from_callee, to_callee)) = (caller.split(), callee.split());
        tokio::join!(carry(from_caller, there, to_callee), carry(from_callee, back, to_caller));
        Some(())
    };
    tokio::select! {
        outcome = connection => outcome,
        () = disconnects.signalled() => None,
    }
}

/// One direction, until its sender has finished or its receiver is gone.
async fn carry(mut from: impl AsyncRead + Unpin, mut path: Path, mut to: impl AsyncWrite + Unpin) {
    let ((window, mut in_flight), far_end) = (mpsc::channel(WINDOW_SEGMENTS), path.far_end());
    let send = async {
        let (mut buffer, mut ready_at) = (vec![0; MAX_SEGMENT_BYTES], Instant::now());
        loop {
            let buffer = &mut buffer[..path.segment_bytes()];
            let (read, may_be_late_by) = match from.read(buffer).now_or_never() {
                Some(read) => (read, CATCH_UP),
                None => (from.read(buffer).await, Duration::ZERO),
            };
            let (segment, now) = (buffer[..read.unwrap_or(0)].to_vec(), Instant::now());
            ready_at = ready_at.max(now.checked_sub(may_be_late_by).unwrap_or(now));
            for _ in 0..segment.len().div_ceil(PACKET_BYTES).max(1) {
                ready_at += until_received(&path).await;
            }
            ready_at = path.book(ready_at, segment.len());
            let (arrives_at, is_end) =
                (ready_at.max(Instant::now()) + path.delay(), segment.is_empty());
            if window.send((arrives_at, segment)).await.is_err() || is_end {
                return std::future::pending().await;
            }
            // Let other connections send even while this one is catching up.
            yield_now().await;
            until(ready_at).await;
        }
    };
    let deliver = async {
        while let Some((arrives_at, segment)) = in_flight.recv().await {
            until(arrives_at).await;
            if segment.is_empty() || to.write_all(&segment).await.is_err() {
                break;
            }
            far_end.note_delivered(segment.len());
        }
        // It fails only if the receiver is gone.
        let _ = to.shutdown().await;
    };
    tokio::select! {
        () = send => {}
        () = deliver => {}
    }
}

/// Stalls for as long as one packet keeps being lost, and says how long that was.
async fn until_received(path: &Path) -> Duration {
    let mut stalled = Duration::ZERO;
    while path.loses() {
        let stall = path.round_trip().max(SHORTEST_STALL);
        sleep(stall).await;
        stalled += stall;
    }
    stalled
}

/// A timer would wait for its next tick even for a time that has passed.
async fn until(time: Instant) {
    if time > Instant::now() {
        sleep_until(time).await;
    }
}

#[cfg(test)]
mod tests {
    use futures::future::join_all;

    use super::*;
    use crate::shaper::line::Line;

    /// A busy machine can only add time, so only the least is checked.
    #[tokio::test]
    async fn bytes_arrive_in_order_and_no_sooner_than_the_line_allows() {
        let sent = Vec::from_iter((0..100_000).map(|index| (index % 251) as u8));
        for (link, least_ms) in [
            ("kbit=16000,delay_ms=100", 280),
            ("per_connection_kbit=4000,jitter_ms=30", 200),
            ("loss=0.03", 0),
        ] {
            let (line, began) = (Line::new(link.parse().unwrap(), 0), Instant::now());
            let connection = async |_| {
                let mut received = Vec::new();
                carry(&sent[..], Path::over([&line]), &mut received).await;
                assert!(received == sent, "{link} changed the bytes");
            };
            join_all((0..4).map(connection)).await;
            let least = Duration::from_millis(least_ms).max(SHORTEST_STALL);
            assert!(began.elapsed() >= least, "{link}: {:?}", began.elapsed());
            assert_eq!(*line.delivered.borrow(), 400_000);
        }
    }
}
