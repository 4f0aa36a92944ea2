//! The area that `--bbox` keeps.

use std::str::FromStr;

use olbsq_protocol::Position;

/// A box of degrees, parsed from `W,S,E,N`. With W greater than E it crosses the antimeridian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BoundingBox {
    south_west: Position,
    north_east: Position,
}

/// Text that is not a [`BoundingBox`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "expected W,S,E,N in degrees, such as 24.9,60.1,25.1,60.3, with longitudes from -180 to 180, \
     latitudes from -90 to 90, and south not above north"
)]
pub struct BoundingBoxError;

impl BoundingBox {
    /// Edges count as inside.
    pub(crate) fn contains(self, position: Position) -> bool {
        let (west, east) = (self.south_west.lon(), self.north_east.lon());
        let spans = |lon: f64| {
            if west <= east { west <= lon && lon <= east } else { west <= lon || lon <= east }
        };
        let lon = position.lon();
        (self.south_west.lat()..=self.north_east.lat()).contains(&position.lat())
            && (spans(lon) || (lon.abs() == 180.0 && spans(-lon)))
    }
}

impl FromStr for BoundingBox {
    type Err = BoundingBoxError;

    fn from_str(text: &str) -> Result<Self, BoundingBoxError> {
        let numbers: Result<Vec<f64>, _> = text.split(',').map(|it| it.trim().parse()).collect();
        let corner = |lat, lon| Position::new(lat, lon).or(Err(BoundingBoxError));
        match numbers.as_deref() {
            Ok(&[west, south, east, north]) if south <= north => {
                Ok(Self { south_west: corner(south, west)?, north_east: corner(north, east)? })
            }
            _ => Err(BoundingBoxError),
        }
    }
}
