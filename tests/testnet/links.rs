//! Links, other builds, and the figures that runs write. A busy machine can only add time, so only
//! the least that a query must take is checked.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::{ASK, STORY, Sandbox, assert_has, parse, texts};

type Row = std::collections::HashMap<String, String>;

fn samples(sandbox: &Sandbox) -> Vec<Row> {
    let mut csv = csv::Reader::from_path(sandbox.path("samples.csv")).unwrap();
    csv.deserialize().map(Result::unwrap).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[test]
fn a_users_link_shapes_the_connections_she_makes_and_nobody_elses() {
    for transport in ["tcp", "quic"] {
        let sandbox = Sandbox::new();
        let scenario = format!(
            "node.city.transport = '{transport}'
             node.alice = {{ dials = 'city', link.kbit = 800 }}
             node.bob = {{ dials = 'city', link.loss = 1, timeout_s = 0 }}
             node.cleo.dials = 'city'
             step = [
               {{ publish = 'city', made_up_kb = 200 }},
               {{ start = ['city', 'alice'] }},
               {{ query = 'alice' }},
               {{ link = 'alice', delay_ms = 150 }},
               {{ query = 'alice', one_shot = true }},
               {{ query = ['bob', 'cleo'], one_shot = true, may_fail = true }},
             ]"
        );
        fs::write(sandbox.path("phone.toml"), scenario).unwrap();
        sandbox.run("testnet run phone.toml --samples samples.csv", 0);
        let rows = samples(&sandbox);
        let outcomes = Vec::from_iter(rows.iter().map(|row| [&row["node"][..], &row["outcome"]]));
        assert_eq!(outcomes, [["alice", "ok"], ["alice", "ok"], ["bob", "exit_3"], ["cleo", "ok"]]);
        assert!(number(&rows[0], "bytes_down") > 190_000.0, "{rows:?}");
        assert!(number(&rows[0], "ms") > 1900.0, "200 kB at 800 kbit/s: {rows:?}");
        assert!(number(&rows[1], "ms") > 900.0, "a handshake and two rounds: {rows:?}");
        assert_eq!(
            [&rows[2]["scenario"], &rows[2]["line"], &rows[2]["bytes_up"]],
            ["phone", "11", ""]
        );
    }
}

#[test]
fn another_binary_publishes_and_runs_without_new_flags_or_this_build_stands_in() {
    let sandbox = Sandbox::new();
    let (script, olbsq) = (sandbox.path("other"), env!("CARGO_BIN_EXE_olbsq"));
    // Another process writes it, for a file that this one had open could not be run at once.
    let lacks_hosts = r#"case "$*" in *--hosts*) echo "unexpected argument" >&2; exit 2; esac"#;
    let text = format!("#!/bin/sh\n{lacks_hosts}\necho \"$@\" >> calls\nexec '{olbsq}' \"$@\"\n");
    let write = Command::new("sh")
        .args(["-c", "printf %s \"$1\" > \"$0\""])
        .arg(&script)
        .arg(text)
        .output();
    texts(write.unwrap(), 0);
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
    let story = |binary: &str| {
        let nodes = format!(
            "[node.seed]\nhost = 'seed.test'\n[node.shop]\ndials = 'seed'\nbinary = '{binary}'"
        );
        STORY.replace("[node.shop]", &nodes).replace("start = [", "start = ['seed', ")
            + ASK
            + "count = 2"
    };
    fs::write(sandbox.path("unset.toml"), story("$OLBSQ_NO_SUCH_BUILD")).unwrap();
    let (_, notes) = sandbox.run("testnet run unset.toml", 0);
    assert_has(&notes, &["note: $OLBSQ_NO_SUCH_BUILD is not set, so this build stands in"]);
    assert!(!sandbox.path("calls").exists());

    fs::write(sandbox.path("other.toml"), story("other")).unwrap();
    sandbox.run("testnet run other.toml", 0);
    let calls = fs::read_to_string(sandbox.path("calls")).unwrap();
    let with_a_home = calls.lines().filter(|call| call.contains("--home"));
    assert_eq!(
        Vec::from_iter(with_a_home.flat_map(|call| call.split(' ').next())),
        ["publish", "node"]
    );
    assert!(!calls.contains("--hosts") && !calls.contains("seed.test"), "{calls}");
}

#[test]
fn what_can_no_longer_come_true_fails_without_waiting_for_the_deadline() {
    let cases = [
        ("expect = 'shop'\nsaw = { transfers = 1 }", "0, and no query is under way"),
        ("expect = 'shop'\nrefused = 'quota'", "and no query is under way"),
        ("expect = 'shop'\nretired = 'shop'", "and there is no later epoch"),
        ("expect = 'alice'\nserves = 'shop'", "and alice is no replica or mirror of shop"),
        ("expect = 'alice'\nconflict = 'shop'", "and shop does not misbehave"),
        ("kill = 'shop'\n[[step]]\nexpect = 'shop'\nwarned = 'oops'", "and it is not running"),
        (
            "cut = ['shop', 'alice']\n[[step]]\nexpect = 'alice'\nconnected_to = 'shop'",
            "none, and the two are cut apart",
        ),
        (
            "publish = 'shop'\n[[step]]\nexpect = 'alice'\nknows = 'shop'\n\
             [[step]]\nexpect = 'alice'\nknows = 'shop'\nepoch = 1",
            "it knows epoch 2 of shop, and never goes back",
        ),
    ];
    let (sandbox, mut line) = (Sandbox::new(), "testnet run --json".to_owned());
    for (number, (steps, _)) in cases.iter().enumerate() {
        sandbox.story(&format!("{number}.toml"), steps);
        line += &format!(" {number}.toml");
    }
    let report = parse(&sandbox.run(&line, 1).0);
    for ((steps, found), run) in cases.iter().zip(report["scenarios"].as_array().unwrap()) {
        assert!(run["failure"]["found"].as_str().unwrap().ends_with(found), "{steps}\n{run}");
    }
}

#[test]
fn a_sweep_reports_samples_and_draws_each_count_of_users_at_each_size() {
    let sandbox = Sandbox::new();
    let line = "testnet load --users 1,3 --size 1x1,2x2 --queries 3 --made-up 50kB --link delay_ms=20 \
                --json --samples samples.csv --svg latency.svg";
    let report = parse(&sandbox.run(line, 0).0);
    let runs = report["runs"].as_array().unwrap();
    let varied = Vec::from_iter(runs.iter().map(|run| format!("{} {}", run["users"], run["size"])));
    assert_eq!(varied, ["1 [1,1]", "3 [1,1]", "1 [2,2]", "3 [2,2]"]);

    let rows = samples(&sandbox);
    assert_eq!(rows.len(), 12);
    assert!(rows.iter().all(|row| row["outcome"] == "ok" && number(row, "ms") > 120.0), "{rows:?}");
    assert!(number(&rows[11], "bytes_down") > number(&rows[0], "bytes_down"), "{rows:?}");
    assert_eq!([&rows[11]["users"], &rows[11]["size"], &rows[11]["node"]], ["3", "2x2", "user-3"]);

    let svg = fs::read_to_string(sandbox.path("latency.svg")).unwrap();
    let mut reader = quick_xml::Reader::from_str(&svg);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    assert_has(&svg, &["Users asking at once", "1x1 cells", "2x2 cells", "20 ms each way"]);
}

#[test]
fn up_gives_out_only_addresses_behind_the_providers_link() {
    let sandbox = Sandbox::new();
    let mut up = sandbox.spawn("testnet up --users 0 --made-up 100kB --link kbit=800 --json");
    let report = up.json_line();
    assert_eq!(report["nodes"][1]["addresses"].as_array().unwrap().len(), 2);
    let (query, began) = (report["commands"][1].as_str().unwrap(), std::time::Instant::now());
    assert_has(&texts(Command::new("sh").args(["-c", query]).output().unwrap(), 0).0, &["Place "]);
    assert!(began.elapsed().as_millis() > 950, "100 kB at 800 kbit/s");
}
