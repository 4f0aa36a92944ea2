//! What a nearest publication's provider sees, gives away, and can do to a user.

use std::collections::HashSet;

use olbsq_protocol::message::{Reason, TransferReply, TransferRequest};
use serde_json::json;

use crate::corner_window;
use crate::forgery::Forgery;
use crate::impostor::{Fault, Impostor};
use crate::support::{RawPeer, Sandbox, checked_parameters};

const QUERIES: [&str; 8] = [
    "--at 60.171,24.9414",
    "--at 60.179,24.953 --nearest 1",
    "--at 60.171,24.9414 --nearest 5000",
    "--at 60.171,24.9414 --radius 3",
    "--at -33.86,151.21 --radius 9000km",
    "--at 60.171,24.9414 --category pharmacy",
    "--at 60.171,24.9414 --category unheard-of --text x",
    "--at 90,0 --category cafe --category CAFÉ",
];

#[test]
fn the_provider_sees_the_same_whatever_she_asks() {
    for (flags, for_two_names) in [("", 2), ("--no-categories", 1)] {
        let sandbox = Sandbox::helsinki(&format!("--nearest 20 {flags}"));
        let provider = sandbox.node("--home p");
        let ask = |query: &str| {
            sandbox.run(&format!("query --peer {} --json {query}", provider.address)).json()
        };
        ask(QUERIES[0]);
        let traffic = HashSet::<_>::from_iter(QUERIES.map(|query| ask(query)["traffic"].clone()));
        assert_eq!(traffic.len(), 1);
        // Their number alone shows, whether or not the atlas has them.
        for names in ["--category cafe --category bar", "--category 'nothing;nowhere'"] {
            assert_eq!(ask(&format!("--at 60.171,24.9414 {names}"))["transfers"], for_two_names);
        }
        let mut events = provider.finish("transfer");
        let peers = HashSet::<_>::from_iter(events.iter_mut().map(|event| event["peer"].take()));
        assert_eq!([peers.len(), events.len()], [1 + QUERIES.len() + 2 * for_two_names; 2]);
        assert!(events.iter().all(|event| *event == events[0] && event["size"] == json!([1, 1])));
    }
}

#[tokio::test]
async fn a_window_of_more_than_one_region_is_refused() {
    let sandbox = Sandbox::helsinki("--nearest 20");
    let provider = sandbox.node("--home p");
    let peer = RawPeer::connect(&provider.address).await.unwrap();
    let parameters = checked_parameters(&sandbox.publication("p"));
    let request = peer.prepare(&parameters, corner_window(1)).await.unwrap().1;
    let Ok(TransferRequest::Query(mut query)) = TransferRequest::decode(&request) else { panic!() };
    query.size.columns = 2;
    assert_eq!(peer.refusal(&TransferRequest::Query(query).encode()).await, Some(Reason::WINDOW));
    assert_eq!(peer.refusal(&request).await, None);
}

#[tokio::test]
async fn a_query_costs_one_and_an_address_has_600_an_hour() {
    let sandbox = Sandbox::helsinki("--nearest 20");
    let provider = sandbox.node("--home p --quota 2/h");
    let ask =
        || sandbox.run(&format!("query --peer {} {} --radius 50km", provider.address, QUERIES[0]));
    (0..2).for_each(|_| _ = ask().ok());
    ask().fails(4, "quota of 2");
    drop(provider);

    let provider = sandbox.node("--home p");
    let peer = RawPeer::connect(&provider.address).await.unwrap();
    let parameters = checked_parameters(&sandbox.publication("p"));
    for _ in 0..700 {
        let request = peer.prepare(&parameters, corner_window(1)).await.unwrap().1;
        if let Some(TransferReply::Refused(refusal)) = peer.transfer(&request).await {
            return assert_eq!((refusal.reason, refusal.limit), (Reason::QUOTA, 600));
        }
    }
    panic!("no quota was met");
}

#[test]
fn a_hostile_atlas_stops_every_query_before_its_transfer() {
    let sandbox = Sandbox::helsinki("--nearest 20");
    let forged =
        Forgery::of(&sandbox.publication("p")).republished(|files| files[1][10..].fill(0xff));
    let provider = Impostor::start(forged, Fault::None);
    for query in QUERIES {
        sandbox.run(&format!("query --peer {} {query}", provider.address)).fails(5, "atlas");
    }
    let kinds = provider.take_kinds();
    assert!(
        !kinds.contains(&"hello") && kinds.iter().filter(|kind| **kind == "manifest").count() == 1
    );
}

#[test]
fn a_category_that_would_cost_two_transfers_is_refused_with_its_atlas() {
    let sandbox = Sandbox::helsinki("--nearest 20");
    let forged = Forgery::of(&sandbox.publication("p")).republished(|files| {
        let at = files[1].windows(10).position(|name| name == b";pharmacy;").unwrap();
        files[1][at..at + 10].copy_from_slice(";phar\u{37e}cy;".as_bytes());
    });
    let provider = Impostor::start(forged, Fault::None);
    let query = format!("query --peer {} {}", provider.address, QUERIES[0]);
    sandbox.run(&query).fails(5, "does not fold to itself");
    assert!(!provider.take_kinds().contains(&"hello"));

    // The apostrophe parts two Hebrew points that are out of order without it.
    sandbox.write("points.csv", "category,lat,lon\na\u{5b4}'\u{5b0},1,1\n");
    sandbox.run("publish points.csv --home points --nearest 1").ok();
    let honest = sandbox.node("--home points");
    let found = sandbox.run(&format!(
        "query --peer {} --at 1,1 --category a\u{5b0}\u{5b4} --json",
        honest.address
    ));
    assert_eq!(found.json()["places"].as_array().unwrap().len(), 1);
}

#[test]
fn a_region_that_does_not_open_is_exit_5_and_causes_no_traffic() {
    let sandbox = Sandbox::helsinki("--nearest 20");
    let forged = Forgery::of(&sandbox.publication("p")).with_pages(|number, page| {
        if number % 2 == 0 {
            page.iter_mut().for_each(|byte| *byte ^= 1);
        }
    });
    let provider = Impostor::start(forged, Fault::None);
    let ask = |cell: u32| {
        sandbox.run(&format!("query --peer {} --at 60.17{cell},24.94{cell}", provider.address))
    };
    ask(0);
    provider.take_kinds();
    let codes = (0..10).map(|cell| {
        let asked = ask(cell);
        assert_eq!(provider.take_kinds(), ["hello", "query"]);
        assert!(asked.code == Some(0) || asked.stderr.contains("does not open"), "{asked:?}");
        let warns = asked.stderr.contains("can confirm its guess");
        assert!(warns == (asked.code == Some(5)) && !asked.stderr.contains("mend"), "{asked:?}");
        asked.code.unwrap()
    });
    assert_eq!(HashSet::<_>::from_iter(codes), [0, 5].into());
}
