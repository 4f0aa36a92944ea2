//! The multiaddrs that a node understands. Whatever judges an address reads it here.
//!
//! libp2p's transports take the IP and port from an address's end and ignore what stands before, so
//! an address of any other shape could be judged as one place and dialled as another.

use std::net::IpAddr;

use libp2p::Multiaddr;
use libp2p::multiaddr::Protocol;

/// A host, a TCP or QUIC port, and at most one circuit.
pub(super) struct Shape {
    /// `None` for a host name.
    ip: Option<IpAddr>,
}

impl Shape {
    pub(super) fn of(address: &Multiaddr) -> Option<Self> {
        use Protocol::{Dns, Dns4, Dns6, Ip4, Ip6, P2p, P2pCircuit, QuicV1, Tcp, Udp};
        let parts: Vec<Protocol> = address.iter().collect();
        let (ip, rest) = match &parts[..] {
            [Ip4(ip), rest @ ..] => (Some(IpAddr::V4(*ip)), rest),
            [Ip6(ip), rest @ ..] => (Some(ip.to_canonical()), rest),
            [Dns(_) | Dns4(_) | Dns6(_), rest @ ..] => (None, rest),
            _ => return None,
        };
        let ([Tcp(_), rest @ ..] | [Udp(_), QuicV1, rest @ ..]) = rest else { return None };
        let ([P2p(_), rest @ ..] | rest) = rest;
        matches!(rest, [] | [P2pCircuit] | [P2pCircuit, P2p(_)]).then_some(Self { ip })
    }
}

/// Where a socket to it would go; `None` for a host name or an unknown shape.
pub fn ip_of(address: &Multiaddr) -> Option<IpAddr> {
    Shape::of(address)?.ip
}

pub fn is_circuit(address: &Multiaddr) -> bool {
    address.iter().any(|part| part == Protocol::P2pCircuit)
}

pub fn is_quic(address: &Multiaddr) -> bool {
    address.iter().any(|part| part == Protocol::QuicV1)
}
