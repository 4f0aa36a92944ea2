//! What a testnet's provider publishes: a file, made-up places or the built-in sample.

use std::path::PathBuf;

use clap::Args;
use olbsq_import::Source;
use olbsq_node::protocol::{NearestPlan, Scheme};
use olbsq_testnet::{Dataset, Error};

use crate::failure::Failure;
use crate::values;

const PLACES: &[u8] = include_bytes!("../../../examples/data/helsinki.csv");
const BACKDROP: &[u8] = include_bytes!("../../../examples/data/helsinki-backdrop.geojson");
const CREDIT: &str = "© OpenStreetMap contributors (ODbL), https://www.openstreetmap.org/copyright";
/// Small enough that a window is a small part of the sample.
const CELL_M: f64 = 100.0;

/// What a provider publishes.
#[derive(Args)]
pub(super) struct Data {
    /// A file of places, as `olbsq publish` takes [default: a sample of central Helsinki]
    #[arg(long, value_name = "FILE")]
    pub(super) data: Option<PathBuf>,
    /// Publish made-up places whose download takes about this much, such as 2MB
    #[arg(long, value_name = "SIZE", value_parser = values::bytes, conflicts_with = "data")]
    pub(super) made_up: Option<u64>,
    /// The side of a cell [default: 100m for the sample, else as `olbsq publish` chooses]
    #[arg(long, value_name = "DIST", value_parser = values::distance)]
    pub(super) cell: Option<f64>,
    /// Make a nearest publication, in which a query finds the K nearest places, in place of a grid
    #[arg(long, value_name = "K", value_parser = values::count::<u32>, conflicts_with = "cell")]
    pub(super) nearest: Option<u32>,
    /// Offer private fetch however small the publication is; a load and the commands to paste then use it
    #[arg(long, requires = "nearest")]
    pub(super) private_fetch: bool,
    /// hardened, or paper, which does not limit what a user can read; a load takes both, as hardened,paper
    #[arg(
        long = "scheme",
        value_name = "SCHEME",
        default_value = "hardened",
        value_delimiter = ','
    )]
    pub(super) schemes: Vec<Scheme>,
}

impl Data {
    pub(super) fn read(&self) -> Result<Dataset, Failure> {
        let mut dataset = match (&self.data, self.made_up) {
            (Some(file), _) => Dataset::read(file),
            (None, Some(bytes)) => Dataset::made_up(bytes),
            (None, None) => sample(),
        }?;
        dataset.plan.cell_m = self.cell.or(dataset.plan.cell_m);
        let Some(mut plan) = self.nearest.map(NearestPlan::new) else { return Ok(dataset) };
        plan.private_fetch = self.private_fetch.then_some(true);
        Ok(dataset.for_nearest(plan))
    }
}

/// Central Helsinki, with its streets and its credit.
pub(in crate::commands) fn sample() -> Result<Dataset, Error> {
    let source =
        |name: &str, bytes: &'static [u8]| Source::Bytes { name: name.into(), bytes: bytes.into() };
    let mut sample = Dataset::import(source("helsinki.csv", PLACES))?;
    let plan = &mut sample.plan;
    (plan.name, plan.credit, plan.cell_m) = ("helsinki".into(), CREDIT.into(), Some(CELL_M));
    plan.backdrop =
        Some(olbsq_import::read_backdrop(&source("helsinki-backdrop.geojson", BACKDROP))?);
    Ok(sample)
}
