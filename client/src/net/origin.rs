//! Whom a connection counts against, since peer ids are free.

use std::net::{IpAddr, Ipv6Addr};

use libp2p::Multiaddr;

use super::shape::{ip_of, is_circuit};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// An IPv4 address, or an IPv6 /64, which one subscriber has whole.
    Ip(IpAddr),
    /// Everyone behind the relay at this address.
    Relay(IpAddr),
}

impl Origin {
    /// Of the remote address, or of the circuit's for a relayed connection.
    pub fn of(address: &Multiaddr) -> Self {
        let ip = match ip_of(address).unwrap_or(Ipv6Addr::UNSPECIFIED.into()) {
            IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
            ip => ip,
        };
        if is_circuit(address) { Self::Relay(ip) } else { Self::Ip(ip) }
    }

    pub fn is_relay(self) -> bool {
        matches!(self, Self::Relay(_))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ipv6_counts_by_its_64_and_mapped_ipv4_as_itself() {
        let of = |text: &str| Origin::of(&text.parse().unwrap());
        assert_eq!(of("/ip6/2001:db8:0:1::1/tcp/1"), of("/ip6/2001:db8:0:1:ffff::2/tcp/2"));
        assert_ne!(of("/ip6/2001:db8:0:1::1/tcp/1"), of("/ip6/2001:db8:0:2::1/tcp/1"));
        assert_eq!(of("/ip6/::ffff:192.0.2.1/tcp/1"), of("/ip4/192.0.2.1/udp/1/quic-v1"));
        assert_ne!(of("/ip4/192.0.2.1/tcp/1"), of("/ip4/192.0.2.2/tcp/1"));
        assert!(of("/ip4/192.0.2.1/tcp/1/p2p-circuit").is_relay());
    }
}
