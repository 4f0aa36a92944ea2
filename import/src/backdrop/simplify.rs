//! Fewer and shorter lines that look the same.

use std::collections::HashMap;
use std::mem;

use olbsq_protocol::EARTH_RADIUS_M;

use crate::geometry::{Line, Point};

/// Douglas-Peucker is quadratic at worst, so long lines are taken in pieces.
const PIECE: usize = 1024;

/// Appends to each line those that start where it ends. Streets are mapped block by block.
pub(super) fn join_lines(lines: &mut Vec<Line>) {
    let key = |point: &Point| point.map(f64::to_bits);
    let mut starting_at: HashMap<_, Vec<usize>> = HashMap::new();
    for (index, line) in lines.iter().enumerate() {
        if let Some(start) = line.first() {
            starting_at.entry(key(start)).or_default().push(index);
        }
    }
    for index in 0..lines.len() {
        let mut line = mem::take(&mut lines[index]);
        while let Some(next) = line.last().and_then(|end| starting_at.get_mut(&key(end))?.pop()) {
            line.extend(mem::take(&mut lines[next]).into_iter().skip(1));
        }
        lines[index] = line;
    }
    lines.retain(|line| !line.is_empty());
}

/// The line within `tolerance_m`, at five decimals, without repeated points.
pub(super) fn simplified(line: &[Point], tolerance_m: f64) -> Line {
    let tolerance = (tolerance_m / EARTH_RADIUS_M).to_degrees();
    let mut kept = vec![tolerance_m == 0.0; line.len()];
    let last = line.len().saturating_sub(1);
    let mut spans: Vec<_> = (0..last).step_by(PIECE).map(|i| (i, last.min(i + PIECE))).collect();
    while let Some((start, end)) = spans.pop() {
        (kept[start], kept[end]) = (true, true);
        let squeeze = line[start][1].to_radians().cos();
        let flat =
            |i: usize| [(line[i][0] - line[start][0]) * squeeze, line[i][1] - line[start][1]];
        let strays = (start + 1..end).map(|i| (distance_to_segment(flat(i), flat(end)), i));
        if let Some((distance, farthest)) = strays.max_by(|a, b| a.0.total_cmp(&b.0))
            && distance > tolerance
        {
            spans.extend([(start, farthest), (farthest, end)]);
        }
    }
    // Adding zero turns -0 into 0.
    let rounded = |point: &Point| point.map(|degrees| (degrees * 1e5).round() / 1e5 + 0.0);
    let mut result: Line =
        line.iter().zip(kept).filter(|(_, kept)| *kept).map(|(point, _)| rounded(point)).collect();
    result.dedup();
    result
}

/// From a point to the segment that runs from the origin to `end`.
fn distance_to_segment([x, y]: Point, end: Point) -> f64 {
    let length_squared = (end[0] * end[0] + end[1] * end[1]).max(f64::MIN_POSITIVE);
    let along = ((x * end[0] + y * end[1]) / length_squared).clamp(0.0, 1.0);
    (x - along * end[0]).hypot(y - along * end[1])
}
