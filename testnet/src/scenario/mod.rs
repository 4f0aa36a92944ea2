//! Scripted network tests. `docs/testnet-reference.md` describes the file.
//!
//! [`syntax`] is the file as written. [`nodes`] resolves its nodes. [`steps`] reads its steps, and [`dry_run`]
//! plays them through on paper, so that an impossible one is found before anything starts. [`run`] carries out
//! the resulting [`script`].

mod binaries;
mod dry_run;
mod expect;
mod file;
mod judge;
mod nodes;
mod pace;
mod program;
mod queries;
mod report;
mod run;
mod script;
mod steps;
mod syntax;
#[cfg(test)]
mod tests;
mod transfers;

use std::path::PathBuf;

pub(crate) use self::dry_run::DryRun;
pub(crate) use self::expect::OFFENCES;
pub use self::report::{NodeReport, Reply, Report, StepFailure, StepReport, junit};
pub(crate) use self::run::{History, Runner};
pub(crate) use self::script::{Action, Outcome, Step};
pub(crate) use self::steps::read_step;
pub(crate) use self::syntax::ErrorCode;
pub(crate) use self::transfers::check_alike;

/// A scenario file that has been read and found free of mistakes.
#[derive(Debug)]
pub struct Scenario {
    pub(crate) file: PathBuf,
    pub(crate) text: String,
    about: String,
    pub(crate) steps: Vec<Step>,
    notes: Vec<String>,
    pub(crate) seed: u64,
    /// The steps that `chaos` drew, as text.
    pub(crate) chaos: Option<String>,
    /// As the last step leaves it.
    pub(crate) dry_run: DryRun,
}

impl Scenario {
    /// The file's name without its extension.
    pub fn name(&self) -> String {
        self.file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// What it says it shows; may be empty.
    pub fn about(&self) -> &str {
        &self.about
    }

    /// Where it will run otherwise than it is written, such as with this build in place of another.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
