//! Private fetch as a user meets it. Preparing takes seconds, so each test makes much of one provider.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::snapshot;
use crate::support::{HELSINKI, Node, Oracle, Sandbox};

/// Small regions give the smallest pages, which are the quickest to prepare.
pub(crate) const PUBLISH: &str = "--nearest 5 --region 24 --private-fetch on";
/// In town, around it, and out of reach.
const SPOTS: [(f64, f64); 8] = [
    (60.171, 24.9414),
    (60.16416, 24.93517),
    (60.1675, 24.953),
    (60.176, 24.948),
    (60.168, 24.938),
    (60.2, 25.1),
    (59.44, 24.75),
    (-33.86, 151.21),
];

fn query(provider: &Node, (lat, lon): (f64, f64), flags: &str) -> String {
    format!("query --peer {} --at {lat},{lon} --nearest 5 --json {flags}", provider.address)
}

fn cache_state(sandbox: &Sandbox, home: &str) -> Value {
    sandbox.run(&format!("inspect --home {home} --json")).json()["cache"][0]["state"].take()
}

fn assert_alike(mut transfers: Vec<Value>, count: usize) {
    let peers = HashSet::<_>::from_iter(transfers.iter_mut().map(|event| event["peer"].take()));
    assert_eq!([peers.len(), transfers.len()], [count; 2]);
    assert!(transfers.iter().all(|event| *event == transfers[0]));
}

#[test]
fn it_equals_a_scan_moves_the_same_bytes_everywhere_and_leaves_no_page_behind() {
    let (sandbox, oracle) =
        (Sandbox::helsinki(PUBLISH), Oracle::new(&std::fs::read(HELSINKI).unwrap()));
    let provider = sandbox.node("--home p --api 127.0.0.1:0");
    let announced = provider.wait_for("preparing");
    assert!(announced["percent"] == 0 && announced["memory_bytes"].as_u64() > Some(100_000_000));
    provider.wait_for("serving");
    let ask = |at, flags: &str| sandbox.run(&query(&provider, at, flags));

    // The caps count what she downloads, and neither way falls back to the other.
    let size = |name: &str| sandbox.publication("p").join(name).metadata().unwrap().len();
    let tables = size("manifest") + size("files/parameters") + size("files/atlas");
    let caps = |bytes| format!("--max-download {bytes} --max-cache {bytes}");
    ask(SPOTS[0], &format!("--fetch all {}", caps(tables))).fails(2, "download cap");
    ask(SPOTS[0], &format!("--fetch private {}", caps(tables - 1))).fails(2, "download cap");
    ask(SPOTS[0], &format!("--fetch private --max-cache {}", tables - 1)).fails(2, "cache cap");
    ask(SPOTS[0], &format!("--fetch private {}", caps(tables))).ok();

    let (home, mut traffic) = (snapshot(&sandbox.path("u")), HashSet::new());
    for (at, categories) in
        SPOTS.into_iter().zip([&[][..], &["cafe"], &["unheard"]].into_iter().cycle())
    {
        let flags = categories
            .iter()
            .fold("--fetch private".to_owned(), |all, one| all + " --category " + one);
        let mut results = ask(at, &flags).json();
        let found = oracle.check_nearest(&results, at, 5, 200e3, categories);
        assert_eq!(found, if categories == ["unheard"] || at.0 < 0.0 { 0 } else { 5 });
        assert_eq!(results["fetched"], "private");
        traffic.insert(results["traffic"].take());
    }
    assert_eq!(traffic.len(), 1, "{traffic:?}");
    assert!(home == snapshot(&sandbox.path("u")), "a query leaves nothing in her home");
    let mut names = Vec::from_iter(
        snapshot(&sandbox.cached("u")).into_keys().map(|path| path.file_name().unwrap().to_owned()),
    );
    names.sort();
    assert_eq!(names, ["atlas", "header", "manifest", "parameters", "tables"]);
    assert_eq!(cache_state(&sandbox, "u"), "tables");

    // The node's own user is the map's.
    assert_eq!(provider.http("GET /v1/providers/helsinki/atlas", &[], "").0, 200);
    let body = r#"{"lat":60.171,"lon":24.9414,"nearest":5,"fetch":"private"}"#;
    let by_api: Value =
        serde_json::from_str(&provider.http("POST /v1/query", &[], body).2).unwrap();
    assert_eq!(
        (&by_api["fetched"], cache_state(&sandbox, "p")),
        (&json!("private"), json!("tables"))
    );
    let pages = 2 + SPOTS.len();
    assert_eq!(provider.metric("olbsq_pages_total"), pages as f64);

    // It is small, so `auto` downloads it: just the pages that her cache lacks.
    let served = provider.metric("olbsq_served_bytes_total");
    let whole = ask(SPOTS[0], "").json();
    assert_eq!((&whole["fetched"], &whole["places"]), (&json!("all"), &by_api["places"]));
    assert_eq!(provider.metric("olbsq_served_bytes_total") - served, size("files/pages") as f64);
    assert_eq!(cache_state(&sandbox, "u"), "whole");
    assert_alike(provider.finish("transfer"), pages + 1);
}

#[test]
fn a_provider_that_spoils_pages_fails_some_users_and_sees_no_difference() {
    let sandbox = Sandbox::helsinki(PUBLISH);
    let provider = sandbox.node("--home p --api 127.0.0.1:0 --misbehave bad_page");
    provider.wait_for("serving");
    // A bad first page must not keep her from asking for the second.
    let ask = |at| {
        sandbox.run(&query(&provider, at, "--fetch private --category cafe --category unheard"))
    };
    ask(SPOTS[7]);
    let counts = || {
        ["answers", "pages", "served_bytes"]
            .map(|name| provider.metric(&format!("olbsq_{name}_total")))
    };
    let (home, mut codes) = (snapshot(&sandbox.path("u")), HashSet::new());
    for at in SPOTS {
        let ([answers, pages, served], asked) = (counts(), ask(at));
        assert_eq!(counts(), [answers + 2.0, pages + 2.0, served]);
        codes.insert(asked.code.unwrap());
        if asked.code != Some(0) {
            asked.fails(5, "can confirm its guess");
        }
    }
    assert_eq!(codes, [0, 5].into());
    assert!(home == snapshot(&sandbox.path("u")));
    assert_alike(provider.finish("transfer"), 2 + 2 * SPOTS.len());
}

#[test]
fn without_the_offer_nothing_is_prepared_and_nothing_is_downloaded_in_its_place() {
    for flags in ["", "--nearest 20"] {
        let sandbox = Sandbox::helsinki(flags);
        let provider = sandbox.node("--home p --api 127.0.0.1:0");
        sandbox
            .run(&query(&provider, SPOTS[0], "--fetch private"))
            .fails(2, "offers no private fetch");
        assert_eq!(provider.metric("olbsq_served_bytes_total"), 0.0);
        assert_eq!(provider.finish("preparing"), [Value::Null; 0]);
    }
}
