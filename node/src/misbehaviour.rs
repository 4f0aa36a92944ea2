//! Ways for a testnet's node to cheat, so that people can watch each defence work.

use std::str::FromStr;

use futures::{StreamExt, stream};
use libp2p::identity::ed25519::Keypair;
use olbsq_protocol::limits::CHUNK_BYTES;
use olbsq_protocol::message::Answer;
use olbsq_protocol::{Error as ProtocolError, Header, Manifest, Publication, Scheme, Secret};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::net::Reply;

const SIGNATURE_BYTES: usize = 64;

/// A fault that a node commits on purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[doc(hidden)]
pub enum Misbehaviour {
    /// It signs tables that are not consistent; see [`Publisher::misbehaving`](crate::Publisher::misbehaving).
    BadTable,
    /// Its answers carry a false proof.
    BadAnswer,
    /// It alters the chunks that it sends.
    BadChunk,
    /// It gossips, and never replies to a request for files or a transfer.
    Silent,
    /// It advertises two headers for each epoch.
    TwoHeaders,
    /// It alters every second page that it serves by private fetch.
    BadPage,
}

impl Misbehaviour {
    const ALL: [Self; 6] = [
        Self::BadTable,
        Self::BadAnswer,
        Self::BadChunk,
        Self::Silent,
        Self::TwoHeaders,
        Self::BadPage,
    ];

    /// Its name in scenarios.
    pub fn name(self) -> &'static str {
        match self {
            Self::BadTable => "bad_table",
            Self::BadAnswer => "bad_answer",
            Self::BadChunk => "bad_chunk",
            Self::Silent => "silent",
            Self::TwoHeaders => "two_headers",
            Self::BadPage => "bad_page",
        }
    }
}

impl FromStr for Misbehaviour {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || {
            Error::Invalid(format!(
                "the misbehaviours are {}",
                Self::ALL.map(Self::name).join(", ")
            ))
        };
        Self::ALL.into_iter().find(|known| known.name() == text).ok_or_else(unknown)
    }
}

pub(crate) fn silence() -> Reply {
    Reply::Pieces(stream::pending().boxed())
}

/// Changes the lowest bit of the last scalar of Π_SP², so that the answer still decodes.
pub(crate) fn spoil_answer(answer: &mut Answer, scheme: Scheme) {
    let after_the_scalars = if scheme == Scheme::Paper { 96 } else { 0 };
    answer.payload.iter_mut().rev().skip(after_the_scalars).take(1).for_each(|byte| *byte ^= 1);
}

/// Swaps the columns' two check keys, which are valid points both, and signs for the result.
pub(crate) fn with_bad_table(
    honest: Publication,
    publisher: &Keypair,
) -> Result<Publication, ProtocolError> {
    let Publication { manifest, mut files, secret } = honest;
    let (start, entry) =
        if manifest.header().scheme() == Scheme::Paper { (308, 96) } else { (116, 192) };
    let first_chunk = |file: &[u8]| blake3::hash(&file[..file.len().min(CHUNK_BYTES)]).into();
    let parameters = &mut files[0].1;
    let before = first_chunk(parameters);
    parameters[start..start + 2 * entry].rotate_left(entry);
    let bytes = replaced(manifest.as_bytes(), before, first_chunk(parameters));

    let (old, new) = (manifest.header().manifest().0, blake3::hash(&bytes).into());
    let header = naming_manifest(manifest.header(), new, publisher)?;
    let file = secret.encode();
    let body = replaced(&file[..file.len() - blake3::OUT_LEN], old, new);
    let secret = Secret::decode(&header, &[&body[..], blake3::hash(&body).as_bytes()].concat())?;
    Ok(Publication { manifest: Manifest::decode(&header, bytes)?, files, secret })
}

/// Another header for the same epoch, whose manifest nobody holds.
pub(crate) fn second_header(header: &Header, publisher: &Keypair) -> Result<Header, ProtocolError> {
    naming_manifest(header, blake3::hash(header.as_bytes()).into(), publisher)
}

fn naming_manifest(
    header: &Header,
    manifest: [u8; 32],
    publisher: &Keypair,
) -> Result<Header, ProtocolError> {
    let signed = &header.as_bytes()[..header.as_bytes().len() - SIGNATURE_BYTES];
    let body = replaced(signed, header.manifest().0, manifest);
    Header::decode(&[&body[..], &publisher.sign(&body)].concat())
}

fn replaced(bytes: &[u8], old: [u8; 32], new: [u8; 32]) -> Vec<u8> {
    match bytes.windows(old.len()).position(|window| window == old) {
        Some(at) => [&bytes[..at], &new, &bytes[at + old.len()..]].concat(),
        None => bytes.to_vec(),
    }
}
