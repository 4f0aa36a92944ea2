//! Starting a testnet from this program, and stopping it on a signal.

use std::path::{Path, PathBuf};

use olbsq_testnet::Error;
use tokio::runtime::Builder;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::failure::Failure;
use crate::output;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Node(error) => error.into(),
            Error::Mistake { .. } | Error::Input(_) => Self::usage(error),
            Error::Unmet(_) => Self::other(format!("the testnet failed\n{error}")),
            error => Self::other(error),
        }
    }
}

/// The program that the nodes are started from.
pub(in crate::commands) fn binary() -> Result<PathBuf, Failure> {
    std::env::current_exe().map_err(|cause| Failure::other(format!("cannot find myself: {cause}")))
}

/// How to call `binary` in a command that is to be pasted.
pub(in crate::commands) fn program(binary: &Path) -> String {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let on_path =
        std::env::split_paths(&path).find_map(|dir| dir.join("olbsq").canonicalize().ok());
    match on_path {
        Some(found) if found == binary => "olbsq".into(),
        _ => output::shell_word(&binary.to_string_lossy()).into_owned(),
    }
}

/// Ctrl-C, SIGTERM and SIGHUP.
pub(super) struct Signals([Signal; 3]);

impl Signals {
    /// `None` if a signal comes first, which drops `work`.
    pub(super) async fn until<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        let [interrupt, terminate, hangup] = &mut self.0;
        tokio::select! {
            outcome = work => Some(outcome),
            _ = interrupt.recv() => None,
            _ = terminate.recv() => None,
            _ = hangup.recv() => None,
        }
    }
}

/// Runs `work` on this thread, which the nodes' lives are tied to.
pub(super) fn with_signals<T>(
    work: impl AsyncFnOnce(&mut Signals) -> Result<T, Failure>,
) -> Result<T, Failure> {
    crate::runtime::block_on(Builder::new_multi_thread(), async {
        let kinds = [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()];
        let [interrupt, terminate, hangup] = kinds.map(|kind| signal(kind).map_err(Failure::other));
        work(&mut Signals([interrupt?, terminate?, hangup?])).await
    })
}

pub(super) fn interrupted() -> Failure {
    Failure::other("interrupted; the nodes have been stopped")
}

/// For work that ends by itself, and has failed if a signal comes first.
pub(in crate::commands) fn to_the_end<T>(
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Failure> {
    with_signals(async |signals| Ok(signals.until(work).await.ok_or_else(interrupted)??))
}
