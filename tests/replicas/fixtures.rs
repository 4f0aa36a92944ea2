//! A replica's home and a `conflicts` file as format 2 wrote them, which every later version must open.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::{Sandbox, copy_dir};
use crate::{API, allow, id_of, left_after_one, until};

const PLACES: &str = "id,name,lat,lon\n1,Mill,41.5,-72.25\n2,Café,41.5,-72.246\n";
const FOLLOWING: &str = "--home replica --replica-of fixture --members members.toml";

/// Runs the binary that `OLBSQ_BLESS` names. What a release has recorded is never replaced.
fn record(binary: PathBuf, into: &Path) {
    let sandbox = Sandbox::running(binary);
    let publish = |home: &str, name: &str| {
        let command = format!("publish - --home {home} --name {name} --cell 200m --json");
        sandbox.run_with_input(&command, PLACES).json()
    };
    let (published, two_faced) = (publish("p", "fixture"), publish("liar", "two-faced"));
    allow(&sandbox, 1000);
    let listed = format!("--allow-replica {}", id_of(&sandbox, "replica"));
    let provider = sandbox.node(&format!("--home p --members members.toml {listed}"));
    let replica = sandbox.node(&format!("{FOLLOWING} --peer {}", provider.address));
    replica.wait_for("serving");
    replica.finish("");

    let liar = sandbox.node("--home liar --misbehave two_headers");
    let witness = sandbox.node(&format!("--home witness --peer {}", liar.address));
    witness.wait_for("conflict");
    witness.finish("");

    for home in ["p", "replica", "witness", "u"] {
        let _ = std::fs::remove_dir_all(sandbox.path(home).join("locks"));
        copy_dir(&sandbox.path(home), &into.join(home));
    }
    let recorded = json!({ "epoch": published["epoch"], "two_faced": two_faced["provider"] });
    std::fs::write(into.join("recorded.json"), format!("{recorded:#}\n")).unwrap();
}

fn fixture() -> (Sandbox, Value) {
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v2/replica");
    if let Some(binary) = std::env::var_os("OLBSQ_BLESS").filter(|_| !folder.exists()) {
        record(binary.into(), &folder);
    }
    let sandbox = Sandbox::default();
    copy_dir(&folder, &sandbox.path(""));
    let recorded = std::fs::read(folder.join("recorded.json")).unwrap();
    (sandbox, serde_json::from_slice(&recorded).unwrap())
}

#[test]
fn a_replicas_home_of_format_2_answers_members_only_and_follows_on() {
    let (sandbox, recorded) = fixture();
    allow(&sandbox, 5);
    sandbox.run("node --supervised --home replica").fails(2, "give --members");
    let replica = sandbox.node(&format!("{FOLLOWING} {API}"));
    assert_eq!(replica.wait_for("serving")["epoch"], recorded["epoch"]);
    assert_eq!(left_after_one(&sandbox, &replica), 4);

    let publish = "publish - --home p --name fixture --json";
    let epoch = sandbox.run_with_input(publish, PLACES).json()["epoch"].clone();
    let _provider = sandbox.node(&format!(
        "--home p --members members.toml --allow-replica {} --peer {}",
        id_of(&sandbox, "replica"),
        replica.address
    ));
    until(&replica, "/publication/epoch", |served| *served == epoch);
}

#[test]
fn a_conflict_that_format_2_stored_is_remembered_and_passed_on() {
    let (sandbox, recorded) = fixture();
    let witness = sandbox.node("--home witness");
    let newcomer = sandbox.node(&format!("--home newcomer --peer {}", witness.address));
    for node in [&witness, &newcomer] {
        assert_eq!(node.wait_for("conflict")["provider"], recorded["two_faced"]);
    }
}
