//! Providers, and crowds, behind relays and shared addresses.

use std::collections::HashSet;

use olbsq_protocol::Advert;
use olbsq_protocol::limits::MAX_ADDRESSES;
use olbsq_protocol::message::{AdvertReply, AdvertRequest, Reason};

use crate::corner_window;
use crate::support::{ADVERTS, Node, Proxy, RawPeer, Sandbox, checked_parameters, copy_dir};

const ONE_CELL: &str = "--cells 0,0 --size 1x1";
const API: &str = "--api 127.0.0.1:0";

fn relay(sandbox: &Sandbox, flags: &str) -> (Node, String) {
    let relay = sandbox.node(&format!("--home relay --relay-server {flags}"));
    let route = format!("--relay {}", relay.address);
    (relay, route)
}

#[test]
fn one_relayed_query_does_not_choose_the_next_ones_replica() {
    let sandbox = Sandbox::helsinki("");
    let (relay, route) = relay(&sandbox, "");
    // Without credentials, so that the first to answer her would be the only one that she trusts.
    std::fs::remove_file(sandbox.publication("p").join("certificate")).unwrap();
    let replicas = ["a", "b", "c"].map(|home| {
        copy_dir(&sandbox.path("p/publications"), &sandbox.path(home).join("publications"));
        sandbox.node(&format!("--home {home} {route} {API}"))
    });
    let user = sandbox.node(&format!("--relay {} {API}", relay.address));
    let mut heard = HashSet::new();
    while heard.len() < replicas.len() {
        heard.insert(user.wait_for("holder")["peer"].to_string());
    }
    for _ in 0..20 {
        let body = r#"{"lat":60.171,"lon":24.9414,"radius_m":10}"#;
        assert_eq!(user.http("POST /v1/query", &[], body).0, 200);
    }
    let answers = replicas.each_ref().map(|replica| replica.metric("olbsq_answers_total"));
    assert!(answers.iter().all(|count| *count < 20.0), "{answers:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_relays_many_addresses_leave_the_providers_own_in_its_advert() {
    let sandbox = Sandbox::helsinki("");
    let (relay, route) = relay(&sandbox, &"--listen 127.0.0.1:0 ".repeat(14));
    let provider = sandbox.node(&format!("--home p {route}"));
    while most_addresses_advertised(&relay).await < MAX_ADDRESSES {
        relay.wait_for("holder");
    }
    sandbox.run(&format!("query --peer {} {ONE_CELL}", relay.address)).ok();
    assert_eq!(provider.wait_for("transfer")["relayed"], false);
}

async fn most_addresses_advertised(node: &Node) -> usize {
    let peer = RawPeer::connect(&node.address).await.unwrap();
    let list = peer.call(ADVERTS, &AdvertRequest::All.encode()).await.unwrap();
    let count = |bytes| Advert::decode(bytes).unwrap().announcement().addresses.len();
    AdvertReply::decode(&list).unwrap().0.into_iter().map(count).max().unwrap_or(0)
}

#[test]
fn idle_nodes_at_her_address_leave_room_for_her_query() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node(&format!("--home p --max-connections-per-ip 2 {API}"));
    // At an address that nobody else dials, so that they know no node but the provider.
    let flags = format!("--peer {} --announce 127.0.0.1:1", provider.address);
    let _idle = [0, 1, 2].map(|n| {
        let node = sandbox.node(&format!("--home idle{n} {flags}"));
        node.wait_for("provider");
        node
    });
    sandbox.run(&format!("query --peer {} {ONE_CELL}", provider.address)).ok();
    assert!(provider.metric("olbsq_refused_connections_total") >= 1.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_provider_whose_line_to_its_relay_dies_in_silence_is_soon_back() {
    let sandbox = Sandbox::helsinki("");
    let (relay, route) = relay(&sandbox, "");
    let nat = Proxy::from_host(2, &relay.address).await;
    let provider = sandbox.node(&format!("--home p --relay {} {API}", nat.address));
    sandbox.run(&format!("query {route} {ONE_CELL}")).ok();

    nat.forget_connections();
    // Identify alone would notice only after half a minute.
    sandbox.run(&format!("query {route} {ONE_CELL} --timeout 25s")).ok();
    // Its gossip must work again too, or it would vanish when its advert runs out.
    let epoch = sandbox.run("publish helsinki.csv --home p --json").json()["epoch"].clone();
    while relay.wait_for("provider")["epoch"] != epoch {}
    sandbox.run(&format!("query {route} {ONE_CELL}")).ok();
    assert_eq!(provider.metric("olbsq_relay_reserved"), 1.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn relayed_users_have_a_quota_of_their_own_and_the_relay_limits_each_address() {
    let sandbox = Sandbox::helsinki("");
    let (relay, route) = relay(&sandbox, "--circuit-quota 4/h");
    let provider = sandbox.node(&format!("--home p {route} --quota 1/h --relay-quota 4/h"));
    let ask = |route: &str| sandbox.run(&format!("query {route} {ONE_CELL} --timeout 1s"));
    let direct = format!("--peer {}", provider.address);
    ask(&direct).ok();
    ask(&direct).fails(4, "quota of 1 cells");

    let elsewhere = Proxy::from_host(2, &relay.address).await;
    let elsewhere = format!("--relay {}", elsewhere.address);
    let patient = |route: &str| sandbox.run(&format!("query {route} {ONE_CELL}"));
    (0..4).for_each(|_| _ = patient(&route).ok());
    ask(&route).fails(3, "limit");
    patient(&elsewhere).fails(4, "quota of 4 cells");
}

#[tokio::test(flavor = "multi_thread")]
async fn with_a_relay_quota_a_circuit_carries_one_query() {
    let sandbox = Sandbox::helsinki("");
    let (relay, route) = relay(&sandbox, "");
    let provider = sandbox.node(&format!("--home p {route} --relay-quota 100/h"));
    let id = provider.ready["peer_id"].as_str().unwrap();
    let circuit = format!("{}/p2p-circuit/p2p/{id}", relay.address);
    let parameters = checked_parameters(&sandbox.publication("p"));
    for (address, second) in [(&circuit, Some(Reason::CIRCUIT_SPENT)), (&provider.address, None)] {
        let peer = RawPeer::connect(address).await.unwrap();
        let prepare = async || peer.prepare(&parameters, corner_window(1)).await.unwrap().1;
        let (query, another) = (prepare().await, prepare().await);
        assert_eq!([peer.refusal(&query).await, peer.refusal(&query).await], [None; 2]);
        assert_eq!(peer.refusal(&another).await, second);
    }
}
