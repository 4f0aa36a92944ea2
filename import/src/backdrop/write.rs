//! Writes a drawing as compact GeoJSON.

use serde_json::{Value, json};

use super::simplify::simplified;
use super::{Drawing, Kind};
use crate::geometry::{Line, Polygon, signed_area};

const OPENING: &str = r#"{"type":"FeatureCollection","olbsq_backdrop":1,"features":["#;
const CLOSING: &str = "\n]}\n";
/// The fewest bytes that a vertex takes: `[0.0,0.0],`.
const VERTEX_BYTES: usize = 10;

pub(super) enum Misfit {
    Empty,
    TooLarge,
}

/// Areas first and then lines, each in drawing order, one feature a line.
pub(super) fn collection(
    drawing: &Drawing,
    tolerance_m: f64,
    left_out: &[Kind],
    max_bytes: usize,
) -> Result<Vec<u8>, Misfit> {
    let mut text = OPENING.to_owned();
    let mut push = |properties: Value, shape: &str, lines: Vec<Line>| {
        if lines.iter().map(Vec::len).sum::<usize>() > max_bytes / VERTEX_BYTES {
            return Err(Misfit::TooLarge);
        }
        let coordinates = if shape == "LineString" { json!(lines[0]) } else { json!(lines) };
        let geometry = json!({"type": shape, "coordinates": coordinates});
        let feature = json!({"type": "Feature", "properties": properties, "geometry": geometry});
        text += if text.len() == OPENING.len() { "\n" } else { ",\n" };
        text += &feature.to_string();
        if text.len() + CLOSING.len() > max_bytes { Err(Misfit::TooLarge) } else { Ok(()) }
    };

    for (kind, polygons) in drawing.polygons.iter().filter(|(kind, _)| !left_out.contains(kind)) {
        for rings in polygons.iter().filter_map(|polygon| rings(polygon, tolerance_m)) {
            push(json!({"kind": kind.name()}), "Polygon", rings)?;
        }
    }
    for ((kind, name), lines) in drawing.lines.iter().filter(|(it, _)| !left_out.contains(&it.0)) {
        let lines = lines.iter().map(|line| simplified(line, tolerance_m));
        let lines: Vec<_> = lines.filter(|line| line.len() >= 2).collect();
        let properties = match name {
            Some(name) => json!({"kind": kind.name(), "name": name}),
            None => json!({"kind": kind.name()}),
        };
        match lines.len() {
            0 => {}
            1 => push(properties, "LineString", lines)?,
            _ => push(properties, "MultiLineString", lines)?,
        }
    }
    if text.len() == OPENING.len() { Err(Misfit::Empty) } else { Ok((text + CLOSING).into()) }
}

/// The rings that survive simplifying, closed and wound as RFC 7946 asks.
fn rings(polygon: &Polygon, tolerance_m: f64) -> Option<Vec<Line>> {
    // Less than one square step of the fifth decimal is rounding noise, whose sign means nothing.
    const NO_AREA: f64 = 1e-11;
    let ring = |ring: &Line, is_outer: bool| {
        let mut ring = simplified(ring, tolerance_m);
        if ring.first() != ring.last() {
            ring.push(ring[0]);
        }
        let area = signed_area(&ring);
        if (area > 0.0) != is_outer {
            ring.reverse();
        }
        (area.abs() > NO_AREA).then_some(ring)
    };
    let (outer, holes) = polygon.split_first()?;
    let mut rings = vec![ring(outer, true)?];
    rings.extend(holes.iter().filter_map(|hole| ring(hole, false)));
    Some(rings)
}
