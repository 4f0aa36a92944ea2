//! `olbsq testnet run`.

use super::*;

#[test]
fn a_wrong_expectation_fails_with_its_step_what_was_expected_and_what_was_found() {
    let sandbox = Sandbox::new();
    sandbox.story("wrong.toml", &format!("{ASK}finds = ['Airport']"));
    let (table, story) = sandbox.run("testnet run wrong.toml", 1);
    assert_has(&table, &["wrong", "FAILED", "19"]);
    assert_has(
        &story,
        &["line 19: query = 'alice'", "at node:  alice", r#"expected: ["Airport"]"#],
    );
    assert_has(&story, &[r#"found:    ["Bakery", "Fish & <Chips>"]"#, r#"{"event":"ready""#]);
}

#[test]
fn every_kind_of_expectation_can_fail() {
    let then = |step: &str| format!("{ASK}[[step]]\nwithin_s = 0.1\n{step}");
    let cases = [
        (format!("{ASK}count = 3"), "2 places"),
        (format!("{ASK}error = 'quota'"), "an answer with 2 places"),
        (format!("{ASK}provider = 'shop'\nradius_m = 0\none_shot = true\ncount = 1"), "0 places"),
        (format!("{ASK}provider = 'alice'\nerror = 'no_provider'\nnot_saying = 'shop'"), "no_provider"),
        (format!("{ASK}complete = false"), "complete = true"),
        (format!("{ASK}text = 'fish'\ncount = 2"), "1 places"),
        (format!("{ASK}max_bytes_down = 1000"), ""),
        (format!("{ASK}one_shot = true\ninterrupt_after_bytes = 9_000_000"), "an answer before"),
        (format!("{ASK}max_p99_ms = 0.001"), ""),
        (format!("{ASK}provider = 'shop'\nfetch = 'private'\nmin_success = 0.5\ntimes = 2"), "0 of 2 were"),
        (then("expect = 'shop'\nmetric = 'olbsq_answers_total'\nat_least = 2"), "1, after waiting"),
        (then("expect = 'shop'\nmetric = 'olbsq_answers_total'\nat_most = 0"), "1"),
        (then("expect = 'shop'\nmetric = 'nothing'\nat_least = 0"), "no such metric"),
        ("run = ['sh', '-c', 'exit 3']".into(), "exit status: 3"),
        ("run = ['sleep', '600']\nwithin_s = 0.1".into(), "it still runs"),
        ("run = ['no-such-program']".into(), "cannot run no-such-program"),
        (then("expect = 'shop'\noffences = true"), "0, after waiting"),
        (then("expect = 'shop'\ntold_to_wait = 1"), "0, after waiting"),
        (then("expect = 'shop'\nsaw = { transfers = 0 }"), "1"),
        (then("expect = 'shop'\nsaw = { transfers = 2 }"), "1, after waiting 100ms"),
        (then("expect = 'shop'\nsaw = { size = [9, 9] }"), "size = [2, 2]"),
        (then("expect = 'shop'\nsaw = { relayed = true }"), "relayed = false"),
        (then("expect = 'shop'\nsaw = { peer_ids = 2 }"), "1"),
        (then("expect = 'shop'\nrefused = 'quota'"), "these refusals: {}"),
        (then("expect = 'shop'\nretired = 'shop'"), "it has not"),
        (then("expect = 'alice'\nserves = 'shop'"), "it does not"),
        (then("expect = 'alice'\nknows = 'shop'\nheld_by = 'alice'"), "it has heard no such advert"),
        (
            format!(
                "{ASK}radius_m = 3000\n[[step]]\n{}",
                then("expect = 'shop'\nsaw = { alike = true }")
            ),
            "2x2 cells",
        ),
        (
            "expect = 'alice'\nknows = 'shop'\n[[step]]\nstop = 'shop'\n[[step]]\npublish = 'shop'\n\
             [[step]]\nexpect = 'alice'\nknows = 'shop'\nwithin_s = 0.1"
                .into(),
            "it knows epoch 1 of shop",
        ),
    ];
    let (sandbox, mut line) = (Sandbox::new(), "testnet run --json --jobs 4".to_owned());
    for (number, (steps, _)) in cases.iter().enumerate() {
        sandbox.story(&format!("{number}.toml"), steps);
        line += &format!(" {number}.toml");
    }
    let report = parse(&sandbox.run(&line, 1).0);
    assert_eq!(report["failed"], cases.len());
    for ((steps, found), run) in cases.iter().zip(report["scenarios"].as_array().unwrap()) {
        let last_step = STORY.lines().count()
            + steps.rsplit_once("[[step]]").map_or(1, |(before, _)| before.lines().count() + 2);
        assert!(run["failure"]["line"].as_u64().unwrap() >= last_step as u64, "{steps}\n{run}");
        assert!(run["failure"]["found"].as_str().unwrap().starts_with(found), "{steps}\n{run}");
    }
}

#[test]
fn a_mistake_in_any_file_names_its_line_before_anything_starts() {
    let sandbox = Sandbox::new();
    sandbox.story("good.toml", ASK);
    sandbox.story("bad.toml", "kill = 'alise'");
    let (stdout, stderr) = sandbox.run("testnet run good.toml bad.toml --keep kept", 2);
    assert_eq!(stderr, "error: bad.toml:19: no node is called \"alise\"; there are: alice, shop\n");
    assert!(stdout.is_empty() && !sandbox.path("kept").exists());

    sandbox.run("testnet run --junit good.toml good.toml", 2);
    assert!(fs::read_to_string(sandbox.path("good.toml")).unwrap().starts_with(STORY));
}

#[test]
fn a_node_that_dies_fails_the_run_without_waiting_for_the_deadline() {
    let sandbox = Sandbox::new();
    sandbox.story("dies.toml", "expect = 'shop'\nwarned = 'never said'\nwithin_s = 3600");
    let mut run = sandbox.spawn("testnet run dies.toml");
    let mut story = BufReader::new(run.0.stderr.take().unwrap());
    (&mut story).lines().find(|line| line.as_ref().unwrap().contains("start =")).unwrap().unwrap();
    kill_process(sandbox.nodes("/alice")[0], Signal::KILL).unwrap();

    assert_eq!(run.exit_code(), Some(1));
    let mut rest = String::new();
    story.read_to_string(&mut rest).unwrap();
    assert_has(&rest, &["line 19", "at node:  alice", "it died", "SIGKILL"]);
    sandbox.assert_clean();
}

#[test]
fn runs_are_reported_as_json_and_junit_and_kept_without_the_users_position() {
    let sandbox = Sandbox::new();
    sandbox.story("right.toml", &format!("{ASK}count = 2\n[[step]]\n{ASK}one_shot = true"));
    sandbox.story("wrong.toml", &format!("{ASK}finds = []"));
    let line = "testnet run wrong.toml right.toml --json --junit results.xml --keep kept";
    let report = parse(&sandbox.run(line, 1).0);
    let (wrong, right) = (&report["scenarios"][0], &report["scenarios"][1]);
    assert_eq!((&report["passed"], &report["failed"]), (&json!(1), &json!(1)));
    assert_eq!(
        (&wrong["failure"]["line"], &wrong["failure"]["expected"]),
        (&json!(19), &json!("[]"))
    );
    assert_eq!((&right["passed"], &right["nodes"][0]["transfers"]), (&json!(true), &json!(2)));
    assert_eq!(right["ready_seconds"], right["steps"][1]["seconds"]);
    assert!(right["nodes"][1]["peak_memory_bytes"].as_u64().unwrap() > 1 << 20);

    let xml = fs::read_to_string(sandbox.path("results.xml")).unwrap();
    let (mut reader, mut elements) = (quick_xml::Reader::from_str(&xml), 0);
    loop {
        match reader.read_event().unwrap() {
            Event::Start(_) | Event::Empty(_) => elements += 1,
            Event::Eof => break,
            _ => {}
        }
    }
    assert_eq!(elements, 5, "testsuites, testsuite, two cases and a failure:\n{xml}");
    assert_has(&xml, &[r#"tests="2" failures="1""#, r#"name="right""#, "Fish &amp; &lt;Chips&gt;"]);

    let kept = sandbox.path(right["kept"].as_str().unwrap());
    assert_has(&fs::read_to_string(kept.join("shop.log")).unwrap(), &[r#""event":"transfer""#]);
    let search = Command::new("grep").args(["-rE", r"48\.85651|2\.35219"]).arg(kept).output();
    texts(search.unwrap(), 1);
}

#[test]
fn what_is_true_at_first_fails_if_it_does_not_hold() {
    let sandbox = Sandbox::new();
    let few = "expect = 'shop', metric = 'answers_total', at_most = 30, holds_s = 3600";
    sandbox.story("brief.toml", &format!("{ASK}meanwhile = [{{ {few} }}]"));
    assert_has(
        &sandbox.run("testnet run brief.toml", 1).1,
        &["into the 3600s for which it must hold"],
    );
}

#[test]
fn a_steady_rate_keeps_its_count_and_a_folder_can_be_only_checked() {
    let sandbox = Sandbox::new();
    sandbox.story(
        "rate.toml",
        &format!("{ASK}per_second = 10\nfor_s = 0.95\nmin_success = 1\nmax_p99_ms = 60000"),
    );
    assert_has(&sandbox.run("testnet run . --check", 0).0, &["No mistake in 1 scenario"]);
    assert_eq!(
        parse(&sandbox.run("testnet run . --json", 0).0)["scenarios"][0]["steps"][2]["queries"],
        10
    );
}

#[test]
fn a_seed_repeats_the_faults_and_their_text_replays_them() {
    let sandbox = Sandbox::new();
    let run = |line: &str| {
        parse(&sandbox.run(&format!("testnet run --json {line}"), 0).0)["scenarios"][0].take()
    };
    let steps = |run: &Value| {
        Vec::from_iter(run["steps"].as_array().unwrap().iter().map(|step| step["text"].clone()))
    };
    sandbox.story("chaos.toml", "chaos = ['shop', 'alice']\nfaults = 2\nkeep_up = 0");
    let [first, again, other] = [4, 4, 5].map(|seed| run(&format!("chaos.toml --seed {seed}")));
    assert_eq!([&first["seed"], &first["chaos"]], [&json!(4), &again["chaos"]]);
    assert_ne!(first["chaos"], other["chaos"]);

    sandbox
        .story("pasted.toml", first["chaos"].as_str().unwrap().split_once("[[step]]").unwrap().1);
    assert_eq!(steps(&run("pasted.toml")), steps(&first).split_last().unwrap().1);
}

#[test]
fn a_failure_shows_the_warnings_of_every_node() {
    let sandbox = Sandbox::new();
    let warned = "[[step]]\nexpect = 'shop'\nwarned = 'the link is cut'\n";
    sandbox
        .story("cut.toml", &format!("cut = ['shop', 'alice']\n{warned}[[step]]\nrun = ['false']"));
    assert_has(&sandbox.run("testnet run cut.toml", 1).1, &["warnings of shop", "the link is cut"]);
}

#[test]
fn the_scenario_in_the_docs_passes() {
    let sandbox = Sandbox::new();
    let page = include_str!("../../docs/testnets.md").split_once("```toml\n").unwrap().1;
    fs::write(sandbox.path("failover.toml"), page.split_once("```").unwrap().0).unwrap();
    sandbox.run("testnet run failover.toml --seed 7", 0);
}

#[test]
fn ctrl_c_ends_every_job_and_keeps_the_results_of_what_had_ended() {
    let sandbox = Sandbox::new();
    sandbox.story("quick.toml", ASK);
    sandbox.story("slow.toml", "wait_s = 3600");
    let mut run = sandbox
        .spawn("testnet run slow.toml quick.toml slow.toml slow.toml --jobs 2 --junit results.xml");
    let mut story = BufReader::new(run.0.stderr.take().unwrap()).lines();
    assert!(story.any(|line| line.unwrap().contains("query =")));
    kill_process(run.pid(), Signal::INT).unwrap();
    assert_eq!(run.exit_code(), Some(1));
    assert_has(
        &fs::read_to_string(sandbox.path("results.xml")).unwrap(),
        &[r#"tests="1""#, "quick"],
    );
    sandbox.assert_clean();
}
