//! Tables: delimited text and workbooks, which share every rule about columns.
//!
//! The first rows are held back as a sample, from which the header and the columns are chosen. The
//! rest is streamed.

mod delimited;
mod labels;
mod layout;
mod locator;
mod position_columns;
mod row;
mod wkt;
mod workbook;
mod workbook_limits;

pub(crate) use delimited::read_delimited;
pub(crate) use workbook::read_workbook;

use crate::collector::Collector;
use crate::error::Error;
use layout::Layout;
use row::Row;

/// The sample ends with this many rows that hold a decimal number, or at one of the bounds below.
const TELLING_ROWS: usize = 1000;
const SAMPLE_ROWS: usize = 50_000;
const SAMPLE_BYTES: usize = 16 << 20;

/// Reads rows that are not blank, and returns the advice to give if their axes prove swapped.
fn read_table(
    mut rows: impl Iterator<Item = Result<Row, Error>>,
    delimiter: Option<char>,
    collector: &mut Collector,
) -> Result<&'static str, Error> {
    let (mut sample, mut with_numbers, mut bytes) = (Vec::new(), 0, 0);
    while with_numbers < TELLING_ROWS
        && sample.len() < SAMPLE_ROWS
        && bytes < SAMPLE_BYTES
        && let Some(row) = rows.next().transpose()?
    {
        // Exports are often sorted so that the rows without a position come first.
        with_numbers += usize::from(row.cells.iter().any(|cell| row::has_fraction(cell)));
        bytes += row.weight();
        sample.push(row);
    }
    let header = position_columns::find_header(&sample, collector.options)?;
    let body = sample.split_off(header + 1);
    let layout = Layout::new(sample.swap_remove(header), &body, delimiter, collector)?;
    for row in body.into_iter().map(Ok).chain(rows) {
        layout.read_row(row?, collector)?;
    }
    Ok(layout.swap_advice())
}
