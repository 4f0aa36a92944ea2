//! Chooses the columns with the id, the name and the category.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::position_columns::column_named;
use super::row::{Row, is_integer};
use crate::collector::Collector;
use crate::error::{Problem, listed, quoted};
use crate::heading::{Fit, Heading, Label};

/// A column that loses stays a property, so a tie gives a warning and not an error.
pub(super) fn choose(
    label: Label,
    header: &Row,
    body: &[Row],
    taken: &[usize],
    collector: &mut Collector,
) -> Result<Option<usize>, Problem> {
    if let Some(wanted) = label.chosen(collector.options) {
        return column_named(header, wanted).map(Some).ok_or_else(|| Problem::NoSuchColumn {
            option: label.option(),
            wanted: wanted.to_owned(),
            seen: format!("the columns {}", listed(header.filled())),
        });
    }
    let free = header.cells.iter().enumerate().filter(|(column, _)| !taken.contains(column));
    let mut ranked: Vec<_> = free
        .filter_map(|(column, name)| {
            let fit = Heading::new(name).fit(label)?;
            let values = body.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
            let values: Vec<_> = values.collect();
            let suits = matches!(fit, Fit::Plain(_)) || values_suit(label, &values);
            // Only a clear difference in how full the columns are should count.
            let fullness = (values.len() * 4).div_ceil(body.len().max(1));
            suits.then_some(((values.is_empty(), fit, Reverse(fullness)), column))
        })
        .collect();
    ranked.sort();
    if let [(best, first), (next, second), ..] = ranked[..]
        && best == next
        && label != Label::Id
    {
        let (first, second) = (quoted(header.cell(first)), quoted(header.cell(second)));
        let (role, option) = (label.role(), label.option());
        collector.warn(format!(
            "the {role} was taken from {first}, but could be {second}; choose with {option}"
        ));
    }
    Ok(ranked.first().map(|&(_, column)| column))
}

/// A loosely named column must look the part: `location_type` holds codes, `zone_id` repeats.
fn values_suit(label: Label, values: &[&str]) -> bool {
    match label {
        Label::Id => {
            !values.is_empty() && values.iter().collect::<HashSet<_>>().len() == values.len()
        }
        Label::Name | Label::Category => !values.iter().all(|value| is_integer(value)),
    }
}
