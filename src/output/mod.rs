//! Results on stdout, everything else on stderr. A provider's text never drives the terminal.

mod csv;
mod geojson;
mod json;
mod table;

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use olbsq_node::protocol::steers_terminal;

pub(crate) use self::csv::csv;
pub(crate) use self::geojson::geojson;
pub(crate) use self::json::{json, json_line};
pub(crate) use self::table::{Align, table};
use crate::failure::Failure;

/// A reader that has seen enough, such as `head`, is no failure.
pub(crate) fn to_stdout(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn line(text: impl Display) -> Result<(), Failure> {
    to_stdout(|out| writeln!(out, "{text}"))
}

/// A hint, warning or error.
pub(crate) fn note(text: impl Display) {
    // With stderr gone there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{}", harmless(&text.to_string(), &['\n']));
}

fn harmless<'a>(text: &'a str, kept: &[char]) -> Cow<'a, str> {
    let is_harmful = |letter: char| steers_terminal(letter) && !kept.contains(&letter);
    if !text.contains(is_harmful) {
        return text.into();
    }
    let stand_in =
        |letter: char| if letter.is_whitespace() { ' ' } else { char::REPLACEMENT_CHARACTER };
    text.chars().map(|letter| if is_harmful(letter) { stand_in(letter) } else { letter }).collect()
}

/// A property's key, with one more underscore if it is one of a format's `own` followed by any number.
/// The GeoJSON reader takes it off again.
fn property_key<'a>(key: &'a str, own: &[&str]) -> Cow<'a, str> {
    let clashes = own.iter().any(|own| own.eq_ignore_ascii_case(key.trim_end_matches('_')));
    if clashes { format!("{key}_").into() } else { key.into() }
}

/// Quoted if need be, so that a suggested command can be pasted.
pub(crate) fn shell_word(text: &str) -> Cow<'_, str> {
    shlex::try_quote(text).unwrap_or("''".into())
}

pub(crate) fn distance(metres: f64) -> String {
    match metres {
        ..999.5 => format!("{metres:.0} m"),
        ..99_950.0 => format!("{:.1} km", metres / 1000.0),
        _ => format!("{:.0} km", metres / 1000.0),
    }
}

/// A cell's side or the largest radius, which must not be rounded up.
pub(crate) fn exact_distance(metres: f64) -> String {
    if metres >= 1000.0 && metres % 10.0 == 0.0 {
        format!("{} km", metres / 1000.0)
    } else {
        format!("{metres} m")
    }
}

pub(crate) fn bytes(count: u64) -> String {
    indicatif::DecimalBytes(count).to_string()
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count as u64), if count == 1 { "" } else { "s" })
}

pub(crate) fn grid(summary: &olbsq_node::Summary) -> String {
    format!("{} cells of {}", summary.grid.size(), exact_distance(summary.grid.cell_m()))
}

pub(crate) fn largest_radius(summary: &olbsq_node::Summary) -> String {
    summary.max_radius_m.map_or("any".into(), exact_distance)
}

/// The lines that describe a publication, after the one that names it.
pub(crate) fn describe(summary: &olbsq_node::Summary) -> String {
    let mut text = format!(
        "  scheme          {}\n  grid            {}\n  largest radius  {} (windows up to {} cells a side)\n  download size   {}",
        summary.scheme,
        grid(summary),
        largest_radius(summary),
        summary.max_window,
        bytes(summary.bytes),
    );
    if !summary.credit.is_empty() {
        text += &format!("\n  credit          {}", summary.credit);
    }
    text
}
