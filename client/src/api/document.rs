//! The body of a reply.

use serde::Serialize;

use crate::Error;

pub(super) const JSON: &str = "application/json";
pub(super) const GEOJSON: &str = "application/geo+json";

/// What a route gives when it succeeds.
#[non_exhaustive]
pub struct Document {
    /// JSON's or GeoJSON's.
    pub media_type: &'static str,
    /// Its bytes.
    pub body: Vec<u8>,
}

impl Document {
    pub(super) fn new(media_type: &'static str, value: &impl Serialize) -> Result<Self, Error> {
        Ok(Self { media_type, body: serde_json::to_vec(value).or(Err(Error::Stopped))? })
    }
}
