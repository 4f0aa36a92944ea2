//! Gossip costs nothing to send, and what a node has learnt must outlast it.

use olbsq_protocol::limits::MAX_ADVERTS;

use crate::adverts::{TOPIC, advert, gossip, plagiarised, tell};
use crate::support::{GOSSIP, Proxy, RawPeer, Sandbox, files_of, forgery_of};
use crate::{STATION, check_station};

/// Never dialled, since nobody asks the providers that name it.
const NOWHERE: &str = "/ip4/127.0.0.1/tcp/0";

#[tokio::test(flavor = "multi_thread")]
async fn gossip_on_another_topic_or_far_too_large_gets_its_sender_dropped() {
    let sandbox = Sandbox::default();
    let node = sandbox.node("--api 127.0.0.1:0");
    for (host, topic, bytes) in [(2, "/other", 9000), (3, TOPIC, 20_000)] {
        let pest = Proxy::from_host(host, &node.address).await;
        let (peer, _gossip) = RawPeer::connect_gossiping(&pest.address).await;
        // It starts as an advert of a later version does, which alone would be no offence.
        let message = |n: u8| gossip(topic, &[&b"OLBSQadv\xff\xff"[..], &vec![n; bytes]].concat());
        let _stream = peer.send(GOSSIP, &Vec::from_iter((0..20).flat_map(message))).await;
        peer.dropped().await;
    }
    assert!(node.metric("olbsq_offences_total") >= 26.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn junk_from_one_hop_away_shuts_out_no_later_provider() {
    let sandbox = Sandbox::helsinki("");
    sandbox.run("publish helsinki.csv --home q --name junk").ok();
    let (sample, neighbour) = (files_of(&sandbox.publication("q")).0, sandbox.node("--home n"));
    let junk =
        Vec::from_iter((0..MAX_ADVERTS).map(|_| advert(&plagiarised(sample.header()), NOWHERE)));
    tell(&neighbour, &Proxy::from_host(2, &neighbour.address).await.address, &junk).await;
    let user = sandbox.node(&format!("--api 127.0.0.1:0 --peer {}", neighbour.address));
    (0..MAX_ADVERTS).for_each(|_| _ = user.wait_for("holder"));

    let provider = sandbox.node(&format!("--home p --peer {}", neighbour.address));
    assert_eq!(user.wait_for("holder")["peer"], provider.ready["peer_id"]);
    let query = r#"{"provider":"helsinki","lat":60.171,"lon":24.9414,"radius_m":120}"#;
    check_station(&serde_json::from_str(&user.http("POST /v1/query", &[], query).2).unwrap());
}

#[tokio::test(flavor = "multi_thread")]
async fn proof_of_two_headers_outlasts_its_advert_and_is_passed_on() {
    let sandbox = Sandbox::helsinki("");
    let other_face = forgery_of(&sandbox.publication("p")).republished(|files| files[2][127] = 1);
    let witness = sandbox.node("--home w");
    let honest_face = files_of(&sandbox.publication("p")).0;
    let adverts = [&honest_face, &other_face.manifest].map(|face| advert(face.header(), NOWHERE));
    tell(&witness, &witness.address, &adverts).await;
    // A restart forgets every advert.
    witness.finish("");

    let provider = sandbox.node("--home p");
    let _witness = sandbox.node(&format!("--home w --peer {}", provider.address));
    let late = sandbox.node(&format!("--home late --peer {}", provider.address));
    late.wait_for("conflict");
    provider.wait_for("conflict");
    let query = format!("query --peer {} {STATION} --json", provider.address);
    sandbox.run(&query).fails(5, "two different headers");

    sandbox.run("publish helsinki.csv --home p").ok();
    provider.wait_for("provider");
    check_station(&sandbox.run(&query).json());
}
