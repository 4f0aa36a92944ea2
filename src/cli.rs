//! The commands, and the arguments that several of them share.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, CommandFactory, Parser, Subcommand};
use olbsq_node::{Address, Home, UserConfig};

use crate::commands::{demo, inspect, node, providers, publish, query, testnet};
use crate::failure::Failure;
use crate::{output, values};

/// Ask a peer-to-peer provider what is near you without telling it where you are.
#[derive(Parser)]
#[command(
    name = "olbsq",
    version,
    max_term_width = 100,
    after_help = "\
Example:
  olbsq demo

Exit codes: 0 done, 2 bad usage or input, 3 nobody reachable, 4 refused by the provider,
5 a proof, signature or hash failed, 1 anything else."
)]
pub(crate) struct Cli {
    /// Where keys, the publication and the cache are kept [default: the platform's data directory]
    #[arg(
        long,
        global = true,
        env = "OLBSQ_HOME",
        hide_env_values = true,
        value_name = "DIR",
        display_order = 100
    )]
    home: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    Publish(Box<publish::Publish>),
    Node(Box<node::Node>),
    Providers(providers::Providers),
    Query(Box<query::Query>),
    Inspect(inspect::Inspect),
    #[command(subcommand)]
    Testnet(testnet::Testnet),
    /// Print this home's lasting peer id
    #[command(after_help = "Example:\n  olbsq id --home alice")]
    Id,
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  olbsq completions bash > ~/.local/share/bash-completion/completions/olbsq"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Cli {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let home = || {
            let root = self.home.clone().or_else(default_home).map(Home::new);
            root.ok_or_else(|| {
                Failure::usage("this system has no data directory").hint("give one with --home DIR")
            })
        };
        match self.command {
            Command::Demo(command) => command.run(),
            Command::Publish(command) => command.run(&home()?),
            Command::Node(command) => command.run(home()?),
            Command::Providers(command) => command.run(home()?),
            Command::Query(command) => command.run(home()?),
            Command::Inspect(command) => command.run(&home()?),
            Command::Testnet(command) => command.run(),
            Command::Id => output::line(home()?.peer_id()?),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "olbsq", &mut script);
                output::to_stdout(|out| out.write_all(&script))
            }
        }
    }
}

fn default_home() -> Option<PathBuf> {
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
}

impl Network {
    pub(crate) fn config(self) -> UserConfig {
        for peer in self.peers.iter().filter(|peer| peer.peer().is_none()) {
            if self.relay.as_ref().is_some_and(|relay| relay != peer) {
                output::note(format_args!(
                    "note: {peer} has no /p2p/ID, so a user cannot reach it through the relay"
                ));
            }
        }
        let mut config = UserConfig::default();
        (config.peers, config.relay, config.timeout) = (self.peers, self.relay, self.timeout);
        config
    }
}

/// How a user asks.
#[derive(Args)]
#[command(next_help_heading = "As a user")]
pub(crate) struct Asking {
    /// Ask under this home's lasting identity, which lets the provider link all your queries
    #[arg(long)]
    member: bool,
    /// The largest publication to download
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = values::bytes)]
    max_download: u64,
    /// The most that downloads may take on disk; the oldest go first
    #[arg(long, value_name = "SIZE", default_value = "4GiB", value_parser = values::bytes)]
    max_cache: u64,
}

impl Asking {
    pub(crate) fn config(self, network: Network) -> UserConfig {
        let mut config = network.config();
        (config.member, config.max_download, config.max_cache) =
            (self.member, self.max_download, self.max_cache);
        config
    }
}
