//! How many group elements and scalars each message has, as Table 2 of the paper counts them.

use serde::{Deserialize, Serialize};

use super::Scheme;
use crate::Size;
use crate::curve::{G1, G2, GT_BYTES, Point, SCALAR_BYTES};

/// The elements in one message of a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Elements {
    /// Points of G1.
    pub g1: u64,
    /// Points of G2.
    pub g2: u64,
    /// Elements of GT.
    pub gt: u64,
    /// Scalars.
    pub scalars: u64,
}

#[doc(hidden)]
impl Elements {
    pub fn of_offer(scheme: Scheme) -> Self {
        match scheme {
            Scheme::Hardened => Self { g1: 0, g2: 0, gt: 0, scalars: 2 },
            Scheme::Paper => Self { g1: 0, g2: 1, gt: 0, scalars: 1 },
        }
    }

    pub fn of_query(scheme: Scheme) -> Self {
        match scheme {
            Scheme::Hardened => Self { g1: 2, g2: 2, gt: 0, scalars: 5 },
            Scheme::Paper => Self { g1: 4, g2: 6, gt: 0, scalars: 13 },
        }
    }

    pub fn of_answer(scheme: Scheme, size: Size) -> Self {
        let (columns, rows) = (u64::from(size.columns), u64::from(size.rows));
        let edge = (columns + rows).saturating_sub(1);
        match scheme {
            Scheme::Hardened => Self { g1: columns, g2: rows, gt: 0, scalars: 3 },
            Scheme::Paper => Self { g1: edge, g2: 1, gt: edge, scalars: 3 },
        }
    }

    /// The length of their encodings together.
    pub fn bytes(self) -> u64 {
        let sizes = [G1::BYTES, G2::BYTES, GT_BYTES, SCALAR_BYTES];
        [self.g1, self.g2, self.gt, self.scalars]
            .iter()
            .zip(sizes)
            .map(|(count, size)| count * size as u64)
            .sum()
    }
}
