//! Variable-time arithmetic in GT, for Setup and for public values.

use blstrs::{Gt, Scalar};
use group::Group;
use rayon::prelude::*;
use zeroize::Zeroizing;

/// Multiplies one element of GT by many scalars, with one addition per signed digit.
///
/// Its timing depends on the scalar, so it serves only Setup, which runs offline.
pub(crate) struct GtMultiplier {
    digit_bits: usize,
    /// For digit `d`, the multiples `1..=2^(digit_bits−1)` of `2^(d·digit_bits)·base`.
    multiples: Vec<Vec<Gt>>,
}

impl GtMultiplier {
    pub(crate) fn new(base: Gt, uses: usize) -> Self {
        let digits = |bits: usize| 256usize.div_ceil(bits);
        let cost = |&bits: &usize| digits(bits) * ((1 << (bits - 1)) + uses);
        let digit_bits = (2..=13).min_by_key(cost).expect("the range is not empty");
        let shifted = |unit: &Gt| Some((0..digit_bits).fold(*unit, |sum, _| sum.double()));
        let units: Vec<Gt> =
            std::iter::successors(Some(base), shifted).take(digits(digit_bits)).collect();
        let multiples = units.into_par_iter().map(|unit| {
            let multiples = std::iter::successors(Some(unit), |sum| Some(sum + unit));
            multiples.take(1 << (digit_bits - 1)).collect()
        });
        Self { digit_bits, multiples: multiples.collect() }
    }

    pub(crate) fn times(&self, scalar: &Scalar) -> Gt {
        let bytes = Zeroizing::new(scalar.to_bytes_le());
        let (mut sum, mut carry) = (Gt::identity(), 0);
        for (position, multiples) in self.multiples.iter().enumerate() {
            let bits =
                (0..self.digit_bits).map(|i| bit(&bytes, position * self.digit_bits + i) << i);
            let digit = bits.sum::<usize>() + carry;
            carry = usize::from(digit > multiples.len());
            match digit.abs_diff(carry << self.digit_bits) {
                0 => {}
                size if carry == 0 => sum += &multiples[size - 1],
                size => sum -= &multiples[size - 1],
            }
        }
        sum
    }
}

/// `Σ weight·element` for public weights, sharing the doublings.
pub(crate) fn gt_weighted_sum(elements: &[Gt], weights: &[Scalar]) -> Gt {
    let top = weights.iter().map(Scalar::num_bits).max().unwrap_or(0) as usize;
    let weights: Vec<_> = weights.iter().map(Scalar::to_bytes_le).collect();
    (0..top).rev().fold(Gt::identity(), |sum, index| {
        let chosen = elements.iter().zip(&weights).filter(|(_, weight)| bit(weight, index) == 1);
        chosen.fold(sum.double(), |sum, (element, _)| sum + element)
    })
}

fn bit(little_endian: &[u8; 32], index: usize) -> usize {
    little_endian.get(index / 8).map_or(0, |byte| usize::from((byte >> (index % 8)) & 1))
}

#[cfg(test)]
mod tests {
    use ff::Field;
    use rand::{SeedableRng, rngs::StdRng};

    use super::*;
    use crate::curve::draw;

    #[test]
    fn the_table_multiplies_as_blstrs_does() {
        let mut scalars = draw(4, &mut StdRng::seed_from_u64(2)).to_vec();
        scalars.extend([Scalar::ZERO, Scalar::ONE, -Scalar::ONE]);
        for uses in [1, 20, 1_000, 1_000_000] {
            let table = GtMultiplier::new(Gt::generator(), uses);
            for scalar in &scalars {
                assert_eq!(table.times(scalar), Gt::generator() * scalar, "{uses} uses");
            }
        }
    }
}
