//! OpenStreetMap `.osm.pbf` extracts.

mod blocks;
mod elements;
mod objects;
mod places;
mod rings;

pub(crate) use elements::{Kind, Tags, tag};
pub(crate) use objects::for_each_object;
pub(crate) use places::{DEFAULT_TAGS, read_places};
