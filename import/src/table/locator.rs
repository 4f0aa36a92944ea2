//! Reads a row's position from the column or columns that hold it.

use super::row::Row;
use super::wkt::parse_geometry;
use crate::coordinate::{Angle, Axis};
use crate::error::quoted;
use crate::geometry::{Point, in_range};
use crate::report::SkipReason;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Locator {
    Two {
        lat: usize,
        lon: usize,
    },
    /// A pair of numbers or a geometry. `first` is the order of a pair, if the heading gives it.
    One {
        column: usize,
        first: Option<Axis>,
    },
    /// A geometry alone: a bare pair under such a heading could be in either order.
    Geometry(usize),
}

impl Locator {
    /// The leftmost and the rightmost column.
    pub(super) fn columns(self) -> [usize; 2] {
        match self {
            Self::Two { lat, lon } => [lat.min(lon), lat.max(lon)],
            Self::One { column, .. } | Self::Geometry(column) => [column; 2],
        }
    }

    /// Not yet checked for range.
    pub(super) fn read(self, row: &Row) -> Result<Point, SkipReason> {
        if self.columns().iter().any(|&column| row.cell(column).is_empty()) {
            return Err(SkipReason::NoPosition);
        }
        let point = match self {
            Self::Two { lat, lon } => {
                Angle::parse(row.cell(lat)).zip(Angle::parse(row.cell(lon))).and_then(oriented)
            }
            Self::One { column, first } => match read_pair(row.cell(column), first) {
                None => return Self::Geometry(column).read(row),
                pair => pair,
            },
            Self::Geometry(column) => {
                parse_geometry(row.cell(column)).map(|it| it.representative_point()).transpose()?
            }
        };
        point.ok_or(SkipReason::Unreadable)
    }

    pub(super) fn read_in_range(self, row: &Row) -> Option<Point> {
        self.read(row).ok().filter(|&point| in_range(point) && point != [0.0; 2])
    }

    /// The cells that it reads.
    pub(super) fn text(self, row: &Row) -> String {
        match self {
            Self::Two { lat, lon } => format!("{}, {}", row.cell(lat), row.cell(lon)),
            Self::One { column, .. } | Self::Geometry(column) => row.cell(column).to_owned(),
        }
    }

    pub(super) fn describe(self, header: &Row) -> String {
        let name = |column| quoted(header.cell(column));
        match self {
            Self::Two { lat, lon } => format!("{} with {}", name(lat), name(lon)),
            Self::One { column, .. } | Self::Geometry(column) => name(column),
        }
    }
}

/// Hemisphere letters outrank the order.
fn oriented((lat, lon): (Angle, Angle)) -> Option<Point> {
    let fits = |lat: Angle, lon: Angle| lat.fits(Axis::Latitude) && lon.fits(Axis::Longitude);
    let turned = || fits(lon, lat).then_some([lat.degrees, lon.degrees]);
    fits(lat, lon).then_some([lon.degrees, lat.degrees]).or_else(turned)
}

fn read_pair(cell: &str, first: Option<Axis>) -> Option<Point> {
    let within = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    // `[a, b]` is as often GeoJSON's order as a script's, so it needs a heading that tells.
    let bare = within("(", ")").or(first.and(within("[", "]"))).or(cell.strip_prefix("geo:"));
    let [a, b] = Angle::parse_pair(bare.unwrap_or(cell))?;
    oriented(if first == Some(Axis::Longitude) { (b, a) } else { (a, b) })
}
