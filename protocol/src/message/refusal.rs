//! Why a provider says no, and when to ask again.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Error;

/// Why a provider does not answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refusal {
    /// The cause.
    pub reason: Reason,
    /// The limit that was met, in the unit the reason implies, the cells that
    /// [may have been charged](Self::may_have_charged), or her
    /// [place on the waiting list](Self::is_waitlisted); else zero.
    pub limit: u64,
    /// When asking again may succeed; zero if it will not help.
    pub retry_after_ms: u64,
}

impl Refusal {
    /// A refusal that names no limit and no time.
    pub fn new(reason: Reason) -> Self {
        Self { reason, limit: 0, retry_after_ms: 0 }
    }

    /// The same with a time to retry, rounded up to a millisecond or more.
    pub fn retry_after(self, wait: Duration) -> Self {
        let ms = u64::try_from(wait.as_micros().div_ceil(1000)).unwrap_or(u64::MAX);
        Self { retry_after_ms: ms.max(1), ..self }
    }

    /// Whether the provider could not tell if its ledger took the charge. A resend is then free if it did.
    pub fn may_have_charged(&self) -> bool {
        self.reason == Reason::UNAVAILABLE && self.limit > 0
    }

    /// Whether the provider is busy, and keeps her place for as long as she asks again on the same connection.
    pub fn is_waitlisted(&self) -> bool {
        self.reason == Reason::BUSY && self.limit > 0
    }

    /// How long to wait, or `None` if retrying will not help.
    pub fn wait(&self) -> Option<Duration> {
        (self.retry_after_ms > 0).then(|| Duration::from_millis(self.retry_after_ms))
    }
}

impl From<&Error> for Refusal {
    fn from(error: &Error) -> Self {
        Self::new(match error {
            Error::OtherPublication => Reason::UNKNOWN_PUBLICATION,
            Error::WindowSize { .. } => Reason::WINDOW,
            Error::Token | Error::TokenExpired => Reason::TOKEN,
            Error::QueryProof | Error::Signature(_) | Error::Identity | Error::WrongSubgroup => {
                Reason::PROOF
            }
            Error::UnknownVersion { .. } => Reason::VERSION,
            _ => Reason::MALFORMED,
        })
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = self.limit;
        match self.reason {
            Reason::BUSY => write!(f, "it is busy"),
            Reason::UNKNOWN_PUBLICATION => write!(f, "it does not answer for this epoch"),
            Reason::WINDOW => write!(f, "the window is past its window cap"),
            Reason::TOKEN => write!(f, "the token has expired or is not valid"),
            Reason::PROOF => write!(f, "the query's proof is not valid"),
            Reason::MALFORMED => write!(f, "it could not read the request"),
            Reason::VERSION => write!(f, "it does not speak this version"),
            Reason::QUOTA => {
                write!(f, "the query passes its quota of {limit} cells an hour for one address")
            }
            Reason::MEMBER_QUOTA => {
                write!(f, "the query passes this member's quota of {limit} cells a day")
            }
            Reason::NOT_MEMBER => write!(f, "it answers only its members"),
            Reason::SLOW_DOWN => write!(f, "this address has sent it bad messages"),
            Reason::UNAVAILABLE => write!(f, "it has a fault of its own"),
            Reason::NO_TRANSFER => write!(f, "it gives one page for each transfer"),
            Reason::NOT_REPLICA => write!(f, "it does not list this node as a replica"),
            Reason::CIRCUIT_SPENT => write!(f, "it answers one query on each circuit"),
            Reason(number) => write!(f, "reason {number}, which this version does not know"),
        }?;
        match self.retry_after_ms.div_ceil(1000) {
            0 => write!(f, "; retrying will not help"),
            seconds @ ..120 => write!(f, "; retry in {seconds} s"),
            seconds @ ..7200 => write!(f, "; retry in {} min", seconds.div_ceil(60)),
            seconds => write!(f, "; retry in {} h", seconds.div_ceil(3600)),
        }
    }
}

/// The cause of a [`Refusal`]. It is a number, so that later versions can add causes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Reason(pub u16);

macro_rules! reasons {
    ($($(#[$doc:meta])+ $constant:ident = $number:literal, $name:literal;)+) => {
        impl Reason {
            $($(#[$doc])+ pub const $constant: Self = Self($number);)+

            /// Its name in events and metrics.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$constant => $name,)+
                    _ => "unknown",
                }
            }
        }
    };
}

reasons! {
    /// The provider is past its capacity, or shutting down.
    BUSY = 1, "busy";
    /// It has no secret for that manifest, most likely because the epoch has changed.
    UNKNOWN_PUBLICATION = 2, "unknown_publication";
    /// The window's size is not allowed.
    WINDOW = 3, "window";
    /// The token is not valid or has expired.
    TOKEN = 4, "token";
    /// Π_U, or the proof of membership, fails.
    PROOF = 5, "proof";
    /// The request does not decode.
    MALFORMED = 6, "malformed";
    /// The request is of an unknown version.
    VERSION = 7, "version";
    /// The address has spent its cells for the hour.
    QUOTA = 8, "quota";
    /// The member has spent her cells for the day.
    MEMBER_QUOTA = 9, "member_quota";
    /// The provider is closed, and this peer id is not a member.
    NOT_MEMBER = 10, "not_member";
    /// The address has sent bad messages and must wait.
    SLOW_DOWN = 11, "slow_down";
    /// The provider cannot answer through a fault of its own, such as a full disk.
    UNAVAILABLE = 12, "unavailable";
    /// A page was asked for on a connection that has no transfer left to show for it.
    NO_TRANSFER = 13, "no_transfer";
    /// The secret was asked for under a peer id that the node does not list as a replica.
    NOT_REPLICA = 14, "not_replica";
    /// The circuit has carried a query already, and the next needs a new one.
    CIRCUIT_SPENT = 15, "circuit_spent";
}
