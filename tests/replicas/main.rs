//! The binary as a service: replicas that follow their provider, one ledger among them, and faults.
//!
//! The tests that need `redis-server` are ignored, and have `redis` in their names.

mod balance;
mod clocks;
mod fixtures;
mod following;
mod full_disk;
mod lost_epoch;
mod policy;
mod redis_budget;
mod redis_faults;
mod redis_login;
mod released;
#[path = "../support/mod.rs"]
pub mod support;

use std::fmt::Display;
use std::fs::File;
use std::process::Command;
use std::time::{Duration, Instant};

use olbsq_protocol::{Cell, Size, Window};
use serde_json::Value;
use support::{DEADLINE, Node, Output, Sandbox, copy_dir};

const API: &str = "--api 127.0.0.1:0";
const ONE_CELL: Window =
    Window { first: Cell { column: 0, row: 0 }, size: Size { columns: 1, rows: 1 } };

fn id_of(sandbox: &Sandbox, home: &str) -> String {
    sandbox.run(&format!("id --home {home}")).ok().stdout.trim().into()
}

/// Makes the default home the only member in `members.toml`.
fn allow(sandbox: &Sandbox, cells: u64) {
    allow_peer(sandbox, id_of(sandbox, "u"), cells);
}

fn allow_peer(sandbox: &Sandbox, id: impl Display, cells: u64) {
    sandbox.write("members.new", format!("[[member]]\nid = \"{id}\"\ncells_per_day = {cells}\n"));
    std::fs::rename(sandbox.path("members.new"), sandbox.path("members.toml")).unwrap();
}

fn copy_publications(sandbox: &Sandbox, replica: &str) {
    copy_dir(&sandbox.path("p/publications"), &sandbox.path(replica).join("publications"));
}

/// Asks for one cell, unless the flags give a size.
fn ask(sandbox: &Sandbox, address: &str, flags: &str) -> Output {
    let size = if flags.contains("--size") { "" } else { "--size 1x1" };
    sandbox.run(&format!("query --peer {address} --cells 0,0 {size} --json {flags}"))
}

/// What a member has left after she has asked for one cell.
#[track_caller]
fn left_after_one(sandbox: &Sandbox, node: &Node) -> u64 {
    ask(sandbox, &node.address, "--member --timeout 60s").json()["quota"]["left"].as_u64().unwrap()
}

fn get(node: &Node, route: &str) -> Value {
    serde_json::from_str(&node.http(&format!("GET {route}"), &[], "").2).unwrap()
}

fn status(node: &Node) -> Value {
    get(node, "/v1/status")
}

/// A status raises no event, so it is read until the value at `pointer` fits.
#[track_caller]
fn until(node: &Node, pointer: &str, fits: impl Fn(&Value) -> bool) -> Value {
    until_at(node, "/v1/status", pointer, fits)
}

#[track_caller]
fn until_at(node: &Node, route: &str, pointer: &str, fits: impl Fn(&Value) -> bool) -> Value {
    let began = Instant::now();
    loop {
        let reply = get(node, route);
        if reply.pointer(pointer).is_some_and(&fits) {
            return reply;
        }
        assert!(began.elapsed() < DEADLINE, "{pointer} of {reply}");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// A node with its API, whose stderr goes to the file `log`.
fn logging_node(sandbox: &Sandbox, flags: &str, adjust: impl FnOnce(&mut Command)) -> Node {
    let mut command = sandbox.command(&format!("node --json --supervised {API} {flags}"));
    adjust(command.stderr(File::create(sandbox.path("log")).unwrap()));
    Node::start(command, DEADLINE)
}

fn log(sandbox: &Sandbox) -> String {
    std::fs::read_to_string(sandbox.path("log")).unwrap()
}
