//! Finds the header, and in it the columns with the position: names propose, values decide.

use olbsq_protocol::Position;

use super::locator::Locator;
use super::row::{Row, has_fraction, is_integer};
use crate::Options;
use crate::collector::Collector;
use crate::coordinate::Axis;
use crate::error::{Problem, listed};
use crate::heading::{Fit, Heading, same_name};

/// Rows searched for the header.
const HEADER_ROWS: usize = 100;
/// Rows below a possible header that may confirm it.
const CONFIRMING_ROWS: usize = 100;
/// Columns considered for each axis, and ways of reading a position that are tried.
const CANDIDATES: usize = 12;
/// Two columns that differ by no more than this give the same position, rounded otherwise.
const SAME_SPOT_M: f64 = 20.0;

/// The first row with several cells that names a position which the rows below bear out; failing
/// that, the nearest thing to it.
pub(super) fn find_header(rows: &[Row], options: &Options) -> Result<usize, Problem> {
    let mut best = None;
    for (index, row) in rows.iter().enumerate().take(HEADER_ROWS) {
        let Some(fit) = candidates(row, options).into_iter().map(|(fit, _)| fit).min() else {
            continue;
        };
        let width = row.filled().count();
        // A title may mention a location, but then the real header comes before any position.
        let below = &rows[index + 1..];
        let is_plainer = |row: &Row| header_locator(row, options).is_some_and(|it| it.0 < fit);
        let own_rows =
            below.iter().take(CONFIRMING_ROWS).take_while(|row| !is_plainer(row)).count();
        let confirmed = readable_rows(row, &below[..own_rows], options) > 0;
        if confirmed && width > 1 {
            return Ok(index);
        }
        let merit = (confirmed, width > 1, std::cmp::Reverse((fit, index)));
        best = best.max(Some((merit, index)));
    }
    best.map(|(_, index)| index).ok_or_else(|| {
        let likeliest = rows.iter().take(HEADER_ROWS).rev().max_by_key(|row| row.filled().count());
        likeliest.map_or(Problem::Empty, |header| no_position(header, options))
    })
}

/// Where a row puts the position, if it is unmistakably a header.
pub(super) fn header_locator(row: &Row, options: &Options) -> Option<(Fit, Locator)> {
    if row.filled().any(|cell| has_fraction(cell)) {
        return None;
    }
    candidates(row, options).first().copied().filter(|&(fit, _)| fit <= Fit::Qualified(1))
}

/// How many of the first rows give two numbers, in range or not, under this header.
pub(super) fn readable_rows(header: &Row, body: &[Row], options: &Options) -> usize {
    let count = |(_, locator): (Fit, Locator)| {
        body.iter().take(CONFIRMING_ROWS).filter(|row| locator.read(row).is_ok()).count()
    };
    candidates(header, options).into_iter().map(count).max().unwrap_or(0)
}

fn no_position(header: &Row, options: &Options) -> Problem {
    let seen = listed(header.filled());
    let chosen = [("--lat-column", &options.lat_column), ("--lon-column", &options.lon_column)];
    let missing = chosen.into_iter().find_map(|(option, wanted)| {
        Some((option, wanted.clone().filter(|wanted| column_named(header, wanted).is_none())?))
    });
    match missing {
        Some((option, wanted)) => {
            Problem::NoSuchColumn { option, wanted, seen: format!("the columns {seen}") }
        }
        None => Problem::NoPositionColumns(seen),
    }
}

pub(super) fn column_named(header: &Row, wanted: &str) -> Option<usize> {
    let exact = header.cells.iter().position(|cell| cell == wanted);
    exact.or_else(|| header.cells.iter().position(|cell| same_name(cell, wanted)))
}

/// Every way in which the names allow a position to be read.
fn candidates(header: &Row, options: &Options) -> Vec<(Fit, Locator)> {
    let headings: Vec<_> = header.cells.iter().map(|cell| Heading::new(cell)).collect();
    let axes: Vec<_> = headings.iter().map(Heading::axis).collect();
    let columns_for = |axis, chosen: &Option<String>| -> Vec<(usize, Fit, &[&str])> {
        if let Some(wanted) = chosen {
            return Vec::from_iter(
                column_named(header, wanted).map(|at| (at, Fit::Plain(0), &[][..])),
            );
        }
        let named = axes.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_ref()?)));
        let mut named: Vec<_> =
            named.filter(|(_, it)| it.0 == axis).map(|(at, it)| (at, it.1, &it.2[..])).collect();
        named.sort_by_key(|&(_, fit, _)| fit);
        named.truncate(CANDIDATES);
        named
    };
    let lats = columns_for(Axis::Latitude, &options.lat_column);
    let lons = columns_for(Axis::Longitude, &options.lon_column);
    let overridden = options.lat_column.is_some() || options.lon_column.is_some();

    let mut found = Vec::new();
    for &(lat, lat_fit, lat_words) in &lats {
        for &(lon, lon_fit, lon_words) in &lons {
            let akin = |a: Fit, b: Fit| (a == Fit::Weak) == (b == Fit::Weak);
            let partners = lat_words == lon_words && akin(lat_fit, lon_fit);
            let lat_is_free = !lons.iter().any(|it| it.2 == lat_words && akin(it.1, lat_fit));
            let lon_is_free = !lats.iter().any(|it| it.2 == lon_words && akin(it.1, lon_fit));
            if lat == lon {
                if options.lat_column.is_some() && options.lon_column.is_some() {
                    let first = headings[lat].whole_position().and_then(|(_, first)| first);
                    found.push((Fit::Plain(0), Locator::One { column: lat, first }));
                }
            } else if overridden || partners || (lat_is_free && lon_is_free) {
                found.push((lat_fit.max(lon_fit), Locator::Two { lat, lon }));
            }
        }
    }
    if !overridden {
        let whole = headings.iter().enumerate().filter_map(|(column, heading)| {
            Some(match heading.whole_position()? {
                (fit, None) if heading.names_geometry() => (fit, Locator::Geometry(column)),
                (fit, first) => (fit, Locator::One { column, first }),
            })
        });
        found.extend(whole.take(CANDIDATES));
    }
    found.sort_by_key(|&(fit, _)| fit);
    found.truncate(CANDIDATES);
    found
}

