//! The distance within which a publication must find every place, whatever the results claim.

use olbsq_node::protocol::{Header, Place, Position};

use super::filter::Filter;
use super::sphere::distance_m;
use crate::Dataset;

/// Distances are printed to the millimetre, and two formulas may differ in their last digits.
pub(super) const ROUNDING_M: f64 = 0.002;
/// Two places whose distances differ by no more than this are tied, and a nearest publication may hold
/// either.
const TIE_M: f64 = 0.1;

#[derive(Clone, Copy)]
pub(crate) enum Promise {
    /// A grid must find every place within any radius that it accepts. For a query for the nearest places, it
    /// must find those within `window_m`.
    Grid {
        window_m: f64,
    },
    Nearest {
        k: usize,
        reach_m: f64,
        has_layers: bool,
    },
}

impl Promise {
    pub(crate) fn of(header: &Header, dataset: &Dataset) -> Self {
        match header.nearest().zip(dataset.plan.nearest) {
            Some((terms, plan)) => Self::Nearest {
                k: plan.k as usize,
                reach_m: terms.reach_m,
                has_layers: plan.categories,
            },
            // A window with an even side cannot have her cell in its middle.
            None => Self::Grid {
                window_m: header
                    .max_radius_m()
                    .map_or(f64::INFINITY, |m| m - header.grid().cell_m()),
            },
        }
    }

    pub(super) fn slack_m(self) -> f64 {
        if matches!(self, Self::Grid { .. }) { ROUNDING_M } else { TIE_M }
    }

    /// The most places that a list may have, and the greatest distance that any may be at.
    pub(super) fn bounds(self) -> (usize, f64) {
        match self {
            Self::Grid { .. } => (usize::MAX, f64::INFINITY),
            Self::Nearest { k, reach_m, .. } => (k, reach_m),
        }
    }

    /// The distance within which every place that the filter admits must be listed, unless the list is full.
    pub(super) fn owed_m(
        self,
        data: &[Place],
        at: Position,
        filter: &Filter,
        is_for_nearest: bool,
    ) -> f64 {
        let (k, reach_m, has_layers) = match self {
            Self::Grid { window_m } if is_for_nearest => return window_m,
            Self::Grid { .. } => return f64::INFINITY,
            Self::Nearest { k, reach_m, has_layers } => (k, reach_m, has_layers),
        };
        let layers = if has_layers { filter.layers() } else { vec![Filter::default()] };
        let kth_m = |layer: &Filter| {
            nearest_m(data.iter().filter(|place| layer.admits(place)), at, k).get(k - 1).copied()
        };
        layers.iter().filter_map(kth_m).fold(reach_m, f64::min)
    }

    /// The distances that a query for all K nearest must give; `None` for a grid.
    pub(crate) fn distances_m(self, data: &[Place], at: Position) -> Option<Vec<f64>> {
        let Self::Nearest { k, reach_m, .. } = self else { return None };
        Some(
            nearest_m(data.iter(), at, k).into_iter().filter(|metres| *metres <= reach_m).collect(),
        )
    }

    pub(crate) fn agrees(expected_m: &[f64], found_m: &[f64]) -> bool {
        expected_m.len() == found_m.len()
            && expected_m.iter().zip(found_m).all(|(one, other)| (one - other).abs() <= TIE_M)
    }
}

fn nearest_m<'a>(places: impl Iterator<Item = &'a Place>, at: Position, count: usize) -> Vec<f64> {
    let mut distances = Vec::from_iter(places.map(|place| distance_m(at, place.position)));
    distances.sort_by(f64::total_cmp);
    distances.truncate(count);
    distances
}
