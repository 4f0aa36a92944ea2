//! `olbsq query`.

mod advice;
mod explain;
mod table;

use std::io::{BufRead, IsTerminal, Read};
use std::num::NonZeroUsize;

use clap::{ArgGroup, Args, ValueEnum};
use olbsq_node::protocol::{Cell, Position, Size, Window};
use olbsq_node::trace::Tracer;
use olbsq_node::{Area, Filter, Home, Request, User};
use tokio::runtime::Builder;

use crate::arguments::{Asking, Network};
use crate::failure::Failure;
use crate::progress::Meter;
use crate::{output, values};

const TABLE_LIMIT: usize = 20;
const MAX_POSITION_BYTES: u64 = 256;

/// Find the places near a position, without the provider learning where that is
#[derive(Args)]
#[command(
    after_help = "Examples:\n  olbsq query --peer 127.0.0.1:4001 --at 60.1699,24.9384 --nearest 3 --category pharmacy\n  \
                  olbsq query --peer 127.0.0.1:4001 --at 60.1699,24.9384 --radius 300m --where street=Mannerheimintie --show opening_hours",
    override_usage = "olbsq query --peer <ADDR> --at <LAT,LON> [--nearest <N>] [--radius <DIST>] [OPTIONS]\n       \
                      olbsq query --peer <ADDR> --cells <C,R> --size <LxK> [OPTIONS]",
    group = ArgGroup::new("where").required(true).args(["at", "lat", "cells"]),
    mut_arg("peers", |peers| peers.required_unless_present("relay"))
)]
pub(crate) struct Query {
    /// The provider's name or id; needed only if there are several
    #[arg(long, value_name = "NAME|ID")]
    provider: Option<String>,
    /// Where you are, in degrees; - reads it from stdin, which keeps it out of the shell's history
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    at: Option<String>,
    /// The latitude, in place of --at
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true, requires = "lon")]
    lat: Option<String>,
    /// The longitude, in place of --at
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true, conflicts_with_all = ["at", "cells"])]
    lon: Option<String>,
    /// Find the N nearest places [default: 10, unless --radius is given]
    #[arg(long, value_name = "N", value_parser = values::count::<NonZeroUsize>, conflicts_with = "cells")]
    nearest: Option<NonZeroUsize>,
    /// How far to look: 500, 500m, 1.5km or 2mi; without --nearest, a grid's provider learns it
    #[arg(long, value_name = "DIST", allow_hyphen_values = true, value_parser = values::distance, conflicts_with = "cells")]
    radius: Option<f64>,
    /// Ask for a window by its south-west cell, counted from zero
    #[arg(long, value_name = "C,R", value_parser = values::cell, requires = "size")]
    cells: Option<Cell>,
    /// That window's columns and rows
    #[arg(long, value_name = "LxK", value_parser = values::size, conflicts_with_all = ["at", "lat"])]
    size: Option<Size>,
    /// Keep places of this category; may be repeated
    #[arg(long = "category", value_name = "C")]
    categories: Vec<String>,
    /// Keep places with these words in their name, category or properties
    #[arg(long, value_name = "T")]
    text: Option<String>,
    /// Keep places whose property has this value, or with * any; may be repeated
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = condition)]
    conditions: Vec<(String, String)>,
    /// Print only the first N [default: all, but 20 in a table without --nearest]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Add this property to the table; may be repeated (the other formats have them all)
    #[arg(long = "show", value_name = "KEY")]
    shown: Vec<String>,
    /// How to print the places
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Also draw the exchange on stderr, with what each side can tell from it
    #[arg(long, conflicts_with = "trace")]
    explain: bool,
    #[command(flatten)]
    network: Network,
    #[command(flatten)]
    asking: Asking,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Json,
    Geojson,
    Csv,
}

impl Query {
    pub(crate) fn run(self, home: Home) -> Result<(), Failure> {
        let format = if self.json { Format::Json } else { self.format };
        let mut request = Request::new(self.area()?);
        request.provider = self.provider;
        request.filter =
            Filter::new(self.categories.iter().map(String::as_str), &self.text.unwrap_or_default());
        for (key, value) in &self.conditions {
            request.filter = request.filter.with_property(key, value)?;
        }
        let is_open_ended = format == Format::Table && self.nearest.is_none();
        request.limit = self.limit.or(is_open_ended.then_some(TABLE_LIMIT));
        let meter = Meter::default();
        let mut config = self.asking.config(self.network)?;
        let (record, messages) = std::sync::mpsc::channel();
        if self.explain {
            config.trace = Some(Tracer::new(move |message| _ = record.send(message)));
        }
        let is_member = config.member;
        let user = User::new(home, config)?.with_progress(move |step| meter.show(step));
        let outcome = crate::runtime::block_on(Builder::new_current_thread(), user.query(&request));
        if self.explain {
            output::note(explain::diagram(&Vec::from_iter(messages.try_iter()), outcome.is_ok()));
        }
        let results = outcome?;
        match format {
            Format::Table => table::print(&results, &self.shown, is_member),
            Format::Json => output::json(&results),
            Format::Geojson => output::json(&results.as_geojson()),
            Format::Csv => output::csv(&results),
        }?;
        advice::on(&request, &results).iter().for_each(output::note);
        Ok(())
    }

    fn area(&self) -> Result<Area, Failure> {
        if let Some((first, size)) = self.cells.zip(self.size) {
            return Ok(Area::Cells(Window { first, size }));
        }
        let position = match (self.at.as_deref(), &self.lat, &self.lon) {
            (Some("-"), ..) => position_from_stdin(),
            (Some(at), ..) => values::position(at),
            (None, Some(lat), Some(lon)) => values::lat_lon(lat, lon),
            _ => Err("give --at LAT,LON, or both --lat and --lon".into()),
        };
        let count = self.nearest.map(NonZeroUsize::get);
        Ok(Area::near(position.map_err(Failure::usage)?, count, self.radius))
    }
}

fn condition(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((key, value)) if !key.ends_with(['!', '<', '>']) && !value.starts_with('=') => {
            Ok((key.into(), value.into()))
        }
        _ => Err("give a property and the value that it must have, such as wheelchair=yes".into()),
    }
}

fn position_from_stdin() -> Result<Position, String> {
    let stdin = std::io::stdin();
    if stdin.is_terminal() {
        output::note("Your position, as LAT,LON:");
    }
    let mut line = String::new();
    let read = stdin.lock().take(MAX_POSITION_BYTES).read_line(&mut line);
    read.map_err(|cause| format!("cannot read the position from stdin: {cause}"))?;
    values::position(&line)
}
