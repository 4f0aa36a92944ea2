//! Checks a query's results against a plain scan of the data.
//!
//! It shares no geometry with the protocol, so that a mistake there cannot hide itself.

mod filter;
mod promise;
mod sphere;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};

use olbsq_node::Fetch;
use olbsq_node::protocol::{Place, Position};
use serde::{Deserialize, Serialize};

pub(crate) use self::filter::Filter;
pub(crate) use self::promise::Promise;
use self::promise::ROUNDING_M;
use crate::error::{Mismatch, ensure};

/// What a query asks for, wherever it is made. It has a radius, a count of the nearest, or both.
#[derive(Debug, Default)]
pub(crate) struct Search {
    pub(crate) fetch: Fetch,
    pub(crate) radius_m: Option<f64>,
    pub(crate) nearest: Option<usize>,
    pub(crate) filter: Filter,
    pub(crate) limit: Option<usize>,
}

/// The part of a query's JSON that the scan checks.
#[derive(Deserialize)]
pub(crate) struct Findings {
    pub(crate) places: Vec<Nearby>,
    /// `None` from a node of the first release, which does not report it.
    pub(crate) complete: Option<bool>,
    complete_to_m: Option<f64>,
}

/// A place as a query returned it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Nearby {
    /// What it is called.
    pub name: Option<String>,
    /// What kind of place it is.
    pub category: Option<String>,
    /// How far it is from the user.
    pub distance_m: f64,
    id: Option<String>,
    lat: f64,
    lon: f64,
    properties: BTreeMap<String, String>,
}

impl Nearby {
    fn new(place: &Place, distance_m: f64) -> Self {
        let Place { position, id, name, category, properties } = place.clone();
        let (lat, lon, properties) = (position.lat(), position.lon(), properties.into_iter());
        Self { name, category, distance_m, id, lat, lon, properties: properties.collect() }
    }

    /// Everything that the provider published about it.
    fn content(&self) -> impl std::hash::Hash + Eq {
        let position = [self.lat, self.lon].map(f64::to_bits);
        (&self.id, &self.name, &self.category, position, &self.properties)
    }

    pub(crate) fn label(&self) -> &str {
        self.name.as_deref().or(self.id.as_deref()).unwrap_or("a place without a name")
    }
}

/// Checks that the places are in the data, unchanged and nearest first. No place may be missing that the
/// publication promises, or that the results claim to cover.
pub(crate) fn check(
    data: &[Place],
    promise: Promise,
    at: Position,
    search: &Search,
    findings: &Findings,
) -> Result<(), Mismatch> {
    let (found, slack_m, (k, reach_m)) = (&findings.places, promise.slack_m(), promise.bounds());
    let radius_m = search.radius_m.unwrap_or(f64::INFINITY);
    let asked = search.nearest.into_iter().chain(search.limit).min().unwrap_or(usize::MAX);
    // A list that is full ends at its farthest place, and those as far away may be left out.
    let farthest_m = found.iter().map(|place| place.distance_m).fold(0.0, f64::max);
    let ends_m = |room: usize| if found.len() >= room { farthest_m } else { radius_m };
    let owed_m = promise
        .owed_m(data, at, &search.filter, search.nearest.is_some())
        .min(ends_m(asked.min(k)));
    let claimed_m = match (findings.complete, findings.complete_to_m) {
        (None, _) => 0.0,
        (Some(false), Some(metres)) => metres.min(ends_m(asked)),
        _ => ends_m(asked),
    };

    let scanned_m = owed_m.max(claimed_m).max(farthest_m).min(radius_m) + ROUNDING_M;
    let near = |place: &Place| {
        let distance_m = sphere::distance_m(at, place.position);
        (distance_m <= scanned_m && search.filter.admits(place))
            .then(|| Nearby::new(place, distance_m))
    };
    let scanned: Vec<Nearby> = data.iter().filter_map(near).collect();
    let mut unseen: HashMap<_, Vec<&Nearby>> = HashMap::new();
    scanned.iter().for_each(|place| unseen.entry(place.content()).or_default().push(place));
    let differs = |expected: &str, how: &str, place: &Nearby| {
        Mismatch::new(expected, format!("{} places, {how} {:?}", found.len(), place.label()))
    };
    let as_scanned = "the places that a scan of the data finds";

    for place in found {
        let original = unseen.get_mut(&place.content()).and_then(Vec::pop);
        let original = original.filter(|original| original.distance_m <= reach_m + slack_m);
        let true_m = original
            .ok_or_else(|| differs(as_scanned, "with an extra or changed", place))?
            .distance_m;
        ensure((place.distance_m - true_m).abs() <= ROUNDING_M, || {
            (format!("{:?} at {true_m:.3} m", place.label()), format!("{} m", place.distance_m))
        })?;
    }
    if let Some(surplus) = found.get(asked.min(k)) {
        return Err(differs(as_scanned, "too many from", surplus));
    }
    if let Some(lost) =
        unseen.values().flatten().min_by(|a, b| a.distance_m.total_cmp(&b.distance_m))
    {
        // Ties usually excuse a missing place at the edge. But without a filter a tie can change only which
        // places are the nearest, not how many, so a list that is too short has no such excuse.
        let is_one_layer = search.filter.text.is_none() && search.filter.categories.is_empty();
        let has_room = is_one_layer && found.len() < asked.min(k);
        let is_owed = has_room && lost.distance_m <= owed_m && owed_m < radius_m.min(reach_m);
        if is_owed || lost.distance_m < owed_m - slack_m {
            return Err(differs(as_scanned, "without", lost));
        }
        if lost.distance_m < claimed_m - slack_m {
            return Err(differs("a list as complete as it says it is", "without", lost));
        }
    }
    ensure(found.is_sorted_by_key(|place| place.distance_m), || {
        ("the nearest place first", "another order")
    })
}
