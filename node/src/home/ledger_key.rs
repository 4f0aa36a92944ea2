//! The key under which a shared ledger hides addresses and members.
//!
//! It is derived from the publisher key, so it is the same in every epoch, and it reaches replicas
//! beside the secret. The ledger never sees it.

use std::path::Path;

use libp2p::PeerId;
use libp2p::identity::PublicKey;
use libp2p::identity::ed25519::Keypair;
use olbsq_client::store::{keys, peer_id_of};
use olbsq_protocol::{Error as ProtocolError, Format};
use zeroize::Zeroizing;

use super::disk;
use crate::Error;

pub(super) const LEDGER_KEY: &str = "ledger-key";
const MAX_BYTES: usize = 128;
const FILE: Format<MAX_BYTES> = Format::new("ledger key", b"OLBSQlgk");

#[derive(Clone)]
pub(crate) struct LedgerKey {
    pub(crate) provider: PeerId,
    key: Zeroizing<[u8; 32]>,
    /// The publisher's. Under another key a replica would count apart, and nobody would notice.
    signature: [[u8; 32]; 2],
}

impl LedgerKey {
    pub(crate) fn of(publisher: &Keypair) -> Self {
        let key = blake3::derive_key("olbsq 1 ledger key", &*keys::seed(publisher));
        let (provider, key) = (peer_id_of(publisher), Zeroizing::new(key));
        let mut made = Self { provider, key, signature: Default::default() };
        let signature = publisher.sign(&made.statement());
        made.signature.as_flattened_mut().copy_from_slice(&signature);
        made
    }

    /// `kind` has no zero byte.
    pub(crate) fn hash(&self, kind: &str, value: &[u8]) -> blake3::Hash {
        let mut hasher = Zeroizing::new(blake3::Hasher::new_keyed(&self.key));
        hasher.update(kind.as_bytes()).update(&[0]).update(value).finalize()
    }

    pub(super) fn encode(&self) -> Zeroizing<Vec<u8>> {
        FILE.encode_secret(&(&*self.key, self.signature))
    }

    pub(super) fn decode(provider: PeerId, bytes: &[u8]) -> Result<Self, ProtocolError> {
        let (key, signature): ([u8; 32], _) = FILE.decode(bytes)?;
        let key = Self { provider, key: Zeroizing::new(key), signature };
        let publisher = PublicKey::try_decode_protobuf(provider.as_ref().digest());
        match publisher.is_ok_and(|it| it.verify(&key.statement(), signature.as_flattened())) {
            true => Ok(key),
            false => Err(ProtocolError::Signature("ledger key")),
        }
    }

    pub(super) fn read(folder: &Path, provider: PeerId) -> Result<Option<Self>, Error> {
        let path = folder.join(LEDGER_KEY);
        let bytes = disk::read_capped(&path, MAX_BYTES)?.map(Zeroizing::new);
        bytes.map(|bytes| Self::decode(provider, &bytes).map_err(Error::stored(&path))).transpose()
    }

    /// It starts with the file's tag, so the signature cannot pass for one of another kind.
    fn statement(&self) -> Vec<u8> {
        FILE.encode(self.hash("provider", &self.provider.to_bytes()).as_bytes())
    }
}
