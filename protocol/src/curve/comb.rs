//! Constant-time multiplication of one point by many secret scalars.
//!
//! An answer multiplies the same point once per column or row, so a signed comb shares the
//! doublings between them. The scalar `k` is rewritten as `Σ ±2^i` by taking the bits of
//! `(k + 2^digits − 1)/2`; every step then adds one table entry, found by scanning the whole table.

use blstrs::Scalar;
use ff::{Field, PrimeField};
use group::CurveAffine;
use rayon::prelude::*;
use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use super::Point;

/// Multiplies one point in whichever way is cheapest for the number of uses.
pub(crate) enum Multiplier<G: Point> {
    Plain(G),
    Comb(Comb<G>),
}

impl<G: Point> Multiplier<G> {
    pub(crate) fn new(base: G, uses: usize) -> Self {
        let shapes = (3..=7).flat_map(|teeth| (1..=16).map(move |combs| Shape { teeth, combs }));
        match shapes.min_by_key(|shape| shape.cost(uses)) {
            Some(shape) if shape.cost(uses) < uses * G::MULTIPLY_COST => {
                Self::Comb(Comb::new(base, shape))
            }
            _ => Self::Plain(base),
        }
    }

    /// For a point that lives as long as the process.
    pub(crate) fn fixed(base: G) -> Self {
        Self::new(base, 64)
    }

    pub(crate) fn times(&self, scalar: &Scalar) -> G {
        match self {
            Self::Plain(base) => *base * scalar,
            Self::Comb(comb) => comb.times(scalar),
        }
    }

    pub(crate) fn times_each(&self, scalars: &[Scalar]) -> Vec<G> {
        scalars.iter().map(|scalar| self.times(scalar)).collect()
    }

    /// A table of multiples for Setup, on all cores.
    pub(crate) fn tabulate(base: G, scalars: &[Scalar]) -> Vec<G> {
        let base = Self::new(base, scalars.len());
        scalars.par_iter().map(|scalar| base.times(scalar)).collect()
    }
}

#[derive(Clone, Copy)]
struct Shape {
    teeth: usize,
    combs: usize,
}

impl Shape {
    fn spacing(self) -> usize {
        (Scalar::NUM_BITS as usize).div_ceil(self.teeth * self.combs)
    }

    fn entries(self) -> usize {
        1 << (self.teeth - 1)
    }

    /// In additions: a doubling is about 0.6, a table entry 1.7, and scanning an entry 0.01.
    fn cost(self, uses: usize) -> usize {
        let steps = self.combs * self.spacing();
        let build = 60 * steps * self.teeth + 170 * self.combs * (self.entries() + self.teeth);
        let each = steps * (100 + self.entries()) + 60 * (self.spacing() - 1);
        (build + uses * each) / 100
    }
}

pub(crate) struct Comb<G: Point> {
    shape: Shape,
    /// `2^digits − 1`.
    offset: Scalar,
    /// For each comb, its top tooth plus every signed sum of the other teeth.
    entries: Vec<G::Affine>,
}

impl<G: Point> Comb<G> {
    fn new(base: G, shape: Shape) -> Self {
        let tooth_count = shape.teeth * shape.combs;
        let mut teeth = vec![base];
        while teeth.len() < tooth_count {
            teeth
                .push((0..shape.spacing()).fold(teeth[teeth.len() - 1], |point, _| point.double()));
        }
        let mut entries = Vec::with_capacity(shape.combs * shape.entries());
        for comb in teeth.chunks_exact(shape.teeth) {
            let (lower, top) = (&comb[..shape.teeth - 1], comb[shape.teeth - 1]);
            let start = entries.len();
            entries.push(lower.iter().fold(top, |sum, tooth| sum - tooth));
            for tooth in lower {
                let sign_flip = tooth.double();
                for known in start..entries.len() {
                    entries.push(entries[known] + sign_flip);
                }
            }
        }
        let digits = (tooth_count * shape.spacing()) as u64;
        let offset = Scalar::from(2).pow_vartime([digits]) - Scalar::ONE;
        Self { shape, offset, entries: G::normalize(&entries) }
    }

    fn times(&self, scalar: &Scalar) -> G {
        let Shape { teeth, .. } = self.shape;
        let spacing = self.shape.spacing();
        let signs = Zeroizing::new(((scalar + self.offset) * Scalar::TWO_INV).to_bytes_le());
        let sign = |digit: usize| signs.get(digit / 8).map_or(0, |byte| (byte >> (digit % 8)) & 1);
        let mut sum = G::identity();
        for shift in (0..spacing).rev() {
            sum = sum.double();
            for (comb, entries) in self.entries.chunks_exact(self.shape.entries()).enumerate() {
                let tooth = |index: usize| sign((comb * teeth + index) * spacing + shift);
                // The table has only the sums whose top tooth is positive; the rest are negations.
                let negate = tooth(teeth - 1) ^ 1;
                let wanted = (0..teeth - 1).fold(0, |bits, i| bits | ((tooth(i) ^ negate) << i));
                let entry = scan::<G>(entries, wanted);
                sum += G::Affine::conditional_select(&entry, &-entry, Choice::from(negate));
            }
        }
        sum
    }
}

fn scan<G: Point>(entries: &[G::Affine], wanted: u8) -> G::Affine {
    // blst's affine identity is all zero bits.
    let mut found = G::Affine::identity();
    for (entry, index) in entries.iter().zip(0u8..) {
        G::or_masked(&mut found, entry, u64::conditional_select(&0, &!0, index.ct_eq(&wanted)));
    }
    found
}

#[cfg(test)]
mod tests {
    use rand::{SeedableRng, rngs::StdRng};

    use super::*;
    use crate::curve::{G1, G2, draw};

    fn agrees_with_blst<G: Point>() {
        let mut rng = StdRng::seed_from_u64(1);
        let base = G::random(&mut rng);
        let mut scalars = draw(4, &mut rng).to_vec();
        scalars.extend([Scalar::ZERO, Scalar::ONE, -Scalar::ONE, Scalar::TWO_INV]);
        let expected: Vec<G> = scalars.iter().map(|scalar| base * scalar).collect();
        for teeth in 3..=7 {
            for combs in [1, 3, 16] {
                let comb = Multiplier::Comb(Comb::new(base, Shape { teeth, combs }));
                assert_eq!(comb.times_each(&scalars), expected, "{teeth} teeth, {combs} combs");
            }
        }
        let one_by_one: Vec<_> = expected.iter().map(G::to_affine).collect();
        assert_eq!(G::normalize(&expected), one_by_one, "also with the identity among them");
    }

    #[test]
    fn every_shape_multiplies_as_blst_does() {
        agrees_with_blst::<G1>();
        agrees_with_blst::<G2>();
    }
}
