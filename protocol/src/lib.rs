//! Oblivious location-based service query, without I/O.

mod place;
mod position;

pub use place::Place;
pub use position::{EARTH_RADIUS_M, Position, PositionError};
