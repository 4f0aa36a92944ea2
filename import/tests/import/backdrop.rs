//! The map's backdrop.

use olbsq_import::read_backdrop;
use serde_json::{Value, json};

use crate::fixtures::{gzip, pbf, village};
use crate::geojson::{feature, geometry};
use crate::support::*;

/// The features, after checking that the result reads back unchanged.
fn features(input: impl AsRef<[u8]>) -> Vec<Value> {
    let bytes = read_backdrop(&source(input)).unwrap();
    assert_eq!(read_backdrop(&source(&bytes)).unwrap(), bytes);
    let collection: Value = serde_json::from_slice(&bytes).unwrap();
    assert_eq!(collection["olbsq_backdrop"], 1);
    collection["features"].as_array().unwrap().clone()
}

fn all_properties(features: &[Value]) -> Value {
    features.iter().map(|feature| feature["properties"].clone()).collect()
}

#[test]
fn an_extract_gives_parks_water_and_roads() {
    let features = features(gzip(pbf(&village())));
    let expected = json!([{"kind": "park"}, {"kind": "water"}, {"kind": "road", "name": "High"}]);
    assert_eq!(all_properties(&features), expected);
    assert_eq!(features[0]["geometry"]["coordinates"].as_array().unwrap().len(), 2);
}

#[test]
fn geojson_is_classed_rounded_and_simplified() {
    let line = geometry("LineString", "[[1.0000012,1],[1.5,1.000001],[2,1]]");
    let square = geometry("Polygon", "[[[0,0],[0,1],[1,1],[1,0],[0,0]]]");
    let input = [
        feature(r#"{"name":"Plain","lanes":2}"#, &line),
        feature(r#"{"kind":"rail","name":"Unsaid"}"#, &line),
        feature(r#"{"waterway":"river"}"#, &line),
        feature(r#"{"barrier":"fence"}"#, &line),
        feature(r#"{"leisure":"park"}"#, &square),
        feature("{}", &square),
    ];
    let features = features(input.join("\n"));
    let expected = json!([
        {"kind": "park"}, {"kind": "water"}, {"kind": "rail"}, {"kind": "street", "name": "Plain"}
    ]);
    assert_eq!(all_properties(&features), expected);
    assert_eq!(features[0]["geometry"]["coordinates"][0][1], json!([1.0, 0.0]));
    assert_eq!(features[3]["geometry"]["coordinates"], json!([[1.0, 1.0], [2.0, 1.0]]));
}

#[test]
fn the_shipped_backdrop_reads_back_unchanged() {
    let shipped = crate::samples::shipped("helsinki-backdrop.geojson");
    assert_eq!(read_backdrop(&source(&shipped)).unwrap(), shipped.as_bytes());
}

#[test]
fn what_makes_no_backdrop_is_refused() {
    let cases = [
        (geometry("Point", "[1,2]"), "no streets"),
        (geometry("LineString", "[[500000,6200000],[500100,6200000]]"), "convert to WGS 84"),
        ("lat,lon\n1,2".to_owned(), "give GeoJSON or .osm.pbf"),
    ];
    for (text, phrase) in cases {
        assert_says(read_backdrop(&source(text)).unwrap_err(), &["input: ", phrase]);
    }
}
