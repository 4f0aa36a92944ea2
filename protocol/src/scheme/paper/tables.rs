//! The public parameters of `paper` (Figure 4), and the user's check of them.

use blstrs::{G1Affine, G2Affine, G2Prepared, Gt, Scalar};
use ff::Field;
use group::{Curve, CurveAffine, Group};
use rand::CryptoRng;
use rayon::prelude::*;

use super::{AxisSecret, Bases, COLUMNS, G, ROWS, Secret, pair_with_q};
use crate::curve::{
    G1, G2, GT_BYTES, GtMultiplier, GtTable, Multiplier, Reader, Secrets, Table, Writer, inverse,
    pair, progression, random_weights, scalar, weighted_sum,
};
use crate::error::ensure;
use crate::scheme::Public;
use crate::{Error, Size};

pub(super) struct Tables<'a> {
    /// `H = e(g, h)`.
    pub(super) key: GtTable<'a>,
    pub(super) columns: Axis<'a>,
    pub(super) rows: Axis<'a>,
}

/// One axis. Its tables run over `i = 0..=m`, so that the first column can start a window.
pub(super) struct Axis<'a> {
    pub(super) bases: &'static Bases,
    /// `W1 = α1·g1` and `W2 = α2·g2`.
    pub(super) w: Table<'a, G1>,
    /// `Γ^i = Q/(α1 + i)`.
    pub(super) gamma: Table<'a, G2>,
    /// `C_{i,1} = x^i·g2`.
    pub(super) c1: Table<'a, G1>,
    /// `C_{i,2} = Q/(α2 + x^i)`.
    pub(super) c2: Table<'a, G2>,
    /// `C_{i,3} = x^i·H`.
    pub(super) c3: GtTable<'a>,
}

pub(super) fn write(secret: &Secret, grid: Size) -> Result<Vec<u8>, Error> {
    let key = pair_with_q(G.times(secret.eta));
    let times_key = GtMultiplier::new(key, (grid.columns + grid.rows) as usize);
    let out = Writer::default().gts(&[key]);
    let out = Axis::write(out, &COLUMNS, secret.columns, &times_key, grid.columns);
    Axis::write(out, &ROWS, secret.rows, &times_key, grid.rows).finish()
}

impl<'a> Tables<'a> {
    pub(super) fn read(Public { grid, tables }: Public<'a>) -> Result<Self, Error> {
        let (m, n) = (grid.columns as usize, grid.rows as usize);
        let length = GT_BYTES + Axis::bytes(m) + Axis::bytes(n);
        let mut reader = Reader::exactly(length, "parameters file", tables)?;
        Ok(Self {
            key: reader.gt_table(1)?,
            columns: Axis::read(&mut reader, &COLUMNS, m)?,
            rows: Axis::read(&mut reader, &ROWS, n)?,
        })
    }

    pub(super) fn check(&self, rng: &mut dyn CryptoRng) -> Result<(), Error> {
        self.key.validate()?;
        self.columns.check(rng)?;
        self.rows.check(rng)
    }
}

impl<'a> Axis<'a> {
    fn bytes(cells: usize) -> usize {
        let (g1, g2) = (Table::<G1>::ENTRY_BYTES, Table::<G2>::ENTRY_BYTES);
        2 * g1 + (cells + 1) * (g1 + 2 * g2 + GT_BYTES)
    }

    fn write(
        out: Writer,
        bases: &Bases,
        secret: AxisSecret,
        key: &GtMultiplier,
        cells: u32,
    ) -> Writer {
        let AxisSecret { x, alpha1, alpha2 } = secret;
        let powers = progression(Scalar::ONE, x, cells + 1);
        let gamma = Secrets::new((0..=cells).map(|i| inverse(alpha1 + scalar(i))).collect());
        let c2 = Secrets::new(powers.iter().map(|power| inverse(alpha2 + power)).collect());
        out.table(&[bases.g1.times(alpha1), bases.g2.times(alpha2)])
            .table(&Multiplier::tabulate(G2::generator(), &gamma))
            .table(&Multiplier::tabulate(bases.g2.point, &powers))
            .table(&Multiplier::tabulate(G2::generator(), &c2))
            .gts(&powers.par_iter().map(|power| key.times(power)).collect::<Vec<_>>())
    }

    fn read(reader: &mut Reader<'a>, bases: &'static Bases, cells: usize) -> Result<Self, Error> {
        Ok(Self {
            bases,
            w: reader.table(2)?,
            gamma: reader.table(cells + 1)?,
            c1: reader.table(cells + 1)?,
            c2: reader.table(cells + 1)?,
            c3: reader.gt_table(cells + 1)?,
        })
    }

    /// `e(W1 + i·g1, Γ^i) = e(g1, Q)` and `e(W2 + C_{i,1}, C_{i,2}) = e(g2, Q)` for every `i`.
    ///
    /// That is all a query depends on; a wrong `C_{i,3}` only spoils decryption.
    fn check(&self, rng: &mut dyn CryptoRng) -> Result<(), Error> {
        let (w, gamma) = (self.w.validated()?, self.gamma.validated()?);
        let (c1, c2) = (self.c1.validated()?, self.c2.validated()?);
        self.c3.validate()?;
        let weights = random_weights(gamma.len(), rng);
        let total: Scalar = weights.iter().sum();

        let by_index: Vec<Scalar> = weights.iter().zip(0..).map(|(w, i)| w * scalar(i)).collect();
        let sum = |weights| G2Prepared::from(weighted_sum::<G2>(&gamma, weights).to_affine());
        let (plain, by_index) = rayon::join(|| sum(&weights), || sum(&by_index));
        let indices = pair(&[(&w[0], &plain), (&self.bases.g1.point.to_affine(), &by_index)]);
        ensure(indices == pair_with_q(self.bases.g1.times(&total)), Error::Tables)?;

        let powers = signed_powers(w[1], &c1, &c2, &weights);
        ensure(powers == pair_with_q(self.bases.g2.times(&total)), Error::Tables)
    }
}

/// `Σ weight·e(W2 + C_{i,1}, C_{i,2})`, in batches that share a final exponentiation.
fn signed_powers(w2: G1Affine, c1: &[G1Affine], c2: &[G2Affine], weights: &[Scalar]) -> Gt {
    const BATCH: usize = 32;
    let batches = (c1.par_chunks(BATCH), c2.par_chunks(BATCH), weights.par_chunks(BATCH));
    let sums = batches.into_par_iter().map(|(c1, c2, weights)| {
        let left: Vec<G1Affine> = c1
            .iter()
            .zip(weights)
            .map(|(c1, weight)| ((w2.to_curve() + c1) * weight).to_affine())
            .collect();
        let right: Vec<G2Prepared> = c2.iter().map(|&point| point.into()).collect();
        pair(&left.iter().zip(&right).collect::<Vec<_>>())
    });
    sums.sum()
}
