//! `do`, `status` and `save`, on a network under `up` or `run --hold`.

use super::*;

impl Sandbox {
    /// `olbsq testnet` beside a network that is up. Gives its stdout and stderr.
    #[track_caller]
    fn steer(&self, line: &str, exit_code: i32) -> (String, String) {
        texts(self.command(&format!("testnet {line}")).output().unwrap(), exit_code)
    }

    fn status_of(&self, name: &str) -> Value {
        let nodes = parse(&self.steer("status --json", 0).0)["nodes"].take();
        nodes.as_array().unwrap().iter().find(|node| node["name"] == name).unwrap().clone()
    }

    /// The story's network, and its folder.
    fn up(&self, flags: &str) -> (Job, String) {
        self.story("story.toml", "expect = 'alice'\nknows = 'shop'");
        let mut up = self.spawn(&format!("testnet up story.toml --json{flags}"));
        let folder = up.json_line()["folder"].as_str().unwrap().to_owned();
        (up, folder)
    }
}

impl Job {
    fn interrupt(&mut self) -> Option<i32> {
        kill_process(self.pid(), Signal::INT).unwrap();
        self.exit_code()
    }
}

#[test]
fn steps_by_hand_change_the_network_and_are_saved_as_a_scenario_that_passes() {
    let sandbox = Sandbox::new();
    let (mut up, _) = sandbox.up(" --trace trace.jsonl");
    assert_has(
        &sandbox.steer("do query=alice at=[48.8565,2.3522]", 0).0,
        &["alice found 2 places", "Bakery"],
    );
    for step in [
        "add=bob dials=shop timeout_s=1",
        "expect=bob knows=shop",
        "link=bob delay_ms=5",
        "kill=alice",
    ] {
        sandbox.steer(&format!("do {step}"), 0);
    }
    // One of its ends is down.
    sandbox.steer("do cut=[shop,[alice,bob]]", 0);
    assert_has(&sandbox.steer("do query=bob", 1).1, &["unreachable"]);
    let (alice, bob) = (sandbox.status_of("alice"), sandbox.status_of("bob"));
    assert_eq!([&alice["running"], &bob["running"]], [false, true]);
    assert_eq!(
        [&bob["cuts"], &bob["link"]["delay_ms"], &bob["epoch"]],
        [&json!(["shop"]), &json!(5), &json!(1)]
    );
    assert_eq!(sandbox.status_of("shop")["roles"], json!(["provider"]));

    for (step, complaint) in [
        ("kill=alise", "no node is called"),
        ("query=alice", "alice"),
        ("query=bob neerest=3", "neerest"),
        ("kill=bob pause=shop", "one thing"),
        ("add=bob", "bob"),
        ("add=eve dials=nobody", "nobody"),
        ("kill", "KEY=VALUE"),
    ] {
        assert_has(&sandbox.steer(&format!("do {step}"), 2).1, &[complaint]);
    }
    for step in
        ["heal=[shop,[alice,bob]]", "start=alice", "expect=alice connected_to=shop", "query=alice"]
    {
        sandbox.steer(&format!("do {step}"), 0);
    }
    assert_eq!(sandbox.status_of("alice")["neighbours"][0], "shop");
    sandbox.steer("save saved.toml", 0);
    assert_has(&sandbox.steer("save story.toml", 2).1, &["exists"]);
    assert_eq!(up.interrupt(), Some(0));
    let story = sandbox.run("testnet run saved.toml", 0).1;
    assert_has(
        &story,
        &["add = \"bob\"", "query = \"bob\", error = \"unreachable\"", "start = \"alice\""],
    );

    let trace = fs::read_to_string(sandbox.path("trace.jsonl")).unwrap();
    let transfers = trace.lines().map(parse).filter(|line| line["transfer"].is_u64());
    let told = transfers.map(|line| {
        format!("{} {} {} {}", line["transfer"], line["from"], line["message"], line["to"])
    });
    let rounds = ["alice hello shop", "shop offer alice", "alice query shop", "shop answer alice"];
    let expected = [1, 2].map(|transfer| rounds.map(|message| format!("{transfer} {message}")));
    assert_eq!(Vec::from_iter(told.map(|line| line.replace('"', ""))), expected.concat());
    assert!(!trace.contains("48.85"));
}

#[test]
fn a_network_that_is_missing_ambiguous_or_ends_during_a_step_is_a_clear_error() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.steer("status", 2).1, &["no testnet is up"]);
    let (mut up, folder) = sandbox.up("");
    let (mut other, _) = sandbox.up("");
    assert_has(&sandbox.steer("status", 2).1, &["several", &folder]);
    assert_eq!(other.interrupt(), Some(0));

    // The program says that it runs by writing to a pipe.
    texts(Command::new("mkfifo").arg(sandbox.path("runs")).output().unwrap(), 0);
    let mut step = sandbox.command("testnet do");
    step.arg("run=['sh', '-c', 'echo $$ > runs; exec sleep 600']").stderr(Stdio::piped());
    let step = step.spawn().unwrap();
    let program = fs::read_to_string(sandbox.path("runs")).unwrap().trim().parse().unwrap();
    assert_eq!(up.interrupt(), Some(0));
    assert_has(&texts(step.wait_with_output().unwrap(), 1).1, &["ended before it had replied"]);
    wait_for_end(Pid::from_raw(program).unwrap());

    let stale = sandbox.command("testnet status --net").arg(&folder).output().unwrap();
    assert_has(&texts(stale, 2).1, &["no testnet is running in", &folder]);
    sandbox.assert_clean();
}

#[test]
fn a_failed_scenario_is_held_for_a_look() {
    let sandbox = Sandbox::new();
    sandbox.story("wrong.toml", &format!("{ASK}count = 3"));
    let mut run = sandbox.spawn("testnet run wrong.toml --hold");
    let mut story = BufReader::new(run.0.stderr.take().unwrap()).lines();
    assert!(story.any(|line| line.unwrap().contains("is held")));
    assert_has(&sandbox.steer("do query=alice limit=1", 0).0, &["alice found 1 place"]);
    assert_eq!(run.interrupt(), Some(1));
    sandbox.assert_clean();
}

#[test]
fn one_network_joins_another_and_a_load_measures_its_provider() {
    let sandbox = Sandbox::new();
    let (_up, _) = sandbox.up("");
    let shop = sandbox.status_of("shop")["address"].take();
    let peer = format!("--peer {}", shop.as_str().unwrap());

    let (json, note) =
        sandbox.steer(&format!("load {peer} --users 2 --queries 5 --size 1x2 --json"), 0);
    assert_eq!([&parse(&json)["answers"], &parse(&json)["checked"]], [&json!(5), &json!("proofs")]);
    assert_has(&note, &["proofs"]);
    // One more went before them, for the download.
    sandbox.steer("do expect=shop saw={transfers=6}", 0);

    let elsewhere = Sandbox::new();
    let mut joined = elsewhere.spawn(&format!("testnet up --users 1 --json {peer}"));
    let bootstrap = joined.json_line()["peer"].take();
    let ask = format!(
        "query --home u --peer {} --provider shop --cells 0,0 --size 1x1",
        bootstrap.as_str().unwrap()
    );
    texts(elsewhere.command(&ask).output().unwrap(), 0);
    elsewhere.steer("do query=user-1", 0);
}
