//! How long work reports what it is doing.

use std::sync::Arc;

use crate::net::TrafficCounter;

/// How far long work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Setup has sealed `done` of `total` occupied cells.
    Encrypting {
        /// Cells so far.
        done: u64,
        /// Cells in all.
        total: u64,
    },
    /// Setup of a nearest publication has built and sealed `done` of `total` equal steps.
    Building {
        /// Steps so far.
        done: u64,
        /// Steps in all.
        total: u64,
    },
    /// The cache holds `done` of the `total` bytes that she downloads.
    Downloading {
        /// Bytes so far.
        done: u64,
        /// Bytes in all.
        total: u64,
    },
    /// A crowded holder has told her to wait her turn.
    Waiting,
    /// The parameters are being checked.
    Checking,
    /// No provider has answered yet, and the query is trying again.
    Retrying,
    /// The work that was last reported has ended.
    Finished,
}

pub(crate) type OnProgress = Arc<dyn Fn(Progress) + Send + Sync>;

/// Where one query, or one download, reports its progress and counts its traffic.
#[derive(Default)]
pub(crate) struct Observer {
    pub(crate) progress: Option<OnProgress>,
    pub(crate) traffic: TrafficCounter,
}

impl Observer {
    pub(crate) fn tell(&self, step: Progress) {
        self.progress.iter().for_each(|progress| progress(step));
    }

    /// One that counts the same traffic.
    pub(crate) fn also_telling(&self, also: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        let first = self.progress.clone();
        let both = move |step| {
            first.iter().for_each(|progress| progress(step));
            also(step);
        };
        Self { progress: Some(Arc::new(both)), traffic: self.traffic.clone() }
    }
}
