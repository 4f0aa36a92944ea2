//! What a query found, as Rust values, JSON and GeoJSON.

mod found;
mod geojson;
mod spelling;

pub(crate) use found::TransferFacts;
pub use found::{Found, Results};
pub use geojson::property_key;
pub use spelling::{UnknownCategory, UnknownProperty};
