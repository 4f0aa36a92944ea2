//! Forwards UDP. Each caller's socket gets one of its own towards the node, as behind a NAT.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use socket2::SockRef;
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};

use super::line::Path;
use super::owners::Caller;
use super::routes::{Route, Routes};

/// What UDP fits in an Ethernet frame; a larger datagram is dropped.
const MAX_DATAGRAM_BYTES: usize = 1472;
/// So that the kernel drops nothing while this thread waits for a core.
const SOCKET_BUFFER_BYTES: usize = 4 << 20;
/// For each direction of a flow: more than a node's QUIC window.
const MAX_IN_FLIGHT: usize = 8192;
const MAX_FLOWS: usize = 4096;
/// A live QUIC connection sends a keep-alive far more often than this.
const IDLE: Duration = Duration::from_secs(60);

pub(super) fn bind(at: SocketAddr) -> io::Result<UdpSocket> {
    let socket = std::net::UdpSocket::bind(at)?;
    socket.set_nonblocking(true)?;
    // A system may allow less.
    let _ = SockRef::from(&socket).set_recv_buffer_size(SOCKET_BUFFER_BYTES);
    UdpSocket::from_std(socket)
}

/// Its flows end with it.
pub(super) async fn serve(front: UdpSocket, routes: Arc<Routes>, node: usize) {
    let (front, mut tasks) = (Arc::new(front), JoinSet::new());
    let mut flows: HashMap<SocketAddr, mpsc::Sender<Vec<u8>>> = HashMap::new();
    let mut buffer = [0; MAX_DATAGRAM_BYTES + 1];
    loop {
        let Ok((length, from)) = front.recv_from(&mut buffer).await else { continue };
        while tasks.try_join_next().is_some() {
            flows.retain(|_, flow| !flow.is_closed());
        }
        if !flows.contains_key(&from) && flows.len() < MAX_FLOWS {
            let (flow, datagrams) = mpsc::channel(MAX_IN_FLIGHT);
            tasks.spawn(forward(front.clone(), from, datagrams, routes.clone(), node));
            flows.insert(from, flow);
        }
        if let Some(flow) = flows.get(&from) {
            _ = flow.try_send(buffer[..length].to_vec());
        }
    }
}

async fn forward(
    front: Arc<UdpSocket>,
    from: SocketAddr,
    mut datagrams: mpsc::Receiver<Vec<u8>>,
    routes: Arc<Routes>,
    node: usize,
) -> Option<()> {
    let Route { to, there, back, mut disconnects } =
        routes.find(Caller::Udp { from }, node).await?;
    let (to, own) = (to.udp?, bind((Ipv4Addr::LOCALHOST, 0).into()).ok()?);
    let (mut there, mut back) = (InFlight::on(there), InFlight::on(back));
    let mut buffer = [0; MAX_DATAGRAM_BYTES + 1];
    let mut signalled = std::pin::pin!(disconnects.signalled());
    loop {
        there.deliver(&own, to).await;
        back.deliver(&front, from).await;
        let next = there.next_arrival().into_iter().chain(back.next_arrival()).min();
        tokio::select! {
            datagram = datagrams.recv() => there.send(datagram?),
            Ok((length, sender)) = own.recv_from(&mut buffer) => {
                if sender == to {
                    back.send(buffer[..length].to_vec());
                }
            }
            () = sleep_until(next.unwrap_or_else(|| Instant::now() + IDLE)) => {
                // If no datagram was in flight, this was the idle timeout, and the flow ends.
                next?;
            }
            () = &mut signalled => return None,
        }
    }
}

/// The datagrams on their way in one direction, by time of arrival and then in the order sent.
struct InFlight {
    path: Path,
    datagrams: BinaryHeap<Reverse<(Instant, u64, Vec<u8>)>>,
    sent: u64,
}

impl InFlight {
    fn on(path: Path) -> Self {
        Self { path, datagrams: BinaryHeap::new(), sent: 0 }
    }

    fn send(&mut self, datagram: Vec<u8>) {
        if datagram.len() <= MAX_DATAGRAM_BYTES
            && self.datagrams.len() < MAX_IN_FLIGHT
            && let Some(arrives_at) = self.path.carry_datagram(Instant::now(), datagram.len())
        {
            self.sent += 1;
            self.datagrams.push(Reverse((arrives_at, self.sent, datagram)));
        }
    }

    fn next_arrival(&self) -> Option<Instant> {
        self.datagrams.peek().map(|Reverse((arrives_at, ..))| *arrives_at)
    }

    async fn deliver(&mut self, socket: &UdpSocket, to: SocketAddr) {
        while self.next_arrival().is_some_and(|arrives_at| arrives_at <= Instant::now())
            && let Some(Reverse((.., datagram))) = self.datagrams.pop()
        {
            if let Ok(bytes) = socket.send_to(&datagram, to).await {
                self.path.note_delivered(bytes);
            }
        }
    }
}
