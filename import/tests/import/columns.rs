//! Which column serves for what.

use olbsq_import::Options;

use crate::support::*;

#[test]
fn positions_are_found_under_their_usual_names() {
    let headers = [
        "LATITUDE;Longitude",
        "stop_lat;stop_lon",
        "decimalLatitude;decimalLongitude",
        "Y;X",
        "Breitengrad;Längengrad",
        "latitud;longitud",
        "Lat (°N);Long (°E)",
        "POINT_Y;POINT_X",
        "Szerokość geograficzna;Długość geograficzna",
        "Широта;Долгота",
        "INTPTLAT;INTPTLON",
        "geo.lat;geo.lng",
        "leveysaste;pituusaste",
    ];
    for header in headers {
        assert_eq!(
            lat_lon(&only_place(format!("{header}\n60.5;24.25"))),
            (60.5, 24.25),
            "{header}"
        );
    }
}

#[test]
fn one_column_may_hold_the_whole_position() {
    let cases = [
        ("lat, lon", "60.5, 24.25"),
        ("lon/lat", "24.25/60.5"),
        ("Geo Point", "60.5,24.25"),
        ("Koordinaten", "60,5 24,25"),
        ("location", "(60.5, 24.25)"),
        ("GPS", "24°15'E 60°30'N"),
        ("WKT", "POINT (24.25 60.5)"),
        ("geom", "SRID=4326;POINT(24.25 60.5 12)"),
        ("the_geom", "MULTIPOLYGON(((24 60,24.5 60,24.5 61,24 61,24 60)))"),
        ("geo_shape", r#"{"type": "Point", "coordinates": [24.25, 60.5]}"#),
    ];
    for (heading, cell) in cases {
        let place = only_place(format!("name\t{heading}\nA\t{cell}\n"));
        assert_eq!(lat_lon(&place), (60.5, 24.25), "{cell}");
    }
    for cell in ["[24.25, 60.5]", "SRID=3857;POINT(24 60)", "POINT(24 60) POINT(1 2)"] {
        assert_refused(format!("name\tcoordinates\nA\t{cell}\n"), &["unreadable position", cell]);
    }
}

#[test]
fn values_decide_between_candidates() {
    let cases = [
        "x,y,location\n385000,6672000,\"60.5, 24.25\"",
        "lat,lon,x,y\n,,24.25,60.5",
        "location,lat,lon\nMain Street,60.5,24.25",
        "lat,lon,latitude,longitude\n60.5,24.25,60.50001,24.25",
    ];
    for text in cases {
        assert_eq!(lat_lon(&only_place(text)), (60.5, 24.25), "{text}");
    }
    let plainer = import("door_lat,door_lon,lat,lon\n61,25,60.5,24.25");
    assert_eq!(positions(&plainer), [(60.5, 24.25)]);
    assert_says(plainer.warnings.concat(), &["door_lat"]);
}

#[test]
fn ambiguity_is_refused_until_options_settle_it() {
    let text = "a,b,c,from_lat,from_lon,to_lat,to_lon\n1,Mill,museum,1.5,2.5,3.5,4.5";
    assert_refused(text, &["ambiguous", "\"from_lat\"", "\"to_lon\"", "--lat-column"]);
    let column = |name: &str| Some(name.to_owned());
    let options = Options {
        lat_column: column("TO_LAT"),
        lon_column: column("to_lon"),
        id_column: column("a"),
        name_column: column("b"),
        category_column: column("c"),
        ..Options::default()
    };
    let place = &read_with(text, &options).unwrap().places[0];
    assert_eq!(lat_lon(place), (3.5, 4.5));
    assert_eq!(labels(place), [Some("1"), Some("Mill"), Some("museum")]);
    let error = read_with("lat,lon\n1,2", &options).unwrap_err();
    assert_says(error, &["--lat-column \"TO_LAT\"", "\"lat\", \"lon\""]);
}

#[test]
fn unknown_columns_are_listed_without_their_control_characters() {
    assert_refused("na\x1b[2Jme;up;across\nA;1;2", &["\"na\u{fffd}[2Jme\", \"up\", \"across\""]);
}

#[test]
fn coordinates_spread_over_columns_or_headings_are_refused() {
    assert_refused("lat_deg,lat_min,lon_deg,lon_min\n60,10,24,56", &["\"lat_min\" holds part"]);
    assert_refused("lat,NS,lon,EW\n41.5,N,72.25,W", &["\"EW\" holds part"]);
    assert_refused("Lat (N),Lon (W)\n41.5,72.25", &["\"Lon (W)\" counts south or west"]);
}

#[test]
fn gtfs_stops_are_read() {
    let import = import(
        "zone_id,stop_id,tts_stop_name,stop_name,stop_lat,stop_lon,location_type\n\
         A,007,main,Main St,1.5,2.5,0\nA,008,high,High St,1.6,2.6,1\n",
    );
    assert_eq!(labels(&import.places[0]), [Some("007"), Some("Main St"), None]);
    assert!(import.warnings.is_empty(), "{:?}", import.warnings);
}

#[test]
fn other_columns_stay_as_typed_under_keys_of_their_own() {
    let place = only_place("lat,lon,zip,country,note,,zip\n1.5,2.5,007,NA,,loose,1.50");
    assert_eq!(labels(&place), [None; 3]);
    let expected =
        [("zip", "007"), ("country", "NA"), ("column 6", "loose"), ("zip (column 7)", "1.50")];
    assert_eq!(properties(&place), expected);
}

#[test]
fn equally_good_names_give_a_warning() {
    let import = import("name_fi,name_sv,lat,lon\nTori,Torget,1.5,2.5");
    assert_eq!(import.places[0].name.as_deref(), Some("Tori"));
    assert_says(import.warnings.concat(), &["name_sv", "--name-column"]);
}

#[test]
fn the_csv_of_a_query_loses_only_its_distance() {
    let place =
        only_place("id,name,category,lat,lon,distance_m,title,latitude\n,,,1.5,2.5,80,Dr,9");
    assert_eq!((lat_lon(&place), labels(&place)), ((1.5, 2.5), [None; 3]));
    assert_eq!(properties(&place), [("title", "Dr"), ("latitude", "9")]);
}

#[test]
fn a_bare_pair_under_a_geometry_heading_must_be_asked_for() {
    let text = "name;geometry\nA;60.5, 24.25";
    assert_refused(text, &["\"geometry\"", "--lat-column"]);
    let column = Some("geometry".to_owned());
    let options = Options { lat_column: column.clone(), lon_column: column, ..Options::default() };
    assert_eq!(positions(&read_with(text, &options).unwrap()), [(60.5, 24.25)]);
}
