//! The requests and replies of the three libp2p protocols. `docs/formats.md` gives every byte.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::limits::{
    MAX_ADVERT_REPLY_BYTES, MAX_ADVERTS, MAX_FILE_REPLY_BYTES, MAX_REQUEST_BYTES,
    MAX_TRANSFER_REPLY_BYTES,
};
use crate::{Error, Format, ManifestHash, Size};

const REQUEST: Format<MAX_REQUEST_BYTES> = Format::new("request", b"");
const TRANSFER_REPLY: Format<MAX_TRANSFER_REPLY_BYTES> = Format::new("reply", b"");
const FILE_REPLY: Format<MAX_FILE_REPLY_BYTES> = Format::new("reply", b"");
const ADVERT_REPLY: Format<MAX_ADVERT_REPLY_BYTES> = Format::new("reply", b"");

macro_rules! coded_as {
    ($format:ident: $($message:ty),+) => {$(
        impl<'a> $message {
            /// The bytes to send.
            pub fn encode(&self) -> Vec<u8> {
                $format.encode(self)
            }

            /// Reads exactly one message.
            ///
            /// # Errors
            /// If it is too large, malformed, of an unknown version, or followed by more bytes.
            pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
                $format.decode(bytes)
            }
        }
    )+};
}

coded_as!(REQUEST: TransferRequest, FileRequest, AdvertRequest);
coded_as!(TRANSFER_REPLY: TransferReply);
coded_as!(FILE_REPLY: FileReply<'a>);

/// What a user sends in Service-Transfer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TransferRequest {
    /// Round 1.
    Hello(Hello),
    /// Round 2.
    Query(BlindedQuery),
}

/// What a provider sends in Service-Transfer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TransferReply {
    /// Round 1.
    Offer(Offer),
    /// Round 2.
    Answer(Answer),
    /// Either round.
    Refused(Refusal),
}

/// Opens a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hello {
    /// The publication she has downloaded.
    pub manifest: ManifestHash,
    /// Fresh for this transfer.
    pub nonce: [u8; 32],
}

/// The provider's proof that it holds the secret, and leave to ask.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Offer {
    /// To be sent back in round 2.
    pub token: Token,
    /// Π_SP¹.
    pub proof: Vec<u8>,
}

/// Lets the provider keep no state between the rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token {
    /// Unix time in seconds, by the provider's clock.
    pub expires_s: u64,
    /// Over both peer ids, the hello and the expiry.
    pub mac: [u8; 32],
}

/// Asks for the keys of a window whose position it hides.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BlindedQuery {
    /// As in round 1.
    pub hello: Hello,
    /// From the offer.
    pub token: Token,
    /// All that the provider learns.
    pub size: Size,
    /// The scheme's blinded points and Π_U.
    pub payload: Vec<u8>,
}

/// The blinded keys of the window.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answer {
    /// The scheme's points and Π_SP².
    pub payload: Vec<u8>,
}

/// Why a provider does not answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refusal {
    /// The cause.
    pub reason: Reason,
    /// The limit that was met, in the unit the reason implies; else zero.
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
            Error::QueryProof | Error::Identity | Error::WrongSubgroup => Reason::PROOF,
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
    /// Π_U fails.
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
}

/// Asks a holder for part of a publication.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FileRequest {
    /// The manifest with this hash.
    Manifest(ManifestHash),
    /// A run of chunks.
    Chunks {
        /// The publication.
        manifest: ManifestHash,
        /// The file's position in the manifest.
        file: u32,
        /// The number of the first chunk.
        first: u32,
        /// How many chunks.
        count: u32,
    },
}

/// A holder's reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FileReply<'a> {
    /// What was asked for, still to be checked against its hashes.
    Bytes(&'a [u8]),
    /// It does not hold that.
    NotHeld,
}

impl FileReply<'_> {
    /// What precedes `length` bytes in [`FileReply::Bytes`], so that a holder can stream them.
    pub fn bytes_head(length: u64) -> Vec<u8> {
        FILE_REPLY.encode(&(0u32, length))
    }
}

/// Asks a peer for the adverts it knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AdvertRequest {
    /// All of them, which says nothing about the provider she wants.
    All,
}

/// The adverts a peer knows, each still to be checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AdvertReply<'a>(pub Vec<&'a [u8]>);

impl<'a> AdvertReply<'a> {
    /// The bytes to send in pieces, so that a slow reader holds up one advert and not a copy of all.
    pub fn pieces(
        adverts: impl ExactSizeIterator<Item = impl AsRef<[u8]>>,
    ) -> impl Iterator<Item = Vec<u8>> {
        let head = ADVERT_REPLY.encode(&(adverts.len() as u64));
        std::iter::once(head).chain(adverts.map(|advert| {
            let advert = advert.as_ref();
            [&(advert.len() as u64).to_le_bytes(), advert].concat()
        }))
    }

    /// Reads exactly one message.
    ///
    /// # Errors
    /// If it is too large, malformed, of an unknown version, or followed by more bytes.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        let adverts: Vec<&[u8]> = ADVERT_REPLY.decode(bytes)?;
        ADVERT_REPLY.require(adverts.len() <= MAX_ADVERTS, "it lists too many adverts")?;
        Ok(Self(adverts))
    }
}
