//! The parts of the paper's printed proofs that leak. Nothing in the product works this way.

use blstrs::{G1Projective, G2Projective, Gt, Scalar, pairing};
use ff::Field;
use group::{Curve, Group};
use olbsq_protocol::system_rng;

fn challenge(commitment: impl std::fmt::Debug) -> Scalar {
    Scalar::from_be_bytes_mod_order(blake3::hash(format!("{commitment:?}").as_bytes()).as_bytes())
}

fn e(p: G1Projective, q: G2Projective) -> Gt {
    pairing(&p.to_affine(), &q.to_affine())
}

/// Two relations of Π_U that share the column `i`: its commitment and its range signature.
///
/// Gives `[z2, z6]` and `[c1, c3]`.
pub(crate) fn user_proof(column: u64) -> ([Scalar; 2], [Scalar; 2]) {
    let rng = &mut system_rng();
    let [g, g1] = [(); 2].map(|()| G1Projective::random(rng));
    let (q, i) = (G2Projective::generator(), Scalar::from(column));
    let [alpha, r7, nonce_i, nonce_r1, nonce_r7] = [(); 5].map(|()| Scalar::random(rng));
    let i1 = q * (r7 * (alpha + i).invert().unwrap());
    // Each relation hashes its own challenge, while `i` keeps one nonce.
    let challenges = [
        challenge(g * nonce_r1 + g1 * nonce_i),
        challenge(e(g1 * nonce_i, i1) - e(g1 * nonce_r7, q)),
    ];
    (challenges.map(|c| nonce_i - c * i), challenges)
}

/// The relation `L = e(K, h)` of Π_SP² for two cells. Gives their responses and challenges.
pub(crate) fn provider_proof(h: G2Projective) -> ([G2Projective; 2], [Scalar; 2]) {
    let rng = &mut system_rng();
    // Each cell hashes its own challenge, while `h` keeps one nonce.
    let nonce = G2Projective::random(rng);
    let challenges = [(); 2].map(|()| challenge(e(G1Projective::random(rng), nonce)));
    (challenges.map(|c| nonce - h * c), challenges)
}
