//! `olbsq node`.

mod ledger;
mod narration;
mod supervisor;

use std::io::Write;
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use clap::Args;
use olbsq_node::{Address, Event, Events, Home, Misbehaviour, NodeConfig, PeerId, WebOrigin};
use serde::Serialize;
use tokio::runtime::Builder;
use tokio::signal::unix::{SignalKind, signal};

use crate::arguments::{Asking, Network};
use crate::failure::Failure;
use crate::output;
use crate::values::{self, Limit};

/// How long the last events may take to be printed.
const LAST_WORDS: Duration = Duration::from_secs(1);

/// Run a node: it gossips, serves this home's publication, and asks for you through its local API
#[derive(Args)]
#[command(after_help = "\
Examples:
  olbsq node --listen /ip4/0.0.0.0/tcp/4001
  olbsq node --peer 127.0.0.1:4001 --api 127.0.0.1:8080")]
pub(crate) struct Node {
    /// Where to listen; may be repeated [default: free TCP and QUIC ports on loopback]
    #[arg(long, value_name = "MULTIADDR")]
    listen: Vec<Address>,
    /// An address to advertise in place of those it listens on, such as a forwarded port
    #[arg(long, value_name = "MULTIADDR")]
    announce: Vec<Address>,
    /// Serve the map and the local API here, on loopback only
    #[arg(long, value_name = "127.0.0.1:PORT", value_parser = values::api_address)]
    api: Option<SocketAddr>,
    /// Let web pages from this origin use the API, such as http://localhost:5173; may be repeated
    #[allow(rustdoc::bare_urls, reason = "it is the flag's help")]
    #[arg(long = "api-allow-origin", value_name = "ORIGIN", requires = "api")]
    api_origins: Vec<WebOrigin>,
    /// Hold and serve this provider's files, without its secret; may be repeated
    #[arg(long = "mirror", value_name = "PROVIDER")]
    mirrors: Vec<String>,
    /// Offer circuits, so that users can hide their addresses from providers
    #[arg(long)]
    relay_server: bool,
    /// As a relay, circuits an hour for each IP address, of which a transfer takes one [default: off]
    #[arg(long, value_name = "N/h|off", value_parser = values::quota, requires = "relay_server")]
    circuit_quota: Option<Limit<u64>>,
    /// Print events as JSON, one a line
    #[arg(long)]
    json: bool,
    /// For testnets: take `cut PEER` and `heal PEER` on stdin, and end with stdin or the parent
    #[arg(long, hide = true)]
    supervised: bool,
    /// For testnets: cheat in this way
    #[arg(long, value_name = "FAULT", hide = true, requires = "supervised")]
    misbehave: Option<Misbehaviour>,
    #[command(flatten)]
    network: Network,
    #[command(flatten)]
    serving: Serving,
    #[command(flatten)]
    replicas: Replicas,
    #[command(flatten)]
    ledger: ledger::Ledger,
    #[command(flatten)]
    asking: Asking,
}

#[derive(Args)]
#[command(next_help_heading = "As a provider")]
struct Serving {
    /// Cells an hour for each IP address [default: 100000/h; of a nearest publication, where a query takes one, 600/h]
    #[arg(long, value_name = "CELLS/h|off", value_parser = values::quota)]
    quota: Option<Limit<u64>>,
    /// Cells an hour for all who come through this node's --relay together [default: as for one address]
    #[arg(long, value_name = "CELLS/h|off", value_parser = values::quota, requires = "relay")]
    relay_quota: Option<Limit<u64>>,
    /// Answer only the members in this TOML file, each within her own daily quota
    #[arg(long, value_name = "FILE")]
    members: Option<PathBuf>,
    /// Incoming connections in all
    #[arg(long, value_name = "N", default_value_t = NodeConfig::default().max_connections)]
    max_connections: NonZeroUsize,
    /// Incoming connections from one IP address, and as many again that gossip
    #[arg(long, value_name = "N|off", default_value = "64", value_parser = values::connections)]
    max_connections_per_ip: Limit<NonZeroUsize>,
    /// Users who are sent files at once; the others wait their turn
    #[arg(long, value_name = "N", default_value_t = NodeConfig::default().max_downloads)]
    max_downloads: NonZeroUsize,
    /// Threads that answer queries, and as many again for private fetch [default: one for each core]
    #[arg(long, value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// How long to serve the former epoch after a new one
    #[arg(long, value_name = "TIME", default_value = "2min", value_parser = values::duration)]
    grace: Duration,
    /// How long an advert lasts; it is renewed after a third of that
    #[arg(long, value_name = "TIME", default_value = "5min", value_parser = values::duration)]
    advert_lifetime: Duration,
}

