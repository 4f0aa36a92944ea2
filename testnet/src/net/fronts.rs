//! Where a node is dialled: at its own sockets, or at a front of the [`Shaper`] and perhaps by name.

use std::fs;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use olbsq_node::Multiaddr;

use super::{NodeId, Ready, Testnet, Transport};
use crate::error::Mismatch;
use crate::shaper::{Shaper, Sockets};
use crate::{Error, Link};

impl Testnet {
    /// Where `caller` dials `node`. A build that knows no hosts file gets no name.
    pub(crate) fn address(&self, node: NodeId, caller: Option<NodeId>) -> Result<String, Error> {
        let by_name = caller.is_some_and(|caller| self.has_flag(caller, "--hosts"));
        let address = match self.front_addresses(node, by_name).first() {
            Some(front) => Some(format!("{front}/p2p/{}", self.peer_id(node)?)),
            None => {
                self.read(|journal| journal.nodes[node].ready.as_ref()?.direct_addresses().next())
            }
        };
        address.ok_or_else(|| self.blame(node, Mismatch::new("an address to dial", "it has none")))
    }

    /// TCP first. A testnet without links and names has none.
    pub(super) fn front_addresses(&self, node: NodeId, by_name: bool) -> Vec<String> {
        let (Some(shaper), spec) = (&self.shaper, &self.node(node).spec) else {
            return Vec::new();
        };
        let [tcp, udp] = shaper.front(node);
        let host = match spec.host.as_ref().filter(|_| by_name) {
            Some(name) => format!("/dns4/{name}"),
            None => format!("/ip4/{}", tcp.ip()),
        };
        let (tcp, quic) =
            (format!("{host}/tcp/{}", tcp.port()), format!("{host}/udp/{}/quic-v1", udp.port()));
        match spec.transport {
            Some(Transport::Tcp) => vec![tcp],
            Some(Transport::Quic) => vec![quic],
            None => vec![tcp, quic],
        }
    }

    /// Those of its addresses that do not lead past its link.
    pub(crate) fn public_addresses(&self, node: NodeId, ready: &Ready) -> Vec<Multiaddr> {
        let is_public = |address: &&Multiaddr| self.socket_behind_front(node, address).is_none();
        ready.addresses.iter().filter(is_public).cloned().collect()
    }

    /// Lets the front pass callers on to the sockets that the node has opened.
    pub(super) fn connect_front(&self, node: NodeId, ready: &Ready) {
        let Some(shaper) = &self.shaper else { return };
        let behind = |wanted| {
            let mut all = ready.addresses.iter().flat_map(|at| self.socket_behind_front(node, at));
            all.find(|(transport, _)| *transport == wanted).map(|(_, socket)| socket)
        };
        let (tcp, udp) = (behind(Transport::Tcp), behind(Transport::Quic));
        shaper.set_behind(node, Some(Sockets { tcp, udp }));
    }

    /// The ports of a node that has ended are anyone's, so its front must not lead there.
    pub(super) fn close_front(&self, node: NodeId) {
        self.shaper.iter().for_each(|shaper| shaper.set_behind(node, Some(Sockets::default())));
    }

    fn socket_behind_front(&self, node: NodeId, at: &Multiaddr) -> Option<(Transport, SocketAddr)> {
        let ([tcp, udp], text) = (self.shaper.as_ref()?.front(node), at.to_string());
        let (transport, front, ip, port) = match text.split('/').collect::<Vec<_>>()[..] {
            ["", "ip4", ip, "tcp", port, "p2p", _] => (Transport::Tcp, tcp, ip, port),
            ["", "ip4", ip, "udp", port, "quic-v1", "p2p", _] => (Transport::Quic, udp, ip, port),
            _ => return None,
        };
        let socket = SocketAddr::new(ip.parse::<IpAddr>().ok()?, port.parse().ok()?);
        // A front keeps its ports when it moves.
        (socket.port() != front.port()).then_some((transport, socket))
    }

    fn shaper(&self) -> Result<&Shaper, Error> {
        self.shaper.as_ref().ok_or_else(|| Error::Input("this testnet has no links".into()))
    }

    pub(crate) fn set_link(&self, node: NodeId, link: Link) -> Result<(), Error> {
        self.shaper()?.set_link(node, link);
        self.node(node).link.set(Some(link));
        Ok(())
    }

    /// Waits until the node's link has brought it this many more bytes.
    pub(crate) async fn delivered(&self, node: NodeId, bytes: u64) -> Result<(), Error> {
        self.shaper()?.delivered(node, bytes).await;
        Ok(())
    }

    /// Gives the node another IP address under the same name.
    pub(crate) fn move_host(&self, node: NodeId) -> Result<(), Error> {
        let action = format!("move {} to another loopback address", self.name(node));
        self.shaper()?.move_front(node).map_err(Error::system(action))?;
        self.write_hosts()
    }

    /// Runs `spawn`, which gives a process id, and has that process's calls cross the node's link.
    pub(super) fn on_link_of<T>(
        &self,
        node: NodeId,
        spawn: impl FnOnce() -> (Option<u32>, T),
    ) -> T {
        match self.shaper.as_ref().filter(|_| self.node(node).spec.needs_front()) {
            Some(shaper) => shaper.adopt(node, spawn),
            None => spawn().1,
        }
    }

    /// `None` if no node has a name.
    pub(super) fn hosts_file(&self) -> Option<PathBuf> {
        let has_names = self.ids().any(|node| self.spec(node).host.is_some());
        // No home can be called this, for a node's name has no dot.
        has_names.then(|| self.folder().join("hosts.txt"))
    }

    /// Lists the nodes that have been started. A reader sees the old list or the new one, whole.
    pub(super) fn write_hosts(&self) -> Result<(), Error> {
        let (Some(file), Some(shaper)) = (self.hosts_file(), &self.shaper) else { return Ok(()) };
        let line = |node: NodeId| {
            let name = self.node(node).spec.host.as_ref()?;
            self.node(node)
                .was_started
                .get()
                .then(|| format!("{} {name}\n", shaper.front(node)[0].ip()))
        };
        let draft = file.with_extension("new");
        fs::write(&draft, String::from_iter(self.ids().filter_map(line)))
            .and_then(|()| fs::rename(draft, file))
            .map_err(Error::system("write the hosts file"))
    }
}
