//! Results on stdout, everything else on stderr. A provider's text never drives the terminal.

mod csv;
mod json;
mod streams;
mod table;
mod words;

pub(crate) use self::csv::csv;
pub(crate) use self::json::{json, json_line};
pub(crate) use self::streams::{harmless_line, line, note, to_stdout};
pub(crate) use self::table::{Align, table};
pub(crate) use self::words::*;
