//! Queries over the network give what a plain scan gives, and show the provider only a size.

use std::collections::HashSet;

use serde_json::json;

use crate::support::{HELSINKI, Oracle, Sandbox, data_file};
use crate::{STATION, check_station, snapshot};

/// A position, a radius, and the fewest places that make the check worth something.
type Probe = ((f64, f64), f64, usize);

fn matches_a_plain_scan(csv: &[u8], flags: &str, probes: &[Probe]) {
    let (oracle, sandbox) = (Oracle::new(csv), Sandbox::default());
    for scheme in ["hardened", "paper"] {
        let published = sandbox
            .run_with_input(&format!("publish - --home p --scheme {scheme} {flags} --json"), csv)
            .json();
        assert_eq!(
            (&published["places"], &published["scheme"]),
            (&json!(oracle.places.len()), &json!(scheme))
        );
        let provider = sandbox.node("--home p");
        for &(at, radius, at_least) in probes {
            let query = format!(
                "query --peer {} --at {},{} --radius {radius} --format json",
                provider.address, at.0, at.1
            );
            assert!(oracle.check(&sandbox.run(&query).json(), at, radius) >= at_least, "{at:?}");
        }
    }
}

#[test]
fn helsinki_in_the_middle_at_the_corners_and_outside() {
    let corners =
        [(60.16416, 24.93517), (60.16416, 24.95338), (60.17904, 24.93517), (60.17904, 24.95338)];
    let mut probes = Vec::from(corners.map(|corner| (corner, 450.0, 1)));
    probes.extend([
        ((60.1699, 24.9384), 300.0, 100),
        ((60.177157, 24.9515812), 0.0, 1),
        ((60.1635, 24.94), 250.0, 1),
        ((60.17, 24.94), 5000.0, 1153),
        ((-33.86, 151.21), 300.0, 0),
    ]);
    matches_a_plain_scan(&std::fs::read(HELSINKI).unwrap(), "--cell 100m", &probes);
}

#[test]
fn the_poles_the_antimeridian_and_the_antipode() {
    let csv = b"name,lat,lon\neast,0,179.6\nwest,0,-179.6\npole,-90,0\nbeyond,-89.5,170\nnorth,90,0\nfar,10,20\n";
    let probes = [
        ((0.0, 179.6), 1e5, 2),
        ((0.0, -179.6), 1e5, 2),
        ((-90.0, 77.0), 1e5, 2),
        ((89.9, 180.0), 2e4, 1),
    ];
    matches_a_plain_scan(csv, "--cell 200km", &probes);
    matches_a_plain_scan(
        b"name,lat,lon\nalone,10,20\n",
        "",
        &[((-10.0, -160.0), 21e6, 1), ((10.0, 20.0), 5.0, 1)],
    );
    matches_a_plain_scan(
        b"name,lat,lon\na,10,20\nb,10,20\nc,10,20\n",
        "",
        &[((10.0001, 20.0), 50.0, 3)],
    );
}

#[test]
#[ignore = "needs the larger data sets, in the folder that OLBSQ_DATA names"]
fn larger_data_airports_and_cities() {
    let [airports, cities] = ["airports.csv", "cities.csv.gz"].map(|name| data_file(name).unwrap());
    let everywhere = [
        ((60.17, 24.94), 6e4, 2),
        ((-33.86, 151.21), 5e4, 2),
        ((-17.5, 180.0), 2e5, 4),
        ((-45.0, -130.0), 5e4, 0),
    ];
    let ends = [((-90.0, 0.0), 5e4, 1), ((82.5, -62.3), 5e4, 1), ((-18.57, 179.95), 1e5, 2)];
    matches_a_plain_scan(&airports, "", &[&everywhere[..], &ends].concat());
    let ends = [
        ((-90.0, 0.0), 5e4, 0),
        ((78.2, 15.6), 5e4, 1),
        ((-54.9, -67.6), 6e4, 2),
        ((50.0, 8.0), 1e5, 1000),
    ];
    matches_a_plain_scan(&cities, "", &[&everywhere[..], &ends].concat());
}