/// A candidate, tried on the sample.
struct Trial {
    fit: Fit,
    locator: Locator,
    positions: Vec<Option<Position>>,
    usable: usize,
    /// Rows with two numbers, in range or not.
    readable: usize,
    filled: usize,
}

impl Trial {
    fn new(fit: Fit, locator: Locator, body: &[Row]) -> Self {
        let position = |row| locator.read_in_range(row).and_then(|[x, y]| Position::new(y, x).ok());
        let positions: Vec<_> = body.iter().map(position).collect();
        let is_filled = |row: &&Row| locator.columns().iter().all(|&at| !row.cell(at).is_empty());
        Self {
            fit,
            locator,
            usable: positions.iter().flatten().count(),
            readable: body.iter().filter(|row| locator.read(row).is_ok()).count(),
            filled: body.iter().filter(is_filled).count(),
            positions,
        }
    }

    /// Placeholders such as `NA` may be many, but numbers out of range mean other units.
    fn serves(&self) -> bool {
        self.usable > 0 && self.usable * 2 >= self.readable && self.usable * 10 >= self.filled
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let both = self.positions.iter().zip(&other.positions).filter_map(|(a, b)| a.zip(*b));
        let mut distances = both.map(|(a, b)| a.distance_m(b)).peekable();
        distances.peek().is_some() && distances.all(|distance| distance <= SAME_SPOT_M)
    }
}

pub(super) fn choose(
    header: &Row,
    body: &[Row],
    collector: &mut Collector,
) -> Result<Locator, Problem> {
    let trials = candidates(header, collector.options).into_iter();
    let trials: Vec<_> = trials.map(|(fit, locator)| Trial::new(fit, locator, body)).collect();
    let Some(leader) = trials.iter().find(|trial| trial.serves()) else {
        // Reading on shows what is wrong with the values, unless they are no numbers at all.
        let telling = |trial: &&Trial| {
            trial.readable > 0 || trial.filled == 0 || matches!(trial.locator, Locator::Two { .. })
        };
        let has_brackets = |trial: &&Trial| {
            body.iter().any(|row| trial.locator.text(row).ends_with([')', ']', '}']))
        };
        let likeliest = trials.iter().rev().filter(telling).max_by_key(|trial| trial.readable);
        let likeliest = likeliest.or_else(|| trials.iter().find(has_brackets));
        return likeliest
            .map(|it| it.locator)
            .ok_or_else(|| no_position(header, collector.options));
    };
    check_not_split(leader.locator, header, body)?;

    let mut chosen = leader;
    for other in trials.iter().filter(|other| other.locator != leader.locator) {
        let (first, second) = (leader.locator.describe(header), other.locator.describe(header));
        if other.agrees_with(leader) {
            chosen = if other.usable > chosen.usable { other } else { chosen };
        } else if other.serves() && other.fit == leader.fit {
            return Err(Problem::AmbiguousPosition {
                first,
                second,
                seen: listed(header.filled()),
            });
        } else if other.serves() || (other.fit < leader.fit && other.readable > 0) {
            collector.warn(format!(
                "positions were taken from {first}, although {second} differs; choose with \
                 --lat-column and --lon-column"
            ));
        }
    }
    Ok(chosen.locator)
}

/// Minutes or a hemisphere in columns of their own, or a hemisphere in the heading,
/// would leave every place plausibly wrong.
fn check_not_split(locator: Locator, header: &Row, body: &[Row]) -> Result<(), Problem> {
    let Locator::Two { lat, lon } = locator else { return Ok(()) };
    let rows = || body.iter().filter(|row| locator.read(row).is_ok());
    for (column, index) in [(lon, 0), (lat, 1)] {
        let is_positive = |row: &Row| locator.read(row).is_ok_and(|point| point[index] > 0.0);
        if Heading::new(header.cell(column)).counts_south_or_west() && rows().any(is_positive) {
            return Err(Problem::SignInHeading(header.cell(column).to_owned()));
        }
    }
    let whole_degrees = rows().all(|row| is_integer(row.cell(lat)) && is_integer(row.cell(lon)));
    for (column, name) in header.cells.iter().enumerate().filter(|it| it.0 != lat && it.0 != lon) {
        let heading = Heading::new(name);
        let sign_is_lost = |row: &Row| match (row.cell(column), locator.read(row)) {
            ("S" | "s" | "South", Ok([_, lat])) => lat > 0.0,
            ("W" | "w" | "West", Ok([lon, _])) => lon > 0.0,
            _ => false,
        };
        if (whole_degrees && heading.names_minutes())
            || (heading.may_name_hemisphere() && body.iter().any(sign_is_lost))
        {
            return Err(Problem::SplitCoordinate(name.clone()));
        }
    }
    Ok(())
}
