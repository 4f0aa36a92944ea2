//! Geometries written into one cell, as well-known text or as GeoJSON.

use wkt::Wkt;
use wkt::types::{Coord, LineString, Polygon};

use crate::geojson;
use crate::geometry::{Geometry, Line, is_wgs84};
use crate::limits;

pub(super) fn parse_geometry(cell: &str) -> Option<Geometry> {
    if !is_one_shallow_value(cell) {
        return None;
    }
    if cell.starts_with('{') {
        return geojson::parse_geometry(cell);
    }
    let text = match cell.split_once(';') {
        Some((srid, text)) => is_wgs84(srid).then_some(text)?,
        None => cell,
    };
    let mut geometry = Geometry::default();
    add(&text.parse().or_else(|_| with_height_declared(text).parse()).ok()?, &mut geometry);
    let is_finite = geometry.vertices().flatten().all(f64::is_finite);
    is_finite.then_some(geometry)
}

/// PostGIS writes `POINT(1 2 3)`, where the standard has `POINT Z (1 2 3)`.
fn with_height_declared(text: &str) -> String {
    text.replacen('(', " Z (", 1)
}

/// Both parsers recurse, and the one for WKT ignores whatever follows a geometry.
fn is_one_shallow_value(cell: &str) -> bool {
    let mut depth = 0_usize;
    for (index, byte) in cell.bytes().enumerate() {
        match byte {
            b'(' | b'{' | b'[' if depth == limits::NESTING => return false,
            b'(' | b'{' | b'[' => depth += 1,
            b')' | b'}' | b']' if depth <= 1 => return index + 1 == cell.len(),
            b')' | b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    depth == 0
}

fn add(shape: &Wkt, all: &mut Geometry) {
    let point = |coord: &Coord| [coord.x, coord.y];
    let line = |line: &LineString| -> Line { line.coords().iter().map(point).collect() };
    let polygon = |polygon: &Polygon| polygon.rings().iter().map(line).collect();
    match shape {
        Wkt::Point(one) => all.points.extend(one.coord().map(point)),
        Wkt::LineString(one) => all.lines.push(line(one)),
        Wkt::Polygon(one) => all.polygons.push(polygon(one)),
        Wkt::MultiPoint(many) => {
            all.points.extend(many.points().iter().filter_map(|one| one.coord().map(point)));
        }
        Wkt::MultiLineString(many) => all.lines.extend(many.line_strings().iter().map(line)),
        Wkt::MultiPolygon(many) => all.polygons.extend(many.polygons().iter().map(polygon)),
        Wkt::GeometryCollection(many) => many.geometries().iter().for_each(|one| add(one, all)),
    }
}
