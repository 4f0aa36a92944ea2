//! Views of the public parameters, whose entries are decoded only when they are needed.

use std::marker::PhantomData;

use blstrs::Gt;
use group::{CurveAffine, UncompressedEncoding};
use rayon::prelude::*;
use subtle::{ConditionallySelectable, ConstantTimeEq};

use super::Point;
use super::encoding::{GT_BYTES, decode_gt, validate};
use crate::Error;
use crate::error::ensure;

/// Uncompressed points. Only [`Table::validated`] checks them; the other readers rely on that.
pub(crate) struct Table<'a, G> {
    bytes: &'a [u8],
    group: PhantomData<G>,
}

impl<'a, G: Point> Table<'a, G> {
    pub(crate) const ENTRY_BYTES: usize = 2 * G::BYTES;

    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, group: PhantomData }
    }

    pub(crate) fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Every entry, checked on all cores.
    pub(crate) fn validated(&self) -> Result<Vec<G::Affine>, Error> {
        let entries = self.bytes.par_chunks_exact(Self::ENTRY_BYTES).map(|bytes| {
            let point = Self::decode(bytes)?;
            // blst would also take a compressed point followed by anything.
            ensure(point.to_uncompressed().as_ref() == bytes, Error::PointEncoding)?;
            validate::<G>(point)
        });
        entries.collect()
    }

    /// The entry at a public index.
    pub(crate) fn get(&self, index: usize) -> Result<G::Affine, Error> {
        Self::decode(self.bytes.chunks_exact(Self::ENTRY_BYTES).nth(index).ok_or(Error::Tables)?)
    }

    /// The entry at a secret index, found by reading every entry.
    pub(crate) fn select(&self, secret_index: u32) -> Result<G, Error> {
        let mut found = zeroize::Zeroizing::new(vec![0; Self::ENTRY_BYTES]);
        for (entry, index) in self.bytes.chunks_exact(Self::ENTRY_BYTES).zip(0u32..) {
            let mask = u8::conditional_select(&0, &!0, index.ct_eq(&secret_index));
            for (found, byte) in found.iter_mut().zip(entry) {
                *found |= byte & mask;
            }
        }
        Self::decode(&found).map(|point| point.to_curve())
    }

    fn decode(bytes: &[u8]) -> Result<G::Affine, Error> {
        let mut entry = <G::Affine as UncompressedEncoding>::Uncompressed::default();
        entry.as_mut().copy_from_slice(bytes);
        G::Affine::from_uncompressed_unchecked(&entry).into_option().ok_or(Error::PointEncoding)
    }
}

/// Compressed elements of GT, checked whenever they are read.
pub(crate) struct GtTable<'a>(pub(super) &'a [u8]);

impl<'a> GtTable<'a> {
    pub(crate) fn as_bytes(&self) -> &'a [u8] {
        self.0
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.0.par_chunks_exact(GT_BYTES).try_for_each(|bytes| decode_gt(bytes).map(drop))
    }

    pub(crate) fn get(&self, index: usize) -> Result<Gt, Error> {
        decode_gt(self.0.chunks_exact(GT_BYTES).nth(index).ok_or(Error::Tables)?)
    }
}
