//! The commands.

use std::path::PathBuf;

use clap::{CommandFactory, Parser, Subcommand};
use olbsq_node::Home;

use crate::arguments::default_home;
use crate::commands::{demo, inspect, node, providers, publish, query, testnet};
use crate::failure::Failure;
use crate::output;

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
    Testnet(Box<testnet::Testnet>),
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
