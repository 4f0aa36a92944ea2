//! Nodes and users whose clocks are wrong. These need libfaketime, and have `faketime` in their names.

use std::process::Command;

use crate::support::{Output, Sandbox};
use crate::{ask, log, logging_node};

/// The command's wall clock is off by what the file `clock` says from moment to moment, such as `+3h`.
fn with_clock_file(sandbox: &Sandbox, command: &mut Command) {
    let library =
        format!("/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1", std::env::consts::ARCH);
    assert!(std::path::Path::new(&library).exists(), "install libfaketime");
    command.env("LD_PRELOAD", library).env("FAKETIME_TIMESTAMP_FILE", sandbox.path("clock"));
    command.envs([("FAKETIME_NO_CACHE", "1"), ("FAKETIME_DONT_FAKE_MONOTONIC", "1")]);
}

fn set_clock(sandbox: &Sandbox, offset: &str) {
    sandbox.write("clock.new", offset);
    std::fs::rename(sandbox.path("clock.new"), sandbox.path("clock")).unwrap();
}

fn run_at(sandbox: &Sandbox, offset: &str, arguments: &str) -> Output {
    set_clock(sandbox, offset);
    let mut command = sandbox.command(arguments);
    with_clock_file(sandbox, &mut command);
    command.output().unwrap().into()
}

#[test]
#[ignore = "needs libfaketime"]
fn faketime_a_provider_is_seen_again_as_soon_as_its_clock_is_put_right() {
    // Others refuse the adverts of the first, and keep those of the second.
    for (offset, is_seen) in [("+3h", false), ("+30m", true)] {
        let sandbox = Sandbox::helsinki("");
        let seed = sandbox.node("--home seed");
        set_clock(&sandbox, offset);
        let flags = format!("--home p --peer {}", seed.address);
        let provider = logging_node(&sandbox, &flags, |node| with_clock_file(&sandbox, node));
        provider.wait_for("connected");
        match is_seen {
            true => _ = seed.wait_for("holder"),
            false => _ = ask(&sandbox, &provider.address, "--timeout 1s").fails(3, "3 h ahead"),
        }
        set_clock(&sandbox, "+0");
        let epoch = sandbox.run("publish helsinki.csv --home p --json").json()["epoch"].clone();
        while seed.wait_for("holder")["epoch"] != epoch {}
        assert_eq!(ask(&sandbox, &seed.address, "").json()["epoch"], epoch);
        assert!(log(&sandbox).contains("clock has jumped"));
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn faketime_a_user_and_a_publisher_are_told_of_their_clocks() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p");
    let peer = format!("--peer {}", provider.address);
    for command in
        [format!("query {peer} --at 60.17,24.94 --timeout 1s"), format!("providers {peer}")]
    {
        let told = run_at(&sandbox, "+6m", &command).fails(3, "the clock of this machine");
        assert!(!told.stderr.contains("private fetch"));
    }
    run_at(&sandbox, "+3h", "publish helsinki.csv --home p").ok();
    let warned = sandbox.run("publish helsinki.csv --home p").ok().stderr;
    assert!(warned.contains("3 h in the future"), "{warned}");
}
