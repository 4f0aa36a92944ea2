//! A user's settings, with their defaults. `docs/limits.md` explains them.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Address;
use crate::net::Dialer;
use crate::platform::Platform;
use crate::trace::Tracer;

/// How a user gets the encrypted places.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Fetch {
    /// Privately if the publication offers that and takes over 8 MB, and else all of them.
    #[default]
    Auto,
    /// By downloading all of them.
    All,
    /// By private retrieval of one page, or not at all. It is weaker: see `docs/threat-model.md`.
    Private,
}

/// How a user finds and asks providers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UserConfig {
    /// The nodes to dial first.
    pub peers: Vec<Address>,
    /// Reach everyone through this relay and nobody directly. A provider also reserves a circuit
    /// there.
    pub relay: Option<Address>,
    /// Sign her queries with the home's lasting identity, which lets the provider link them all.
    pub member: bool,
    /// How long a query keeps looking and retrying while it makes no progress.
    pub timeout: Duration,
    /// How she gets the encrypted places. A request may choose otherwise, unless this is `All`.
    pub fetch: Fetch,
    /// The most to download of one publication, in bytes.
    pub max_download: u64,
    /// The most the cache may hold, in bytes.
    pub max_cache: u64,
    /// For network tests: a file of `IP NAME` lines, read in place of the system's resolver.
    pub hosts: Option<PathBuf>,
    /// Told of every message that she, or her node, sends or receives. Its records tie her one-time ids
    /// together, so keep them private.
    pub trace: Option<Tracer>,
    /// For loads: dial nothing beyond this machine, whatever the adverts name.
    #[doc(hidden)]
    pub loopback_only: bool,
}

impl UserConfig {
    /// The default of [`max_download`](Self::max_download), which publishers must stay within.
    pub const DEFAULT_MAX_DOWNLOAD: u64 = 1 << 30;

    #[doc(hidden)]
    pub fn dialer(&self, platform: Arc<dyn Platform>) -> Dialer {
        let dialer = Dialer::new(platform, self.relay.clone(), self.timeout, self.trace.clone());
        if self.loopback_only {
            dialer.filter.keep_to_loopback();
        }
        dialer
    }
}

impl Default for UserConfig {
    fn default() -> Self {
        Self {
            peers: Vec::new(),
            relay: None,
            member: false,
            timeout: Duration::from_secs(10),
            fetch: Fetch::Auto,
            max_download: Self::DEFAULT_MAX_DOWNLOAD,
            max_cache: 4 << 30,
            hosts: None,
            trace: None,
            loopback_only: false,
        }
    }
}
