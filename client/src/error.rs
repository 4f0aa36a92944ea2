//! What can go wrong in a node, and whose doing it is.

mod kind;

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use libp2p::PeerId;
use olbsq_protocol::message::Refusal;
use olbsq_protocol::{Error as ProtocolError, PrepareError, SetupError};

pub use self::kind::ErrorKind;
use crate::clock::in_words;

/// An error of the home, the network or a query. None holds a user's position.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("cannot {action} {}: {cause}", path.display())]
    Io {
        /// What was attempted.
        action: &'static str,
        /// On what.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A file of the home is damaged or from a later version. It has been left as it is.
    #[error("cannot use {}: {cause}", path.display())]
    Stored {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: ProtocolError,
    },
    /// Another process is doing the same in this home.
    #[error("another {process} is running in {}", home.display())]
    Locked {
        /// `node` or `publish`.
        process: &'static str,
        /// The home.
        home: PathBuf,
    },
    /// The home holds a copy of a publication, but not the key that signed it.
    #[error("this home holds a publication of provider {0} but not its publisher key")]
    NotPublisher(PeerId),
    /// The places cannot be published as planned.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// A setting or a request makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The members' spending cannot be read or recorded.
    #[error("cannot use {}: {cause}", path.display())]
    Ledger {
        /// The database.
        path: PathBuf,
        /// What it said.
        cause: String,
    },
    /// An address cannot be listened on.
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        /// The address.
        address: String,
        /// Why not.
        cause: String,
    },
    /// No connection could be made.
    #[error("cannot reach {target}: {cause}")]
    Unreachable {
        /// The addresses that were tried.
        target: String,
        /// What happened.
        cause: String,
    },
    /// A node was reached, and then hung up or fell silent.
    #[error("the connection to {peer} failed: {cause}")]
    Interrupted {
        /// The node.
        peer: PeerId,
        /// What happened.
        cause: String,
    },
    /// A member would have shown her identity to another provider in place of the one she knows.
    #[error("this home knows {known}, but only a stranger, {offered}, is advertised")]
    ProviderChanged {
        /// The provider that the home knows, as `name (id)`.
        known: String,
        /// The other provider's id.
        offered: PeerId,
    },
    /// No advert of the wanted provider arrived.
    #[error("{}", no_provider(wanted.as_deref(), known))]
    NoProvider {
        /// The name or id asked for.
        wanted: Option<String>,
        /// The providers that were heard of, as `name (id)`.
        known: Vec<String>,
    },
    /// A provider is advertised, but not with a date that this machine's clock allows.
    #[error(
        "an advert of provider {name} is dated {} {}, so the clock of this machine, or of the node \
         that sent it, is wrong",
        in_words(*offset),
        if *is_in_future { "ahead" } else { "ago and has expired" }
    )]
    #[non_exhaustive]
    Clock {
        /// The provider's name.
        name: String,
        /// Between the advert's date and its arrival.
        offset: Duration,
        /// Whether the date is the later of the two.
        is_in_future: bool,
    },
    /// More than one provider fits; they are listed as `name (id)`.
    #[error("more than one provider fits: {}", .0.join(", "))]
    Ambiguous(Vec<String>),
    /// The window for the radius would pass the provider's cap.
    #[error(
        "the radius is too large for this provider; the largest that works is {max_radius_m} m"
    )]
    RadiusTooLarge {
        /// The largest radius that works, in whole centimetres.
        max_radius_m: f64,
    },
    /// The publication is larger than a cap allows.
    #[error("the files to download take {bytes} bytes, more than the {cap} of {limit} bytes")]
    TooLarge {
        /// Its size.
        bytes: u64,
        /// Which cap.
        cap: &'static str,
        /// The cap's value.
        limit: u64,
    },
    /// Private fetch was asked for, and the publication has none that this version knows.
    #[error("provider {name} offers no private fetch")]
    #[non_exhaustive]
    NoPrivateFetch {
        /// The provider's name.
        name: String,
    },
    /// The provider declined to answer.
    #[error("the provider refused: {0}")]
    Refused(Refusal),
    /// A node sent a bad chunk, proof or message.
    #[error("peer {peer} sent something that failed its check: {cause}")]
    BadPeer {
        /// The node.
        peer: PeerId,
        /// The check that failed.
        cause: ProtocolError,
    },
    /// The publication is as its provider signed it, and is unusable wherever she is.
    #[error("the publication cannot be used: {0}")]
    BadPublication(ProtocolError),
    /// The page, region or cell that her position needs is not the published one, or does not open.
    /// Users elsewhere may have noticed nothing, so reacting to it can show where she is.
    #[error(
        "{0}. The provider may have spoilt part of its data to test where you are, and whatever you \
         do next can confirm its guess: asking again, changing --fetch, or telling it"
    )]
    BadPage(ProtocolError),
    /// Preparing an epoch for private fetch would take more memory than there is.
    #[error(
        "epoch {epoch} needs {} MB of memory for private fetch, and only {} MB are available",
        needed.div_ceil(1_000_000),
        available / 1_000_000
    )]
    #[non_exhaustive]
    TooLittleMemory {
        /// The epoch.
        epoch: u64,
        /// In bytes.
        needed: u64,
        /// What the machine, or the process's cgroup, has left.
        available: u64,
    },
    /// Preparing an epoch for private fetch failed.
    #[error("cannot prepare epoch {epoch} for private fetch: {cause}")]
    #[non_exhaustive]
    Prepare {
        /// The epoch.
        epoch: u64,
        /// Why not.
        cause: PrepareError,
    },
    /// Only an epoch older than one this home has used is on offer.
    #[error(
        "provider {provider} is offered at epoch {offered}, older than epoch {seen}, which this \
         home has used"
    )]
    Rollback {
        /// The provider.
        provider: PeerId,
        /// The newest epoch used.
        seen: u64,
        /// The epoch on offer.
        offered: u64,
    },
    /// The provider signed two headers for one epoch.
    #[error(
        "provider {provider} signed two different headers for epoch {epoch}, which lets it tell \
         users apart; it is refused until it publishes a later epoch"
    )]
    Equivocation {
        /// The provider.
        provider: PeerId,
        /// The epoch.
        epoch: u64,
    },
    /// This node already has as many of its user's queries as it takes.
    #[error("this node has too many queries waiting")]
    Overloaded,
    /// The node stopped, or a task of it did.
    #[error("the node stopped before the work was done")]
    Stopped,
}

