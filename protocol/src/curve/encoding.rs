//! Scalars and group elements as bytes. Reading checks form, curve and subgroup, and refuses the
//! identity.

use blstrs::{Compress, Gt, Scalar};
use group::{CurveAffine, Group, GroupEncoding, UncompressedEncoding};

use super::{GtTable, Point, Table};
use crate::Error;
use crate::error::ensure;

pub(crate) const SCALAR_BYTES: usize = 32;
pub(crate) const GT_BYTES: usize = 288;

/// The torus-compressed element. The identity has no such form and becomes zeros, which no reader
/// accepts.
pub(crate) fn encode_gt(element: &Gt) -> [u8; GT_BYTES] {
    let mut bytes = [0; GT_BYTES];
    if !bool::from(element.is_identity()) {
        element.write_compressed(&mut bytes[..]).expect("the buffer has the exact size");
    }
    bytes
}

pub(super) fn decode_gt(bytes: &[u8]) -> Result<Gt, Error> {
    ensure(bytes.iter().any(|&byte| byte != 0), Error::Identity)?;
    // blstrs reports a bad field element and a wrong subgroup alike.
    Gt::read_compressed(bytes).map_err(|_| Error::WrongSubgroup)
}

pub(super) fn validate<G: Point>(point: G::Affine) -> Result<G::Affine, Error> {
    ensure(!bool::from(point.is_identity()), Error::Identity)?;
    ensure(G::in_subgroup(&point), Error::WrongSubgroup)?;
    Ok(point)
}

/// Builds a payload or a list of commitments.
#[derive(Default)]
pub(crate) struct Writer {
    bytes: Vec<u8>,
    has_identity: bool,
}

impl Writer {
    pub(crate) fn scalars(mut self, scalars: &[Scalar]) -> Self {
        self.bytes.extend(scalars.iter().flat_map(Scalar::to_bytes_be));
        self
    }

    pub(crate) fn points<G: Point>(self, points: &[G]) -> Self {
        self.encode_points(points, GroupEncoding::to_bytes)
    }

    /// Uncompressed, so that neither checking nor using an entry takes a square root.
    pub(crate) fn table<G: Point>(self, points: &[G]) -> Self {
        self.encode_points(points, UncompressedEncoding::to_uncompressed)
    }

    fn encode_points<G: Point, B: AsRef<[u8]>>(
        mut self,
        points: &[G],
        encode: fn(&G::Affine) -> B,
    ) -> Self {
        for point in G::normalize(points) {
            self.has_identity |= bool::from(point.is_identity());
            self.bytes.extend_from_slice(encode(&point).as_ref());
        }
        self
    }

    pub(crate) fn gts(mut self, elements: &[Gt]) -> Self {
        for element in elements {
            self.has_identity |= bool::from(element.is_identity());
            self.bytes.extend_from_slice(&encode_gt(element));
        }
        self
    }

    /// The bytes, unless an element was the identity.
    pub(crate) fn finish(self) -> Result<Vec<u8>, Error> {
        ensure(!self.has_identity, Error::Identity).map(|()| self.bytes)
    }
}

/// Takes a payload apart.
pub(crate) struct Reader<'a> {
    what: &'static str,
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Checks the length first, so that a wrong count costs no group operation.
    pub(crate) fn exactly(
        length: usize,
        what: &'static str,
        bytes: &'a [u8],
    ) -> Result<Self, Error> {
        if bytes.len() != length {
            return Err(Error::malformed(what, format!("{} bytes, not {length}", bytes.len())));
        }
        Ok(Self { what, rest: bytes })
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8], Error> {
        self.rest.split_off(..length).ok_or(Error::CutShort(self.what))
    }

    pub(crate) fn scalar(&mut self) -> Result<Scalar, Error> {
        let mut bytes = [0; SCALAR_BYTES];
        bytes.copy_from_slice(self.take(SCALAR_BYTES)?);
        Scalar::from_bytes_be(&bytes).into_option().ok_or(Error::ScalarEncoding)
    }

    pub(crate) fn scalars<const N: usize>(&mut self) -> Result<[Scalar; N], Error> {
        let mut scalars = [Scalar::default(); N];
        for scalar in &mut scalars {
            *scalar = self.scalar()?;
        }
        Ok(scalars)
    }

    pub(crate) fn point<G: Point>(&mut self) -> Result<G, Error> {
        self.affine::<G>().map(|point| point.to_curve())
    }

    pub(crate) fn points<G: Point>(&mut self, count: usize) -> Result<Vec<G::Affine>, Error> {
        (0..count).map(|_| self.affine::<G>()).collect()
    }

    fn affine<G: Point>(&mut self) -> Result<G::Affine, Error> {
        let mut bytes = <G::Affine as GroupEncoding>::Repr::default();
        bytes.as_mut().copy_from_slice(self.take(G::BYTES)?);
        let on_curve = G::Affine::from_bytes_unchecked(&bytes).into_option();
        validate::<G>(on_curve.ok_or(Error::PointEncoding)?)
    }

    pub(crate) fn gts(&mut self, count: usize) -> Result<Vec<Gt>, Error> {
        self.take(count * GT_BYTES)?.chunks_exact(GT_BYTES).map(decode_gt).collect()
    }

    pub(crate) fn table<G: Point>(&mut self, count: usize) -> Result<Table<'a, G>, Error> {
        self.take(count * Table::<G>::ENTRY_BYTES).map(Table::new)
    }

    pub(crate) fn gt_table(&mut self, count: usize) -> Result<GtTable<'a>, Error> {
        self.take(count * GT_BYTES).map(GtTable)
    }
}
