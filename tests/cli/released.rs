//! Today's binary beside a released one, which `OLBSQ_RELEASED` names.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{HELSINKI, Sandbox};
use crate::{STATION, check_station};

/// Every path into `value`, with the type that it ends in.
fn fields(path: &str, value: &Value, found: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Object(members) => {
            members
                .iter()
                .for_each(|(key, member)| fields(&format!("{path}.{key}"), member, found));
            "object"
        }
        Value::Array(items) => {
            items.iter().for_each(|item| fields(&format!("{path}[]"), item, found));
            "array"
        }
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
    };
    found.insert(format!("{path}: {kind}"));
}

/// All that a script can rely on: the fields of each JSON output, the routes, the metrics and the flags.
fn surface(sandbox: &Sandbox) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    let mut run =
        |name: &str, arguments: &str| fields(name, &sandbox.run(arguments).json(), &mut found);
    run("dry run", &format!("publish '{HELSINKI}' --home p --dry-run --json"));
    run("publish", &format!("publish '{HELSINKI}' --home p --cell 100m --max-window 5 --json"));
    let provider = sandbox.node("--home p --quota 60/h --api 127.0.0.1:0");
    let peer = format!("--peer {}", provider.address);
    run("providers", &format!("providers {peer} --json"));
    run("query", &format!("query {peer} {STATION} --json"));
    run("geojson", &format!("query {peer} {STATION} --format geojson"));
    run("cells", &format!("query {peer} --cells 4,4 --size 2x2 --json"));
    run("inspect provider", "inspect --home p --json");
    run("inspect user", "inspect --json");
    sandbox.write("one.toml", include_str!("../../testnet/scenarios/quic.toml"));
    run("scenario", "testnet run one.toml --json");

    let user = sandbox.node(&format!("{peer} --api 127.0.0.1:0"));
    fields("ready", &user.ready, &mut found);
    fields("provider", &user.wait_for("provider"), &mut found);
    fields("holder", &user.wait_for("holder"), &mut found);
    let query = |radius_m| format!(r#"{{"lat":60.171,"lon":24.9414,"radius_m":{radius_m}}}"#);
    for (name, node, request, body) in [
        ("provider's status", &provider, "GET /v1/status", String::new()),
        ("user's status", &user, "GET /v1/status", String::new()),
        ("api providers", &user, "GET /v1/providers", String::new()),
        ("api query", &user, "POST /v1/query", query(120)),
        ("too wide", &user, "POST /v1/query", query(5000)),
        ("over quota", &user, "POST /v1/query", query(120)),
    ] {
        let (status, _, body) = node.http(request, &[], &body);
        fields(&format!("{name} {status}"), &serde_json::from_str(&body).unwrap(), &mut found);
    }
    let described: Value =
        serde_json::from_str(&user.http("GET /v1/openapi.json", &[], "").2).unwrap();
    found.extend(described["paths"].as_object().unwrap().keys().cloned());
    for event in ["serving", "transfer", "connected", "refused"] {
        fields(event, &provider.wait_for(event), &mut found);
    }
    let metrics = provider.http("GET /metrics", &[], "").2;
    found.extend(metrics.lines().filter(|line| line.starts_with("# TYPE")).map(String::from));

    for command in [
        "",
        "publish",
        "node",
        "providers",
        "query",
        "inspect",
        "id",
        "demo",
        "testnet up",
        "testnet run",
        "testnet load",
    ] {
        let help = sandbox.run(&format!("{command} --help")).ok().stdout;
        let words = help.split(|letter: char| !letter.is_alphanumeric() && letter != '-');
        found.extend(
            words.filter(|word| word.starts_with("--")).map(|flag| format!("{command} {flag}")),
        );
    }
    found
}

#[test]
#[ignore = "needs the released binary; .ci/compatibility runs it"]
fn every_field_metric_and_flag_of_the_release_is_still_there() {
    let (then, now) = (surface(&Sandbox::released()), surface(&Sandbox::default()));
    assert!(then.len() > 400, "only {} were found", then.len());
    assert_eq!(Vec::from_iter(then.difference(&now)), [""; 0]);
}

#[test]
#[ignore = "needs the released binary; .ci/compatibility runs it"]
fn the_release_and_today_ask_each_other() {
    for scheme in ["hardened", "paper"] {
        for (providing, asking) in
            [(Sandbox::released(), Sandbox::default()), (Sandbox::default(), Sandbox::released())]
        {
            providing.run(&format!("publish '{HELSINKI}' --home p --scheme {scheme}")).ok();
            let member = asking.run("id").ok().stdout;
            providing.write(
                "members",
                format!("[[member]]\nid = \"{}\"\ncells_per_day = 6\n", member.trim()),
            );
            for (serving, flag) in [("--quota 6/h", ""), ("--members members", "--member")] {
                let provider = providing.node(&format!("--home p {serving}"));
                let ask = || {
                    asking
                        .run(&format!("query --peer {} {STATION} --json {flag}", provider.address))
                };
                check_station(&ask().json());
                ask().fails(4, "quota");
            }
        }
    }
}
