//! Results as an RFC 7946 feature collection, which `publish` reads back as the same places.

use std::borrow::Cow;

use libp2p::PeerId;
use olbsq_protocol::message::Balance;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::found::{Found, Results};
use super::spelling::{UnknownCategory, UnknownProperty};
use crate::Fetch;

const OWN: [&str; 3] = ["name", "category", "distance_m"];

#[derive(Serialize)]
#[serde(tag = "type")]
struct FeatureCollection<'a> {
    provider: PeerId,
    epoch: u64,
    credit: &'a str,
    complete: bool,
    complete_to_m: Option<f64>,
    fetched: Fetch,
    quota: Option<Balance>,
    provider_changed: bool,
    outside_coverage: bool,
    swapped_inside: bool,
    unknown_categories: &'a [UnknownCategory],
    unknown_properties: &'a [UnknownProperty],
    matches: usize,
    #[serde(serialize_with = "features")]
    features: &'a [Found],
}

impl Results {
    /// What serializes as the GeoJSON of `docs/cli.md`.
    pub fn as_geojson(&self) -> impl Serialize {
        FeatureCollection {
            provider: self.header.provider(),
            epoch: self.header.epoch(),
            credit: self.header.credit(),
            complete: self.complete,
            complete_to_m: self.rounded_complete_to_m(),
            fetched: self.fetched,
            quota: self.quota,
            provider_changed: self.provider_changed,
            outside_coverage: self.outside_coverage,
            swapped_inside: self.swapped_inside,
            unknown_categories: &self.unknown_categories,
            unknown_properties: &self.unknown_properties,
            matches: self.matches,
            features: &self.places,
        }
    }
}

/// Keeps a property apart from a format's `own` fields: a key that is one of those, followed by any
/// number of underscores, gets one more. The GeoJSON reader takes it off again.
pub fn property_key<'a>(key: &'a str, own: &[&str]) -> Cow<'a, str> {
    let clashes = own.iter().any(|own| own.eq_ignore_ascii_case(key.trim_end_matches('_')));
    if clashes { format!("{key}_").into() } else { key.into() }
}

fn features<S: Serializer>(places: &&[Found], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(places.iter().map(feature))
}

fn feature(found: &Found) -> Value {
    let place = &found.place;
    let mut properties = json!({ "name": place.name, "category": place.category, "distance_m": found.rounded_distance_m() });
    for (key, value) in &place.properties {
        properties[&property_key(key, &OWN)[..]] = value[..].into();
    }
    let mut feature = json!({ "type": "Feature" });
    if let Some(id) = &place.id {
        feature["id"] = id[..].into();
    }
    feature["geometry"] =
        json!({ "type": "Point", "coordinates": [place.position.lon(), place.position.lat()] });
    feature["properties"] = properties;
    feature
}
