//! `--trace` and `--explain`: that they tell the truth, and nothing of where she is.

use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::private_fetch::PUBLISH;
use crate::support::Sandbox;

const ROUNDS: [&str; 4] = ["hello", "offer: Π_SP¹", "query: Ω_U, Π_U", "answer: Ω_SP, Π_SP²"];

fn records(sandbox: &Sandbox, file: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(sandbox.path(file)).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn first<'a>(records: &'a [Value], kind: &str) -> &'a Value {
    records.iter().find(|record| record["message"] == kind).expect(kind)
}

#[track_caller]
fn assert_in_order(text: &str, parts: &[&str]) {
    let find = |rest: &'_ str, part: &str| {
        rest.find(part).unwrap_or_else(|| panic!("no {part} in:\n{text}"))
    };
    parts.iter().fold(0, |from, part| from + find(&text[from..], part));
}

/// Requires that first queries from these positions leave one trace, but for the times and the one-time ids.
fn assert_traces_alike(sandbox: &Sandbox, query: &str, positions: [&str; 2]) {
    let [here, there] = positions.map(|at| {
        sandbox.run(&format!("{query} --at {at} --home {at} --trace {at}.jsonl")).ok();
        let mut records = records(sandbox, &format!("{at}.jsonl"));
        for record in &mut records {
            let own = if record["sent"] == true { "from" } else { "to" };
            record["ms"].take();
            record[own].take();
            // When the provider signed its advert.
            record.pointer_mut("/fields/issued_ms").map(Value::take);
        }
        // The chunks of a download are asked for side by side.
        let download = records.iter().position(|record| record["message"] == "hello").unwrap();
        records[..download].sort_by_key(Value::to_string);
        records
    });
    assert!(here.len() >= 10);
    assert_eq!(here, there);
}

#[test]
fn both_ends_trace_the_bytes_that_the_provider_counts_and_the_papers_elements() {
    for (scheme, in_answer) in [
        ("hardened", json!({ "g1": 2, "g2": 3, "gt": 0, "scalars": 3 })),
        ("paper", json!({ "g1": 4, "g2": 1, "gt": 4, "scalars": 3 })),
    ] {
        let sandbox = Sandbox::helsinki(&format!("--cell 200m --scheme {scheme}"));
        let provider = sandbox.node("--home p --trace provider.jsonl");
        let query = format!("query --peer {} --cells 0,0 --size 2x3", provider.address);
        let results = sandbox.run(&format!("{query} --json --trace user.jsonl")).json();
        let event = provider.wait_for("transfer");
        assert!(event["time"].as_str().unwrap().ends_with('Z'));
        assert_in_order(
            &sandbox.run(&format!("{query} --explain")).ok().stderr,
            &[&["PP"], &ROUNDS[..], &[scheme]].concat(),
        );
        provider.finish("transfer");

        let (hers, its) = (records(&sandbox, "user.jsonl"), records(&sandbox, "provider.jsonl"));
        for trace in [&hers, &its] {
            let [offer, query, answer] =
                ["offer", "query", "answer"].map(|kind| first(trace, kind));
            assert_eq!(
                [&query["bytes"], &answer["bytes"]],
                [&event["bytes_in"], &event["bytes_out"]]
            );
            assert_eq!(
                [&query["from"], &query["fields"]["size"]],
                [&event["peer"], &event["size"]]
            );
            assert_eq!(
                [offer, query, answer].map(|record| &record["fields"]["scheme"]),
                [scheme; 3]
            );
            assert_eq!(answer["elements"], in_answer);
        }
        let sent = hers.iter().filter(|record| record["sent"] == true);
        assert_eq!(
            results["traffic"]["bytes_up"],
            sent.map(|it| it["bytes"].as_u64().unwrap()).sum::<u64>()
        );
        assert_eq!(sandbox.path("user.jsonl").metadata().unwrap().permissions().mode() & 0o077, 0);
    }
}

#[test]
fn traces_from_far_apart_on_a_grid_differ_only_in_times_and_one_time_ids() {
    let sandbox = Sandbox::helsinki("--cell 100m");
    let provider = sandbox.node("--home p");
    let query = format!("query --peer {} --radius 150m", provider.address);
    assert_traces_alike(&sandbox, &query, ["60.171,24.9414", "35.68,139.69"]);
}

#[test]
fn a_private_fetch_through_a_relay_is_explained_and_traced_alike_from_anywhere() {
    let sandbox = Sandbox::helsinki(PUBLISH);
    let relay = sandbox.node("--home relay --relay-server");
    let provider = sandbox.node(&format!("--home p --relay {}", relay.address));
    provider.wait_for("serving");
    let query = format!("query --relay {} --nearest 3 --fetch private", relay.address);

    let story =
        sandbox.run(&format!("{query} --at 60.171,24.9414 --explain --timeout 60s")).ok().stderr;
    assert_in_order(
        &story,
        &[&["relay"], &ROUNDS[..], &["page_request", "page (", "hung up"]].concat(),
    );
    assert_traces_alike(&sandbox, &query, ["60.171,24.9414", "35.68,139.69"]);
    assert_eq!(first(&records(&sandbox, "35.68,139.69.jsonl"), "page")["relayed"], true);
}

#[test]
fn a_members_trace_and_a_replicas_hold_no_signature_or_secret() {
    let sandbox = Sandbox::helsinki("--cell 200m");
    let id = |home: &str| sandbox.run(&format!("id --home {home}")).ok().stdout.trim().to_owned();
    sandbox.write("members.toml", format!("[[member]]\nid = '{}'\ncells_per_day = 9\n", id("u")));
    let flags =
        format!("--allow-replica {} --members members.toml --trace provider.jsonl", id("r"));
    let provider = sandbox.node(&format!("--home p {flags}"));
    let publisher = provider.wait_for("serving")["provider"].take();
    sandbox.run(&format!("query --peer {} --cells 0,0 --size 1x1 --member", provider.address)).ok();
    let follow =
        format!("--peer {} --replica-of {}", provider.address, publisher.as_str().unwrap());
    sandbox.node(&format!("--home r {follow} --members members.toml")).wait_for("serving");
    provider.finish("transfer");

    let trace = records(&sandbox, "provider.jsonl");
    let fields = first(&trace, "query")["fields"].as_object().unwrap();
    assert_eq!(Vec::from_iter(fields.keys()), ["manifest", "size", "member", "scheme"]);
    assert_eq!(first(&trace, "secret").get("fields"), None);
}
