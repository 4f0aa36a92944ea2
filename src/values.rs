//! Parsers for the values of flags.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroUsize;
use std::str::FromStr;
use std::time::Duration;

use olbsq_import::{Axis, parse_coordinate, parse_position};
use olbsq_node::protocol::{Cell, Position, PositionError, Size};

pub(crate) const LINK_HELP: &str = "\
A LINK is any of delay_ms, jitter_ms, kbit, per_connection_kbit, loss and seed, joined by commas.
The delay is one way, kbit is shared by the node's connections, and loss is a fraction.";

/// A number, zero or more, times the unit that follows it.
fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let (_, scale) =
        units.iter().find(|(unit, _)| unit.eq_ignore_ascii_case(&text[number.len()..]))?;
    let amount = number.trim().parse::<f64>().ok()? * scale;
    (amount.is_finite() && amount >= 0.0).then_some(amount)
}

pub(crate) fn count<T: FromStr>(text: &str) -> Result<T, &'static str> {
    text.trim().parse().or(Err("write how many, as a whole number from 1, like 20"))
}

pub(crate) fn distance(text: &str) -> Result<f64, &'static str> {
    quantity(text, &[("", 1.0), ("m", 1.0), ("km", 1000.0), ("mi", 1609.344)])
        .ok_or("write a distance like 500, 500m, 1.5km or 2mi")
}

pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    quantity(
        text,
        &[("", 1.0), ("ms", 0.001), ("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0)],
    )
    .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
    .ok_or("write a time like 500ms, 30s, 5min or 1h")
}

pub(crate) fn bytes(text: &str) -> Result<u64, &'static str> {
    let decimal = [
        ("", 1.0),
        ("B", 1.0),
        ("k", 1e3),
        ("kB", 1e3),
        ("M", 1e6),
        ("MB", 1e6),
        ("G", 1e9),
        ("GB", 1e9),
    ];
    let binary = [("KiB", 1024.0), ("MiB", 1_048_576.0), ("GiB", 1_073_741_824.0)];
    let bytes = quantity(text, &decimal).or_else(|| quantity(text, &binary));
    bytes.map(|bytes| bytes as u64).ok_or("write a size like 500000, 200MB or 2GiB")
}

pub(crate) fn api_address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text.strip_prefix("localhost:").unwrap_or(text).parse::<u16>();
    let address = port.map(|port| (Ipv4Addr::LOCALHOST, port).into()).or_else(|_| text.parse());
    address.or(Err("write a loopback address and a port, like 127.0.0.1:8080"))
}

/// A limit, or `off`.
#[derive(Clone, Copy)]
pub(crate) struct Limit<T>(pub(crate) Option<T>);

fn limit<T: std::str::FromStr>(text: &str) -> Option<Limit<T>> {
    if text.eq_ignore_ascii_case("off") {
        Some(Limit(None))
    } else {
        text.parse().ok().map(Some).map(Limit)
    }
}

pub(crate) fn quota(text: &str) -> Result<Limit<u64>, &'static str> {
    limit(text.strip_suffix("/h").unwrap_or(text))
        .ok_or("write a number an hour like 100000/h, or off")
}

pub(crate) fn connections(text: &str) -> Result<Limit<NonZeroUsize>, &'static str> {
    limit(text).ok_or("write a number above zero, or off")
}

fn pair(text: &str, separators: &[char]) -> Option<(u32, u32)> {
    let (first, second) = text.split_once(separators)?;
    Some((first.trim().parse().ok()?, second.trim().parse().ok()?))
}

pub(crate) fn cell(text: &str) -> Result<Cell, &'static str> {
    let cell = pair(text, &[',']).map(|(column, row)| Cell { column, row });
    cell.ok_or("write the column and the row, counted from zero, like 3,0")
}

pub(crate) fn size(text: &str) -> Result<Size, &'static str> {
    let size = pair(text, &['x', 'X', '×']).map(|(columns, rows)| Size { columns, rows });
    size.filter(|size| size.cells() > 0).ok_or("write columns by rows, like 5x5")
}

/// `LAT,LON`, or any whole position that a cell may hold. The error never repeats the text, which is the user's position.
pub(crate) fn position(text: &str) -> Result<Position, String> {
    let text = text.trim().trim_start_matches('\u{feff}');
    let is_pair = |parts: &Vec<&str>| parts.len() == 2;
    let splits = [text.split(';').collect(), text.split(", ").collect(), text.split(',').collect()];
    let pair = match splits.into_iter().chain([text.split_whitespace().collect()]).find(is_pair) {
        Some(parts) => lat_lon(parts[0], parts[1]),
        None => Err("write the position as LAT,LON in degrees, like 60.17,24.94".into()),
    };
    // Four bare numbers are as likely a box as a pair with decimal commas.
    let is_bare = text.chars().all(|it| it.is_ascii_digit() || matches!(it, ',' | '-'));
    pair.or_else(|error| parse_position(text).filter(|_| !is_bare).ok_or(error))
}

pub(crate) fn lat_lon(lat: &str, lon: &str) -> Result<Position, String> {
    let degrees = |text, axis| parse_coordinate(text, axis).unwrap_or(f64::NAN);
    Position::new(degrees(lat, Axis::Latitude), degrees(lon, Axis::Longitude)).map_err(|error| {
        match error {
            PositionError::Latitude => format!("{error}, and it comes first"),
            PositionError::Longitude => error.to_string(),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_take_units_and_refuse_nonsense() {
        let distances =
            ["500", "500m", "1.5km", "2mi", "1 KM", "1e3"].map(|text| distance(text).unwrap());
        assert_eq!(distances, [500.0, 500.0, 1500.0, 3218.688, 1000.0, 1000.0]);
        for text in ["", "km", "-1", "NaN", "inf", "1e999", "5 parsecs", "1,5km"] {
            assert!(distance(text).is_err(), "{text}");
        }
        assert_eq!((bytes("2MiB"), bytes("2mb")), (Ok(2 << 20), Ok(2_000_000)));
        assert_eq!(duration("5min"), Ok(Duration::from_secs(300)));
        assert_eq!((quota("7/h").unwrap().0, quota("off").unwrap().0), (Some(7), None));
        assert!(quota("7/d").is_err() && size("0x5").is_err());
    }

    #[test]
    fn a_position_may_be_written_in_several_ways() {
        let sydney = Position::new(-33.86, 151.21).unwrap();
        for text in [
            "-33.86,151.21",
            " -33.86, 151.21\n",
            "33.86S 151.21E",
            "-33,86;151,21",
            "-33,86, 151,21",
            "(-33.86, 151.21)",
            "[-33.86,151.21]",
            "geo:-33.86,151.21,12;u=35",
            "1 Mill Road, Sydney (-33.86, 151.21)",
            "33°51’36”S 151°12‘36“E",
            "POINT (151.21 -33.86)",
            "01010000001F85EB51B8E66240AE47E17A14EE40C0",
        ] {
            assert_eq!(position(text), Ok(sydney), "{text}");
        }
        for text in ["151.21,-33.86", "60", "60,17,24,94", "NaN,0", "0,181", "POINT (24.94, 60.17)"]
        {
            assert!(position(text).is_err(), "{text}");
        }
    }
}
