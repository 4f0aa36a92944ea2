//! A replica whose provider changes whom it answers, or how much.

use serde_json::json;

use crate::support::Sandbox;
use crate::{API, allow, ask, id_of, log, logging_node, status, until};

#[test]
fn a_replica_stops_when_its_provider_closes_and_goes_on_when_it_opens() {
    let (sandbox, members) = (Sandbox::helsinki(""), "--members members.toml");
    allow(&sandbox, 5);
    let seed = sandbox.node("--home seed");
    let peer = format!("--peer {}", seed.address);
    let [near, far] =
        ["near", "far"].map(|home| format!("--allow-replica {}", id_of(&sandbox, home)));
    let provider_with = |flags: &str| sandbox.node(&format!("--home p {peer} {near} {flags}"));
    let provider = provider_with("");
    let following = format!("{peer} --replica-of helsinki");
    let replica = logging_node(&sandbox, &format!("--home near {following} {far}"), |_| {});
    // Only the first replica lists this one.
    let second_hand = sandbox.node(&format!("--home far {following} {API}"));
    second_hand.wait_for("serving");

    drop(provider);
    let provider = provider_with(members);
    for node in [&replica, &second_hand] {
        let stopped = until(node, "/replica/stopped", |stopped| stopped == true);
        assert!(stopped["replica"]["problem"].to_string().contains("give it --members"));
    }
    assert!(log(&sandbox).contains("no longer answering"));
    ask(&sandbox, &replica.address, "--home stranger").fails(4, "only its members");
    ask(&sandbox, &replica.address, "--member").ok();
    drop(provider);
    ask(&sandbox, &replica.address, "--home stranger --timeout 1s").fails(4, "refused");

    let _provider = provider_with("");
    until(&second_hand, "/replica/stopped", |stopped| stopped == false);
    assert_eq!(status(&replica)["replica"]["problem"], json!(null));
    assert_eq!(replica.metric("olbsq_answers_total"), 0.0);
}

#[test]
fn a_replica_warns_of_another_quota_and_other_members_and_remembers_that_there_are_any() {
    let sandbox = Sandbox::helsinki("");
    let seed = sandbox.node("--home seed");
    let peer = format!("--peer {}", seed.address);
    let providing = format!("--home p {peer} --allow-replica {}", id_of(&sandbox, "r"));
    let following = format!("--home r {peer} --replica-of helsinki");
    let warns = |flags: &str, words: &str| {
        let replica = logging_node(&sandbox, &format!("{following} {flags}"), |_| {});
        until(&replica, "/replica/differences", |all| all.to_string().contains(words));
        assert!(log(&sandbox).contains(words));
    };
    let provider = sandbox.node(&format!("{providing} --quota 50/h"));
    warns("--quota off", "--quota is 50/h, and this replica's off");

    drop(provider);
    allow(&sandbox, 5);
    std::fs::copy(sandbox.path("members.toml"), sandbox.path("theirs.toml")).unwrap();
    allow(&sandbox, 6);
    let provider = sandbox.node(&format!("{providing} --members theirs.toml"));
    warns("--members members.toml", "other members or allowances");
    sandbox.run(&format!("node --supervised {following}")).fails(2, "give --members");

    drop(provider);
    let _provider = sandbox.node(&format!("--home p {peer}"));
    warns("--members members.toml", "lists this replica");
}
