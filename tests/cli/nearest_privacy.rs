//! What a nearest publication's provider sees, and gives away.

use std::collections::HashSet;

use olbsq_protocol::message::{Reason, TransferReply, TransferRequest};
use serde_json::json;

use crate::corner_window;
use crate::support::{RawPeer, Sandbox, checked_parameters, forgery_of};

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
fn publish_writes_only_categories_that_fold_to_themselves() {
    let sandbox = Sandbox::default();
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
fn a_downloaded_region_that_does_not_open_is_exit_5_and_invites_no_complaint() {
    let sandbox = Sandbox::helsinki("--nearest 20");
    let epoch = sandbox.publication("p");
    let forged =
        forgery_of(&epoch).with_pages(|_, page| page.iter_mut().for_each(|byte| *byte ^= 1));
    for (name, bytes) in [
        ("header", forged.manifest.header().as_bytes()),
        ("manifest", forged.manifest.as_bytes()),
        ("secret", &forged.secret),
        ("files/pages", forged.files.last().unwrap()),
    ] {
        std::fs::write(epoch.join(name), bytes).unwrap();
    }
    let provider = sandbox.node("--home p");
    let asked = sandbox.run(&format!("query --peer {} {}", provider.address, QUERIES[0]));
    assert!(!asked.stderr.contains("mend"), "{asked:?}");
    asked.fails(5, "does not open").fails(5, "can confirm its guess");
}
