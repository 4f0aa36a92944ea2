//! Where to look.

use olbsq_protocol::{Position, Window};

/// Where to look. It has no `Debug`, so that it cannot end up in a log.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Area {
    /// Within a distance of a position. A nearest publication gives at most its K.
    Around {
        /// Where the user is.
        position: Position,
        /// In metres. On a grid it alone decides the size of the window.
        radius_m: f64,
    },
    /// These cells.
    Cells(Window),
    /// The nearest places that pass the filter. On a grid it opens the largest window allowed.
    Nearest {
        /// Where the user is.
        position: Position,
        /// How many. A nearest publication gives at most its K.
        count: usize,
        /// Only those within this many metres. The provider does not learn it.
        radius_m: Option<f64>,
    },
}

impl Area {
    /// The count of a query that gives neither a count nor a radius.
    const DEFAULT_COUNT: usize = 10;

    /// What `olbsq query` and the local API make of a position: with neither a count nor a radius, the
    /// 10 nearest.
    pub fn near(position: Position, count: Option<usize>, radius_m: Option<f64>) -> Self {
        match (count, radius_m) {
            (None, Some(radius_m)) => Self::Around { position, radius_m },
            _ => Self::Nearest { position, count: count.unwrap_or(Self::DEFAULT_COUNT), radius_m },
        }
    }

    pub(crate) fn position(&self) -> Option<Position> {
        match *self {
            Self::Around { position, .. } | Self::Nearest { position, .. } => Some(position),
            Self::Cells(_) => None,
        }
    }

    /// Its radius in metres, if it has one.
    pub fn radius_m(&self) -> Option<f64> {
        match *self {
            Self::Around { radius_m, .. } => Some(radius_m),
            Self::Nearest { radius_m, .. } => radius_m,
            Self::Cells(_) => None,
        }
    }

    /// How many places it asks for, if it says.
    pub fn count(&self) -> Option<usize> {
        if let Self::Nearest { count, .. } = *self { Some(count) } else { None }
    }
}
