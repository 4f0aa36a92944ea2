//! Links with delay, limits and loss, made of forwarders on loopback.
//!
//! Every node listens behind a *front*, whose address is the only one that others learn. A connection
//! to a front crosses the link of that node, and the link of the node that made it, which [`owners`]
//! finds. [`line`] decides when each packet arrives, and [`tcp`] and [`udp`] carry it, on a thread that
//! does nothing else and ends with the [`Shaper`].

mod line;
mod owners;
mod routes;
mod tcp;
mod udp;

use std::cell::{Cell, RefCell};
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::JoinSet;

use self::routes::Routes;
use crate::{Link, MAX_NODES};

pub(crate) use self::routes::Sockets;

/// Nodes are numbered as their links were given.
pub(crate) struct Shaper {
    fronts: RefCell<Vec<Front>>,
    routes: Arc<Routes>,
    moves: Cell<u16>,
    thread: Thread,
}

/// Dropping it closes its sockets and its connections.
struct Front {
    tcp: SocketAddr,
    udp: SocketAddr,
    _forwarders: JoinSet<()>,
}

struct Thread {
    handle: Handle,
    runtime: Option<Runtime>,
}

impl Drop for Thread {
    fn drop(&mut self) {
        // A runtime may not be waited for from within another.
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

impl Shaper {
    pub(crate) fn start() -> io::Result<Self> {
        // Each connection of the whole network takes two file descriptors here, so raise the limit. A failure
        // is ignored, since a small network fits any limit.
        let files = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
        let mut builder = Builder::new_multi_thread();
        builder.worker_threads(1).max_blocking_threads(4).thread_name("shaper").enable_all();
        let runtime = builder.build()?;
        let thread = Thread { handle: runtime.handle().clone(), runtime: Some(runtime) };
        let routes = Arc::new(Routes::new(std::iter::repeat_n(Link::default(), MAX_NODES)));
        Ok(Self { fronts: RefCell::default(), routes, moves: Cell::new(0), thread })
    }

    /// Opens a front for the next node, with nothing behind it yet.
    pub(crate) fn add(&self, link: Link) -> io::Result<()> {
        let node = self.fronts.borrow().len();
        let front = self.open(node, Ipv4Addr::LOCALHOST, [0, 0])?;
        self.fronts.borrow_mut().push(front);
        self.set_link(node, link);
        Ok(())
    }

    fn open(&self, node: usize, ip: Ipv4Addr, ports: [u16; 2]) -> io::Result<Front> {
        let _on_its_thread = self.thread.handle.enter();
        let (listener, socket) =
            (tcp::listen((ip, ports[0]).into())?, udp::bind((ip, ports[1]).into())?);
        let (tcp, udp, mut forwarders) =
            (listener.local_addr()?, socket.local_addr()?, JoinSet::new());
        forwarders.spawn(tcp::serve(listener, self.routes.clone(), node));
        forwarders.spawn(udp::serve(socket, self.routes.clone(), node));
        Ok(Front { tcp, udp, _forwarders: forwarders })
    }

    /// The front's TCP and UDP addresses, which share one IP address.
    pub(crate) fn front(&self, node: usize) -> [SocketAddr; 2] {
        let front = &self.fronts.borrow()[node];
        [front.tcp, front.udp]
    }

    /// Takes the front to an IP address it has not had, and breaks all of the node's connections.
    pub(crate) fn move_front(&self, node: usize) -> io::Result<()> {
        let [high, low] = self.moves.replace(self.moves.get().wrapping_add(1)).to_be_bytes();
        let ip = Ipv4Addr::new(127, high.saturating_add(1), low, 1);
        let front = self.open(node, ip, self.front(node).map(|at| at.port()))?;
        self.fronts.borrow_mut()[node] = front;
        self.routes.sites[node].disconnect.send_replace(());
        Ok(())
    }

    pub(crate) fn set_link(&self, node: usize, link: Link) {
        let site = &self.routes.sites[node];
        site.up.set(link);
        site.down.set(link);
    }

    /// Says where the node itself listens. With `None` it is starting, and callers wait.
    pub(crate) fn set_behind(&self, node: usize, sockets: Option<Sockets>) {
        let site = &self.routes.sites[node];
        site.behind.send_replace(sockets);
        if sockets.is_none() {
            site.disconnect.send_replace(());
        }
    }

    /// Runs `spawn`, which gives a process id, and puts that process's connections on the node's link.
    pub(crate) fn adopt<T>(&self, node: usize, spawn: impl FnOnce() -> (Option<u32>, T)) -> T {
        self.routes.owners.adopt(node, spawn)
    }

    /// Waits until the node's link has brought it this many more bytes.
    pub(crate) async fn delivered(&self, node: usize, bytes: u64) {
        let mut delivered = self.routes.sites[node].down.delivered.subscribe();
        let goal = delivered.borrow().saturating_add(bytes);
        // It cannot fail while `self` holds the sender.
        let _ = delivered.wait_for(|bytes| *bytes >= goal).await;
    }
}
