//! A header as JSON and tables show it.

use libp2p::PeerId;
use olbsq_protocol::{Grid, Header};
use serde::{Serialize, Serializer};

/// One epoch of a publication.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The provider id.
    pub provider: PeerId,
    /// The name it gave itself.
    pub name: String,
    /// The epoch.
    pub epoch: u64,
    /// The scheme's name.
    pub scheme: &'static str,
    /// What a user downloads.
    pub bytes: u64,
    /// Its cells.
    #[serde(serialize_with = "grid")]
    pub grid: Grid,
    /// The most cells a side in one query.
    pub max_window: u32,
    /// The largest radius in whole centimetres, or `None` if one window can hold the grid.
    pub max_radius_m: Option<f64>,
    /// The data's credit line.
    pub credit: String,
    /// `None` for a grid. With it, `grid` only numbers the regions, and `max_radius_m` is the reach.
    pub nearest: Option<NearestSummary>,
}

/// The terms of a nearest publication.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct NearestSummary {
    /// How many nearest places a query finds.
    pub k: u32,
    /// The most places in a region.
    pub region: u32,
    /// The regions of all layers.
    pub regions: u32,
    /// How far places are looked for, in whole centimetres.
    pub reach_m: f64,
    /// Whether single pages can be fetched privately.
    pub private_fetch: bool,
}

fn whole_centimetres(metres: f64) -> f64 {
    (metres * 100.0).floor() / 100.0
}

impl From<&Header> for Summary {
    fn from(header: &Header) -> Self {
        Self {
            provider: header.provider(),
            name: header.name().to_owned(),
            epoch: header.epoch(),
            scheme: header.scheme().name(),
            bytes: header.total_bytes(),
            grid: *header.grid(),
            max_window: header.window_cap(),
            max_radius_m: header.max_radius_m().map(whole_centimetres),
            credit: header.credit().to_owned(),
            nearest: header.nearest().map(|terms| NearestSummary {
                k: terms.k,
                region: terms.region,
                regions: terms.regions,
                reach_m: whole_centimetres(terms.reach_m),
                private_fetch: terms.has_private_fetch(),
            }),
        }
    }
}

pub(crate) fn grid<S: Serializer>(grid: &Grid, serializer: S) -> Result<S::Ok, S::Error> {
    let cell_m = grid.cell_m();
    // Whole metres print without a fraction, so that a reader may take them as an integer.
    let whole = (cell_m as u64 as f64 == cell_m).then_some(cell_m as u64);
    serde_json::json!({
        "columns": grid.size().columns,
        "rows": grid.size().rows,
        "cell_m": whole.map_or(cell_m.into(), serde_json::Value::from),
        "centre": { "lat": grid.centre().lat(), "lon": grid.centre().lon() },
        "corner_m": grid.corner_m(),
        "folded": grid.is_folded(),
    })
    .serialize(serializer)
}
