//! Excel workbooks: every visible sheet that has positions is a table.

use std::io::Seek;

use calamine::{Cell, DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::row::{Row, trimmed};
use super::workbook_limits::{check_archive, damaged};
use crate::collector::Collector;
use crate::error::{Error, Problem, quoted};
use crate::limits::{self, Limit};
use crate::report::FileReport;
use crate::source::Seekable;

pub(crate) fn read_workbook(
    mut file: Box<dyn Seekable + '_>,
    collector: &mut Collector,
) -> Result<(), Error> {
    let unpacked_sheets = check_archive(&mut file)?;
    file.rewind()?;
    let mut workbook = Xlsx::new(file).map_err(damaged)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if sheets.len() > limits::SHEETS {
        return Err(Limit::Sheets.into());
    }
    // Sheets that share a part would have it unpacked again and again.
    if sheets.len() > unpacked_sheets {
        return Err(damaged("it lists more sheets than it holds"));
    }

    let book = FileReport { format: "Excel workbook", ..collector.report.clone() };
    let (mut any_read, mut first_refusal) = (false, None);
    for sheet in sheets {
        let file = format!("{}, sheet {}", book.file, quoted(&sheet.name));
        collector.report = FileReport { file, ..book.clone() };
        if sheet.visible != SheetVisible::Visible {
            collector.warn("left out, since it is hidden");
            continue;
        }
        let mut cells = workbook.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        let rows = Rows { next_cell: || cells.next_cell(), held: None, ended: false };
        match super::read_table(rows, None, collector) {
            Ok(swap_advice) => {
                collector.end_file(swap_advice)?;
                any_read = true;
            }
            Err(error) => match error.problem() {
                Problem::Empty => {}
                Problem::NoPositionColumns(_)
                | Problem::NoSuchColumn { option: "--lat-column" | "--lon-column", .. } => {
                    collector.warn(format!("left out: {}", error.problem()));
                    first_refusal.get_or_insert(error.in_file(&collector.report.file));
                }
                _ => return Err(error),
            },
        }
    }
    let nothing = || Problem::NoPlaces("no visible sheet has any rows".to_owned());
    match first_refusal {
        _ if any_read => Ok(()),
        Some(error) => Err(error),
        None => Err(Error::from(nothing()).in_file(&book.file)),
    }
}

/// Gathers a stream of cells into the rows that are not blank. A whole range is never asked for,
/// since one far cell would make it huge.
struct Rows<F> {
    next_cell: F,
    /// The line, column and text of a cell that belongs to the next row.
    held: Option<(u64, usize, String)>,
    ended: bool,
}

impl<'a, F: FnMut() -> Result<Option<Cell<DataRef<'a>>>, XlsxError>> Rows<F> {
    fn next_filled_cell(&mut self) -> Result<Option<(u64, usize, String)>, Error> {
        while self.held.is_none() && !self.ended {
            let cell = (self.next_cell)().map_err(damaged)?;
            self.ended = cell.is_none();
            self.held = cell.and_then(|cell| {
                let ((row, column), text) = (cell.get_position(), text_of(cell.get_value()));
                (!text.is_empty()).then_some((u64::from(row) + 1, column as usize, text))
            });
        }
        Ok(self.held.take())
    }

    fn read_row(&mut self) -> Result<Option<Row>, Error> {
        let (mut current, mut bytes) = (None, 0);
        while let Some((line, column, text)) = self.next_filled_cell()? {
            let row = current.get_or_insert(Row { line, cells: Vec::new() });
            if row.line != line {
                self.held = Some((line, column, text));
                break;
            }
            bytes += text.len();
            if column >= limits::COLUMNS || bytes > limits::RECORD_BYTES {
                let limit = if column >= limits::COLUMNS { Limit::Columns } else { Limit::Record };
                return Err(Error::from(limit).on_line(line));
            }
            row.cells.resize(row.cells.len().max(column + 1), String::new());
            row.cells[column] = text;
        }
        Ok(current)
    }
}

impl<'a, F: FnMut() -> Result<Option<Cell<DataRef<'a>>>, XlsxError>> Iterator for Rows<F> {
    type Item = Result<Row, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_row().transpose()
    }
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => trimmed(text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            trimmed(text).to_owned()
        }
        DataRef::Int(number) => number.to_string(),
        // Excel shows fifteen digits; the rest is binary noise.
        DataRef::Float(number) => format!("{number:.14e}").parse().unwrap_or(*number).to_string(),
        DataRef::Bool(truth) => if *truth { "TRUE" } else { "FALSE" }.to_owned(),
        DataRef::DateTime(moment) => date_text(moment),
        DataRef::Error(error) => error.to_string(),
    }
}

/// ISO 8601. A coordinate that Excel took for a date is thereby unreadable, and never a number.
fn date_text(moment: &ExcelDateTime) -> String {
    const YEAR_10000: f64 = 2_958_466.0;
    let days = moment.as_f64();
    if !(0.0..YEAR_10000).contains(&days) {
        return "#DATE".to_owned();
    }
    if moment.is_duration() || days < 1.0 {
        let seconds = (days * 86_400.0).round() as u64;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    match moment.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, _) => {
            format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
    }
}
