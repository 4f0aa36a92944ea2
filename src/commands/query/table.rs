//! A query's places as a table, and what the provider saw of it.

use olbsq_node::{Fetch, Found, Results};

use crate::failure::Failure;
use crate::output::{self, Align};

/// Properties that a hint lists, and the longest of them.
const MAX_LISTED: usize = 12;
const MAX_KEY_BYTES: usize = 64;

/// `shown` are the properties that get a column.
pub(super) fn print(results: &Results, shown: &[String], is_member: bool) -> Result<(), Failure> {
    let is_own =
        |key: &&String| ["id", "name", "category", "lat", "lon"].contains(&&key.to_lowercase()[..]);
    let shown: Vec<&String> = shown.iter().filter(|key| !is_own(key)).collect();
    let headings: Vec<String> = shown.iter().map(|key| key.to_uppercase()).collect();
    let mut columns =
        vec![("DISTANCE", Align::Right), ("NAME", Align::Left), ("CATEGORY", Align::Left)];
    columns.extend(headings.iter().map(|heading| (&heading[..], Align::Left)));
    columns.extend([("LAT", Align::Right), ("LON", Align::Right), ("ID", Align::Left)]);
    let row = |found: &Found| {
        let Found { place, distance_m, .. } = found;
        let mut row =
            vec![distance_m.map(output::distance), place.name.clone(), place.category.clone()];
        row.extend(shown.iter().map(|key| found.property(key).map(str::to_owned)));
        row.extend(
            [place.position.lat(), place.position.lon()]
                .map(|degrees| Some(format!("{degrees:.7}"))),
        );
        row.push(place.id.clone());
        row.into_iter().map(Option::unwrap_or_default)
    };
    if !results.places.is_empty() {
        output::table(columns, &[&["ID"], &["LAT", "LON"]], results.places.iter().map(row))?;
        let is_absent =
            |key: &&String| results.places.iter().all(|found| found.property(key).is_none());
        shown
            .into_iter()
            .filter(is_absent)
            .for_each(|key| output::note(absent(key, &results.places)));
    }
    let header = &results.header;
    let who = if is_member { "who you are, and " } else { "" };
    output::note(format_args!(
        "{}.\n{} saw {who}{}.",
        count(results),
        header.name(),
        seen(results)
    ));
    if results.fetched == Fetch::Private {
        output::note(
            "It also saw a private fetch, which unlike --fetch all rests on a lattice assumption.",
        );
    }
    if !header.credit().is_empty() {
        output::note(header.credit());
    }
    Ok(())
}

fn absent(key: &str, places: &[Found]) -> String {
    let mut keys: Vec<&str> = Vec::new();
    for (key, _) in places.iter().flat_map(|found| &found.place.properties) {
        if keys.len() < MAX_LISTED && key.len() <= MAX_KEY_BYTES && !keys.contains(&&key[..]) {
            keys.push(key);
        }
    }
    let others =
        if keys.is_empty() { "or any other".into() } else { format!("but some have {keys:?}") };
    format!("hint: none of these places has the property {key:?}, {others}")
}

fn count(results: &Results) -> String {
    let (shown, all) = (results.places.len(), output::counted(results.matches, "place"));
    match results.matches {
        0 if results.in_area > 0 => {
            format!(
                "The filter keeps none of the {} in range",
                output::counted(results.in_area, "place")
            )
        }
        0 => "No places".to_owned(),
        matches if shown < matches => {
            format!("Showing {shown} of {all}; --limit {matches} shows all")
        }
        _ => all,
    }
}

fn seen(results: &Results) -> String {
    match (results.header.nearest(), results.transfers) {
        (None, _) => format!("a window of {} cells, and not where it lies", results.window.size),
        (Some(_), 1) => "a query like any other: not where, how far, how many or what kind".into(),
        (Some(_), count) => format!("{count} queries like any other, one for each category"),
    }
}
