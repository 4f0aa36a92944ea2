//! The arguments that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use olbsq_node::trace::Tracer;
use olbsq_node::{Address, Fetch, Home, UserConfig};

use crate::failure::Failure;
use crate::trace_file::TraceFile;
use crate::{output, values};

pub(crate) fn default_home() -> Option<PathBuf> {
    dirs::data_dir().map(|data| data.join("olbsq"))
}

/// What a suggested command needs in order to use `home`.
pub(crate) fn home_flag(home: &Home) -> String {
    if std::env::var_os("OLBSQ_HOME").is_none() && default_home().as_deref() == Some(home.path()) {
        return String::new();
    }
    format!(" --home {}", output::shell_word(&home.path().to_string_lossy()))
}

/// How to reach the network.
#[derive(Args)]
#[command(next_help_heading = "Network")]
pub(crate) struct Network {
    /// A node to dial, as HOST:PORT or a multiaddr; may be repeated
    #[arg(long = "peer", value_name = "ADDR")]
    peers: Vec<Address>,
    /// Go through this relay, so that providers never see your address; a provider reserves a circuit there
    #[arg(long, value_name = "ADDR")]
    relay: Option<Address>,
    /// How long to keep looking and retrying without progress
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = values::duration)]
    timeout: Duration,
    /// Append a line of JSON here for each message sent or received; it ties your one-time ids together
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// For testnets: look host names up in this file of `IP NAME` lines, and nowhere else
    #[arg(long, value_name = "FILE", hide = true)]
    hosts: Option<PathBuf>,
}

impl Network {
    pub(crate) fn config(self) -> Result<UserConfig, Failure> {
        for peer in self.peers.iter().filter(|peer| peer.peer().is_none()) {
            if self.relay.as_ref().is_some_and(|relay| relay != peer) {
                output::note(format_args!(
                    "note: {peer} has no /p2p/ID, so a user cannot reach it through the relay"
                ));
            }
        }
        let mut config = UserConfig::default();
        (config.peers, config.relay, config.timeout) = (self.peers, self.relay, self.timeout);
        config.hosts = self.hosts;
        let file = self.trace.as_deref().map(TraceFile::open).transpose()?;
        config.trace = file.map(|file| Tracer::new(move |message| file.write(&message)));
        Ok(config)
    }
}

/// How a user asks.
#[derive(Args)]
#[command(next_help_heading = "As a user")]
pub(crate) struct Asking {
    /// Sign your queries with this home's lasting identity, which lets the provider link all your queries
    #[arg(long)]
    member: bool,
    /// How to get the encrypted places
    #[arg(long, value_enum, default_value_t = Fetching::Auto)]
    fetch: Fetching,
    /// The most to download of one publication
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = values::bytes)]
    max_download: u64,
    /// The most that downloads may take on disk; the oldest go first
    #[arg(long, value_name = "SIZE", default_value = "4GiB", value_parser = values::bytes)]
    max_cache: u64,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Fetching {
    /// Fetch privately if the provider offers that and all would take over 8 MB
    Auto,
    /// Download all of them, so that what you send rests on no lattice assumption
    All,
    /// Never download them: retrieve one page, under weaker guarantees
    Private,
}

impl From<Fetching> for Fetch {
    fn from(fetching: Fetching) -> Self {
        match fetching {
            Fetching::Auto => Self::Auto,
            Fetching::All => Self::All,
            Fetching::Private => Self::Private,
        }
    }
}

impl Asking {
    pub(crate) fn config(self, network: Network) -> Result<UserConfig, Failure> {
        let mut config = network.config()?;
        (config.member, config.max_download, config.max_cache) =
            (self.member, self.max_download, self.max_cache);
        config.fetch = self.fetch.into();
        Ok(config)
    }
}
