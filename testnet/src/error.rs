//! What can go wrong with a testnet.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// Why a testnet could not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario file is wrong. Nothing has been started.
    #[error("{}:{line}: {problem}", file.display())]
    Mistake {
        /// The scenario.
        file: PathBuf,
        /// Counted from one.
        line: usize,
        /// What is wrong there.
        problem: String,
    },
    /// A setting or a file cannot be used.
    #[error("{0}")]
    Input(String),
    /// The network did not do what it should.
    #[error("{0}")]
    Unmet(Box<Unmet>),
    /// The system refused a process, a file or a signal.
    #[error("cannot {action}: {cause}")]
    System {
        /// What was attempted.
        action: String,
        /// What the system said.
        cause: std::io::Error,
    },
    /// Publishing failed, or a query made in this process did.
    #[error(transparent)]
    Node(#[from] olbsq_node::Error),
}

impl Error {
    /// For `map_err` on a call to the system.
    pub(crate) fn system<E: Into<std::io::Error>>(
        action: impl Into<String>,
    ) -> impl FnOnce(E) -> Self {
        move |cause| Self::System { action: action.into(), cause: cause.into() }
    }
}

impl From<olbsq_import::Error> for Error {
    fn from(error: olbsq_import::Error) -> Self {
        Self::Input(error.to_string())
    }
}

/// An expectation that did not hold.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unmet {
    /// The node it was about, if any.
    pub node: Option<String>,
    /// What should have been.
    pub expected: String,
    /// What was.
    pub found: String,
    /// The node's last events and log lines.
    pub log: Vec<String>,
}

impl fmt::Display for Unmet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(node) = &self.node {
            writeln!(f, "at node:  {node}")?;
        }
        write!(f, "expected: {}\nfound:    {}", self.expected, self.found)?;
        if !self.log.is_empty() {
            write!(f, "\nits last log lines:\n  {}", self.log.join("\n  "))?;
        }
        Ok(())
    }
}

/// The core of an [`Unmet`], before the node and its log are added.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Mismatch {
    pub(crate) expected: String,
    pub(crate) found: String,
    /// Whether no waiting can mend it.
    pub(crate) is_final: bool,
}

impl Mismatch {
    pub(crate) fn new(expected: impl ToString, found: impl ToString) -> Self {
        Self { expected: expected.to_string(), found: found.to_string(), is_final: false }
    }

    /// Makes it final, if there is a reason why it cannot change.
    pub(crate) fn final_if(self, reason: Option<impl fmt::Display>) -> Self {
        let Some(reason) = reason else { return self };
        Self { found: format!("{}, and {reason}", self.found), is_final: true, ..self }
    }
}

/// `Ok` if it `holds`; the two texts are made only otherwise.
pub(crate) fn ensure<E: ToString, F: ToString>(
    holds: bool,
    expected_and_found: impl FnOnce() -> (E, F),
) -> Result<(), Mismatch> {
    if holds {
        return Ok(());
    }
    let (expected, found) = expected_and_found();
    Err(Mismatch::new(expected, found))
}
