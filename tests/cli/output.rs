//! The four formats, the filters, and a provider's hostile text.

use serde_json::{Value, json};

use crate::support::Sandbox;

const HOSTILE: &str = r#"{"type":"FeatureCollection","features":[
{"type":"Feature","id":"=1+1","geometry":{"type":"Point","coordinates":[-70.5,-33.25]},"properties":
 {"name":"a\u001b[2J\u009b31m\u202e\rb\nc","category":"@SUM(A1)","code":"007","depth":"-12.5","phone":"+358 9","=key":"-2+3","lat":"x","distance_m":"far","name_":"n"}},
{"type":"Feature","geometry":{"type":"Point","coordinates":[-70.5001,-33.25]},"properties":{"name":null,"country":"NA"}}]}"#;

fn places(results: &Value) -> &Vec<Value> {
    results["places"].as_array().unwrap()
}

#[test]
fn a_providers_text_stays_text_in_every_format() {
    let sandbox = Sandbox::default();
    sandbox.run_with_input("publish - --home p", HOSTILE).ok();
    let provider = sandbox.node("--home p");
    let ask = |format: &str| {
        sandbox.run(&format!(
            "query --peer {} --at -33.25,-70.5 --radius 50 --format {format}",
            provider.address
        ))
    };
    for format in ["table", "json", "geojson", "csv"] {
        let printed = ask(format).ok().stdout;
        assert!(!printed.contains(['\u{1b}', '\u{9b}', '\u{202e}', '\r']), "{printed:?}");
    }
    assert_eq!(ask("table").stdout.lines().count(), 3);

    let results = ask("json").json();
    assert_eq!(places(&results)[0]["name"], "a\u{1b}[2J\u{9b}31m\u{202e}\rb\nc");
    let unnamed = json!({"id": null, "name": null, "category": null, "lat": -33.25, "lon": -70.5001, "distance_m": 9.299, "properties": {"country": "NA"}});
    assert_eq!(places(&results)[1], unnamed);

    sandbox.run_with_input("publish - --home again", ask("geojson").stdout).ok();
    let again = sandbox.node("--home again");
    let query = format!("query --peer {} --at -33.25,-70.5 --radius 50 --json", again.address);
    assert_eq!(places(&sandbox.run(&query).json()), places(&results));

    let csv = ask("csv").stdout;
    let mut rows = csv::Reader::from_reader(csv.as_bytes());
    let first: std::collections::HashMap<String, String> =
        rows.deserialize().next().unwrap().unwrap();
    let cells =
        ["id", "category", "lat", "lon", "code", "depth", "phone", "'=key", "lat_", "distance_m_"]
            .map(|column| &first[column][..]);
    assert_eq!(
        cells,
        [
            "'=1+1",
            "'@SUM(A1)",
            "-33.2500000",
            "-70.5000000",
            "007",
            "-12.5",
            "'+358 9",
            "'-2+3",
            "x",
            "far"
        ]
    );
}

#[test]
fn geojson_and_csv_publish_again_to_the_same_places() {
    let sandbox = Sandbox::helsinki("");
    let ask = |address: &str, format: &str| {
        sandbox
            .run(&format!("query --peer {address} --at 60.17,24.94 --radius 5km --format {format}"))
            .ok()
    };
    let provider = sandbox.node("--home p");
    let sorted = |results: Value| {
        let mut places = places(&results).clone();
        places.sort_by_key(|place| place["id"].to_string());
        places
    };
    let original = sorted(ask(&provider.address, "json").json());
    assert_eq!(original.len(), 1153);
    let geojson = ask(&provider.address, "geojson").json();
    assert_eq!(
        (&geojson["type"], &geojson["features"][0]["geometry"]["type"]),
        (&json!("FeatureCollection"), &json!("Point"))
    );
    sandbox.run_with_input("publish - --home geojson --strict", geojson.to_string()).ok();
    assert_eq!(sorted(ask(&sandbox.node("--home geojson").address, "json").json()), original);

    sandbox
        .run_with_input("publish - --home csv --strict", ask(&provider.address, "csv").stdout)
        .ok();
    let again = sorted(ask(&sandbox.node("--home csv").address, "json").json());
    let position =
        |place: &Value| ["id", "lat", "lon", "category"].map(|field| place[field].clone());
    assert!(again.iter().map(position).eq(original.iter().map(position)));
}

#[test]
fn filters_come_before_the_limit_and_only_the_table_has_a_default() {
    let sandbox = Sandbox::helsinki("--credit '© OpenStreetMap contributors'");
    let provider = sandbox.node("--home p");
    let ask = |flags: &str| sandbox.run(&format!("query --peer {} {flags}", provider.address)).ok();
    let find = |flags: &str| {
        places(&ask(&format!("--at 60.17,24.94 --radius 5km --json {flags}")).json()).clone()
    };
    let cafes = find("--category CAFÉ");
    assert_eq!(cafes.len(), 85);
    assert_eq!(find("--category cafe --limit 3"), cafes[..3]);
    assert_eq!(find("--category cafe --category clothes").len(), 85 + 98);
    for category in ["nightclub", "restaurant"] {
        assert!(
            find(&format!("--category {category}"))
                .iter()
                .any(|place| place["category"] == "nightclub;restaurant")
        );
    }
    assert!(find("--text PAAPOSTI").iter().any(|place| place["name"] == "Pääposti"));

    let table = ask("--at 60.17,24.94 --radius 5km");
    assert_eq!(table.stdout.lines().count(), 21);
    assert!(
        table.stderr.contains("Showing 20 of 1,153 places")
            && table.stderr.contains("© OpenStreetMap contributors")
    );
    let by_cells = ask("--cells 0,0 --size 5x7 --json").json();
    assert_eq!(by_cells["window"], json!({"first": [0, 0], "size": [5, 7]}));
    assert!(
        places(&by_cells).len() == 1153
            && places(&by_cells).iter().all(|place| place["distance_m"].is_null())
    );
}