#[test]
fn a_user_who_knows_only_a_third_node_finds_the_provider_early_or_late() {
    let sandbox = Sandbox::helsinki("");
    let third = sandbox.node("--home third");
    let early = sandbox.node(&format!("--home early --peer {}", third.address));
    early.wait_for("connected");
    let waiting =
        sandbox.command(&format!("query --peer {} {STATION} --json --timeout 60s", third.address));
    let waiting =
        std::thread::spawn(move || crate::support::Output::from({ waiting }.output().unwrap()));
    let _provider = sandbox.node(&format!("--home p --peer {}", third.address));
    assert_eq!(early.wait_for("provider")["name"], "helsinki");
    check_station(&waiting.join().unwrap().json());

    let late = sandbox.node(&format!("--home late --peer {}", early.address));
    assert_eq!(late.wait_for("provider")["name"], "helsinki");
    let listed = sandbox.run(&format!("providers --peer {} --json", late.address)).json();
    assert_eq!(
        (&listed[0]["grid"]["cell_m"], &listed[0]["max_radius_m"]),
        (&json!(250), &json!(null))
    );
    let over_quic =
        late.ready["addresses"][1].as_str().filter(|address| address.contains("quic")).unwrap();
    check_station(
        &sandbox.run(&format!("query --home fresh --peer {over_quic} {STATION} --json")).json(),
    );
}

#[test]
fn the_provider_sees_the_same_wherever_she_stands_and_her_home_keeps_no_trace() {
    for scheme in ["hardened", "paper"] {
        let sandbox = Sandbox::helsinki(&format!("--cell 100m --scheme {scheme}"));
        let provider = sandbox.node("--home p");
        let ask = |at: &str, radius: u32| {
            let query =
                format!("query --peer {} --at {at} --radius {radius} --json", provider.address);
            let results = sandbox.run(&query).json();
            let mut seen = provider.wait_for("transfer");
            assert_eq!(seen["peer"], results["provider_saw"]["peer"]);
            seen["time"].take();
            (seen["peer"].take().to_string(), seen, snapshot(&sandbox.path("u")))
        };
        let spots =
            ["60.17,24.94", "60.17,24.94", "60.16416,24.93517", "60.179,24.9533", "-33.86,151.21"]
                .map(|at| ask(at, 200));
        assert_eq!(spots[0].1["size"], json!([5, 5]));
        assert!(spots.iter().all(|(_, seen, home)| *seen == spots[0].1 && *home == spots[0].2));
        let lasting = json!(sandbox.run("id").ok().stdout.trim()).to_string();
        assert_eq!(
            spots.iter().map(|spot| &spot.0).chain([&lasting]).collect::<HashSet<_>>().len(),
            6
        );

        let wider = ask("60.17,24.94", 500).1;
        assert_eq!(
            (&wider["size"], &wider["bytes_in"]),
            (&json!([11, 11]), &spots[0].1["bytes_in"])
        );
    }
}

#[test]
fn not_even_a_trace_log_holds_her_position() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p");
    let mut query = sandbox.command(&format!(
        "query --peer {} --at 60.1712345,24.9412345 --radius 50 --json",
        provider.address
    ));
    let log =
        crate::support::Output::from(query.env("RUST_LOG", "trace").output().unwrap()).ok().stderr;
    assert!(log.contains("TRACE") && !log.contains('\u{1b}'));
    assert!(["1712345", "9412345", "Window", "Cell {"].iter().all(|secret| !log.contains(secret)));
}

#[test]
fn a_radius_past_the_cap_is_refused_before_anything_is_asked() {
    let sandbox = Sandbox::helsinki("--cell 100m --max-window 4");
    let provider = sandbox.node("--home p");
    let ask = |area: &str| sandbox.run(&format!("query --peer {} {area}", provider.address));
    ask("--at 60.17,24.94 --radius 151").fails(2, "the largest that works is 150 m");
    ask("--cells 0,0 --size 5x1").fails(2, "from 1x1 to 4x4");
    assert!(!sandbox.path("u/cache").exists());
    ask("--at 60.17,24.94 --radius 150m").ok();
    assert_eq!(provider.finish("transfer").len(), 1);
}

#[test]
fn a_name_that_two_providers_share_must_be_given_as_an_id() {
    let sandbox = Sandbox::helsinki("");
    let other = sandbox
        .run_with_input("publish - --home q --name helsinki --json", "lat,lon\n60.171,24.9414\n")
        .json();
    let id = other["provider"].as_str().unwrap();
    let (first, second) = (sandbox.node("--home p"), sandbox.node("--home q"));
    let ask = |flags: &str| {
        sandbox.run(&format!(
            "query --peer {} --peer {} {STATION} --json {flags}",
            first.address, second.address
        ))
    };
    let _link =
        sandbox.node(&format!("--home link --peer {} --peer {}", first.address, second.address));
    [&first, &first, &second, &second].iter().for_each(|node| _ = node.wait_for("provider"));
    ask("").fails(2, id);
    ask("--provider helsinki").fails(2, id);
    ask("--provider oslo --timeout 200ms")
        .fails(3, "provider oslo was not heard of, only helsinki");
    assert_eq!(ask(&format!("--provider {id}")).json()["matches"], 1);
}
