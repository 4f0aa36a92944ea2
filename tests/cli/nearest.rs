//! The nearest places over the network are those of a plain scan, on both kinds of publication.

use std::time::Duration;

use serde_json::{Value, json};

use crate::flip_byte;
use crate::support::{HELSINKI, Node, Oracle, Sandbox, data_file};

const STATION: (f64, f64) = (60.171, 24.9414);
const K: usize = 20;
/// The latitude of the cube's corners.
const CORNER: f64 = 35.264_389_7;
/// Towns, the open sea, the poles, the antimeridian, and the cube's edges and corners.
const EVERYWHERE: [(f64, f64); 16] = [
    (35.68, 139.77),
    (51.507, -0.128),
    (-23.55, -46.63),
    (-48.88, -123.39),
    (30.0, -40.0),
    (90.0, 0.0),
    (-90.0, 77.0),
    (-16.8, 180.0),
    (65.0, -180.0),
    (0.0, 45.0),
    (45.0, 0.0),
    (45.0, -90.0),
    (CORNER, 45.0),
    (CORNER, 135.0),
    (-CORNER, -135.0),
    (-CORNER, -45.0),
];

fn ask(sandbox: &Sandbox, provider: &Node, (lat, lon): (f64, f64), flags: &str) -> Value {
    sandbox
        .run(&format!("query --peer {} --at {lat},{lon} --json {flags}", provider.address))
        .json()
}

#[test]
fn helsinki_by_count_radius_and_category_in_both_schemes() {
    let oracle = Oracle::new(&std::fs::read(HELSINKI).unwrap());
    for scheme in ["hardened", "paper"] {
        let sandbox = Sandbox::helsinki(&format!("--nearest {K} --scheme {scheme}"));
        let provider = sandbox.node("--home p");
        let check = |at, flags: &str, count, radius_m, categories: &[&str]| {
            let flags =
                categories.iter().fold(flags.to_owned(), |all, one| all + " --category " + one);
            let results = ask(&sandbox, &provider, at, &flags);
            (
                oracle.check_nearest(&results, at, count, radius_m, categories),
                results["complete"] == true,
            )
        };
        for at in [STATION, (60.16416, 24.93517), (60.2, 25.1), (59.44, 24.75)] {
            assert_eq!(check(at, "--nearest 20", 20, f64::MAX, &[]), (20, true));
            assert_eq!(check(at, "--nearest 3", 3, f64::MAX, &["pharmacy"]), (3, true));
        }
        assert_eq!(check(STATION, "", 10, f64::MAX, &[]), (10, true));
        assert_eq!(check(STATION, "", 10, f64::MAX, &["pharmacy"]), (6, false));
        assert_eq!(check(STATION, "--nearest 50", 50, f64::MAX, &[]), (K, false));
        assert_eq!(
            check(STATION, "--nearest 20", 20, f64::MAX, &["cafe", "restaurant"]),
            (20, true)
        );
        assert_eq!(check(STATION, "--radius 2km", usize::MAX, 2e3, &["cafe", "pub"]), (K, false));
        assert_eq!(check(STATION, "--nearest 9 --radius 150", 9, 150.0, &["pharmacy"]), (2, true));
        assert_eq!(check((48.85, 2.35), "", 10, f64::MAX, &[]), (0, false), "out of reach");
    }
}

#[test]
fn a_grid_finds_the_nearest_in_its_largest_window_and_says_how_far_that_holds() {
    let oracle = Oracle::new(&std::fs::read(HELSINKI).unwrap());
    let sandbox = Sandbox::helsinki("--cell 100m --max-window 4");
    let provider = sandbox.node("--home p");
    for (at, flags, count, categories, is_complete) in [
        (STATION, "--nearest 5", 5, &[][..], true),
        (STATION, "--nearest 5 --radius 5km", 5, &[], true),
        (STATION, "--category pharmacy", 10, &["pharmacy"], false),
        ((60.1, 24.9), "--nearest 900", 900, &[], false),
    ] {
        let results = ask(&sandbox, &provider, at, flags);
        assert!(oracle.check_nearest(&results, at, count, f64::MAX, categories) > 0);
        assert_eq!(
            (&results["complete"], &results["window"]["size"]),
            (&json!(is_complete), &json!([4, 4]))
        );
    }
    let whole = Sandbox::helsinki("");
    let results = ask(&whole, &whole.node("--home p"), STATION, "--category pharmacy");
    assert_eq!((&results["complete"], &results["complete_to_m"]), (&json!(true), &Value::Null));
}

