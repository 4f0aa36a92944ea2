//! Sorts errors into the few classes that have an exit code.

use super::Error;

/// The classes of error that scripts tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Bad usage or input.
    Input,
    /// Nobody could be reached.
    Unreachable,
    /// The provider refused.
    Refused,
    /// A proof, signature or hash failed.
    Verification,
    /// Anything else.
    Other,
}

impl Error {
    /// Its class.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::NotPublisher(_)
            | Self::Setup(_)
            | Self::Invalid(_)
            | Self::Ambiguous(_)
            | Self::ProviderChanged { .. }
            | Self::NoPrivateFetch { .. }
            | Self::RadiusTooLarge { .. }
            | Self::TooLarge { .. } => ErrorKind::Input,
            Self::Unreachable { .. }
            | Self::Interrupted { .. }
            | Self::NoProvider { .. }
            | Self::Clock { .. } => ErrorKind::Unreachable,
            Self::Refused(_) => ErrorKind::Refused,
            Self::Stored { cause, .. } | Self::BadPublication(cause)
                if cause.is_from_later_version() =>
            {
                ErrorKind::Other
            }
            Self::Stored { .. }
            | Self::BadPeer { .. }
            | Self::BadPublication(_)
            | Self::BadPage(_)
            | Self::Rollback { .. }
            | Self::Equivocation { .. } => ErrorKind::Verification,
            Self::Io { .. }
            | Self::Locked { .. }
            | Self::Ledger { .. }
            | Self::Listen { .. }
            | Self::TooLittleMemory { .. }
            | Self::Prepare { .. }
            | Self::Overloaded
            | Self::Stopped => ErrorKind::Other,
        }
    }
}
