//! `olbsq testnet load` and the demo.

use super::*;

#[test]
fn a_load_that_is_refused_leaves_the_report_files_as_they_were() {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("old.svg"), "a chart").unwrap();
    sandbox.run("testnet load --size 40x40 --svg old.svg --samples new.csv", 2);
    assert_eq!(fs::read_to_string(sandbox.path("old.svg")).unwrap(), "a chart");
    assert!(!sandbox.path("new.csv").exists());
}

#[test]
fn counts_and_sizes_out_of_range_are_bad_usage() {
    let sandbox = Sandbox::new();
    for (line, complaint) in [
        ("testnet up --users 18446744073709551615", "at most 127"),
        ("testnet up --providers 0", "at least one provider"),
        ("testnet up --data nowhere.csv", "nowhere.csv"),
        ("testnet load --users 0", "from 1 to 256 users"),
        ("testnet load --queries 1000001", "from 1 to 1000000 queries"),
        ("testnet load --size 1x1,12x1", "11x17"),
        ("testnet load --nearest 5 --size 2x2", "cannot be used with"),
        ("testnet up --nearest 0", "100"),
        ("testnet load --users 1,257", "from 1 to 256 users"),
        ("testnet up --scheme hardened,paper", "scheme"),
        ("testnet load --link loss=2", "for 2% write 0.02"),
        ("testnet up --made-up 1GB", "from 50 to 64000 kB"),
        ("testnet load --samples nowhere/samples.csv", "cannot create"),
    ] {
        assert_has(&sandbox.run(line, 2).1, &[complaint]);
    }
}

#[test]
fn the_demo_shows_three_users_beside_what_the_provider_saw() {
    let (tour, warnings) = Sandbox::new().run("demo", 0);
    assert_has(
        &tour,
        &["Senaatintori", "IP address", "© OpenStreetMap contributors", "testnet up"],
    );
    assert_eq!(tour.matches("a window of 4x4 cells").count(), 3);
    assert_has(&tour, &["asks for the nearest pharmacy", "pteekki", "no radius, no category"]);
    assert_eq!(warnings, "");
}

#[test]
fn a_load_makes_its_queries_in_all_and_reports_the_providers_cost() {
    let sandbox = Sandbox::new();
    let report = parse(&sandbox.run("testnet load --users 3 --queries 7 --size 2x3 --json", 0).0);
    let counts = ["users", "queries", "answers", "failures"].map(|field| &report[field]);
    assert_eq!(counts, [3, 7, 7, 0]);
    assert_eq!(report["size"], json!([2, 3]));
    assert!(report["provider_peak_memory_bytes"].as_u64().unwrap() > 1 << 20);
    for figure in ["/answers_per_second", "/latency_ms/p99", "/refusals", "/provider_cpu_seconds"] {
        assert!(report.pointer(figure).is_some_and(Value::is_number), "{figure} in {report}");
    }

    let (_, note) = sandbox.run("testnet load --queries 1000000 --time-limit 0s", 0);
    assert_has(&note, &["after 0 of 1000000 queries"]);
}

#[test]
fn up_and_load_take_a_nearest_publication() {
    let sandbox = Sandbox::new();
    let report = parse(&sandbox.run("testnet load --nearest 5 --users 2 --queries 9 --json", 0).0);
    assert_eq!(["nearest", "answers", "failures"].map(|field| &report[field]), [5, 9, 0]);

    let mut up = sandbox.spawn("testnet up --users 1 --nearest 5 --json");
    let report = up.json_line();
    let paste = |number: usize| {
        let command = report["commands"][number].as_str().unwrap();
        texts(Command::new("sh").args(["-c", command]).output().unwrap(), 0).0
    };
    assert_eq!(report["providers"][0]["nearest"]["k"], 5);
    assert_eq!(paste(1).lines().count(), 4, "a heading and three places");
    assert_eq!(parse(&paste(2))["places"].as_array().unwrap().len(), 3);
}

#[test]
fn a_sweep_of_schemes_and_sizes_is_plotted_against_size() {
    let sandbox = Sandbox::new();
    let sweep = "--users 1 --queries 2 --size 1x1,3x3 --scheme hardened,paper";
    let runs = parse(
        &sandbox
            .run(&format!("testnet load {sweep} --svg cost.svg --plot latency,bytes --json"), 0)
            .0,
    );
    let runs = runs["runs"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(runs.iter().map(|run| &run["scheme"])),
        ["hardened", "hardened", "paper", "paper"]
    );
    assert!(runs[1]["bytes_down"].as_u64() < runs[3]["bytes_down"].as_u64());
    let plot = fs::read_to_string(sandbox.path("cost.svg")).unwrap();
    assert_has(
        &plot,
        &[
            "Latency against the window's size",
            "Bytes of a query against",
            ">3x3<",
            "hardened",
            "paper",
        ],
    );
}
