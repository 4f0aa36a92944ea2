//! Quotas by address and by member.

use libp2p::identity::Keypair;
use olbsq_protocol::message::Reason;

use crate::corner_window;
use crate::support::{Node, Proxy, RawPeer, Sandbox, checked_parameters};

fn members(sandbox: &Sandbox, list: &[(&str, u32)]) {
    let member = |(id, cells): &(&str, u32)| {
        format!("[[member]]\nid = \"{}\"\ncells_per_day = {cells}\n", id.trim())
    };
    sandbox.write("members.toml", list.iter().map(member).collect::<String>());
}

#[tokio::test]
async fn an_address_is_metered_by_cells_whatever_its_peer_ids() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p --quota 10/h --api 127.0.0.1:0");
    let ask = |size: &str| {
        sandbox.run(&format!("query --peer {} --cells 0,0 --size {size}", provider.address))
    };
    ask("4x3").fails(4, "quota of 10 cells an hour for one address; retrying will not help");
    ask("2x2").ok();
    ask("2x2").ok();
    ask("2x2").fails(4, "10 cells an hour for one address; retry in 1");
    ask("2x1").ok();

    let elsewhere = Proxy::from_host(2, &provider.address).await;
    let peer = RawPeer::connect(&elsewhere.address).await.unwrap();
    let query = peer
        .prepare(&checked_parameters(&sandbox.publication("p")), corner_window(3))
        .await
        .unwrap()
        .1;
    assert_eq!(peer.refusal(&query).await, None);
    let samples = [
        "olbsq_answers_total",
        "olbsq_cells_total",
        "olbsq_refusals_total{reason=\"quota\"}",
        "olbsq_answer_latency_seconds_count",
    ];
    assert_eq!(samples.map(|name| provider.metric(name)), [4.0, 19.0, 2.0, 4.0]);
}

#[test]
fn relayed_users_count_against_their_relay() {
    let sandbox = Sandbox::helsinki("");
    let relay = sandbox.node("--home r --relay-server");
    let provider = sandbox.node(&format!("--home p --quota 5/h --relay {}", relay.address));
    let ask = |route: String| sandbox.run(&format!("query {route} --cells 0,0 --size 2x2"));
    ask(format!("--home a --relay {}", relay.address)).ok();
    assert_eq!(provider.wait_for("transfer")["relayed"], true);
    ask(format!("--home b --relay {}", relay.address)).fails(4, "quota");
    ask(format!("--peer {}", provider.address)).ok();
}

#[test]
fn a_relayed_user_never_falls_back_to_dialling() {
    let sandbox = Sandbox::helsinki("");
    let relay = sandbox.node("--home r --relay-server");
    let provider = sandbox.node(&format!("--home p --peer {} --api 127.0.0.1:0", relay.address));
    relay.wait_for("provider");
    let route = format!("--relay {} --peer {}", relay.address, provider.address);
    sandbox
        .run(&format!("query {route} --cells 0,0 --size 1x1 --timeout 500ms"))
        .fails(3, "it needs the same --relay");
    let user = sandbox.node(&format!("{route} --listen /ip4/127.0.0.1/tcp/0"));
    user.wait_for("provider");
    assert_eq!(user.ready["addresses"], serde_json::json!([]));
    assert_eq!(provider.metric("olbsq_served_bytes_total"), 0.0);
    assert!(
        provider.finish("connected").iter().all(|event| event["peer"] == relay.ready["peer_id"])
    );
}

#[test]
fn a_relay_that_is_the_provider_or_no_relay_at_all_is_refused() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p --relay-server");
    let plain = sandbox.node(&format!("--home plain --peer {}", provider.address));
    plain.wait_for("provider");
    let ask = |relay: &Node| {
        sandbox
            .run(&format!("query --relay {} --cells 0,0 --size 1x1 --timeout 500ms", relay.address))
    };
    ask(&plain).fails(3, "--relay-server");
    ask(&provider).fails(2, "would hide nothing");
    assert!(provider.finish("transfer").is_empty());
}

#[test]
fn members_are_edited_live_and_their_spending_survives_a_kill() {
    let sandbox = Sandbox::helsinki("");
    let id = sandbox.run("id").ok().stdout;
    members(&sandbox, &[]);
    let ask = |provider: &Node, flags: &str| {
        sandbox.run(&format!("query --peer {} --cells 0,0 --size 2x2 {flags}", provider.address))
    };
    let provider = sandbox.node("--home p --members members.toml");
    ask(&provider, "--member").fails(4, "only its members; retrying will not help");
    members(&sandbox, &[(&id, 14)]);
    ask(&provider, "").fails(4, "--member");
    let query = format!("query --peer {} --cells 0,0 --size 2x2 --member", provider.address);
    let codes = std::thread::scope(|scope| {
        [(); 6].map(|()| scope.spawn(|| sandbox.run(&query).code)).map(|user| user.join().unwrap())
    });
    assert_eq!(codes.iter().filter(|code| **code == Some(0)).count(), 3, "{codes:?}");
    assert_eq!(provider.wait_for("transfer")["peer"], id.trim());
    drop(provider);

    let provider = sandbox.node("--home p --members members.toml");
    ask(&provider, "--member").fails(4, "quota of 14 cells a day; retry in");
    members(&sandbox, &[(&id, 20)]);
    ask(&provider, "--member").ok();
    sandbox.write("members.toml", "[[member]]\nid = oops");
    ask(&provider, "--member").ok();
    drop(provider);
    sandbox.run("node --home p --members members.toml").fails(2, "line 2");
}

#[tokio::test]
async fn a_bad_proof_is_free_and_a_resend_is_charged_once_even_across_a_kill() {
    let (sandbox, identity) = (Sandbox::helsinki(""), Keypair::generate_ed25519());
    let parameters = checked_parameters(&sandbox.publication("p"));
    members(&sandbox, &[(&identity.public().to_peer_id().to_string(), 8)]);
    let provider = sandbox.node("--home p --members members.toml");
    let peer = RawPeer::connect_as(identity.clone(), &provider.address).await.unwrap();
    let query = peer.prepare(&parameters, corner_window(2)).await.unwrap().1;
    let mut forged = query.clone();
    *forged.last_mut().unwrap() ^= 1;
    for _ in 0..3 {
        assert_eq!(peer.refusal(&forged).await, Some(Reason::PROOF));
    }
    assert_eq!(peer.refusal(&query).await, None);
    drop(provider);

    let provider = sandbox.node("--home p --members members.toml");
    let peer = RawPeer::connect_as(identity, &provider.address).await.unwrap();
    assert_eq!(peer.refusal(&query).await, None);
    for expected in [None, Some(Reason::MEMBER_QUOTA)] {
        assert_eq!(
            peer.refusal(&peer.prepare(&parameters, corner_window(2)).await.unwrap().1).await,
            expected
        );
    }
}
