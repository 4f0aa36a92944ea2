//! A node's signed claim that it holds a publication, and where to reach it.

use std::sync::Arc;

use libp2p_identity::{PeerId, ed25519};
use serde::{Deserialize, Serialize};

use super::signed;
use crate::format::Extension;
use crate::limits::{MAX_ADDRESS_BYTES, MAX_ADDRESSES, MAX_ADVERT_BYTES};
use crate::{Error, Format, Header};

const ADVERT: Format<MAX_ADVERT_BYTES> = Format::new("advert", b"OLBSQadv");

/// What an advert says about the node that signed it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Announcement {
    /// Binary multiaddrs, without the node's own peer id.
    pub addresses: Vec<Vec<u8>>,
    /// Unix time in milliseconds. A later advert of the same node replaces an earlier one.
    pub issued_ms: u64,
    /// Unix time in milliseconds after which the advert is void.
    pub expires_ms: u64,
    /// Whether it answers queries, or only holds the files.
    pub answers: bool,
}

#[derive(Serialize, Deserialize)]
struct Fields<'a> {
    announcer: [u8; 32],
    header: &'a [u8],
    announcement: Announcement,
    extensions: Vec<Extension>,
}

/// An advert whose two signatures, the announcer's and the publisher's, have been checked.
#[derive(Clone, Debug)]
pub struct Advert {
    announcer: PeerId,
    header: Header,
    announcement: Announcement,
    bytes: Arc<[u8]>,
}

impl AsRef<[u8]> for Advert {
    fn as_ref(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl Advert {
    /// Announces `header` under a node's identity.
    ///
    /// # Errors
    /// If there are too many addresses, or one is too long.
    pub fn sign(
        header: &Header,
        announcement: Announcement,
        identity: &ed25519::Keypair,
    ) -> Result<Self, Error> {
        let announcer = identity.public().to_bytes();
        let fields =
            Fields { announcer, header: header.as_bytes(), announcement, extensions: Vec::new() };
        Self::decode(&signed::sign(ADVERT, &fields, identity))
    }

    /// Reads a signed advert. Checking its expiry is left to the caller, who has a clock.
    ///
    /// # Errors
    /// If it or its header is malformed, badly signed, or of an unknown version or scheme.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let (fields, announcer) = signed::verify(ADVERT, bytes, |f: &Fields| f.announcer)?;
        let Fields { header, announcement, .. } = fields;
        let addresses = &announcement.addresses;
        ADVERT.require(addresses.len() <= MAX_ADDRESSES, "it has too many addresses")?;
        let are_short = addresses.iter().all(|address| address.len() <= MAX_ADDRESS_BYTES);
        ADVERT.require(are_short, "an address is too long")?;
        Ok(Self { announcer, header: Header::decode(header)?, announcement, bytes: bytes.into() })
    }

    /// The bytes as they were signed, signature included.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The node that holds the publication.
    pub fn announcer(&self) -> PeerId {
        self.announcer
    }

    /// The publication it holds.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Its addresses, times and role.
    pub fn announcement(&self) -> &Announcement {
        &self.announcement
    }
}
