//! Aligned columns for people.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{harmless, to_stdout};
use crate::failure::Failure;

/// Wide enough for a provider id.
const MAX_WIDTH: usize = 52;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Align {
    Left,
    Right,
}

/// Columns in which no row has anything are left out.
pub(crate) fn table<const N: usize>(
    columns: [(&str, Align); N],
    rows: impl Iterator<Item = [String; N]>,
) -> Result<(), Failure> {
    let mut rows: Vec<[String; N]> =
        rows.map(|row| row.map(|text| shortened(&harmless(&text, &[])))).collect();
    let used: Vec<usize> =
        (0..N).filter(|&column| rows.iter().any(|row| !row[column].is_empty())).collect();
    rows.insert(0, columns.map(|(heading, _)| heading.to_owned()));
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    to_stdout(|out| {
        for row in &rows {
            let padded = |&column: &usize| {
                let (text, padding) =
                    (&row[column], " ".repeat(widths[column] - row[column].width()));
                if columns[column].1 == Align::Right {
                    padding + text
                } else {
                    text.clone() + &padding
                }
            };
            writeln!(out, "{}", used.iter().map(padded).collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    })
}

fn shortened(text: &str) -> String {
    // Letters of no width count too, or a name could hold any number of them.
    if text.width() <= MAX_WIDTH && text.len() <= 8 * MAX_WIDTH {
        return text.to_owned();
    }
    let mut width = 0;
    let fits = |letter: &char| {
        width += letter.width().unwrap_or(1).max(1);
        width < MAX_WIDTH
    };
    text.chars().take_while(fits).chain(['…']).collect()
}