// For this crate and the node.
#[doc(hidden)]
impl Error {
    /// For `map_err` on a file operation.
    pub fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause }
    }

    /// For `map_err` on decoding a file of the home.
    pub fn stored(path: &Path) -> impl FnOnce(ProtocolError) -> Self {
        move |cause| Self::Stored { path: path.to_owned(), cause }
    }

    pub fn unreachable(target: impl ToString, cause: impl ToString) -> Self {
        Self::Unreachable { target: target.to_string(), cause: cause.to_string() }
    }

    /// For `map_err` on checking what `peer` sent.
    pub fn bad_peer(peer: PeerId) -> impl Fn(ProtocolError) -> Self {
        move |cause| match cause {
            // A lost connection looks the same, and is not cheating.
            ProtocolError::CutShort("reply") => {
                Self::Interrupted { peer, cause: cause.to_string() }
            }
            cause => Self::BadPeer { peer, cause },
        }
    }

    pub fn too_little_memory(epoch: u64, needed: u64, available: u64) -> Self {
        Self::TooLittleMemory { epoch, needed, available }
    }

    pub fn prepare(epoch: u64, cause: PrepareError) -> Self {
        Self::Prepare { epoch, cause }
    }

    pub fn is_from_later_version(&self) -> bool {
        matches!(self, Self::Stored { cause, .. } if cause.is_from_later_version())
    }
}

fn no_provider(wanted: Option<&str>, known: &[String]) -> String {
    match wanted {
        None => "no provider was heard of".to_owned(),
        Some(wanted) if known.is_empty() => {
            format!("provider {wanted} was not heard of, nor any other")
        }
        Some(wanted) => format!("provider {wanted} was not heard of, only {}", known.join(", ")),
    }
}
