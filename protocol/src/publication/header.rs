//! The signed description of one epoch of a publication.

use std::sync::Arc;

use libp2p_identity::{PeerId, ed25519};
use serde::{Deserialize, Serialize};

use super::signed::{self, SIGNATURE_BYTES};
use crate::error::ensure;
use crate::format::Extension;
use crate::limits::{MAX_CREDIT_BYTES, MAX_HEADER_BYTES, MAX_NAME_BYTES, MAX_WINDOW_SIDE};
use crate::{Error, Format, Grid, ManifestHash, Scheme, Size, Window, steers_terminal};

const HEADER: Format<MAX_HEADER_BYTES> = Format::new("header", b"OLBSQhdr");

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Fields {
    pub(super) publisher: [u8; 32],
    pub(super) name: String,
    pub(super) epoch: u64,
    pub(super) scheme: u16,
    pub(super) grid: Grid,
    pub(super) window_cap: u32,
    pub(super) credit: String,
    pub(super) total_bytes: u64,
    pub(super) manifest: ManifestHash,
    pub(super) extensions: Vec<Extension>,
}

/// A header whose signature and fields have been checked. Cloning is cheap.
///
/// Two are equal when the publisher signed the same bytes.
#[derive(Clone, Debug)]
pub struct Header {
    fields: Arc<Fields>,
    provider: PeerId,
    scheme: Scheme,
    bytes: Arc<[u8]>,
}

impl Header {
    pub(super) fn sign(fields: &Fields, publisher: &ed25519::Keypair) -> Result<Self, Error> {
        Self::decode(&signed::sign(HEADER, fields, publisher))
    }

    /// Reads a signed header.
    ///
    /// # Errors
    /// If it is malformed, badly signed, past a limit, or of an unknown version or scheme.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let (fields, provider) = signed::verify(HEADER, bytes, |f: &Fields| f.publisher)?;
        let scheme = Scheme::from_number(fields.scheme)?;
        HEADER.require(is_name(&fields.name), "the name is not one short line")?;
        HEADER.require(is_credit(&fields.credit), "the credit is not one short line")?;
        HEADER.require(fields.grid.is_valid(), "the grid is out of range")?;
        HEADER.require(is_window_cap(fields.window_cap), "the window cap is out of range")?;
        Ok(Self { fields: Arc::new(fields), provider, scheme, bytes: bytes.into() })
    }

    /// The bytes as they were signed, signature included.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The id of the publisher key, which stays the same from epoch to epoch.
    pub fn provider(&self) -> PeerId {
        self.provider
    }

    /// The name the provider chose. Anyone can choose any name.
    pub fn name(&self) -> &str {
        &self.fields.name
    }

    /// Grows with every publication.
    pub fn epoch(&self) -> u64 {
        self.fields.epoch
    }

    /// The scheme of its keys.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// Its cells.
    pub fn grid(&self) -> &Grid {
        &self.fields.grid
    }

    /// The most cells a side that one query may open.
    pub fn window_cap(&self) -> u32 {
        self.fields.window_cap
    }

    /// The largest radius that one query may cover, or `None` if there is no limit.
    pub fn max_radius_m(&self) -> Option<f64> {
        self.grid().max_radius_m(self.window_cap())
    }

    /// The data's credit line, possibly empty.
    pub fn credit(&self) -> &str {
        &self.fields.credit
    }

    /// What a user downloads: the manifest and all its files.
    pub fn total_bytes(&self) -> u64 {
        self.fields.total_bytes
    }

    /// The hash of its manifest, which covers everything else.
    pub fn manifest(&self) -> ManifestHash {
        self.fields.manifest
    }

    /// Checks that a window of this size may be asked for.
    ///
    /// # Errors
    /// [`Error::WindowSize`] if it is empty or passes the grid or the window cap.
    pub fn allows(&self, size: Size) -> Result<(), Error> {
        let largest = self.grid().largest_window(self.window_cap());
        ensure(size.fits_in(largest), Error::WindowSize { largest })
    }

    /// Checks that this very window may be asked for.
    ///
    /// # Errors
    /// [`Error::WindowSize`] as for [`allows`](Self::allows); [`Error::OffGrid`] if it passes an edge.
    pub fn allows_window(&self, window: Window) -> Result<(), Error> {
        self.allows(window.size)?;
        let grid = self.grid().size();
        ensure(window.lies_in(grid), Error::OffGrid { grid })
    }

    fn signed_bytes(&self) -> &[u8] {
        &self.bytes[..self.bytes.len() - SIGNATURE_BYTES]
    }
}

impl PartialEq for Header {
    fn eq(&self, other: &Self) -> bool {
        self.signed_bytes() == other.signed_bytes()
    }
}

pub(super) fn is_name(text: &str) -> bool {
    !text.trim().is_empty() && is_line(text, MAX_NAME_BYTES)
}

pub(super) fn is_credit(text: &str) -> bool {
    is_line(text, MAX_CREDIT_BYTES)
}

pub(super) fn is_window_cap(side: u32) -> bool {
    (1..=MAX_WINDOW_SIDE).contains(&side)
}

/// Names and credits end up in logs and errors, so they hold nothing that steers a terminal.
fn is_line(text: &str, limit: usize) -> bool {
    text.len() <= limit && !text.contains(steers_terminal)
}
