//! The public parameters of `hardened`, and the user's check of them.

use blstrs::Scalar;
use ff::Field;
use group::CurveAffine;
use rand::CryptoRng;

use super::{AxisSecret, Secret, TIMES_G};
use crate::curve::{
    G1, G2, Multiplier, Point, Reader, Secrets, Table, Writer, inverse, pairs_to, progression,
    random_weights, scalar, weighted_sum,
};
use crate::error::ensure;
use crate::scheme::Public;
use crate::{Error, Size};

pub(super) struct Tables<'a> {
    /// `S = s·G`.
    pub(super) key: Table<'a, G1>,
    pub(super) columns: Axis<'a, G1>,
    pub(super) rows: Axis<'a, G2>,
}

/// One axis, in the letters of the columns.
pub(super) struct Axis<'a, G: Point> {
    /// `x·Q` and `α·Q`, in the other group.
    check_keys: Table<'a, G::Other>,
    /// `C_i = x^i·P` for `i = 0..=m`.
    pub(super) powers: Table<'a, G>,
    /// `σ_i = C_i/(α + i)` for `i = 1..=m`.
    pub(super) end_marks: Table<'a, G>,
}

pub(super) fn write(secret: &Secret, grid: Size) -> Result<Vec<u8>, Error> {
    let out = Writer::default().table(&[TIMES_G.times(secret.s)]);
    let out = Axis::<G1>::write(out, secret.columns, grid.columns);
    Axis::<G2>::write(out, secret.rows, grid.rows).finish()
}

impl<'a> Tables<'a> {
    pub(super) fn read(Public { grid, tables }: Public<'a>) -> Result<Self, Error> {
        let (m, n) = (grid.columns as usize, grid.rows as usize);
        let length = Table::<G1>::ENTRY_BYTES + Axis::<G1>::bytes(m) + Axis::<G2>::bytes(n);
        let mut reader = Reader::exactly(length, "parameters file", tables)?;
        Ok(Self {
            key: reader.table(1)?,
            columns: Axis::read(&mut reader, m)?,
            rows: Axis::read(&mut reader, n)?,
        })
    }

    pub(super) fn check(&self, rng: &mut dyn CryptoRng) -> Result<(), Error> {
        self.key.validated()?;
        self.columns.check(rng)?;
        self.rows.check(rng)
    }
}

impl<'a, G: Point> Axis<'a, G> {
    fn bytes(cells: usize) -> usize {
        2 * Table::<G::Other>::ENTRY_BYTES + (2 * cells + 1) * Table::<G>::ENTRY_BYTES
    }

    fn write(out: Writer, AxisSecret { x, alpha }: AxisSecret, cells: u32) -> Writer {
        let powers = progression(Scalar::ONE, x, cells + 1);
        let marks = (1..=cells).map(|i| powers[i as usize] * inverse(alpha + scalar(i)));
        let marks = Secrets::new(marks.collect());
        let other = <G::Other as group::Group>::generator();
        out.table(&[other * x, other * alpha])
            .table(&Multiplier::tabulate(G::generator(), &powers))
            .table(&Multiplier::tabulate(G::generator(), &marks))
    }

    fn read(reader: &mut Reader<'a>, cells: usize) -> Result<Self, Error> {
        Ok(Self {
            check_keys: reader.table(2)?,
            powers: reader.table(cells + 1)?,
            end_marks: reader.table(cells)?,
        })
    }

    /// `C_0 = P`, `e(C_{i−1}, x·Q) = e(C_i, Q)` and `e(σ_i, α·Q) = e(C_i − i·σ_i, Q)`.
    fn check(&self, rng: &mut dyn CryptoRng) -> Result<(), Error> {
        let keys = self.check_keys.validated()?;
        let (powers, marks) = (self.powers.validated()?, self.end_marks.validated()?);
        let weights = random_weights(marks.len(), rng);
        let by_index: Vec<Scalar> = weights.iter().zip(1..).map(|(w, i)| w * scalar(i)).collect();
        let sum = weighted_sum::<G>;
        let ((later, earlier), (marks, marks_by_index)) = rayon::join(
            || {
                rayon::join(
                    || sum(&powers[1..], &weights),
                    || sum(&powers[..marks.len()], &weights),
                )
            },
            || rayon::join(|| sum(&marks, &weights), || sum(&marks, &by_index)),
        );
        let (chain_holds, marks_hold) = rayon::join(
            || pairs_to(earlier, keys[0].to_curve(), later),
            || pairs_to(marks, keys[1].to_curve(), later - marks_by_index),
        );
        ensure(powers[0] == G::Affine::generator() && chain_holds && marks_hold, Error::Tables)
    }

    /// Checks that each of an answer's points is `x` times the one before.
    pub(super) fn check_chain(
        &self,
        points: &[G::Affine],
        rng: &mut dyn CryptoRng,
    ) -> Result<(), Error> {
        let links = points.len() - 1;
        if links == 0 {
            return Ok(());
        }
        let weights = random_weights(links, rng);
        let earlier: G = weighted_sum(&points[..links], &weights);
        let later: G = weighted_sum(&points[1..], &weights);
        ensure(pairs_to(earlier, self.check_keys.get(0)?.to_curve(), later), Error::AnswerChain)
    }
}
