//! The `paper` query and Π_U: Figure 5's twelve relations, six an axis, under one challenge.
//!
//! ```text
//! E1                    = −r1·g + i·g1
//! e(−W1, I1)            = i·e(g1, I1) − r7·e(g1, Q)
//! e(−W1 − l·g1, I3)     = i·e(g1, I3) − r9·e(g1, Q)
//! e(F1 + W2, F2)        = r3·e(g, F2) + r4·e(g2, Q)
//! e(E1 + W1, I1)        = −r1·e(g, I1) + r7·e(g1, Q)
//! e(E1 + l·g1 + W1, I3) = −r1·e(g, I3) + r9·e(g1, Q)
//! ```

use blstrs::{Bls12, G2Prepared, MillerLoopResult, Scalar};
use ff::Field;
use group::{Curve, CurveAffine};
use pairing::{MillerLoopResult as _, MultiMillerLoop};
use rand::CryptoRng;

use super::G;
use super::tables::{Axis, Tables};
use crate::curve::{
    G1, G2, Point, Q_PREPARED, Reader, SCALAR_BYTES, Secrets, Writer, draw, scalar,
};
use crate::error::ensure;
use crate::scheme::{Blinded, Round, joined, query_challenge};
use crate::{Error, Window};

/// `i, r1, r3, r4, r7, r9` on each axis.
const WITNESSES: usize = 6;
const STATEMENT_BYTES: usize = 2 * (2 * G1::BYTES + 3 * G2::BYTES);
pub(super) const QUERY_BYTES: usize = STATEMENT_BYTES + (1 + 2 * WITNESSES) * SCALAR_BYTES;

/// What the user sends for one axis.
pub(super) struct AxisQuery {
    pub(super) e1: G1,
    pub(super) f1: G1,
    f2: G2,
    i1: G2,
    i3: G2,
}

impl AxisQuery {
    /// Also returns the witnesses.
    fn blind(
        axis: &Axis,
        first: u32,
        width: u32,
        rng: &mut dyn CryptoRng,
    ) -> Result<(Self, Secrets), Error> {
        let r = draw(WITNESSES - 1, rng);
        let (i, r1, r3, r4, r7, r9) = (scalar(first), &r[0], &r[1], &r[2], &r[3], &r[4]);
        let query = Self {
            e1: axis.bases.g1.times(&i) - G.times(r1),
            f1: G.times(r3) + axis.c1.select(first)?,
            f2: axis.c2.select(first)? * r4,
            i1: axis.gamma.select(first)? * r7,
            i3: axis.gamma.select(first + width)? * r9,
        };
        Ok((query, joined(&[i], &r)))
    }

    fn write(&self, out: Writer) -> Writer {
        out.points(&[self.e1, self.f1]).points(&[self.f2, self.i1, self.i3])
    }

    fn read(reader: &mut Reader) -> Result<Self, Error> {
        Ok(Self {
            e1: reader.point()?,
            f1: reader.point()?,
            f2: reader.point()?,
            i1: reader.point()?,
            i3: reader.point()?,
        })
    }

    /// Each relation's right side at `z`, plus `c` times its left side.
    ///
    /// The prover passes her nonces and zero; the verifier passes the responses and the challenge.
    fn commit(
        &self,
        out: Writer,
        axis: &Axis,
        width: u32,
        z: &[Scalar],
        c: Scalar,
    ) -> Result<Writer, Error> {
        let (g1, g2) = (&axis.bases.g1, &axis.bases.g2);
        let (z_i, z1, z3, z4, z7, z9) = (&z[0], &z[1], &z[2], &z[3], &z[4], &z[5]);
        let c_w1 = axis.w.get(0)? * c;
        let c_l_g1 = g1.times(&(c * scalar(width)));
        let index = g1.times(z_i) - c_w1;
        let opening = self.e1 * c - G.times(z1) + c_w1;
        let power = G.times(z3) + (self.f1 + axis.w.get(1)?.to_curve()) * c;

        let [f2, i1, i3] = [self.f2, self.i1, self.i3].map(|q| G2Prepared::from(q.to_affine()));
        let [z4_g2, z7_g1, z9_g1] = [g2.times(z4), g1.times(z7), g1.times(z9)];
        let relation = |p: G1, q: &G2Prepared, with_generator: G1| {
            (miller(p, q) + miller(with_generator, &Q_PREPARED)).final_exponentiation()
        };
        Ok(out.points(&[index + opening]).gts(&[
            relation(index, &i1, -z7_g1),
            relation(index - c_l_g1, &i3, -z9_g1),
            relation(power, &f2, z4_g2),
            relation(opening, &i1, z7_g1),
            relation(opening + c_l_g1, &i3, z9_g1),
        ]))
    }
}

fn miller(p: G1, q: &G2Prepared) -> MillerLoopResult {
    Bls12::multi_miller_loop(&[(&p.to_affine(), q)])
}

/// The statement of Π_U.
pub(super) struct Query {
    pub(super) columns: AxisQuery,
    pub(super) rows: AxisQuery,
}

impl Query {
    /// Also returns the challenge followed by the responses.
    pub(super) fn read(bytes: &[u8]) -> Result<(Self, [Scalar; 1 + 2 * WITNESSES]), Error> {
        let mut reader = Reader::exactly(QUERY_BYTES, "query", bytes)?;
        let (columns, rows) = (AxisQuery::read(&mut reader)?, AxisQuery::read(&mut reader)?);
        Ok((Self { columns, rows }, reader.scalars()?))
    }

    fn commitments(
        &self,
        tables: &Tables,
        size: crate::Size,
        z: &[Scalar],
        c: Scalar,
    ) -> Result<Vec<u8>, Error> {
        let (z_columns, z_rows) = z.split_at(WITNESSES);
        let out = Writer::default();
        let out = self.columns.commit(out, &tables.columns, size.columns, z_columns, c)?;
        self.rows.commit(out, &tables.rows, size.rows, z_rows, c)?.finish()
    }
}

pub(super) fn blind(
    tables: &Tables,
    Window { first, size }: Window,
    rng: &mut dyn CryptoRng,
) -> Result<Blinded, Error> {
    let (columns, of_columns) = AxisQuery::blind(&tables.columns, first.column, size.columns, rng)?;
    let (rows, of_rows) = AxisQuery::blind(&tables.rows, first.row, size.rows, rng)?;
    let query = Query { columns, rows };
    let nonces = draw(2 * WITNESSES, rng);
    Ok(Blinded {
        statement: query.rows.write(query.columns.write(Writer::default())).finish()?,
        commitments: query.commitments(tables, size, &nonces, Scalar::ZERO)?,
        witnesses: joined(&of_columns, &of_rows),
        nonces,
        // r1, r3, r2, r5.
        factors: joined(&of_columns[1..3], &of_rows[1..3]),
    })
}

pub(super) fn verify(tables: &Tables, round: Round) -> Result<Query, Error> {
    let (query, [c, z @ ..]) = Query::read(round.query)?;
    let commitments = query.commitments(tables, round.size, &z, c)?;
    let challenge =
        query_challenge(round.transcript, &round.query[..STATEMENT_BYTES], &commitments);
    ensure(challenge == c, Error::QueryProof).map(|()| query)
}
