//! The scheme's secret key, and its file.

use zeroize::Zeroizing;

use crate::curve::{Reader, SCALAR_BYTES, Secrets};
use crate::error::ensure;
use crate::{Error, Format, Header, ManifestHash};

const MAX_BYTES: usize = 1024;
const SECRET: Format<MAX_BYTES> = Format::new("secret", b"OLBSQsec");

/// The secret of one epoch. It is wiped when dropped, and has no `Debug`.
pub struct Secret {
    pub(crate) manifest: ManifestHash,
    pub(crate) scalars: Secrets,
}

impl Secret {
    /// The secret file: the manifest hash and the scalars, then a checksum.
    pub fn encode(&self) -> Zeroizing<Vec<u8>> {
        // Growing the buffer would leave an unwiped copy behind.
        let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_BYTES));
        bytes.extend(SECRET.preamble());
        bytes.extend(self.manifest.0);
        bytes.extend(self.scalars.iter().flat_map(|scalar| scalar.to_bytes_be()));
        let checksum = blake3::hash(&bytes);
        bytes.extend(checksum.as_bytes());
        bytes
    }

    /// Reads the secret file of `header`.
    ///
    /// # Errors
    /// If it is damaged, from a later version, or of another publication.
    pub fn decode(header: &Header, bytes: &[u8]) -> Result<Self, Error> {
        SECRET.body(bytes)?;
        let damaged = Error::Hash("secret");
        let (checked, checksum) = bytes.split_last_chunk::<32>().ok_or(damaged.clone())?;
        ensure(blake3::hash(checked) == *checksum, damaged)?;
        let manifest = header.manifest();
        let encoded = SECRET.body(checked)?.strip_prefix(&manifest.0);
        let encoded =
            encoded.ok_or_else(|| SECRET.malformed("it belongs to another publication"))?;
        let count = header.scheme().construction().secret_scalars();
        let mut reader = Reader::exactly(count * SCALAR_BYTES, "secret", encoded)?;
        let mut scalars = Secrets::new(Vec::with_capacity(count));
        for _ in 0..count {
            scalars.push(reader.scalar()?);
        }
        Ok(Self { manifest, scalars })
    }
}
