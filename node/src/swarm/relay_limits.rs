//! How much of a relay everyone may use, and how much one address may.

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use libp2p::{Multiaddr, PeerId, relay};
use olbsq_client::lock::lock;
use olbsq_client::net::Origin;

use super::relay_pacing::{Circuits, PacedRelay};
use crate::rate_limiter::RateLimiter;
use crate::{NodeConfig, UserConfig};

const MAX_CIRCUITS: usize = 256;
/// An address may open this many circuits at once, and as many again in each period. A crowd's first
/// queries take three each: for the adverts, the download and the transfer.
const BURST: u64 = 256;
const BURST_PERIOD: Duration = Duration::from_millis(100 * BURST);
const HOUR: Duration = Duration::from_secs(3600);

pub(super) fn relay_server(id: PeerId, node: &NodeConfig) -> PacedRelay {
    let mut config = relay::Config {
        max_circuits: MAX_CIRCUITS,
        // libp2p counts a circuit against its destination too, and a provider has one for each relayed user.
        max_circuits_per_peer: MAX_CIRCUITS,
        max_circuit_duration: HOUR,
        max_circuit_bytes: 2 * UserConfig::DEFAULT_MAX_DOWNLOAD,
        circuit_src_rate_limiters: Vec::new(),
        reservation_rate_limiters: Vec::new(),
        ..relay::Config::default()
    };
    let circuits = Circuits::default();
    if node.max_connections_per_ip.is_some() {
        config
            .circuit_src_rate_limiters
            .extend([half_of(circuits.clone()), rate(BURST, BURST_PERIOD)]);
        let reservations = const { NonZeroU32::new(120).unwrap() };
        config = config.reservation_rate_per_ip(reservations, Duration::from_secs(10));
    }
    // The quota comes last, so that a circuit which another limit refuses is not counted against it.
    config.circuit_src_rate_limiters.extend(node.circuit_quota.map(|quota| rate(quota, HOUR)));
    let mut relay = relay::Behaviour::new(id, config);
    relay.set_status(Some(relay::Status::Enable));
    PacedRelay::new(relay, circuits)
}

/// Limits new circuits by origin. libp2p's own limiter goes by IP address, so an IPv6 subscriber would get a
/// bucket for each address of her /64.
fn rate(circuits: u64, period: Duration) -> Box<dyn relay::RateLimiter> {
    let mut opened = RateLimiter::new(circuits, period);
    Box::new(move |_: PeerId, from: &Multiaddr, now: Instant| opened.take(Origin::of(from), 1, now))
}

fn half_of(circuits: Circuits) -> Box<dyn relay::RateLimiter> {
    Box::new(move |_: PeerId, from: &Multiaddr, _: Instant| {
        let origin = Origin::of(from);
        lock(&circuits).values().filter(|open| open.origin == origin).count() < MAX_CIRCUITS / 2
    })
}
