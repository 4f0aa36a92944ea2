//! `olbsq publish`.

mod changes;
mod places;
mod preview;
mod reading;
mod report;

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use olbsq_import::Source;
use olbsq_node::Home;
use olbsq_node::protocol::{NearestPlan, Plan, Scheme};

use self::changes::Former;
use self::places::Places;
use self::reading::Reading;
use self::report::Report;
use crate::failure::Failure;
use crate::progress::Meter;
use crate::{arguments, output, values};

/// Encrypt files of places into this home's publication, replacing the former one
#[derive(Args)]
#[command(
    after_help = "Examples:\n  olbsq publish shops.csv --nearest 20\n  olbsq publish cafes.csv --name cafes --credit \"© OpenStreetMap contributors\""
)]
pub(crate) struct Publish {
    /// CSV, a workbook, JSON, GeoJSON, Parquet, KML, GPX, a shapefile, a GeoPackage or OpenStreetMap data, also in gzip or ZIP; - reads stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The name users pick it by [default: the former name, else the first file's]
    #[arg(long)]
    name: Option<String>,
    /// The side of a cell [default: the smallest of 250m to 20km that gives at most 1,024 a side]
    #[arg(long, value_name = "DIST", value_parser = values::distance)]
    cell: Option<f64>,
    /// hardened, or paper, which does not limit what a user can read
    #[arg(long, default_value_t)]
    scheme: Scheme,
    /// The most cells a side that one query may open
    #[arg(long, value_name = "N", default_value_t = Plan::DEFAULT_WINDOW_CAP)]
    max_window: u32,
    /// The data's credit line, which users see with their results
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    credit: Option<String>,
    /// Streets, water and parks for the map, from GeoJSON or .osm.pbf; these are public
    #[arg(long, value_name = "FILE")]
    backdrop: Option<PathBuf>,
    /// Report what would be published, and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    regions: Regions,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Args)]
#[command(next_help_heading = "A nearest publication, in place of a grid")]
struct Regions {
    /// Let a query find the K nearest places anywhere, hiding its radius and category too; K is 1 to 100
    #[arg(long, value_name = "K", value_parser = values::count::<u32>, conflicts_with_all = ["cell", "max_window"])]
    nearest: Option<u32>,
    /// The most places in a region, which one query gives away [default: 256, or 12 K if that is more]
    #[arg(long, value_name = "N", requires = "nearest")]
    region: Option<u32>,
    /// How far to look for places [default: the width of the data, and at least 200km]
    #[arg(long, value_name = "DIST", requires = "nearest", value_parser = values::distance)]
    reach: Option<f64>,
    /// Keep the categories' names and spread secret; a category then only filters the K nearest
    #[arg(long, requires = "nearest")]
    no_categories: bool,
    /// Whether users may fetch single pages privately, with no download [default: auto, which is on above 8 MB]
    #[arg(long, value_enum, value_name = "WHEN", requires = "nearest")]
    private_fetch: Option<Switch>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Switch {
    Auto,
    On,
    Off,
}

impl Regions {
    fn plan(&self) -> Option<NearestPlan> {
        let mut plan = NearestPlan::new(self.nearest?);
        (plan.region, plan.reach_m, plan.categories) =
            (self.region, self.reach, !self.no_categories);
        plan.private_fetch = match self.private_fetch {
            None | Some(Switch::Auto) => None,
            Some(switch) => Some(switch == Switch::On),
        };
        Some(plan)
    }
}

impl Publish {
    pub(crate) fn run(self, home: &Home) -> Result<(), Failure> {
        let publisher = (!self.dry_run).then(|| home.publisher()).transpose()?;
        let former = Former::of(home)?;
        let former_name = former.as_ref().map(|former| former.header.name().to_owned());
        let mut plan =
            Plan::new(self.name.or(former_name).unwrap_or_else(|| name_from(&self.files[0])));
        (plan.scheme, plan.cell_m, plan.window_cap) = (self.scheme, self.cell, self.max_window);
        plan.credit = self.credit.clone().unwrap_or_default();
        plan.nearest = self.regions.plan();
        plan.check().map_err(olbsq_node::Error::from)?;

        let (sources, meter) =
            (self.files.iter().map(|file| source(file)).collect::<Vec<_>>(), Meter::default());
        let (places, account) =
            Places::read(&plan, &self.reading.into(), &sources, &mut |places| {
                meter.reading(places)
            })?;
        plan.backdrop =
            self.backdrop.map(|file| olbsq_import::read_backdrop(&source(&file))).transpose()?;
        meter.clear();
        let mut warnings = account.warnings.clone();
        warnings.extend(plan.scheme.caveat().map(str::to_owned));
        if let Some(credit) = former
            .as_ref()
            .map(|former| former.header.credit())
            .filter(|c| !c.is_empty() && self.credit.is_none())
        {
            warnings.push(format!(
                "the former credit line is gone; --credit {} keeps it",
                output::shell_word(credit)
            ));
        }
        // With --json too, a person at the terminal should hear of what was left out.
        for file in account.files.iter().filter(|file| self.json && !file.skipped.is_empty()) {
            output::note(file);
        }
        warnings.iter().for_each(|warning| output::note(format_args!("warning: {warning}")));

        let show = |step| meter.show(step);
        let setup = places.setup(plan.clone()).with_progress(&show);
        let published = match publisher {
            Some(publisher) => setup.publish(publisher)?,
            None => setup.rehearse()?,
        };
        let about_the_data = report::warnings(&published).into_iter();
        let loosened =
            former.iter().flat_map(|former| changes::loosened(former, &published, &plan));
        for warning in about_the_data.chain(loosened) {
            output::note(format_args!("warning: {warning}"));
            warnings.push(warning);
        }
        let report = Report::new(&published, &places, &account, &warnings, self.dry_run);
        if self.json {
            return report.print_json(former.as_ref().map(|former| &former.header));
        }
        report.print()?;
        if !self.dry_run {
            let home = arguments::home_flag(home);
            output::note(format_args!(
                "\nA node running in this home takes it up by itself. To start one:\n  olbsq node{home}"
            ));
        }
        Ok(())
    }
}

fn source(file: &Path) -> Source {
    if file == Path::new("-") { Source::Stdin } else { Source::Path(file.to_owned()) }
}

fn name_from(file: &Path) -> String {
    let stem = file.file_prefix().map(|stem| stem.to_string_lossy()).filter(|stem| stem != "-");
    let mut name = stem.map_or("places".into(), |stem| stem.into_owned());
    name.truncate(name.floor_char_boundary(olbsq_node::protocol::limits::MAX_NAME_BYTES));
    name
}
