//! `olbsq testnet`.

pub(super) mod data;
pub(super) mod launch;
mod layout;
mod load;
mod records;
mod report_file;
mod run;
mod steer;
mod step_words;
mod up;

use clap::Subcommand;

use crate::failure::Failure;

/// Run real nodes on this machine: to try things, to script tests, or to measure a provider
#[derive(Subcommand)]
pub(crate) enum Testnet {
    Up(up::Up),
    Do(steer::Do),
    Status(steer::Status),
    Save(steer::Save),
    Run(run::Run),
    Load(load::Load),
}

impl Testnet {
    pub(crate) fn run(self) -> Result<(), Failure> {
        match self {
            Self::Up(command) => command.run(),
            Self::Do(command) => command.run(),
            Self::Status(command) => command.run(),
            Self::Save(command) => command.run(),
            Self::Run(command) => command.run(),
            Self::Load(command) => command.run(),
        }
    }
}
