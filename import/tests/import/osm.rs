//! OpenStreetMap extracts.

use olbsq_import::Options;
use olbsq_import::SkipReason::{NotAnArea, OutsideExtract};

use crate::fixtures::{gzip, pbf, pbf_header, village};
use crate::support::*;

#[test]
fn nodes_ways_and_multipolygons_become_places() {
    let import = import(gzip(pbf(&village())));
    let found: Vec<_> = import.places.iter().map(|it| (labels(it), lat_lon(it))).collect();
    assert_eq!(
        found,
        [
            ([Some("node/20"), Some("Bun"), Some("cafe")], (1.5, 2.5)),
            ([Some("way/1"), None, Some("school")], (12.0, 12.0)),
            ([Some("way/6"), None, Some("mall")], (14.0, 14.0)),
            ([Some("relation/1"), None, Some("park")], (12.0, 13.5)),
        ]
    );
    assert_eq!(properties(&import.places[0]), [("shop", "bakery"), ("name:sv", "Bulle")]);
    assert_eq!(skips(&import), [(OutsideExtract, 1), (NotAnArea, 1)]);
    assert_eq!(import.files[0].skipped[0].first, ["way/7"]);
    assert_says(import.warnings.concat(), &["cuts 1 of its ways"]);
}

#[test]
fn other_tags_can_be_chosen() {
    let options = Options {
        osm_tags: vec!["highway=bus_stop".into(), "shop=bakery".into(), "natural".into()],
        name_column: Some("name:sv".into()),
        ..Options::default()
    };
    let import = read_with(pbf(&village()), &options).unwrap();
    let categories: Vec<_> = import.places.iter().flat_map(|it| &it.category).collect();
    assert_eq!(categories, ["bakery", "bus_stop", "water"]);
    assert_eq!(import.places[0].name.as_deref(), Some("Bulle"));
}

#[test]
fn short_files_and_history_files_are_refused() {
    let whole = pbf(&village());
    assert_refused(&whole[..whole.len() - 1], &["cut short"]);
    assert_refused([&whole[..], &[0, 0]].concat(), &["cut short"]);
    assert_refused(pbf_header("HistoricalInformation"), &["history"]);
}
