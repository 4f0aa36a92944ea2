//! Puts a multipolygon together from its ways.

use std::collections::HashMap;

use crate::geometry::{Line, Polygon, ring_contains};

/// Edges tested in finding the outer ring of each hole; more holes than that allows stay uncut.
const HOLE_SEARCH_EDGES: usize = 50_000_000;

/// Joins ways that share an end node into chains, closed where they can be.
pub(super) fn join(ways: &[&[i64]]) -> Vec<Vec<i64>> {
    let mut ending_at: HashMap<i64, Vec<usize>> = HashMap::new();
    for (index, way) in ways.iter().enumerate() {
        for &end in way.first().into_iter().chain(way.last()) {
            ending_at.entry(end).or_default().push(index);
        }
    }
    let mut used = vec![false; ways.len()];
    let mut chains = Vec::new();
    for (start, way) in ways.iter().enumerate() {
        if std::mem::replace(&mut used[start], true) {
            continue;
        }
        let mut chain = way.to_vec();
        for _each_end in 0..2 {
            while let [first, .., last] = chain[..]
                && first != last
                && let Some(next) = ending_at.get_mut(&last).and_then(Vec::pop)
            {
                if std::mem::replace(&mut used[next], true) {
                    continue;
                }
                if ways[next].first() == Some(&last) {
                    chain.extend(ways[next].iter().skip(1));
                } else {
                    chain.extend(ways[next].iter().rev().skip(1));
                }
            }
            chain.reverse();
        }
        chains.push(chain);
    }
    chains
}

/// Adds each hole to the polygon that surrounds it.
pub(super) fn cut_holes(polygons: &mut [Polygon], holes: impl Iterator<Item = Line>) {
    if let [only] = polygons {
        return only.extend(holes);
    }
    let edges: usize = polygons.iter().map(|polygon| polygon[0].len() + 1).sum();
    for hole in holes.take(HOLE_SEARCH_EDGES / edges.max(1)) {
        let surrounds = |outer: &Line| hole.first().is_some_and(|&at| ring_contains(outer, at));
        if let Some(polygon) = polygons.iter_mut().find(|polygon| surrounds(&polygon[0])) {
            polygon.push(hole);
        }
    }
}
