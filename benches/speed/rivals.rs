//! What the schemes are compared with: batched RFC 9497 VOPRF, and the paper's own cost tables.

use std::hint::black_box;

use blstrs::{Bls12, G1Projective, G2Prepared, G2Projective, Scalar, pairing};
use ff::Field;
use group::{Curve, Group};
use olbsq_protocol::system_rng;
use pairing::{MillerLoopResult, MultiMillerLoop};
use rand_core::OsRng;
use voprf::{BlindedElement, EvaluationElement, Proof, Ristretto255, VoprfClient, VoprfServer};

use crate::arithmetic::Cost;
use crate::{fastest, timed};

/// One transfer in which each cell's key is the VOPRF of its coordinates.
pub(crate) fn voprf(side: u32) -> Cost {
    let server = VoprfServer::<Ristretto255>::new(&mut OsRng).unwrap();
    let cells: Vec<[u8; 4]> = (0..side * side).map(u32::to_le_bytes).collect();
    let ((states, request), query) = timed(|| {
        let blinded =
            cells.iter().map(|cell| VoprfClient::<Ristretto255>::blind(cell, &mut OsRng).unwrap());
        let (states, messages): (Vec<_>, Vec<_>) =
            blinded.map(|one| (one.state, one.message.serialize())).unzip();
        (states, messages.concat())
    });
    let (reply, answer) = timed(|| {
        let blinded: Vec<_> =
            request.chunks(32).map(|bytes| BlindedElement::deserialize(bytes).unwrap()).collect();
        let evaluated = server.batch_blind_evaluate(&mut OsRng, &blinded).unwrap();
        let elements = evaluated.messages.iter().flat_map(EvaluationElement::serialize);
        elements.chain(evaluated.proof.serialize()).collect::<Vec<u8>>()
    });
    let (keys, open) = timed(|| {
        let (elements, proof) = reply.split_at(request.len());
        let elements: Vec<_> = elements
            .chunks(32)
            .map(|bytes| EvaluationElement::deserialize(bytes).unwrap())
            .collect();
        let proof = Proof::deserialize(proof).unwrap();
        let keys = VoprfClient::batch_finalize(
            &cells,
            &states,
            &elements,
            &proof,
            server.get_public_key(),
        );
        keys.unwrap().map(Result::unwrap).collect::<Vec<_>>()
    });
    assert_eq!(keys[0], server.evaluate(&cells[0]).unwrap());
    Cost { query, answer, open, bytes_up: request.len(), bytes_down: reply.len() }
}

/// This machine's primitives, in milliseconds.
pub(crate) struct Prices {
    pub(crate) pairing: f64,
    /// The eight multiplications that a `hardened` query cannot do without.
    pub(crate) blinding: f64,
    /// With the G2 point prepared, as when a cell is opened.
    pub(crate) prepared_pairing: f64,
    /// In G1, the cheaper group, since the paper's pairing is symmetric.
    exponent: f64,
    target_exponent: f64,
    hash: f64,
}

impl Prices {
    pub(crate) fn measure() -> Self {
        let rng = &mut system_rng();
        let (p, q, scalar) =
            (G1Projective::random(rng), G2Projective::random(rng).to_affine(), Scalar::random(rng));
        let (p_affine, element) = (p.to_affine(), pairing(&p.to_affine(), &q));
        let prepared = G2Prepared::from(q);
        Self {
            prepared_pairing: fastest(500, || {
                Bls12::multi_miller_loop(&[(&p_affine, &prepared)]).final_exponentiation()
            }),
            blinding: 4.0 * (fastest(2000, || p * scalar) + fastest(2000, || q * scalar)),
            pairing: fastest(500, || pairing(&p_affine, &q)),
            exponent: fastest(500, || p * scalar),
            target_exponent: fastest(100, || element * scalar),
            hash: fastest(500, || blake3::hash(&[0; 288])),
        }
    }

    /// Exponentiations in G and in GT, pairings and hashes.
    fn of(&self, counts: [usize; 4]) -> f64 {
        let prices = [self.exponent, self.target_exponent, self.pairing, self.hash];
        counts.iter().zip(prices).map(|(count, price)| *count as f64 * price).sum()
    }

    /// Tables 1 and 2 of Jinguang Han, "Oblivious Location-Based Service Query".
    pub(crate) fn printed_paper(&self, side: u32) -> Cost {
        let (cells, sides) = ((side * side) as usize, 2 * side as usize);
        let time = |counts| self.of(counts);
        Cost {
            query: time([16, 17, 15, 13]),
            answer: time([11 + 3 * cells, 33 + 2 * cells, 27 + 4 * cells, 13 + 2 * cells]),
            open: time([3 * cells, 2 * (sides + cells), 2 * (sides + cells), 2 * cells]),
            bytes_up: bytes([12, 16, 36]),
            bytes_down: bytes([1 + 3 * cells, 2 + 2 * cells + sides, 1 + 4 * cells]),
        }
    }

    /// The Setup column of the same tables, for a square grid: its milliseconds, and the bytes that it publishes.
    pub(crate) fn printed_setup(&self, side: u32) -> (f64, usize) {
        let (cells, sides) = ((side * side) as usize, 2 * side as usize);
        let time = self.of([4 + 3 * sides + 4 * cells, sides, 1 + cells, 0]);
        (time, bytes([10 + 3 * sides + cells, 1 + sides + cells, 0]))
    }
}

fn bytes([g, gt, scalars]: [usize; 3]) -> usize {
    48 * g + 288 * gt + 32 * scalars
}

/// Milliseconds for one pairing, over about 40 ms.
pub(crate) fn mean_pairing() -> f64 {
    let (p, q) = (G1Projective::generator().to_affine(), G2Projective::generator().to_affine());
    timed(|| (0..50).for_each(|_| _ = black_box(pairing(&p, &q)))).1 / 50.0
}
