//! How a command fails: what happened, what to try, and the exit code.

use std::io;

use olbsq_node::protocol::message::Reason;
use olbsq_node::protocol::{GridError, SetupError};
use olbsq_node::{Error, ErrorKind};

const OTHER: u8 = 1;
const USAGE: u8 = 2;

pub(crate) struct Failure {
    pub(crate) code: u8,
    pub(crate) message: String,
    pub(crate) hint: Option<String>,
}

impl Failure {
    pub(crate) fn usage(message: impl ToString) -> Self {
        Self { code: USAGE, message: message.to_string(), hint: None }
    }

    pub(crate) fn other(message: impl ToString) -> Self {
        Self { code: OTHER, ..Self::usage(message) }
    }

    pub(crate) fn hint(self, hint: impl ToString) -> Self {
        Self { hint: Some(hint.to_string()), ..self }
    }
}

impl From<olbsq_import::Error> for Failure {
    fn from(error: olbsq_import::Error) -> Self {
        Self::usage(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error.kind() {
            ErrorKind::Input => USAGE,
            ErrorKind::Unreachable => 3,
            ErrorKind::Refused => 4,
            ErrorKind::Verification => 5,
            _ => OTHER,
        };
        Self { code, hint: hint(&error), message: error.to_string() }
    }
}

fn hint(error: &Error) -> Option<String> {
    let hint = match error {
        Error::RadiusTooLarge { max_radius_m } => {
            return Some(format!("try --radius {max_radius_m}m, or --nearest 10"));
        }
        Error::Setup(SetupError::Grid(GridError::TooManyCells { smallest_cell_m })) => {
            return Some(format!("try --cell {smallest_cell_m}m, or clip the places with --bbox"));
        }
        Error::Setup(SetupError::Name) => "give one with --name",
        Error::Io { cause, .. } if cause.kind() == io::ErrorKind::StorageFull => {
            "free some space and try again"
        }
        Error::Io { cause, .. } if cause.kind() == io::ErrorKind::PermissionDenied => {
            "check the permissions, or choose another directory with --home"
        }
        Error::Stored { cause, .. } if cause.is_from_later_version() => {
            "upgrade olbsq; the file has been left as it is"
        }
        Error::Stored { .. } => {
            "the file has been left as it is; restore it from a copy, or move it away (for a publication, \
             its whole folder) and start again"
        }
        Error::Ledger { .. } => {
            "restore it from a copy, or move it away to start everyone's day afresh"
        }
        Error::Locked { .. } => "wait for it or stop it, or use another --home",
        Error::NotPublisher(_) => {
            "a replica gets its epochs from the provider; publish there, or use another --home"
        }
        Error::Listen { .. } => "choose another address or port; port 0 takes a free one",
        Error::Unreachable { target, cause } => unreachable_hint(target, cause),
        Error::Interrupted { .. } => {
            "the node was reached, but it or the link is failing; try again, which resumes a \
             download, or allow longer silences with --timeout"
        }
        Error::ProviderChanged { offered, .. } => {
            return Some(format!(
                "--member would show it who you are; if you trust it, give --provider {offered}"
            ));
        }
        Error::NoProvider { .. } => {
            "`olbsq providers` lists those that a peer knows of. A provider appears only once it has \
             prepared private fetch and while its clock is right, and nodes of format 1 pass on no \
             nearest publication"
        }
        Error::Clock { .. } => {
            "compare `date -u` with a clock that you trust; if it is right, tell the provider"
        }
        Error::Ambiguous(_) => {
            "choose one with --provider ID, or --provider NAME if the names differ"
        }
        Error::NoPrivateFetch { .. } => "--fetch all downloads the publication",
        Error::BadPage(_) => {
            "do nothing that this provider can see, and ask another. A download does not prevent this \
             test; it only holds the provider to one test for all users of an epoch"
        }
        Error::TooLittleMemory { .. } => {
            "free some memory or raise the limit, or publish with --private-fetch off"
        }
        Error::TooLarge { cap: "download cap", .. } => {
            "raise it with --max-download; --fetch private needs less, where it is offered"
        }
        Error::TooLarge { cap: "cache cap", .. } => "raise it with --max-cache",
        Error::TooLarge { .. } => "drop columns, or split the places among providers with --bbox",
        Error::Refused(refusal) => match refusal.reason {
            Reason::NOT_MEMBER => {
                "the provider must list your `olbsq id`, and you must ask with --member"
            }
            Reason::QUOTA | Reason::MEMBER_QUOTA => {
                "on a grid a smaller --radius takes fewer cells, and --nearest takes the most; on a \
                 nearest publication each --category takes one even if the next is refused, so name fewer. \
                 Without --member, all who come through a relay count as one address"
            }
            Reason::UNAVAILABLE => {
                "its operator can see why in the node's log; another --peer may know another replica"
            }
            _ => return None,
        },
        Error::Rollback { .. } => {
            "going back would let stale places pass for current ones. No node that these peers know \
             holds the later epoch: try another --peer, or wait for the provider to return or publish"
        }
        Error::BadPeer { .. } => {
            "try another --peer, which may know other nodes that hold the publication"
        }
        Error::BadPublication(_) | Error::Equivocation { .. } => {
            "only the provider can mend this, by publishing again"
        }
        _ => return None,
    };
    Some(hint.to_owned())
}

/// Only what she gave can be her mistake.
fn unreachable_hint(target: &str, cause: &str) -> &'static str {
    let (is_advertised, is_her_relay) =
        (target.starts_with("provider "), target.contains(" through the relay "));
    if is_her_relay && cause.contains("no reservation") {
        "the provider must hold a circuit at your relay: it needs the same --relay"
    } else if cause.contains("resource limit exceeded") {
        "the relay is full, or this address has used up its --circuit-quota; try later, or another relay"
    } else if is_her_relay && cause.contains("/circuit/relay/") {
        "that node is no relay: a relay runs with --relay-server"
    } else if is_advertised && !is_her_relay {
        "the provider is advertised, but its nodes are down or not where they say; try later, or \
         tell its operator, who may need --announce"
    } else {
        "check the address, and that the node is running and listens where you can reach it"
    }
}
