//! Settings, with their defaults. `docs/limits.md` explains them.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use libp2p::{Multiaddr, PeerId};

use crate::{Address, LedgerConfig, Misbehaviour, UserConfig, WebOrigin};

/// How a long-running node behaves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NodeConfig {
    /// Its peers, its relay and how its own user asks.
    pub user: UserConfig,
    /// Where to listen; if empty, a free TCP port and a free QUIC port on loopback.
    pub listen: Vec<Address>,
    /// Addresses to advertise in place of those it listens on, for a node behind a forwarded port.
    pub announce: Vec<Address>,
    /// Where to serve the local API; it must be a loopback address.
    pub api: Option<SocketAddr>,
    /// Web pages that may use the API, and so read its answers and spend the node's quota.
    pub api_origins: Vec<WebOrigin>,
    /// Names or ids of providers whose files it holds and serves.
    pub mirrors: Vec<String>,
    /// Whether it offers circuits to others.
    pub relay_server: bool,
    /// As a relay, the circuits an hour for each IP address; `None` for no limit.
    pub circuit_quota: Option<u64>,
    /// Cells of a grid an hour for each IP address; `None` for no limit.
    pub quota: Option<u64>,
    /// The same for the regions of a nearest publication, of which a transfer takes one.
    pub nearest_quota: Option<u64>,
    /// Cells an hour for all who come through its relay together, each circuit then carrying one
    /// query. `None` counts them as one address, and `u64::MAX` sets no limit.
    pub relay_quota: Option<u64>,
    /// A TOML file of members. With one, it answers nobody else, and the quotas above do not apply.
    pub members: Option<PathBuf>,
    /// Where it counts together with the provider's other replicas; `None` to count for itself.
    pub ledger: Option<LedgerConfig>,
    /// The name or id of the provider whose epochs it follows and answers for.
    pub replica_of: Option<String>,
    /// The nodes to which it hands the secret of each epoch that it answers for.
    pub replicas: Vec<PeerId>,
    /// Incoming connections in all.
    pub max_connections: NonZeroUsize,
    /// Incoming connections from one IP address, and as many again that gossip. `None` says that many
    /// peers share an address, so penalties also fall on the connection and not on the address.
    pub max_connections_per_ip: Option<NonZeroUsize>,
    /// Users who are sent files at once; the others are told to wait their turn.
    pub max_downloads: NonZeroUsize,
    /// Threads that answer queries.
    pub workers: NonZeroUsize,
    /// How long it serves the former epoch after a new one arrives.
    pub grace: Duration,
    /// How long its adverts last; it renews them after a third of that.
    pub advert_lifetime: Duration,
    /// For network tests: how it cheats.
    #[doc(hidden)]
    pub misbehaviour: Option<Misbehaviour>,
}

impl NodeConfig {
    /// Whether there is anything to count.
    pub(crate) fn has_limits(&self) -> bool {
        let limits_relayed = self.relay_quota.is_some_and(|cells| cells < u64::MAX);
        self.members.is_some()
            || self.quota.is_some()
            || self.nearest_quota.is_some()
            || limits_relayed
    }

    pub(crate) fn default_listen() -> Vec<Multiaddr> {
        let addresses = ["/ip4/127.0.0.1/tcp/0", "/ip4/127.0.0.1/udp/0/quic-v1"];
        addresses.into_iter().flat_map(str::parse).collect()
    }
}

impl Default for NodeConfig {
    fn default() -> Self {
        Self {
            user: UserConfig::default(),
            listen: Vec::new(),
            announce: Vec::new(),
            api: None,
            api_origins: Vec::new(),
            mirrors: Vec::new(),
            relay_server: false,
            circuit_quota: None,
            quota: Some(100_000),
            nearest_quota: Some(600),
            relay_quota: None,
            members: None,
            ledger: None,
            replica_of: None,
            replicas: Vec::new(),
            max_connections: const { NonZeroUsize::new(512).unwrap() },
            max_connections_per_ip: NonZeroUsize::new(64),
            max_downloads: const { NonZeroUsize::new(32).unwrap() },
            workers: std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN),
            grace: Duration::from_secs(120),
            advert_lifetime: Duration::from_secs(300),
            misbehaviour: None,
        }
    }
}
