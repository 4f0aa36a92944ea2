//! Opens the node's listeners and learns their addresses.

use std::collections::HashSet;
use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use futures::StreamExt;
use libp2p::multiaddr::Protocol;
use libp2p::swarm::SwarmEvent;
use libp2p::{Multiaddr, Swarm};
use olbsq_client::net::ip_of;
use olbsq_client::platform::root_cause;

use super::behaviour::{Behaviour, BehaviourEvent};
use crate::Error;

const LISTEN_TIMEOUT: Duration = Duration::from_secs(10);
/// A listener on all interfaces reports them one by one, with no end mark.
const MORE_INTERFACES: Duration = Duration::from_millis(100);

/// Returns once every listener has an address, with the events that the actor has yet to see.
pub(super) async fn listen(
    swarm: &mut Swarm<Behaviour>,
    addresses: &[Multiaddr],
) -> Result<Vec<SwarmEvent<BehaviourEvent>>, Error> {
    let failed = |address: &Multiaddr, cause| Error::Listen { address: address.to_string(), cause };
    let mut silent = HashSet::new();
    for address in addresses {
        probe(address).map_err(|cause| failed(address, cause.to_string()))?;
        silent
            .insert(swarm.listen_on(address.clone()).map_err(|e| failed(address, root_cause(&e)))?);
    }
    let has_wildcard = addresses.iter().flat_map(ip_of).any(|ip| ip.is_unspecified());
    let mut events = Vec::new();
    while !silent.is_empty() || has_wildcard {
        let wait = if silent.is_empty() { MORE_INTERFACES } else { LISTEN_TIMEOUT };
        match tokio::time::timeout(wait, swarm.select_next_some()).await {
            Ok(event) => {
                let listener = match &event {
                    SwarmEvent::NewListenAddr { listener_id, .. } => Some(*listener_id),
                    _ => None,
                };
                events.push(event);
                match listener {
                    Some(listener) => _ = silent.remove(&listener),
                    None if silent.is_empty() => break,
                    None => {}
                }
            }
            Err(_) if silent.is_empty() => break,
            Err(_) => return Err(failed(&addresses[0], "no interface has such an address".into())),
        }
    }
    Ok(events)
}

/// libp2p sets `SO_REUSEPORT`, so it would silently share a TCP port that is in use.
fn probe(address: &Multiaddr) -> std::io::Result<()> {
    match (ip_of(address), address.iter().nth(1)) {
        (Some(ip), Some(Protocol::Tcp(port))) if port != 0 => {
            // libp2p's IPv6 listeners do not take the IPv4 port, but a plain bind to `::` would. So probe
            // `::1` instead.
            let ip = if ip.is_ipv6() && ip.is_unspecified() {
                std::net::Ipv6Addr::LOCALHOST.into()
            } else {
                ip
            };
            TcpListener::bind(SocketAddr::new(ip, port)).map(drop)
        }
        _ => Ok(()),
    }
}
