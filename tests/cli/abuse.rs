//! One address misbehaves, and a user at another does not notice.

use futures::future::{join_all, select_all};
use olbsq_protocol::message::{AdvertReply, AdvertRequest, FileReply, FileRequest, Reason};

use crate::adverts::{TOPIC, gossip};
use crate::support::{
    ADVERTS, FILES, GOSSIP, Node, Proxy, RawPeer, Sandbox, TRANSFER, checked_parameters,
};
use crate::{STATION, check_station, corner_window};

async fn provider_and_pest(flags: &str) -> (Sandbox, Node, Proxy) {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node(&format!("--home p --api 127.0.0.1:0 {flags}"));
    let proxy = Proxy::from_host(2, &provider.address).await;
    (sandbox, provider, proxy)
}

fn still_answers(sandbox: &Sandbox, provider: &Node) {
    check_station(
        &sandbox.run(&format!("query --peer {} {STATION} --json", provider.address)).json(),
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn junk_is_refused_then_slowed_then_dropped() {
    let (sandbox, provider, pest) = provider_and_pest("").await;
    let peer = RawPeer::connect(&pest.address).await.unwrap();
    let honest = peer
        .prepare(&checked_parameters(&sandbox.publication("p")), corner_window(1))
        .await
        .unwrap()
        .1;
    for _ in 0..20 {
        assert_eq!(
            peer.refusal(&[2, 0, 9, 9]).await,
            Some(Reason::VERSION),
            "a later version is no offence"
        );
    }
    assert_eq!(peer.refusal(&honest).await, None);
    let huge = [&[1, 0][..], &[0; 3000]].concat();
    for junk in
        [&[1, 0, 7][..], &huge, &honest[..100], &[&honest[..], &[0]].concat(), &[1], &[1], &[1]]
    {
        assert_eq!(peer.refusal(junk).await, Some(Reason::MALFORMED));
    }
    let same_address = RawPeer::connect(&pest.address).await.unwrap();
    assert_eq!(same_address.refusal(&honest).await, Some(Reason::SLOW_DOWN));
    for protocol in [FILES, ADVERTS].iter().cycle().take(12) {
        assert_eq!(peer.call(protocol.clone(), &[1, 0, 7]).await, None);
    }
    same_address.dropped().await;
    assert!(RawPeer::connect(&pest.address).await.is_none());
    still_answers(&sandbox, &provider);
}

#[tokio::test(flavor = "multi_thread")]
async fn stalled_streams_hold_up_nobody_and_get_their_address_dropped() {
    let (sandbox, provider, pest) = provider_and_pest("--max-connections-per-ip 4").await;
    let peers =
        join_all((0..4).map(async |_| RawPeer::connect(&pest.address).await.unwrap())).await;
    assert!(RawPeer::connect(&pest.address).await.is_none(), "the fifth is one too many");
    let _stalled =
        join_all(peers.iter().flat_map(|peer| (0..8).map(|_| peer.send(TRANSFER, &[1])))).await;
    still_answers(&sandbox, &provider);
    join_all(peers.into_iter().map(RawPeer::dropped)).await;
    assert!(provider.metric("olbsq_offences_total") >= 12.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn idle_connections_cannot_fill_the_node() {
    let (sandbox, provider, pest) = provider_and_pest("--max-connections 3").await;
    let idle = join_all((0..3).map(async |_| RawPeer::connect(&pest.address).await.unwrap())).await;
    for peer in &idle {
        assert!(peer.call(ADVERTS, &AdvertRequest::All.encode()).await.is_some(), "it was let in");
    }
    still_answers(&sandbox, &provider);
    select_all(idle.into_iter().map(|peer| Box::pin(peer.dropped()))).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn forged_adverts_go_no_further_and_get_their_sender_dropped() {
    let (_sandbox, provider, pest) = provider_and_pest("").await;
    let (peer, _gossip) = RawPeer::connect_gossiping(&pest.address).await;
    let list = peer.call(ADVERTS, &AdvertRequest::All.encode()).await.unwrap();
    let genuine = AdvertReply::decode(&list).unwrap().0[0];
    let altered = |at: usize, by: u8| {
        let mut advert = genuine.to_vec();
        advert[at] ^= by;
        gossip(TOPIC, &advert)
    };
    let of_later_versions = (2..22).flat_map(|version| altered(8, version));
    let forged = (1..=20).flat_map(|by| altered(genuine.len() - 80, by));
    let frames: Vec<u8> = of_later_versions.chain(forged).collect();
    let _stream = peer.send(GOSSIP, &frames).await.unwrap();
    peer.dropped().await;
    assert_eq!(provider.metric("olbsq_offences_total"), 13.0, "only the forged ones count");
    let honest = RawPeer::connect(&provider.address).await.unwrap();
    assert_eq!(honest.call(ADVERTS, &AdvertRequest::All.encode()).await.unwrap(), list);
}

#[tokio::test(flavor = "multi_thread")]
async fn chunks_outside_the_manifest_are_not_held() {
    let (sandbox, provider, _) = provider_and_pest("").await;
    let manifest = checked_parameters(&sandbox.publication("p")).header().manifest();
    let peer = RawPeer::connect(&provider.address).await.unwrap();
    for (file, first, count) in
        [(3, 0, 1), (u32::MAX, 0, 1), (2, 2, 1), (2, 0, 33), (2, u32::MAX, 2)]
    {
        let reply = peer
            .call(FILES, &FileRequest::Chunks { manifest, file, first, count }.encode())
            .await
            .unwrap();
        assert_eq!(FileReply::decode(&reply), Ok(FileReply::NotHeld));
    }
}
