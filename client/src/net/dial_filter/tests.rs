//! The filter's verdicts alone. Nothing here is dialled.

use libp2p::PeerId;

use super::*;
use crate::net::Origin;

fn at(ip: &str) -> Multiaddr {
    Multiaddr::from(ip.parse::<IpAddr>().unwrap()).with(libp2p::multiaddr::Protocol::Tcp(1))
}

fn parsed(text: &str) -> Multiaddr {
    text.replace("ID", &PeerId::random().to_string()).parse().unwrap()
}

#[test]
fn nothing_nearer_than_the_nearest_peer_is_permitted() {
    let filter = DialFilter::new(false);
    let public = ["192.0.2.9", "2001:db8::1", "64:ff9b::192.0.2.9"];
    let private = ["10.0.0.1", "fd00::1", "fec0::1", "64:ff9b::10.0.0.1", "2002:a00:1::1"];
    let loopback = ["127.0.0.1", "::1", "::ffff:127.0.0.1"];
    let special = [
        "169.254.0.1",
        "0.0.0.0",
        "::",
        "::127.0.0.1",
        "64:ff9b::127.0.0.1",
        "fe80::1",
        "224.0.0.1",
    ];
    let all = [&public[..], &private, &loopback, &special].concat();
    let permitted = || Vec::from_iter(all.iter().copied().filter(|ip| filter.permits(&at(ip))));
    filter.note_peer(&at("192.0.2.1"));
    assert_eq!(permitted(), public);
    filter.note_peer(&at("192.168.1.2"));
    assert_eq!(permitted(), [&public[..], &private].concat());
    filter.note_peer(&at("127.0.0.1"));
    assert_eq!(permitted(), [&public[..], &private, &loopback].concat());
}

#[test]
fn an_address_of_an_unknown_shape_is_neither_permitted_nor_believed() {
    let filter = DialFilter::new(false);
    let honest = Origin::of(&at("192.0.2.1"));
    for text in [
        "/ip4/192.0.2.1/ip4/127.0.0.1/tcp/1",
        "/ip4/192.0.2.1/tcp/1/ip4/10.0.0.1/tcp/1",
        "/ip4/192.0.2.1/tcp/1/p2p/ID/ip6/::1/tcp/1/p2p/ID",
        "/ip4/192.0.2.1/udp/1/quic-v1/ip4/127.0.0.1/udp/1/quic-v1",
        "/ip4/192.0.2.1/ip4/127.0.0.1/tcp/1/p2p/ID/p2p-circuit/p2p/ID",
        "/ip4/192.0.2.1/tcp/1/p2p/ID/p2p-circuit/ip4/127.0.0.1/tcp/1",
        "/ip4/192.0.2.1/tcp/1/p2p/ID/p2p-circuit/p2p/ID/p2p-circuit/p2p/ID",
        "/ip4/192.0.2.1/dns4/localhost/tcp/1",
        "/ip4/192.0.2.1/tcp/1/ws",
        "/ip4/192.0.2.1",
    ] {
        let address = parsed(text);
        filter.allow(&address);
        assert!(!filter.permits(&address), "{text}");
        assert_ne!(Origin::of(&address), honest, "{text}");
        assert!(
            text.replace("ID", &PeerId::random().to_string()).parse::<crate::Address>().is_err()
        );
    }
    assert!(!filter.permits(&parsed("/dns4/localhost/tcp/1")));
    for text in ["/ip4/192.0.2.1/tcp/1/p2p/ID", "/ip6/2001:db8::1/udp/1/quic-v1"] {
        assert!(filter.permits(&parsed(text)), "{text}");
    }
}

#[test]
fn neither_a_circuit_nor_a_name_that_was_only_looked_up_brings_anything_nearer() {
    let filter = DialFilter::new(false);
    let circuit = parsed("/ip4/192.0.2.1/tcp/1/p2p/ID/p2p-circuit/p2p/ID");
    assert!(!filter.permits(&circuit));
    filter.allow(&circuit);
    assert!(filter.permits(&circuit));

    filter.note_peer(&parsed("/ip4/127.0.0.1/tcp/1/p2p/ID/p2p-circuit"));
    filter.allow(&at("127.0.0.1"));
    assert!(filter.permits(&at("127.0.0.1")) && !filter.permits(&at("127.0.0.2")));
}

#[test]
fn a_relayed_user_is_permitted_the_relay_alone() {
    let filter = DialFilter::new(true);
    filter.allow(&at("127.0.0.1"));
    filter.note_peer(&at("127.0.0.1"));
    assert!(filter.permits(&at("127.0.0.1")));
    assert!(!filter.permits(&at("127.0.0.2")) && !filter.permits(&at("192.0.2.1")));
}

#[test]
fn a_load_is_permitted_nothing_beyond_loopback_even_if_it_was_typed() {
    let filter = DialFilter::new(false);
    filter.keep_to_loopback();
    filter.note_peer(&at("127.0.0.1"));
    filter.allow(&at("192.0.2.1"));
    assert!(filter.permits(&at("127.0.0.2")));
    assert!(!filter.permits(&at("192.0.2.1")) && !filter.permits(&at("10.0.0.1")));
}
