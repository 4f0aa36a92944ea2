//! The local API.

use serde_json::{Value, json};

use crate::check_station;
use crate::support::{Node, Sandbox};

const STATION: &str = r#""lat":60.171,"lon":24.9414,"radius_m":120"#;

fn call(node: &Node, request_line: &str, headers: &[&str], body: &str) -> (u16, Value) {
    let (status, _, body) = node.http(request_line, headers, body);
    (status, serde_json::from_str(&body).unwrap())
}

fn failure(node: &Node, request_line: &str, headers: &[&str], body: &str) -> (u16, String) {
    let (status, body) = call(node, request_line, headers, body);
    assert!(body["error"]["message"].is_string(), "{body}");
    (status, body["error"]["code"].as_str().unwrap().to_owned())
}

#[test]
fn a_users_node_lists_asks_and_explains_its_failures() {
    let backdrop = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/helsinki-backdrop.geojson");
    let sandbox = Sandbox::helsinki(&format!("--cell 100m --max-window 5 --backdrop '{backdrop}'"));
    let provider = sandbox.node("--home p --quota 50/h --api 127.0.0.1:0");
    let user = sandbox.node(&format!("--peer {} --api 127.0.0.1:0 --timeout 2s", provider.address));
    user.wait_for("provider");
    assert_eq!(call(&provider, "GET /v1/status", &[], "").1["publication"]["name"], "helsinki");
    let status = call(&user, "GET /v1/status", &[], "").1;
    assert_eq!(
        [&status["peer_id"], &status["peers"], &status["publication"]],
        [&user.ready["peer_id"], &json!(1), &json!(null)]
    );
    assert_eq!(
        call(&user, "GET /v1/providers", &[], "").1,
        sandbox.run(&format!("providers --peer {} --json", user.address)).json()
    );
    assert_eq!(
        user.http("GET /v1/providers/helsinki/backdrop", &[], "").2.as_bytes(),
        std::fs::read(backdrop).unwrap()
    );

    let query =
        |fields: &str| call(&user, "POST /v1/query", &[], &format!("{{{STATION}{fields}}}")).1;
    check_station(&query(""));
    assert_ne!(provider.wait_for("transfer")["peer"], user.ready["peer_id"]);
    let cafes = query(r#","provider":"helsinki","category":"cafe","limit":2"#)["places"].clone();
    assert!(cafes.as_array().unwrap().len() == 2 && cafes[1]["category"] == "cafe");
    assert_eq!(query(r#","category":["nothing","CAFE"],"text":"","limit":2"#)["places"], cafes);
    assert!(query("")["error"]["retry_after_s"].as_u64() > Some(0));

    let refusals = [
        (format!("{{{STATION}}}"), 429, "quota"),
        (format!(r#"{{{STATION},"provider":"oslo"}}"#), 404, "no_provider"),
        (r#"{"lat":60,"lon":24,"radius_m":201}"#.into(), 400, "radius_too_large"),
        (r#"{"lat":91,"lon":24,"radius_m":1}"#.into(), 400, "bad_request"),
        (r#"{"lat":60,"lon":24,"radius_m":-1}"#.into(), 400, "bad_request"),
        (format!(r#"{{{STATION},"categories":[]}}"#), 400, "bad_request"),
        ("not JSON".into(), 400, "bad_request"),
    ];
    for (body, status, code) in refusals {
        assert_eq!(failure(&user, "POST /v1/query", &[], &body), (status, code.into()), "{body}");
    }
}

#[test]
fn other_sites_are_kept_out_and_positions_stay_out_of_urls() {
    let sandbox = Sandbox::helsinki("");
    let node = sandbox.node("--home p --api 127.0.0.1:0");
    let body = format!("{{{STATION}}}");
    let foreign = [
        "Host: rebound.example",
        "Host: localhost.example",
        "Origin: http://example.org",
        "Origin: null",
        "Origin: http://127.0.0.1:1",
        "Sec-Fetch-Site: cross-site",
    ];
    for header in foreign {
        assert_eq!(
            failure(&node, "POST /v1/query", &[header], &body),
            (403, "forbidden".into()),
            "{header}"
        );
    }
    assert_eq!(failure(&node, "POST /v1/query?lat=60&lon=24", &[], &body).0, 400);
    assert_eq!(failure(&node, "GET /v1/query", &[], ""), (405, "method_not_allowed".into()));
    assert_eq!(
        failure(&node, "GET /v1/providers/helsinki/backdrop", &[], ""),
        (404, "no_backdrop".into())
    );
    assert_eq!(failure(&node, "GET /nothing", &[], ""), (404, "not_found".into()));
    assert_eq!(node.metric("olbsq_answers_total"), 0.0);
    check_station(
        &call(&node, "POST /v1/query", &["Host: localhost:9", "Origin: http://localhost:9"], &body)
            .1,
    );

    let (status, head, page) = node.http("GET /", &[], "");
    assert!(
        status == 200
            && page.contains("<html")
            && head.contains("default-src 'none'")
            && head.contains("no-store")
    );
}

#[test]
fn the_description_has_every_route_and_field() {
    let sandbox = Sandbox::helsinki("");
    let node = sandbox.node("--home p --api 127.0.0.1:0");
    let (described, text) = (
        call(&node, "GET /v1/openapi.json", &[], "").1,
        node.http("GET /v1/openapi.json", &[], "").2,
    );
    for (method, path, body) in [
        ("get", "/v1/status", ""),
        ("get", "/v1/providers", ""),
        ("post", "/v1/query", &format!("{{{STATION}}}")[..]),
    ] {
        assert!(described["paths"][path][method].is_object(), "{path}");
        let mut values =
            vec![call(&node, &format!("{} {path}", method.to_uppercase()), &[], body).1];
        while let Some(value) = values.pop() {
            values.extend(value.as_array().and_then(|items| items.first()).cloned());
            for (field, value) in value.as_object().into_iter().flatten() {
                assert!(
                    text.contains(&format!("\"{field}\"")),
                    "{path} has an undescribed {field}"
                );
                values.extend((field != "properties").then(|| value.clone()));
            }
        }
    }
}
