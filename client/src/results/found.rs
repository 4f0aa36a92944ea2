//! What a query found, and its JSON.

use olbsq_protocol::message::Balance;
use olbsq_protocol::{Header, Place, Position, Window, fold_text};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::spelling::{UnknownCategory, UnknownProperty, unknown_categories, unknown_properties};
use crate::contents::{LocalCopy, OpenedPlaces};
use crate::request::{Request, values_under};
use crate::store::Extent;
use crate::{Fetch, Traffic, Transfer, summary};

/// A place in the area.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// The place.
    pub place: Place,
    /// Its great-circle distance; `None` when cells were asked for.
    pub distance_m: Option<f64>,
}

/// The outcome of a query. It serializes as the query JSON of `docs/cli.md`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The epoch that answered.
    pub header: Header,
    /// The cells that the first transfer opened.
    pub window: Window,
    /// Nearest first, filtered, then limited.
    pub places: Vec<Found>,
    /// How many places are in the area, before the filter.
    pub in_area: usize,
    /// How many places passed the filter, before the limit.
    pub matches: usize,
    /// Whether no place that she asked for can be missing.
    pub complete: bool,
    /// No nearer place is missing; `None` if every place was seen.
    pub complete_to_m: Option<f64>,
    /// The categories of the filter that nothing is known to have.
    pub unknown_categories: Vec<UnknownCategory>,
    /// The properties of the filter that no opened place has.
    pub unknown_properties: Vec<UnknownProperty>,
    /// Whether the position is outside the provider's grid, or its region is the empty one.
    pub outside_coverage: bool,
    /// Whether it would be inside with latitude and longitude swapped.
    pub swapped_inside: bool,
    /// What the provider saw of the first transfer.
    pub provider_saw: Transfer,
    /// How many it saw: one for each category if the publication has layers for them, else one.
    pub transfers: usize,
    /// What is left of her quota after the last of them, if the provider tells.
    pub quota: Option<Balance>,
    /// How she got the encrypted places.
    pub fetched: Fetch,
    /// Whether the home knows another provider by this name, which was not advertised.
    pub provider_changed: bool,
    /// What the query moved.
    pub traffic: Traffic,
}

/// What the network gave for a query, apart from the keys.
#[derive(Clone, Copy)]
pub(crate) struct TransferFacts {
    pub(crate) window: Window,
    pub(crate) provider_saw: Transfer,
    pub(crate) transfers: usize,
    pub(crate) quota: Option<Balance>,
    pub(crate) provider_changed: bool,
    pub(crate) traffic: Traffic,
}

impl Results {
    pub(crate) fn new(
        copy: &LocalCopy,
        facts: TransferFacts,
        request: &Request,
        opened: OpenedPlaces,
    ) -> Self {
        let OpenedPlaces { places, mut complete_to_m, most } = opened;
        let (area, contents) = (request.area, &copy.contents);
        let unknown_categories =
            unknown_categories(request.filter.categories(), contents.atlas(), &places);
        let unknown_properties = unknown_properties(&request.filter.conditions, &places);
        let found = |place: Place| Found {
            distance_m: area.position().map(|at| at.distance_m(place.position)),
            place,
        };
        let mut places: Vec<Found> = places.into_iter().map(found).collect();
        places.retain(|found| {
            area.radius_m().is_none_or(|radius_m| found.distance_m <= Some(radius_m))
        });
        let in_area = places.len();
        places.retain(|found| request.filter.keeps(&found.place));
        places.sort_by(|a, b| a.distance_m.unwrap_or(0.0).total_cmp(&b.distance_m.unwrap_or(0.0)));
        places.truncate(area.count().unwrap_or(usize::MAX));
        // Several layers can hold more than K together, and the list must not claim what it has cut.
        if let Some(most) = most.filter(|most| places.len() > *most) {
            places.truncate(most);
            complete_to_m = complete_to_m.zip(places[most - 1].distance_m).map(|(a, b)| a.min(b));
        }
        let last_wanted = area.count().and_then(|count| places.get(count - 1)?.distance_m);
        let complete = complete_to_m.is_none_or(|sure_m| {
            // More places may tie with the Kth.
            let is_kth = copy.header().nearest().is_some_and(|terms| sure_m < terms.reach_m);
            let holds_radius = |radius_m| radius_m < sure_m || (radius_m == sure_m && !is_kth);
            last_wanted.is_some_and(|metres| metres <= sure_m)
                || area.radius_m().is_some_and(holds_radius)
        });
        let matches = places.len();
        places.truncate(request.limit.unwrap_or(matches));

        let outside = area.position().filter(|at| !contents.covers(*at, request));
        let swapped = outside.and_then(|at| Position::new(at.lon(), at.lat()).ok());
        let TransferFacts { window, provider_saw, transfers, quota, provider_changed, traffic } =
            facts;
        Self {
            header: copy.folder.header().clone(),
            window,
            places,
            in_area,
            matches,
            complete,
            complete_to_m,
            unknown_categories,
            unknown_properties,
            outside_coverage: outside.is_some(),
            swapped_inside: swapped.is_some_and(|swapped| contents.covers(swapped, request)),
            provider_saw,
            transfers,
            quota,
            provider_changed,
            fetched: if copy.extent == Extent::Whole { Fetch::All } else { Fetch::Private },
            traffic,
        }
    }

