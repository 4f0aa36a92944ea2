//! Opens [`Connection`]s, directly or through a relay, at whichever address answers first.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use libp2p::identity::Keypair;
use libp2p::{Multiaddr, PeerId};
use tokio::sync::watch;

use super::address::{Address, circuit, describe, first_hop, peer_of, with_peer};
use super::circuit::RelayConnection;
use super::connection::{Connection, Parts};
use super::dial_filter::{DialFilter, Scope};
use super::shape::{ip_of, is_circuit, is_quic};
use super::traffic::TrafficCounter;
use crate::Error;
use crate::lock::lock;
use crate::platform::{Activity, Connected, Dial, Platform};
use crate::trace::{Tap, Tracer};

/// A dial and a silence may last as long as the user's timeout, within these bounds.
const SHORTEST_DIAL: Duration = Duration::from_secs(4);
const SHORTEST_SILENCE: Duration = Duration::from_secs(8);
const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// A closed UDP port gives no error. So once a host has refused TCP, its QUIC address gets only this long
/// plus a few round trips.
const QUIC_AFTER_REFUSAL: Duration = Duration::from_millis(600);
const NO_ANSWER: &str = "it did not answer in time";
/// The head start of each address over the next.
const STAGGER: Duration = Duration::from_millis(300);

/// A node to connect to.
#[derive(Clone, Debug)]
pub struct Target {
    /// `None` accepts whoever answers.
    pub peer: Option<PeerId>,
    pub addresses: Vec<Multiaddr>,
}

#[derive(Clone)]
pub struct Dialer {
    pub platform: Arc<dyn Platform>,
    pub filter: DialFilter,
    tracer: Option<Tracer>,
    pub relay: Option<Address>,
    /// Peers that a network test has cut this node off from.
    pub cut: watch::Sender<HashSet<PeerId>>,
    /// Who answered for each peer that she named, and where; its adverts may not say.
    named: Arc<Mutex<HashMap<Multiaddr, (PeerId, Multiaddr)>>>,
    timeout: Duration,
}

impl Dialer {
    pub(crate) fn new(
        platform: Arc<dyn Platform>,
        relay: Option<Address>,
        timeout: Duration,
        tracer: Option<Tracer>,
    ) -> Self {
        Self {
            platform,
            filter: DialFilter::new(relay.is_some()),
            relay,
            tracer,
            cut: watch::Sender::default(),
            named: Arc::default(),
            timeout: timeout.min(LONGEST_WAIT),
        }
    }

    /// The same, but it dials whatever `filter` permits, and a relay only where an advert names one.
    pub fn direct(&self, filter: DialFilter) -> Self {
        Self { filter, relay: None, ..self.clone() }
    }

    /// Never empty. Only addresses that the operator typed are ever looked up.
    pub async fn resolve(&self, typed: &Address) -> Result<Vec<Multiaddr>, Error> {
        let found = self.platform.resolve(typed.multiaddr()).await;
        found.map_err(|cause| Error::unreachable(typed, cause))
    }

    /// `None` unless messages are traced. `own` gives the id under which `peer` knows this side.
    pub fn tap(&self, own: impl FnOnce() -> PeerId, peer: PeerId, relayed: bool) -> Option<Tap> {
        self.tracer.as_ref().map(|tracer| tracer.tap(&self.platform, own(), peer, relayed))
    }

    pub fn note_named(&self, typed: &Address, peer: PeerId, reached_at: &Multiaddr) {
        self.filter.note_peer(reached_at);
        lock(&self.named).insert(typed.multiaddr().clone(), (peer, reached_at.clone()));
    }

    pub fn is_named(&self, peer: PeerId) -> bool {
        lock(&self.named).values().any(|(named, _)| *named == peer)
    }

    /// With a relay, `target` is reached by its peer id alone and no other way; without a peer id it
    /// is the relay itself. A relay on the way never meets `identity`.
    pub async fn connect(
        &self,
        identity: &Keypair,
        target: &Target,
        traffic: &TrafficCounter,
    ) -> Result<Connection, Error> {
        let (label, attempts) = match &self.relay {
            Some(relay) => {
                let addresses = self.resolve(relay).await?;
                addresses.iter().for_each(|address| self.filter.allow(address));
                let via = |peer| format!("{peer} through the relay {relay}");
                (target.peer.map_or_else(|| relay.to_string(), via), addresses)
            }
            None => (label(target), self.direct_attempts(target)),
        };
        let connect = |address| self.connect_at(identity, address, target.peer, traffic);
        let race = self.platform.timeout(self.dial_limit(), self.race(attempts, connect)).await;
        race.unwrap_or_else(|| Err(NO_ANSWER.into()))
            .map_err(|cause| Error::unreachable(label, cause))
    }

    fn dial_limit(&self) -> Duration {
        self.timeout.max(SHORTEST_DIAL)
    }

