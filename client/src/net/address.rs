//! Addresses as people type them, and the peer ids in a multiaddr.

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;

use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, PeerId};

use super::shape::{Shape, ip_of};
use crate::Error;

/// A TCP or QUIC multiaddr, or `HOST:PORT` for TCP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address(Multiaddr);

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let address = if text.starts_with('/') { text.parse().ok() } else { host_and_port(text) };
        address.filter(|address| Shape::of(address).is_some()).map(Self).ok_or_else(|| {
            Error::Invalid(format!(
                "{text:?} is not an address; write HOST:PORT, /ip4/IP/tcp/PORT or \
                 /ip4/IP/udp/PORT/quic-v1, either of the last two with or without /p2p/ID"
            ))
        })
    }
}

impl From<Multiaddr> for Address {
    fn from(address: Multiaddr) -> Self {
        Self(address)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.iter().collect::<Vec<_>>()[..] {
            [Protocol::Dns(host), Protocol::Tcp(port)] => write!(f, "{host}:{port}"),
            _ => self.0.fmt(f),
        }
    }
}

impl Address {
    /// The peer id that it ends in, if any.
    pub fn peer(&self) -> Option<PeerId> {
        peer_of(&self.0)
    }

    pub(super) fn multiaddr(&self) -> &Multiaddr {
        &self.0
    }
}

fn host_and_port(text: &str) -> Option<Multiaddr> {
    if let Ok(socket) = text.parse::<SocketAddr>() {
        return Some(Multiaddr::from(socket.ip()).with(Protocol::Tcp(socket.port())));
    }
    let (host, port) = text.rsplit_once(':')?;
    let is_name = host.contains(|c: char| c.is_ascii_alphabetic())
        && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
    let address =
        Multiaddr::from(Protocol::Dns(host.into())).with(Protocol::Tcp(port.parse().ok()?));
    is_name.then_some(address)
}

/// The multiaddr, and for plain TCP also the `HOST:PORT` that may have been typed for it.
pub fn describe(address: &Multiaddr) -> String {
    match (ip_of(address), &address.iter().skip(1).collect::<Vec<_>>()[..]) {
        (Some(ip), [Protocol::Tcp(port)]) => format!("{} ({address})", SocketAddr::new(ip, *port)),
        _ => address.to_string(),
    }
}

pub(crate) fn peer_of(address: &Multiaddr) -> Option<PeerId> {
    match address.iter().last()? {
        Protocol::P2p(peer) => Some(peer),
        _ => None,
    }
}

pub fn without_peer(address: &Multiaddr) -> Multiaddr {
    let mut address = address.clone();
    if peer_of(&address).is_some() {
        address.pop();
    }
    address
}

pub fn with_peer(address: &Multiaddr, peer: PeerId) -> Multiaddr {
    without_peer(address).with(Protocol::P2p(peer))
}

/// The address at which a relay's circuits are reserved and dialled.
pub fn circuit(relay_address: &Multiaddr, relay: PeerId) -> Multiaddr {
    with_peer(relay_address, relay).with(Protocol::P2pCircuit)
}

/// The part before any circuit, which is where the socket goes.
pub fn first_hop(address: &Multiaddr) -> Multiaddr {
    address.iter().take_while(|part| *part != Protocol::P2pCircuit).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn host_and_port_mean_tcp_and_nonsense_is_refused() {
        let parsed = |text: &str| text.parse::<Address>().map(|address| address.to_string()).ok();
        assert_eq!(parsed("127.0.0.1:4001").unwrap(), "/ip4/127.0.0.1/tcp/4001");
        assert_eq!(parsed("[::1]:4001").unwrap(), "/ip6/::1/tcp/4001");
        assert_eq!(parsed("localhost:1").unwrap(), "localhost:1");
        assert!(parsed("/ip4/127.0.0.1/udp/1/quic-v1").is_some());
        for text in [
            "",
            "host",
            "host:x",
            "1.2.3:4",
            "http://a:1",
            "/ip4/127.0.0.1",
            "/ip4/127.0.0.1/udp/1",
        ] {
            assert_eq!(parsed(text), None, "{text}");
        }
    }
}
