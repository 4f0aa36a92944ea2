//! Ed25519 key files: a seed, and its public key so that damage shows.

use std::path::Path;

use libp2p::PeerId;
use libp2p::identity::ed25519::{Keypair, SecretKey};
use olbsq_protocol::{Error as ProtocolError, Format};
use zeroize::Zeroizing;

use crate::Error;
use crate::platform::Storage;

pub const IDENTITY: &str = "identity.key";

const MAX_BYTES: usize = 128;
const KEY: Format<MAX_BYTES> = Format::new("key", b"OLBSQkey");

pub fn seed(key: &Keypair) -> Zeroizing<[u8; 32]> {
    let mut seed = Zeroizing::new([0; 32]);
    seed.copy_from_slice(key.secret().as_ref());
    seed
}

pub(super) fn load(storage: &dyn Storage, path: &Path) -> Result<Option<Keypair>, Error> {
    let bytes = storage.read(path, MAX_BYTES)?.map(Zeroizing::new);
    bytes.map(|bytes| decode(&bytes).map_err(Error::stored(path))).transpose()
}

fn decode(bytes: &[u8]) -> Result<Keypair, ProtocolError> {
    let (mut seed, public): ([u8; 32], [u8; 32]) = KEY.decode(bytes)?;
    let key = SecretKey::try_from_bytes(&mut seed).ok().map(Keypair::from);
    key.filter(|key| key.public().to_bytes() == public).ok_or(ProtocolError::Hash("key"))
}

pub(super) fn create(storage: &dyn Storage, path: &Path) -> Result<Keypair, Error> {
    let key = Keypair::generate();
    storage.replace(path, &Zeroizing::new(KEY.encode(&(&*seed(&key), key.public().to_bytes()))))?;
    Ok(key)
}

pub fn peer_id_of(key: &Keypair) -> PeerId {
    libp2p::identity::PublicKey::from(key.public()).to_peer_id()
}