#[test]
#[ignore = "needs the larger data sets, in the folder that OLBSQ_DATA names"]
fn larger_data_airports_and_cities_anywhere_on_earth() {
    for file in ["airports.csv", "cities.csv.gz"] {
        let csv = data_file(file).unwrap();
        let (oracle, sandbox) = (Oracle::new(&csv), Sandbox::default());
        let published =
            sandbox.run_with_input("publish - --home p --nearest 20 --json", &csv).json();
        assert!(published["layout"]["copies"].as_f64().unwrap() <= 3.0);
        // The cities are large enough for private fetch, which has to be prepared.
        let provider = sandbox.patient_node("--home p", Duration::from_secs(600));
        provider.wait_for("serving");
        let by_default = if file == "airports.csv" { "all" } else { "private" };
        for (fetch, fetched) in [("auto", by_default), ("all", "all")] {
            for at in EVERYWHERE {
                let results =
                    ask(&sandbox, &provider, at, &format!("--nearest 20 --fetch {fetch}"));
                assert_eq!(oracle.check_nearest(&results, at, K, f64::MAX, &[]), K);
                assert_eq!(results["fetched"], fetched);
            }
        }
    }
}

#[test]
#[ignore = "needs the larger data sets, in the folder that OLBSQ_DATA names"]
fn larger_data_airports_by_country_and_within_a_reach() {
    let csv = data_file("airports.csv").unwrap();
    let csv = String::from_utf8(csv).unwrap().replacen("country", "category", 1);
    let (oracle, sandbox) = (Oracle::new(csv.as_bytes()), Sandbox::default());
    sandbox.run_with_input("publish - --home p --nearest 5 --reach 1500km", &csv).ok();
    let (provider, mut counts) = (sandbox.node("--home p"), Vec::new());
    for (at, country) in EVERYWHERE.into_iter().zip(["JP", "FR", "BR", "US"].into_iter().cycle()) {
        let results = ask(&sandbox, &provider, at, &format!("--nearest 5 --category {country}"));
        let found = oracle.check_nearest(&results, at, 5, 1.5e6, &[country]);
        assert!(found == 5 || results["complete_to_m"] == 1.5e6);
        counts.push(found);
    }
    assert!(counts.contains(&5) && counts.contains(&0), "{counts:?}");
}

#[test]
fn every_format_says_what_is_missing_and_what_to_try() {
    let sandbox = Sandbox::helsinki("--nearest 5");
    let provider = sandbox.node("--home p --api 127.0.0.1:0");
    let run = |flags: &str| {
        sandbox.run(&format!("query --peer {} --at 60.171,24.9414 {flags}", provider.address)).ok()
    };
    for format in ["table", "csv", "geojson", "json"] {
        let short = run(&format!("--nearest 6 --format {format}"));
        assert!(
            short.stderr.contains("complete only to")
                && short.stderr.contains("only the 5 nearest")
        );
        assert_eq!(short.stdout.contains("\"complete\":false"), format.ends_with("json"));
        assert!(!run(&format!("--nearest 5 --format {format}")).stderr.contains("complete"));
    }
    assert!(run("--category farmacy").stderr.contains("did you mean --category pharmacy?"));
    let swapped =
        format!("query --peer {} --at 24.9414,60.171 --category pharmacy", provider.address);
    assert!(sandbox.run(&swapped).ok().stderr.contains("latitude comes first"));
    assert!(run("--radius 0.5").stderr.contains("try --nearest"));
    assert_eq!(
        run("--category Fast-Food --nearest 1 --json").json()["places"][0]["category"],
        "fast_food"
    );

    let body = r#"{"lat":60.171,"lon":24.9414,"nearest":2,"category":"pharmacy","fetch":"all"}"#;
    let answer: Value =
        serde_json::from_str(&provider.http("POST /v1/query", &[], body).2).unwrap();
    assert_eq!(answer["places"], run("--nearest 2 --category pharmacy --json").json()["places"]);
    assert_eq!((&answer["fetched"], &answer["complete"]), (&json!("all"), &json!(true)));
    let atlas: Value =
        serde_json::from_str(&provider.http("GET /v1/providers/helsinki/atlas", &[], "").2)
            .unwrap();
    assert!(atlas["categories"].as_array().unwrap().contains(&json!("pharmacy")));
}