    /// Starts the addresses one after another, and takes the first that connects.
    async fn race<F: Future<Output = Result<Connection, String>>>(
        &self,
        addresses: Vec<Multiaddr>,
        connect: impl Fn(Multiaddr) -> F,
    ) -> Result<Connection, String> {
        let (mut addresses, mut pending) = (addresses.into_iter(), FuturesUnordered::new());
        let (mut refusals, mut failures) = (HashMap::new(), Vec::new());
        loop {
            pending.extend(addresses.next().map(|address| {
                let (host, began) = (ip_of(&address), self.platform.now());
                let limit = match refusals.get(&host) {
                    Some(took) if is_quic(&address) => QUIC_AFTER_REFUSAL + 3 * *took,
                    _ => self.dial_limit(),
                };
                let connecting = self.platform.timeout(limit, Box::pin(connect(address.clone())));
                async move {
                    let outcome = connecting.await.unwrap_or_else(|| Err(NO_ANSWER.into()));
                    (address, self.platform.now() - began, outcome)
                }
            }));
            tokio::select! {
                biased;
                outcome = pending.next() => match outcome {
                    Some((_, _, Ok(connection))) => return Ok(connection),
                    Some((address, took, Err(cause))) => {
                        refusals.insert(ip_of(&address), took);
                        failures.push((is_circuit(&address), cause));
                    }
                    None => break,
                },
                () = self.platform.sleep(STAGGER) => {}
            }
        }
        // Reports a failure at the node's own address rather than at its relay, and a refusal rather than silence.
        let telling =
            failures.into_iter().min_by_key(|(relayed, cause)| (*relayed, cause == NO_ANSWER));
        Err(match telling {
            Some((true, cause)) => format!("at its relay: {cause}"),
            Some((false, cause)) => cause,
            None => "it has no address that this node may dial".into(),
        })
    }

    /// Where she has reached it before; then the nearest address, TCP before QUIC, and circuits last.
    fn direct_attempts(&self, target: &Target) -> Vec<Multiaddr> {
        let mut advertised = target.addresses.clone();
        advertised
            .sort_by_key(|address| (is_circuit(address), Scope::of(address), is_quic(address)));
        let named = lock(&self.named);
        let reached =
            named.values().filter(|(peer, _)| Some(*peer) == target.peer).map(|(_, at)| at);
        let mut attempts: Vec<Multiaddr> = Vec::new();
        for address in reached.chain(&advertised) {
            let is_permitted = ip_of(address).is_some() && self.filter.permits(&first_hop(address));
            let address = target.peer.map_or(address.clone(), |peer| with_peer(address, peer));
            if is_permitted && !attempts.contains(&address) {
                attempts.push(address);
            }
        }
        attempts
    }

    async fn connect_at(
        &self,
        identity: &Keypair,
        address: Multiaddr,
        wanted: Option<PeerId>,
        traffic: &TrafficCounter,
    ) -> Result<Connection, String> {
        let (hop, activity) = (first_hop(&address), Activity::new(self.platform.clone()));
        let is_to_relay = self.relay.is_some() || is_circuit(&address);
        let outer = if is_to_relay { Keypair::generate_ed25519() } else { identity.clone() };
        peer_of(&hop).map_or(Ok(()), |peer| self.admit(peer, None))?;
        if !self.filter.permits(&hop) {
            return Err("this node may not dial that address".into());
        }
        let time_limit = self.dial_limit();
        let dial = Dial { address: &hop, identity: &outer, activity: activity.clone(), time_limit };
        let Connected { peer, muxer, driver } = self.platform.connect(dial).await?;
        // Declared after the driver, so that it goes first if the rest fails or is cancelled.
        let mut secured = (peer, muxer);
        self.admit(secured.0, peer_of(&hop))?;

        let (mut address, mut to_relay) = (with_peer(&hop, secured.0), None);
        if let Some(wanted) = wanted.filter(|wanted| is_to_relay && *wanted != secured.0) {
            self.admit(wanted, None)?;
            address = with_peer(&circuit(&hop, secured.0), wanted);
            let opened =
                RelayConnection::open(secured, &address, identity, activity.clone()).await?;
            (to_relay, secured) = (Some(opened.0), opened.1);
            self.admit(secured.0, Some(wanted))?;
        }
        let (peer, muxer) = secured;
        Ok(Connection {
            tap: self.tap(|| identity.public().to_peer_id(), peer, is_circuit(&address)),
            peer,
            address,
            parts: Mutex::new(Parts { muxer, has_failed: false, to_relay, _driver: driver }),
            platform: self.platform.clone(),
            activity,
            silence: self.timeout.max(SHORTEST_SILENCE),
            traffic: traffic.clone(),
            received: 0.into(),
        })
    }

    fn admit(&self, peer: PeerId, expected: Option<PeerId>) -> Result<(), String> {
        if expected.is_some_and(|expected| expected != peer) {
            Err(format!("another node, {peer}, is at that address"))
        } else if self.cut.borrow().contains(&peer) {
            Err("the link to it is cut".into())
        } else {
            Ok(())
        }
    }
}

fn label(target: &Target) -> String {
    let addresses: Vec<String> = target.addresses.iter().take(3).map(describe).collect();
    // A multiaddr from an advert may carry any text.
    let addresses = addresses.join(", ").escape_debug().to_string();
    match target.peer {
        Some(peer) if addresses.is_empty() => peer.to_string(),
        _ => addresses,
    }
}
