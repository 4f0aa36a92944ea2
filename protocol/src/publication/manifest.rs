//! The salt, and the publication's files as lists of chunk hashes.

use std::fmt;
use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::ensure;
use crate::format::Extension;
use crate::limits::{CHUNK_BYTES, MAX_FILES, MAX_MANIFEST_BYTES, MAX_SIDE_FILE_BYTES};
use crate::{Error, Format, Header};

const MANIFEST: Format<MAX_MANIFEST_BYTES> = Format::new("manifest", b"OLBSQmft");

/// The BLAKE3 hash of a manifest, by which requests name a publication.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ManifestHash(pub [u8; 32]);

impl ManifestHash {
    pub(crate) fn of(manifest: &[u8]) -> Self {
        Self(blake3::hash(manifest).into())
    }
}

impl fmt::Display for ManifestHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::encode(self.0))
    }
}

/// One file of a publication.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FileEntry {
    name: String,
    size: u64,
    chunks: Vec<[u8; 32]>,
}

impl FileEntry {
    /// Lower-case letters, digits and hyphens, so it is safe as a file name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// How many chunks it has.
    pub fn chunks(&self) -> u32 {
        self.chunks.len() as u32
    }

    /// The bytes of the file that a run of chunks covers.
    pub fn span(&self, chunks: Range<u32>) -> Range<u64> {
        let offset = |chunk: u32| (u64::from(chunk) * CHUNK_BYTES as u64).min(self.size);
        offset(chunks.start)..offset(chunks.end)
    }

    /// Checks chunk number `number`.
    ///
    /// # Errors
    /// [`Error::Hash`] unless `bytes` are exactly that chunk.
    pub fn check_chunk(&self, number: u32, bytes: &[u8]) -> Result<(), Error> {
        let span = self.span(number..number.saturating_add(1));
        let matches = bytes.len() as u64 == span.end - span.start
            && self.chunks.get(number as usize).is_some_and(|hash| blake3::hash(bytes) == *hash);
        ensure(matches, Error::Hash("chunk"))
    }

    /// Checks a run of chunks.
    ///
    /// # Errors
    /// [`Error::Hash`] unless `bytes` are exactly those chunks.
    pub fn check_run(&self, chunks: Range<u32>, bytes: &[u8]) -> Result<(), Error> {
        ensure(bytes.len().div_ceil(CHUNK_BYTES) == chunks.len(), Error::Hash("chunk"))?;
        chunks.zip(bytes.chunks(CHUNK_BYTES)).try_for_each(|(n, chunk)| self.check_chunk(n, chunk))
    }

    /// Checks the whole file.
    ///
    /// # Errors
    /// [`Error::Hash`] unless `bytes` are exactly the file.
    pub fn check(&self, bytes: &[u8]) -> Result<(), Error> {
        self.check_run(0..self.chunks(), bytes)
    }

    fn is_valid(&self) -> bool {
        let is_plain =
            |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-';
        (1..=32).contains(&self.name.len())
            && self.name.bytes().all(is_plain)
            && self.size.div_ceil(CHUNK_BYTES as u64) == self.chunks.len() as u64
            && (self.name == Manifest::CATALOG || self.size <= MAX_SIDE_FILE_BYTES as u64)
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Fields {
    salt: [u8; 32],
    files: Vec<FileEntry>,
    extensions: Vec<Extension>,
}

/// A manifest that a signed header vouches for.
#[derive(Debug)]
pub struct Manifest {
    header: Header,
    fields: Fields,
    bytes: Vec<u8>,
}

impl Manifest {
    /// The file of the scheme's public tables.
    pub const PARAMETERS: &str = "parameters";
    /// The file that says which chunk of the catalog holds which labels.
    pub const INDEX: &str = "index";
    /// The file of encrypted places.
    pub const CATALOG: &str = "catalog";
    /// The optional file of public streets, water and parks.
    pub const BACKDROP: &str = "backdrop";

    pub(crate) fn encode(salt: [u8; 32], files: &[(String, Vec<u8>)]) -> Vec<u8> {
        let entry = |(name, bytes): &(String, Vec<u8>)| FileEntry {
            name: name.clone(),
            size: bytes.len() as u64,
            chunks: bytes.par_chunks(CHUNK_BYTES).map(|c| blake3::hash(c).into()).collect(),
        };
        let files = files.iter().map(entry).collect();
        MANIFEST.encode(&Fields { salt, files, extensions: Vec::new() })
    }

    /// Reads the manifest of `header`.
    ///
    /// # Errors
    /// [`Error::Hash`] if `bytes` are not the header's; others if the provider published nonsense.
    pub fn decode(header: &Header, bytes: Vec<u8>) -> Result<Self, Error> {
        ensure(ManifestHash::of(&bytes) == header.manifest(), Error::Hash("manifest"))?;
        let manifest = Self { header: header.clone(), fields: MANIFEST.decode(&bytes)?, bytes };
        let files = manifest.files();
        MANIFEST.require(files.len() <= MAX_FILES, "it lists too many files")?;
        for (position, file) in files.iter().enumerate() {
            let is_unique = files[..position].iter().all(|earlier| earlier.name != file.name);
            MANIFEST
                .require(file.is_valid() && is_unique, "a file's name or size is not allowed")?;
        }
        let required = [Self::PARAMETERS, Self::INDEX, Self::CATALOG];
        let is_complete = required.iter().all(|name| manifest.file(name).is_some());
        MANIFEST.require(is_complete, "a required file is missing")?;
        let total = manifest.bytes.len() as u64 + files.iter().map(FileEntry::size).sum::<u64>();
        MANIFEST.require(total == header.total_bytes(), "its size is not the header's")?;
        Ok(manifest)
    }

    /// The header that vouches for it.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The bytes that the header's hash covers.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Goes into every cell key.
    pub fn salt(&self) -> &[u8; 32] {
        &self.fields.salt
    }

    /// Its files, in the order in which requests number them.
    pub fn files(&self) -> &[FileEntry] {
        &self.fields.files
    }

    /// The file called `name`.
    pub fn file(&self, name: &str) -> Option<&FileEntry> {
        self.files().iter().find(|file| file.name == name)
    }

    pub(crate) fn required(&self, name: &str) -> &FileEntry {
        self.file(name).expect("decoding checks that the required files are listed")
    }
}
