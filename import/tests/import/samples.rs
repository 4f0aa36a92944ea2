//! Real data. Files that are not shipped are looked for in the folder that `OLBSQ_DATA` names.

use std::path::Path;

use olbsq_import::{Import, Options, Source, read, read_backdrop};
use olbsq_protocol::Place;

use crate::fixtures::{gzip, sheet, workbook};
use crate::support::*;

pub(crate) fn shipped(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/data");
    std::fs::read_to_string(folder.join(name)).unwrap()
}

fn larger(name: &str) -> Source {
    Source::Path(
        Path::new(&std::env::var_os("OLBSQ_DATA").expect("OLBSQ_DATA is not set")).join(name),
    )
}

fn read_larger(name: &str) -> Import {
    read(&[larger(name)], &Options::default(), &mut |_| ()).unwrap()
}

fn helsinki() -> Vec<Place> {
    let import = import(shipped("helsinki.csv"));
    assert_eq!((import.places.len(), import.skipped(), import.warnings.len()), (1153, 0, 0));
    import.places
}

/// The sample as a table. `position` writes the cells under `position_headings`, parted by `|`.
fn table(delimiter: &str, position_headings: &str, position: fn(f64, f64) -> String) -> String {
    let mut lines = vec![format!("ID|Name|Category|{position_headings}|opening_hours|street")];
    for place in helsinki() {
        let [id, name, category] = labels(&place).map(Option::unwrap);
        let value = |key| properties(&place).iter().find(|it| it.0 == key).map_or("", |it| it.1);
        let position = position(place.position.lat(), place.position.lon());
        let cells = [id, name, category, "", value("opening_hours"), value("street")];
        let mut cells = cells.map(|cell| cell.replace('|', "¦"));
        cells[3] = position;
        lines.push(cells.join("|"));
    }
    if delimiter.is_empty() {
        return lines.join("\n");
    }
    let quote = |cell: &str| format!("\"{}\"", cell.replace('"', "\"\"").replace('¦', "|"));
    let row = |line: &String| line.split('|').map(quote).collect::<Vec<_>>().join(delimiter) + "\n";
    lines.iter().map(row).collect()
}

fn dms(degrees: f64, hemisphere: char) -> String {
    let (minutes, seconds) = (degrees.fract() * 60.0, (degrees * 60.0).fract() * 60.0);
    format!("{}°{}'{seconds:.5}\"{hemisphere}", degrees.trunc(), minutes.trunc())
}

#[test]
fn the_sample_reads_the_same_however_it_is_saved() {
    let (text, expected) = (shipped("helsinki.csv"), helsinki());
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let commas = |lat, lon| format!("{lat}|{lon}").replace('.', ",");
    let cells = sheet(&table("", "Lat|Lon", |lat, lon| format!("{lat}|{lon}"))).replace('¦', "|");
    let variants: [(&str, Vec<u8>); 14] = [
        ("gzip", gzip(&text)),
        ("BOM", format!("\u{feff}{text}").into()),
        ("UTF-16", utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)),
        ("UTF-16 without BOM", utf16(&text, u16::to_be_bytes)),
        ("CR", text.replace("\r\n", "\n").replace('\n', "\r").into()),
        ("title", format!("Places, by location\n\n{text}").into()),
        ("sep=", format!("sep=;\r\n{}", table(";", "Breite|Länge", commas)).into()),
        ("quoted decimal commas", table(",", " LAT | LON ", commas).into()),
        ("exponents", table("\t", "X|Y", |lat, lon| format!("{lon:E}|{lat:E}")).into()),
        ("degree signs", table("|", "lat|lng", |lat, lon| format!("{lat}° N|{lon}° E")).into()),
        ("DMS", table(";", "lat|lon", |lat, lon| dms(lat, 'N') + "|" + &dms(lon, 'E')).into()),
        ("pair", table(",", "lat, lon", |lat, lon| format!("{lat}, {lon}")).into()),
        ("WKT", table(",", "WKT", |lat, lon| format!("POINT ({lon} {lat})")).into()),
        ("workbook", workbook(cells)),
    ];
    for (name, bytes) in variants {
        assert!(import(bytes).places == expected, "{name}");
    }
}

#[test]
fn the_sample_reads_the_same_in_a_code_page() {
    let encode = |text: &str| {
        let (bytes, _, lossy) = encoding_rs::WINDOWS_1252.encode(text);
        (!lossy).then(|| bytes.into_owned())
    };
    let text = shipped("helsinki.csv");
    let text: String = text.split_inclusive('\n').filter(|line| encode(line).is_some()).collect();
    let legacy = import(encode(&text).unwrap());
    assert!(legacy.places.len() > 1100 && legacy.places == import(text).places);
}

#[test]
#[ignore = "needs the larger data sets, in the folder that OLBSQ_DATA names"]
fn larger_data_helsinki_geojson_gives_the_same_places() {
    let import = read_larger("helsinki.geojson");
    assert!(import.places == helsinki());
}

#[test]
#[ignore = "needs the larger data sets, in the folder that OLBSQ_DATA names"]
fn larger_data_the_helsinki_extract_holds_them_all_and_gives_the_shipped_backdrop() {
    let import = read_larger("helsinki.osm.pbf");
    for place in helsinki() {
        let found = import.places.iter().find(|other| other.id == place.id).unwrap();
        assert_eq!((labels(found), found.position), (labels(&place), place.position));
    }
    assert_eq!((import.places.len(), import.skipped()), (1630 + 122 + 5, 4));
    let backdrop = read_backdrop(&larger("helsinki.osm.pbf")).unwrap();
    assert!(backdrop == shipped("helsinki-backdrop.geojson").as_bytes());
}

#[test]
#[ignore = "needs the larger data sets, in the folder that OLBSQ_DATA names"]
fn larger_data_worldwide_files_are_read_whole_and_without_alarm() {
    for (name, count) in [("airports.csv", 28_298), ("cities.csv.gz", 234_908)] {
        let import = read_larger(name);
        assert_eq!((import.places.len(), import.skipped(), import.warnings), (count, 0, vec![]));
    }
}
