//! The `hardened` query and Π_U: `F` is a multiple of `C_i`, and the window ends inside the grid.
//!
//! On each axis the user proves `α·I = −w·I + (v/r)·x^l·F` for `w = i + l`, which only the holder of
//! `x` and `α` can check, and which he checks without a pairing.

use blstrs::Scalar;
use ff::Field;
use rand::CryptoRng;

use super::tables::{Axis, Tables};
use super::{AxisSecret, Secret};
use crate::curve::{
    G1, G2, Multiplier, Point, Reader, SCALAR_BYTES, Secrets, Writer, draw, inverse, scalar,
};
use crate::error::ensure;
use crate::scheme::{Blinded, Round, joined, query_challenge};
use crate::{Error, Window};

const STATEMENT_BYTES: usize = 2 * G1::BYTES + 2 * G2::BYTES;
pub(super) const QUERY_BYTES: usize = STATEMENT_BYTES + 5 * SCALAR_BYTES;

struct BlindedAxis<G> {
    /// `F` and `I`.
    statement: [G; 2],
    /// `R`.
    commitment: G,
    /// `w` and `−v/r`.
    witnesses: Secrets,
    /// `r, v, k1, k2`.
    drawn: Secrets,
}

impl<G: Point> BlindedAxis<G> {
    fn new(axis: &Axis<G>, first: u32, width: u32, rng: &mut dyn CryptoRng) -> Result<Self, Error> {
        let drawn = draw(4, rng);
        let (r, v, k1, k2) = (&drawn[0], &drawn[1], &drawn[2], &drawn[3]);
        let w = first + width;
        let start = axis.powers.select(first)? * r;
        let end_mark = axis.end_marks.select(w - 1)? * v;
        Ok(Self {
            statement: [start, end_mark],
            commitment: end_mark * k1 + axis.powers.select(w)? * (k2 * r),
            witnesses: Secrets::new(vec![scalar(w), -(v * inverse(*r))]),
            drawn,
        })
    }
}

pub(super) fn blind(
    tables: &Tables,
    Window { first, size }: Window,
    rng: &mut dyn CryptoRng,
) -> Result<Blinded, Error> {
    // Each axis draws its own scalars: one shared between them would give the position away.
    let columns = BlindedAxis::new(&tables.columns, first.column, size.columns, rng)?;
    let rows = BlindedAxis::new(&tables.rows, first.row, size.rows, rng)?;
    Ok(Blinded {
        statement: Writer::default().points(&columns.statement).points(&rows.statement).finish()?,
        commitments: commitments(columns.commitment, rows.commitment)?,
        witnesses: joined(&columns.witnesses, &rows.witnesses),
        nonces: joined(&columns.drawn[2..], &rows.drawn[2..]),
        factors: joined(&columns.drawn[..1], &rows.drawn[..1]),
    })
}

fn commitments(columns: G1, rows: G2) -> Result<Vec<u8>, Error> {
    Writer::default().points(&[columns]).points(&[rows]).finish()
}

/// A query as sent: `F, I` of each axis, then `c` and `z1, z2` of each axis.
pub(super) struct Query {
    pub(super) columns: [G1; 2],
    pub(super) rows: [G2; 2],
    proof: [Scalar; 5],
}

impl Query {
    pub(super) fn read(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::exactly(QUERY_BYTES, "query", bytes)?;
        Ok(Self {
            columns: [reader.point()?, reader.point()?],
            rows: [reader.point()?, reader.point()?],
            proof: reader.scalars()?,
        })
    }
}

/// The blinded starts of a query whose proof holds, ready to be multiplied along the window.
pub(super) struct Starts {
    pub(super) f: Multiplier<G1>,
    pub(super) j: Multiplier<G2>,
}

pub(super) fn verify(secret: &Secret, round: Round) -> Result<Starts, Error> {
    let Query { columns, rows, proof: [c, z @ ..] } = Query::read(round.query)?;
    let (f, of_columns) = recompute(secret.columns, columns, round.size.columns, c, [z[0], z[1]]);
    let (j, of_rows) = recompute(secret.rows, rows, round.size.rows, c, [z[2], z[3]]);
    let statement = &round.query[..STATEMENT_BYTES];
    let challenge =
        query_challenge(round.transcript, statement, &commitments(of_columns, of_rows)?);
    ensure(challenge == c, Error::QueryProof).map(|()| Starts { f, j })
}

/// `R = (z1 − c·α)·I + (z2·x^l)·F`. Both scalars hold a secret, so both products are constant-time.
fn recompute<G: Point>(
    AxisSecret { x, alpha }: AxisSecret,
    [start, end_mark]: [G; 2],
    width: u32,
    c: Scalar,
    [z1, z2]: [Scalar; 2],
) -> (Multiplier<G>, G) {
    // Once here, once for each cell of the axis, and once in Π_SP².
    let start = Multiplier::new(start, width as usize + 2);
    let x_to_the_l = x.pow_vartime([u64::from(width)]);
    let commitment = end_mark * (z1 - c * alpha) + start.times(&(z2 * x_to_the_l));
    (start, commitment)
}
