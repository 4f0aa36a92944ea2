//! Homes and messages of the first format version, which every later version must open and answer.
//!
//! `OLBSQ_BLESS=1` records any that are missing. Those of a released version are never replaced.

use std::path::{Path, PathBuf};

use olbsq_protocol::identity::PeerId;
use olbsq_protocol::message::{TransferReply, TransferRequest};
use olbsq_protocol::{Peers, Provider, Query, Secret, system_rng};
use serde_json::{Value, json};

use crate::corner_window;
use crate::support::{Sandbox, checked_parameters, copy_dir, files_of};

const PLACES: &str = "id,name,category,lat,lon,note\n1,Mill,museum,41.5,-72.25,007\n2,,bench,41.503,-72.25,\n3,Café,cafe,41.5,-72.246,NA\n";
const TOKEN_KEY: [u8; 32] = [5; 32];
const NOW_S: u64 = 1_800_000_000;
const ASK: &str = "--at 41.5,-72.25 --radius 1km --member --json";

fn provider_of(folder: &Path) -> Provider {
    let (manifest, mut files) = files_of(folder);
    let secret =
        Secret::decode(manifest.header(), &std::fs::read(folder.join("secret")).unwrap()).unwrap();
    Provider::new(&manifest, files.remove(0), secret, &TOKEN_KEY).unwrap()
}

fn record(scheme: &str, into: &Path) {
    let sandbox = Sandbox::default();
    sandbox
        .run_with_input(&format!("publish - --home p --name fixture --scheme {scheme}"), PLACES)
        .ok();
    let id = sandbox.run("id").ok().stdout;
    sandbox.write(
        "p/members.toml",
        format!("[[member]]\nid = \"{}\"\ncells_per_day = 100\n", id.trim()),
    );
    let node = sandbox.node("--home p --members p/members.toml");
    let results = sandbox.run(&format!("query --peer {} {ASK}", node.address)).json();
    node.finish("");

    let (peers, rng) =
        (Peers { user: PeerId::random(), provider: PeerId::random() }, &mut system_rng());
    let (user, hello) =
        Query::new(&checked_parameters(&sandbox.publication("p")), corner_window(2), rng)
            .unwrap()
            .begin(peers);
    let offer = provider_of(&sandbox.publication("p")).offer(&hello, peers, NOW_S, rng).unwrap();
    let query = TransferRequest::Query(user.ask(&offer).unwrap().1).encode();
    let recorded = json!({
        "user": peers.user,
        "provider": peers.provider,
        "hello": hex::encode(TransferRequest::Hello(hello).encode()),
        "token": hex::encode(offer.token.mac),
        "query": hex::encode(query),
        "provider_id": results["provider"],
        "places": results["places"],
    });
    for home in ["p", "u"] {
        std::fs::remove_dir_all(sandbox.path(home).join("locks")).unwrap();
        copy_dir(&sandbox.path(home), &into.join(home));
    }
    std::fs::write(into.join("recorded.json"), format!("{recorded:#}\n")).unwrap();
}

#[test]
fn homes_and_messages_of_version_1_still_work() {
    for scheme in ["hardened", "paper"] {
        let fixture =
            PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1").join(scheme);
        if std::env::var_os("OLBSQ_BLESS").is_some() && !fixture.exists() {
            record(scheme, &fixture);
        }
        let sandbox = Sandbox::default();
        copy_dir(&fixture, &sandbox.path(""));
        let recorded: Value =
            serde_json::from_slice(&std::fs::read(fixture.join("recorded.json")).unwrap()).unwrap();
        assert_eq!(recorded["places"].as_array().unwrap().len(), 3);

        let node = sandbox.node("--home p --members p/members.toml --api 127.0.0.1:0");
        assert_eq!(
            sandbox.run(&format!("query --peer {} {ASK}", node.address)).json()["places"],
            recorded["places"]
        );
        assert_eq!(node.metric("olbsq_served_bytes_total"), 0.0, "the cache was taken up as it is");

        let text = |field: &str| recorded[field].as_str().unwrap();
        let request = |field| TransferRequest::decode(&hex::decode(text(field)).unwrap()).unwrap();
        let (TransferRequest::Hello(hello), TransferRequest::Query(query)) =
            (request("hello"), request("query"))
        else {
            panic!()
        };
        let peers = Peers {
            user: text("user").parse().unwrap(),
            provider: text("provider").parse().unwrap(),
        };
        let (provider, rng) = (provider_of(&sandbox.publication("p")), &mut system_rng());
        assert_eq!(
            hex::encode(provider.offer(&hello, peers, NOW_S, rng).unwrap().token.mac),
            text("token")
        );
        let answer = provider.answer(&provider.admit(query, peers, NOW_S).unwrap(), rng).unwrap();
        assert_eq!(
            TransferReply::Answer(answer).encode().len(),
            if scheme == "paper" { 1214 } else { 398 }
        );

        let again = sandbox.run_with_input("publish - --home p --json", PLACES).json();
        assert_eq!(
            (&again["provider"], &again["name"]),
            (&recorded["provider_id"], &json!("fixture"))
        );
    }
}