#[derive(Args)]
#[command(next_help_heading = "With replicas")]
struct Replicas {
    /// Follow this provider's epochs, with their secrets, and answer for it
    #[arg(long, value_name = "PROVIDER")]
    replica_of: Option<String>,
    /// Hand each epoch's secret to the node with this `olbsq id`, which can then read all the data; may be repeated
    #[arg(long, value_name = "PEER_ID")]
    allow_replica: Vec<PeerId>,
}

impl Node {
    pub(crate) fn run(self, home: Home) -> Result<(), Failure> {
        let (mut config, serving) = (NodeConfig::default(), self.serving);
        config.user = self.asking.config(self.network)?;
        (config.listen, config.announce, config.api) = (self.listen, self.announce, self.api);
        config.api_origins = self.api_origins;
        (config.mirrors, config.relay_server) = (self.mirrors, self.relay_server);
        if let Some(Limit(quota)) = serving.quota {
            (config.quota, config.nearest_quota) = (quota, quota);
        }
        config.relay_quota = serving.relay_quota.map(|Limit(cells)| cells.unwrap_or(u64::MAX));
        config.circuit_quota = self.circuit_quota.and_then(|Limit(circuits)| circuits);
        (config.members, config.ledger) = (serving.members, self.ledger.config()?);
        (config.replica_of, config.replicas) =
            (self.replicas.replica_of, self.replicas.allow_replica);
        (config.max_connections, config.max_connections_per_ip) =
            (serving.max_connections, serving.max_connections_per_ip.0);
        (config.grace, config.advert_lifetime) = (serving.grace, serving.advert_lifetime);
        (config.max_downloads, config.misbehaviour) = (serving.max_downloads, self.misbehave);
        config.workers = serving.workers.unwrap_or(config.workers);
        // The workers need the other half, and spare network threads only wake one another.
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let mut runtime = Builder::new_multi_thread();
        runtime.worker_threads(cores.div_ceil(2));
        crate::runtime::block_on(runtime, serve(home, config, self.json, self.supervised))
    }
}

async fn serve(
    home: Home,
    config: NodeConfig,
    as_json: bool,
    is_supervised: bool,
) -> Result<(), Failure> {
    let mut orders = is_supervised.then(supervisor::orders);
    let listen_for = |kind| signal(kind).map_err(Failure::other);
    let (mut interrupt, mut terminate) =
        (listen_for(SignalKind::interrupt())?, listen_for(SignalKind::terminate())?);
    let narrator = (!as_json).then(|| narration::Narrator::new(&home, &config));
    // Checking gigabytes of pages takes seconds.
    let (mut node, events) = tokio::select! {
        started = olbsq_node::Node::start(home, config) => started?,
        _ = interrupt.recv() => return Ok(()),
        _ = terminate.recv() => return Ok(()),
    };
    // On a thread of its own, so that a reader who stalls holds up nothing else.
    let printer = tokio::task::spawn_blocking(move || print_events(events, narrator));
    loop {
        tokio::select! {
            _ = interrupt.recv() => break,
            _ = terminate.recv() => break,
            error = node.crashed() => return Err(error.into()),
            order = supervisor::next(&mut orders) => match order {
                Some((peer, is_cut)) => node.set_cut(peer, is_cut),
                None => break,
            },
        }
    }
    node.stop().await;
    let _ = tokio::time::timeout(LAST_WORDS, printer).await;
    Ok(())
}

/// An event as `--json` prints it.
#[derive(Serialize)]
struct Timed<'a> {
    #[serde(flatten)]
    event: &'a Event,
    time: String,
}

impl<'a> Timed<'a> {
    fn now(event: &'a Event) -> Self {
        // The formatter panics on a time before 1970.
        let now = SystemTime::now().max(SystemTime::UNIX_EPOCH);
        Self { event, time: humantime::format_rfc3339_millis(now).to_string() }
    }
}

fn print_events(mut events: Events, narrator: Option<narration::Narrator>) {
    while let Some(event) = tokio::runtime::Handle::current().block_on(events.next()) {
        match &narrator {
            Some(narrator) => narrator.tell(&event),
            None => {
                let mut line = Vec::new();
                // A node carries on when nobody reads its events.
                let _ = output::json_line(&mut line, &Timed::now(&event))
                    .and_then(|()| std::io::stdout().write_all(&line));
            }
        }
    }
}
