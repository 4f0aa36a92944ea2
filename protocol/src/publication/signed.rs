//! Values followed by an Ed25519 signature over the bytes before it.

use libp2p_identity::{PeerId, ed25519};
use serde::{Deserialize, Serialize};

use crate::error::ensure;
use crate::{Error, Format};

pub(super) const SIGNATURE_BYTES: usize = 64;

/// The format's tag starts the signed bytes, so a signature cannot pass for one of another kind.
pub(super) fn sign<const LIMIT: usize>(
    format: Format<LIMIT>,
    value: &impl Serialize,
    key: &ed25519::Keypair,
) -> Vec<u8> {
    let mut bytes = format.encode(value);
    bytes.extend(key.sign(&bytes));
    bytes
}

/// Verifies the bytes as received under the key that `signer` finds in the value.
pub(super) fn verify<'a, T: Deserialize<'a>, const LIMIT: usize>(
    format: Format<LIMIT>,
    bytes: &'a [u8],
    signer: impl FnOnce(&T) -> [u8; 32],
) -> Result<(T, PeerId), Error> {
    format.body(bytes)?;
    let (signed, signature) =
        bytes.split_last_chunk::<SIGNATURE_BYTES>().ok_or(Error::CutShort(format.what()))?;
    let value = format.decode(signed)?;
    let invalid = Error::Signature(format.what());
    let key = ed25519::PublicKey::try_from_bytes(&signer(&value)).or(Err(invalid.clone()))?;
    ensure(key.verify(signed, signature), invalid)?;
    Ok((value, libp2p_identity::PublicKey::from(key).to_peer_id()))
}
