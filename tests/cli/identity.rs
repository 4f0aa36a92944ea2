//! Whom a name means, and who learns a member's lasting id.

use std::io::Write;

use olbsq_protocol::message::{MemberQuery, Reason, TransferReply, TransferRequest};
use serde_json::Value;

use crate::support::{MEMBER_QUERY, Node, RawPeer, Sandbox, checked_parameters};
use crate::{STATION, check_station, corner_window};

fn namesake(sandbox: &Sandbox, home: &str, name: &str) -> (Node, String) {
    let publish = format!("publish - --home {home} --name {name} --json");
    let published = sandbox.run_with_input(&publish, "lat,lon\n60.171,24.9414\n").json();
    (sandbox.node(&format!("--home {home}")), published["provider"].as_str().unwrap().to_owned())
}

#[test]
fn a_known_name_stays_with_its_provider_until_she_gives_another_id() {
    let sandbox = Sandbox::helsinki("");
    let (real, (stranger, id)) = (sandbox.node("--home p"), namesake(&sandbox, "q", "helsinki"));
    let ask = |peers: &[&Node], flags: &str| {
        let peers: String = peers.iter().map(|peer| format!(" --peer {}", peer.address)).collect();
        sandbox.run(&format!("query{peers} {STATION} --json {flags}"))
    };
    assert_eq!(ask(&[&real], "").json()["provider_changed"], false);
    // Twice, since having been asked by its name must not make the stranger known.
    for flags in ["--provider helsinki", ""] {
        check_station(&ask(&[&stranger, &real], &format!("{flags} --member")).json());
        ask(&[&stranger], &format!("{flags} --member")).fails(2, &format!("--provider {id}"));
        let asked = ask(&[&stranger], flags);
        assert!(asked.stderr.contains("not the provider that this home knows as helsinki"));
        assert_eq!(asked.json()["provider_changed"], true);
    }
    let listed = sandbox.run(&format!("providers --json --peer {}", stranger.address)).json();
    assert_eq!(listed[0]["provider_changed"], true);

    let lasting = Value::from(sandbox.run("id").ok().stdout.trim());
    assert!((0..2).all(|_| stranger.wait_for("transfer")["peer"] != lasting));
    for flags in [&format!("--provider {id} --member")[..], "--provider helsinki --member"] {
        assert_eq!(ask(&[&stranger], flags).json()["provider_changed"], false);
        assert_eq!(stranger.wait_for("transfer")["peer"], lasting);
    }
}

#[test]
fn a_member_makes_no_connection_under_her_lasting_id() {
    let sandbox = Sandbox::helsinki("");
    let id = sandbox.run("id").ok().stdout.trim().to_owned();
    sandbox.write("members.toml", format!("[[member]]\nid = '{id}'\ncells_per_day = 100"));
    let mut relay = sandbox.node("--home r --relay-server");
    let mut provider =
        sandbox.node(&format!("--home p --members members.toml --relay {}", relay.address));
    for node in [&mut relay, &mut provider] {
        writeln!(node.child.stdin.as_mut().unwrap(), "cut {id}").unwrap();
        node.wait_for("cut");
    }
    for route in [format!("--relay {}", relay.address), format!("--peer {}", provider.address)] {
        let asked = sandbox.run(&format!("query {route} {STATION} --member --json"));
        assert_eq!(asked.stderr, "");
        check_station(&asked.json());
        assert_eq!(provider.wait_for("transfer")["peer"], id);
    }
    let her_node = sandbox.node(&format!("--member --relay {}", relay.address));
    assert_eq!(her_node.wait_for("provider")["name"], "helsinki");
}

#[tokio::test]
async fn a_proof_of_membership_cannot_be_moved_to_another_connection() {
    let (sandbox, member) = (Sandbox::helsinki(""), libp2p::identity::ed25519::Keypair::generate());
    let id = libp2p::identity::PublicKey::from(member.public()).to_peer_id();
    sandbox.write("members.toml", format!("[[member]]\nid = '{id}'\ncells_per_day = 100"));
    let provider = sandbox.node("--home p --members members.toml");
    let (parameters, mut first) = (checked_parameters(&sandbox.publication("p")), None);
    for expected in [None, Some(Reason::PROOF)] {
        let peer = RawPeer::connect(&provider.address).await.unwrap();
        let (awaiting, request) = peer.prepare(&parameters, corner_window(1)).await.unwrap();
        let Ok(TransferRequest::Query(query)) = TransferRequest::decode(&request) else { panic!() };
        let membership = first.get_or_insert_with(|| awaiting.membership(&member)).clone();
        let reply = peer.call(MEMBER_QUERY, &MemberQuery { query, membership }.encode()).await;
        let refusal = match TransferReply::decode_with_balance(&reply.unwrap()).unwrap().0 {
            TransferReply::Refused(refusal) => Some(refusal.reason),
            _ => None,
        };
        assert_eq!(refusal, expected);
    }
}
