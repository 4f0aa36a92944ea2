//! GeoJSON: collections, single features, bare geometries, arrays, and sequences of any of them.

mod feature;
mod places;
mod stream;

pub(crate) use feature::{Feature, parse_geometry, text_of};
pub(crate) use places::read_places;
pub(crate) use stream::for_each_feature;

pub(crate) const SWAP_ADVICE: &str = "GeoJSON puts the longitude first";