#[test]
fn damage_to_the_cache_is_mended_and_damage_to_the_publication_is_named() {
    let sandbox = Sandbox::helsinki("--nearest 5 --no-categories");
    let provider = sandbox.node("--home p");
    let first = ask(&sandbox, &provider, STATION, "");
    for file in ["files/atlas", "files/pages"] {
        let path = sandbox.cached("u").join(file);
        std::fs::write(&path, vec![0; path.metadata().unwrap().len() as usize]).unwrap();
        assert_eq!(sandbox.run("inspect --json").json()["cache"][0]["state"], "damaged");
        let again = ask(&sandbox, &provider, STATION, "");
        assert_eq!(
            (&again["places"], &again["traffic"]["bytes_down"]),
            (&first["places"], &first["traffic"]["bytes_down"])
        );
    }
    drop(provider);
    assert_eq!(sandbox.run("inspect --home p --json").json()["publication"]["nearest"]["k"], 5);
    flip_byte(&sandbox.publication("p").join("files/pages"), 3000);
    for command in ["inspect", "node"] {
        sandbox.run(&format!("{command} --home p")).fails(5, "pages");
    }
}

#[test]
fn publishing_again_warns_of_each_setting_that_it_drops_or_loosens() {
    let sandbox = Sandbox::helsinki("--nearest 5 --region 64 --reach 10km --no-categories");
    for (flags, kept_by) in [
        ("--nearest 5 --region 64 --reach 10km --no-categories", &[][..]),
        ("--nearest 6", &["--nearest 5", "--region 64", "--reach 10000m", "--no-categories"]),
        ("--cell 100m --max-window 4", &["--nearest 6"]),
        ("--cell 50m --max-window 3", &[]),
        ("", &["--max-window 3", "--cell 50m"]),
        ("--nearest 5", &["--max-window 32"]),
    ] {
        let published =
            sandbox.run(&format!("publish helsinki.csv --home p --json {flags}")).json();
        let mut warnings = published["warnings"].as_array().unwrap().clone();
        warnings.retain(|warning| warning.as_str().unwrap().contains(" keeps "));
        let names = |(warning, flag): (&Value, &&str)| warning.as_str().unwrap().contains(flag);
        assert!(
            warnings.len() == kept_by.len() && warnings.iter().zip(kept_by).all(names),
            "{warnings:?}"
        );
    }
}

#[test]
fn piles_and_long_rows_are_warned_of_and_a_cut_pile_is_not_called_complete() {
    let sandbox = Sandbox::default();
    let row = |n: u32| {
        format!(
            "{},{},{}\n",
            1.0 + f64::from(n % 15) * 1e-3,
            1.0 + f64::from(n / 15) * 1e-3,
            (0..14).map(|part| blake3::hash(&[n as u8, part]).to_string()).collect::<String>()
        )
    };
    let long_rows = format!("lat,lon,note\n{}", (0..225).map(row).collect::<String>());
    let published = sandbox.run_with_input("publish - --home long --nearest 30", long_rows).ok();
    assert!(published.stderr.contains("the atlas shows more closely"), "{published:?}");

    let pile = format!("lat,lon\n2,2\n{}", "1,1\n".repeat(9));
    let rehearsed = sandbox.run_with_input("publish - --home q --nearest 2 --dry-run", &pile).ok();
    assert!(
        rehearsed.stderr.contains("7 places") && rehearsed.stdout.contains("The atlas is public")
    );
    assert!(!sandbox.path("q").exists());
    sandbox.run_with_input("publish - --home q --nearest 2", pile).ok();
    let at_the_pile = ask(&sandbox, &sandbox.node("--home q"), (1.0, 1.0), "--radius 0");
    assert_eq!((&at_the_pile["matches"], &at_the_pile["complete"]), (&json!(2), &json!(false)));
}
