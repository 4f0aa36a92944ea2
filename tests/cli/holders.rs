//! Anyone can claim to hold a publication, or to answer for it.

use std::net::TcpListener;

use libp2p::StreamProtocol;
use olbsq_node::{Area, ErrorKind, Home, Progress, Request, User, UserConfig};
use olbsq_protocol::message::FileRequest;

use crate::adverts::{advert, tell};
use crate::forgery::Forgery;
use crate::impostor::{Fault, Impostor};
use crate::support::{Node, RawPeer, Sandbox, copy_dir, files_of};
use crate::{STATION, check_station};

/// A node that has heard of twelve holders at a port that takes connections and says nothing.
async fn seed_and_hung_port(sandbox: &Sandbox) -> (Node, TcpListener) {
    let (seed, hung) = (sandbox.node("--home seed"), TcpListener::bind("127.0.0.1:0").unwrap());
    hung.set_nonblocking(true).unwrap();
    let address = format!("/ip4/127.0.0.1/tcp/{}", hung.local_addr().unwrap().port());
    let manifest = files_of(&sandbox.publication("p")).0;
    let adverts = Vec::from_iter((0..12).map(|_| advert(manifest.header(), &address)));
    tell(&seed, &seed.address, &adverts).await;
    (seed, hung)
}

fn first_queries(sandbox: &Sandbox, seed: &Node) {
    for user in 0..3 {
        let query = format!("query --home u{user} --peer {} {STATION} --json", seed.address);
        check_station(&sandbox.run(&query).json());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn false_holders_are_never_dialled_beside_a_certified_replica() {
    let sandbox = Sandbox::helsinki("");
    let (seed, hung) = seed_and_hung_port(&sandbox).await;
    copy_dir(&sandbox.path("p/publications"), &sandbox.path("replica/publications"));
    let _replica = sandbox.node(&format!("--home replica --peer {}", seed.address));
    seed.wait_for("holder");
    first_queries(&sandbox, &seed);
    assert!(hung.accept().is_err());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replica_without_a_certificate_wins_the_race_against_hung_holders() {
    let sandbox = Sandbox::helsinki("");
    let (seed, hung) = seed_and_hung_port(&sandbox).await;
    copy_dir(&sandbox.path("p/publications"), &sandbox.path("replica/publications"));
    std::fs::remove_file(sandbox.publication("replica").join("certificate")).unwrap();
    let _replica = sandbox.node(&format!("--home replica --peer {}", seed.address));
    seed.wait_for("holder");
    first_queries(&sandbox, &seed);
    assert!(hung.accept().is_ok(), "she met them");
}

#[test]
fn a_trusted_holder_is_tried_again_while_another_hangs() {
    let sandbox = Sandbox::helsinki("");
    let provider = Impostor::start(Forgery::of(&sandbox.publication("p")), Fault::HangsUpAtFirst);
    copy_dir(&sandbox.path("p/publications"), &sandbox.path("hung/publications"));
    let hung = sandbox.node("--home hung --misbehave silent");
    hung.wait_for("holder");
    // Its silence lasts as long as her timeout, so waiting it out would leave no second try.
    let query = format!(
        "query --peer {} --peer {} {STATION} --json --timeout 30s",
        provider.address, hung.address
    );
    check_station(&sandbox.run(&query).json());
    let kinds = provider.take_kinds();
    assert!(
        ["manifest", "hello"].iter().all(|kind| kinds
            .iter()
            .filter(|asked| *asked == kind)
            .count()
            == 2)
    );
}

#[test]
fn a_quic_holder_that_goes_away_in_mid_download_is_an_error_like_any() {
    let _alone = crate::OWN_UDP.blocking_lock();
    let sandbox = Sandbox::helsinki("");
    let quic = "--listen /ip4/127.0.0.1/udp/0/quic-v1";
    let provider = sandbox.node(&format!("--home p --max-downloads 1 --listen 127.0.0.1:0 {quic}"));
    let (runtime, manifest) =
        (tokio::runtime::Runtime::new().unwrap(), files_of(&sandbox.publication("p")).0);
    let chunk =
        FileRequest::Chunks { manifest: manifest.header().manifest(), file: 0, first: 0, count: 1 };
    let first_in_line = runtime.block_on(RawPeer::connect(&provider.address)).unwrap();
    runtime
        .block_on(first_in_line.call(StreamProtocol::new("/olbsq/files/2"), &chunk.encode()))
        .unwrap();

    let mut config = UserConfig::default();
    config.peers.push(provider.ready["addresses"][1].as_str().unwrap().parse().unwrap());
    config.timeout = std::time::Duration::from_millis(100);
    let provider = std::sync::Mutex::new(Some(provider));
    let user =
        User::new(Home::new(sandbox.path("u")), config).unwrap().with_progress(move |step| {
            if let Some(provider) = provider.lock().unwrap().take_if(|_| step == Progress::Waiting)
            {
                provider.finish("");
            }
        });
    let outcome = runtime.block_on(user.query(&Request::new(Area::Cells(crate::corner_window(1)))));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Unreachable);
}

#[test]
fn a_node_that_refuses_is_tried_after_the_others() {
    let sandbox = Sandbox::helsinki("");
    let start = |fault| Impostor::start(Forgery::of(&sandbox.publication("p")), fault);
    let (refuser, honest) = (start(Fault::AlwaysBusy), start(Fault::None));
    let mut config = UserConfig::default();
    config.peers = [&refuser, &honest].map(|peer| peer.address.parse().unwrap()).into();
    let user = User::new(Home::new(sandbox.path("u")), config).unwrap();
    let request = Request::new(Area::Cells(crate::corner_window(1)));
    let runtime = tokio::runtime::Runtime::new().unwrap();
    (0..20).for_each(|_| _ = runtime.block_on(user.query(&request)).unwrap());
    let hellos = refuser.take_kinds().into_iter().filter(|kind| *kind == "hello").count();
    // A second needs the honest node to lag by a whole second, which a busy machine may do.
    assert!((1..=3).contains(&hellos), "{hellos}");
}

#[test]
fn a_named_peer_that_only_claims_to_answer_is_asked_only_when_the_provider_is_gone() {
    let sandbox = Sandbox::helsinki("");
    let claimant = Impostor::start(Forgery::of(&sandbox.publication("p")), Fault::None);
    let provider = sandbox.node("--home p");
    provider.wait_for("holder");
    let query = format!("query --peer {} --peer {} {STATION}", claimant.address, provider.address);
    (0..12).for_each(|_| _ = sandbox.run(&query).ok());
    assert!(!claimant.take_kinds().contains(&"hello"));
    drop(provider);
    sandbox.run(&query).ok();
}

#[test]
fn she_keeps_her_connection_and_outwaits_her_timeout_in_a_true_replicas_line() {
    let sandbox = Sandbox::helsinki("");
    let provider = Impostor::start(Forgery::of(&sandbox.publication("p")), Fault::Crowded(10));
    let query = format!("query --peer {} {STATION} --json --timeout 200ms", provider.address);
    check_station(&sandbox.run(&query).json());
    let mut requests = provider.take_requests();
    requests.retain(|request| ["hello", "query"].contains(&request.0));
    assert!(requests.len() == 22 && requests.iter().all(|request| request.1 == requests[0].1));
}