    /// [`complete_to_m`](Self::complete_to_m) as it is printed, to the millimetre.
    pub(crate) fn rounded_complete_to_m(&self) -> Option<f64> {
        self.complete_to_m.map(to_the_millimetre)
    }
}

fn to_the_millimetre(metres: f64) -> f64 {
    (metres * 1000.0).round() / 1000.0
}

impl Found {
    /// The value of a property, whose key is compared as a [`Filter`](crate::Filter) compares it.
    pub fn property(&self, key: &str) -> Option<&str> {
        values_under(&fold_text(key), &self.place).next()
    }

    /// The distance as it is printed, to the millimetre.
    pub fn rounded_distance_m(&self) -> Option<f64> {
        self.distance_m.map(to_the_millimetre)
    }
}

impl Serialize for Found {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Properties<'a>(&'a [(String, String)]);
        impl Serialize for Properties<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
            }
        }
        let Place { position, id, name, category, properties } = &self.place;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("id", id)?;
        map.serialize_entry("name", name)?;
        map.serialize_entry("category", category)?;
        map.serialize_entry("lat", &position.lat())?;
        map.serialize_entry("lon", &position.lon())?;
        map.serialize_entry("distance_m", &self.rounded_distance_m())?;
        map.serialize_entry("properties", &Properties(properties))?;
        map.end()
    }
}

impl Serialize for Results {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Grid<'a>(#[serde(serialize_with = "summary::grid")] &'a olbsq_protocol::Grid);
        let Window { first, size } = self.window;
        let window = serde_json::json!({ "first": [first.column, first.row], "size": [size.columns, size.rows] });
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("provider", &self.header.provider())?;
        map.serialize_entry("name", self.header.name())?;
        map.serialize_entry("epoch", &self.header.epoch())?;
        map.serialize_entry("credit", self.header.credit())?;
        map.serialize_entry("grid", &Grid(self.header.grid()))?;
        map.serialize_entry("window", &window)?;
        map.serialize_entry("outside_coverage", &self.outside_coverage)?;
        map.serialize_entry("swapped_inside", &self.swapped_inside)?;
        map.serialize_entry("provider_saw", &self.provider_saw)?;
        map.serialize_entry("transfers", &self.transfers)?;
        map.serialize_entry("quota", &self.quota)?;
        map.serialize_entry("fetched", &self.fetched)?;
        map.serialize_entry("provider_changed", &self.provider_changed)?;
        map.serialize_entry("traffic", &self.traffic)?;
        map.serialize_entry("complete", &self.complete)?;
        map.serialize_entry("complete_to_m", &self.rounded_complete_to_m())?;
        map.serialize_entry("unknown_categories", &self.unknown_categories)?;
        map.serialize_entry("unknown_properties", &self.unknown_properties)?;
        map.serialize_entry("matches", &self.matches)?;
        map.serialize_entry("places", &self.places)?;
        map.end()
    }
}
