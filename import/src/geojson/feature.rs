//! One feature. Values stay raw JSON, so that numbers reach the properties as they were typed.

use std::fmt;

use indexmap::IndexMap;
use serde::de::{self, Deserialize, Deserializer, IgnoredAny, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::Problem;
use crate::geometry::{Geometry, Line, Point, Polygon, is_wgs84};
use crate::report::SkipReason;

pub(crate) type Members<'a> = IndexMap<String, &'a RawValue>;

pub(crate) struct Feature<'a> {
    pub(crate) id: Option<String>,
    pub(crate) properties: Members<'a>,
    /// Empty when it is null.
    pub(crate) geometry: Result<Geometry, SkipReason>,
}

impl<'a> Feature<'a> {
    /// A bare geometry counts as a feature without properties.
    pub(super) fn new(object: &Members<'a>) -> Result<Option<Self>, Problem> {
        check_crs(object)?;
        let geometry = match (object.get("geometry"), type_of(object).as_deref()) {
            (Some(raw), _) if raw.get() != "null" => match nested(raw) {
                Some(geometry) => {
                    check_crs(&geometry)?;
                    read_geometry(&geometry)
                }
                None => None,
            },
            (Some(_), _) | (None, Some("feature")) => Some(Geometry::default()),
            (None, _) => match read_geometry(object) {
                None if !object.contains_key("coordinates") => return Ok(None),
                geometry => geometry,
            },
        };
        Ok(Some(Self {
            id: object.get("id").and_then(|id| text_of(id)),
            properties: object.get("properties").and_then(|it| nested(it)).unwrap_or_default(),
            geometry: geometry.ok_or(SkipReason::Unreadable),
        }))
    }
}

pub(super) fn members(json: &[u8]) -> serde_json::Result<Members<'_>> {
    serde_json::from_slice(json)
}

/// A string's content, or any other value as JSON on one line. `None` if it is null or empty.
pub(crate) fn text_of(value: &RawValue) -> Option<String> {
    let json = value.get();
    let text = match json.as_bytes().first()? {
        b'n' => return None,
        // Half a surrogate pair is no string, and keeps its escape.
        b'"' => serde_json::from_str(json).unwrap_or_else(|_| json.trim_matches('"').to_owned()),
        b'[' | b'{' => compact(json),
        _ => json.to_owned(),
    };
    (!text.is_empty()).then_some(text)
}

fn compact(json: &str) -> String {
    let (mut in_string, mut escaped) = (false, false);
    let significant = |&c: &char| {
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        in_string || !c.is_ascii_whitespace()
    };
    json.chars().filter(significant).collect()
}

/// GeoJSON of 2008 could name another system, whose numbers may well look like degrees.
pub(super) fn check_crs(object: &Members) -> Result<(), Problem> {
    let Some(crs) = object.get("crs") else { return Ok(()) };
    let properties = nested(crs).and_then(|crs| nested(crs.get("properties")?));
    let field =
        |it: Members<'_>| text_of(["name", "code", "href"].iter().find_map(|k| it.get(*k))?);
    match properties.and_then(field).or_else(|| text_of(crs)) {
        Some(name) if !is_wgs84(&name) => Err(Problem::ForeignCrs(name)),
        _ => Ok(()),
    }
}

/// A geometry on its own, as tables sometimes hold in a cell.
pub(crate) fn parse_geometry(json: &str) -> Option<Geometry> {
    let object = members(json.as_bytes()).ok()?;
    check_crs(&object).ok()?;
    read_geometry(&object)
}

fn nested(value: &RawValue) -> Option<Members<'_>> {
    serde_json::from_str(value.get()).ok()
}

fn type_of(object: &Members) -> Option<String> {
    Some(text_of(object.get("type")?)?.trim().to_ascii_lowercase())
}

fn read_geometry(object: &Members) -> Option<Geometry> {
    let mut geometry = Geometry::default();
    add_geometry(object, &mut geometry).map(|()| geometry)
}

/// Recursion is bounded by the nesting limit, which callers have checked.
fn add_geometry(object: &Members, all: &mut Geometry) -> Option<()> {
    fn parse<'a, T: Deserialize<'a>>(value: &'a RawValue) -> Option<T> {
        serde_json::from_str(value.get()).ok()
    }
    let line = |vertices: Vec<Vertex>| -> Line { vertices.into_iter().map(|it| it.0).collect() };
    let lines = |lines: Vec<Vec<Vertex>>| -> Polygon { lines.into_iter().map(line).collect() };

    let kind = type_of(object)?;
    if kind == "geometrycollection" {
        let parts: Vec<&RawValue> = parse(object.get("geometries")?)?;
        return parts.into_iter().try_for_each(|part| add_geometry(&nested(part)?, all));
    }
    let coordinates = object.get("coordinates")?;
    match kind.as_str() {
        _ if matches!(coordinates.get(), "[]" | "null") => {}
        "point" => all.points.push(parse::<Vertex>(coordinates)?.0),
        "multipoint" => all.points.extend(line(parse(coordinates)?)),
        "linestring" => all.lines.push(line(parse(coordinates)?)),
        "multilinestring" => all.lines.extend(lines(parse(coordinates)?)),
        "polygon" => all.polygons.push(lines(parse(coordinates)?)),
        "multipolygon" => all.polygons.extend(parse::<Vec<_>>(coordinates)?.into_iter().map(lines)),
        _ => return None,
    }
    Some(())
}

/// A GeoJSON position without its height and whatever follows that.
struct Vertex(Point);

impl<'de> Deserialize<'de> for Vertex {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(VertexVisitor)
    }
}

struct VertexVisitor;

impl<'de> Visitor<'de> for VertexVisitor {
    type Value = Vertex;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a longitude and a latitude")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Vertex, A::Error> {
        let mut number = || {
            // Hand-made exports often put their numbers in quotes.
            let raw: Option<&RawValue> = items.next_element()?;
            let number = raw.and_then(|raw| raw.get().trim_matches('"').parse::<f64>().ok());
            number.filter(|it| it.is_finite()).ok_or_else(|| de::Error::custom("not a number"))
        };
        let point: Result<Point, A::Error> = number().and_then(|lon| Ok([lon, number()?]));
        let point = point?;
        while items.next_element::<IgnoredAny>()?.is_some() {}
        Ok(Vertex(point))
    }
}
