//! What a shape is drawn as.

use crate::osm::{Tags, tag};

/// In drawing order, from the bottom up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Park,
    Water,
    Path,
    Rail,
    Street,
    Road,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Park => "park",
            Self::Water => "water",
            Self::Path => "path",
            Self::Rail => "rail",
            Self::Street => "street",
            Self::Road => "road",
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        let all = [Self::Park, Self::Water, Self::Path, Self::Rail, Self::Street, Self::Road];
        all.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name))
    }

    pub(super) fn of_osm(tags: &Tags) -> Option<Self> {
        let is = |key, values: &[&str]| tag(tags, key).is_some_and(|it| values.contains(&it));
        let hidden = is("tunnel", &["yes", "culvert"]) || is("indoor", &["yes"]);
        // These only double the lines of the streets they run along.
        let clutter = is("footway", &["sidewalk", "crossing"])
            || is("service", &["parking_aisle", "driveway"]);
        if hidden || clutter {
            return None;
        }
        let is_area = is("area", &["yes"]) || is("type", &["multipolygon"]);
        let highway = tag(tags, "highway").filter(|_| !is_area);
        match highway.map(|class| class.trim_end_matches("_link")) {
            Some("motorway" | "trunk" | "primary" | "secondary") => Some(Self::Road),
            Some(
                "tertiary" | "residential" | "unclassified" | "living_street" | "pedestrian"
                | "road" | "busway",
            ) => Some(Self::Street),
            Some("service" | "footway" | "path" | "cycleway" | "track" | "steps" | "bridleway") => {
                Some(Self::Path)
            }
            _ if is("railway", &["rail", "light_rail", "narrow_gauge", "subway"]) => {
                Some(Self::Rail)
            }
            _ if Self::is_water_line(tags)
                || is("natural", &["water"])
                || is("waterway", &["riverbank", "dock"])
                || is("landuse", &["reservoir", "basin"]) =>
            {
                Some(Self::Water)
            }
            _ if is("leisure", &["park", "garden", "nature_reserve", "golf_course"])
                || is(
                    "landuse",
                    &["forest", "grass", "meadow", "cemetery", "recreation_ground"],
                )
                || is("natural", &["wood"]) =>
            {
                Some(Self::Park)
            }
            _ => None,
        }
    }

    pub(super) fn is_water_line(tags: &Tags) -> bool {
        tag(tags, "natural") == Some("coastline")
            || matches!(tag(tags, "waterway"), Some("river" | "canal" | "stream"))
    }

    /// Whether tags that gave no kind say that a line is something other than a plain street.
    pub(super) fn is_left_out(tags: &Tags) -> bool {
        ["highway", "railway", "waterway", "natural", "building", "barrier", "boundary", "power"]
            .into_iter()
            .any(|key| tag(tags, key).is_some())
    }
}
