//! Mistakes, and stopping.

use std::net::{TcpListener, UdpSocket};

use olbsq_protocol::message::{Reason, TransferReply, TransferRequest};
use olbsq_protocol::{Query, system_rng};
use rustix::process::Signal;

use crate::support::{RawPeer, Sandbox, checked_parameters, signal};
use crate::{STATION, check_station, corner_window};

#[test]
fn an_unreachable_peer_is_exit_3_and_is_named() {
    let sandbox = Sandbox::default();
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let mute = mute.local_addr().unwrap().port();
    // A connected socket holds its port and takes no connection.
    let holder = std::net::TcpStream::connect(("127.0.0.1", mute)).unwrap();
    let closed = holder.local_addr().unwrap().port();
    let asked = sandbox.run(&format!(
        "query --peer 127.0.0.1:{closed} --peer 127.0.0.1:{mute} {STATION} --timeout 1s"
    ));
    let error = asked.fails(3, &format!("127.0.0.1:{closed}")).stderr;
    assert!(error.contains("refused") && error.contains(&format!("127.0.0.1:{mute}")), "{error}");
    sandbox
        .run(&format!("providers --peer 127.0.0.1:{closed} --timeout 100ms"))
        .fails(3, "cannot reach");
}

#[test]
fn a_port_or_a_home_in_use_is_an_error() {
    let sandbox = Sandbox::default();
    let first = sandbox.node("--home a --api 127.0.0.1:0");
    let (tcp, api) =
        (first.address.split("/p2p").next().unwrap(), first.ready["api"].as_str().unwrap());
    let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
    let quic = format!("--listen /ip4/127.0.0.1/udp/{}/quic-v1", udp.local_addr().unwrap().port());
    for flags in [format!("--listen {tcp}"), format!("--api {}", &api["http://".len()..]), quic] {
        sandbox.run(&format!("node --home b {flags}")).fails(1, "already in use");
    }
    sandbox.run("node --home a").fails(1, "another node is running");
    assert_eq!(
        sandbox.run("id --home a").ok().stdout,
        format!("{}\n", first.ready["peer_id"].as_str().unwrap())
    );
}

#[test]
fn bad_usage_is_exit_2_and_names_the_cause() {
    let sandbox = Sandbox::default();
    let cases = [
        ("query --at 60,24 --radius 5", "--peer"),
        ("query --peer nonsense --at 60,24 --radius 5", "HOST:PORT"),
        ("query --peer 127.0.0.1:1 --at 151.2,-33.8 --radius 5", "latitude"),
        ("query --peer 127.0.0.1:1 --at 60,24 --nearest 0", "--nearest"),
        ("query --peer 127.0.0.1:1 --at 60,24 --fetch some", "auto, all, private"),
        ("publish absent.csv --nearest 101", "from 1 to 100"),
        ("publish absent.csv --nearest 5 --cell 100m", "--cell"),
        ("publish absent.csv --reach 5km", "--nearest"),
        ("query --peer 127.0.0.1:1 --lat 60 --radius 5", "--lon"),
        ("query --peer 127.0.0.1:1 --at 60,24 --radius -5", "distance"),
        ("query --peer 127.0.0.1:1 --at - --radius 5", "LAT,LON"),
        ("query --peer 127.0.0.1:1 --cells 0,0 --size 0x1", "5x5"),
        ("node --api 192.0.2.1:80", "loopback"),
        ("node --quota lots", "100000/h"),
        ("node --members absent.toml", "absent.toml"),
        ("publish absent.csv", "absent.csv"),
        ("publish absent.csv --max-window 0", "window cap"),
    ];
    for (arguments, cause) in cases {
        sandbox.run(arguments).fails(2, cause);
    }
}

#[test]
fn a_position_comes_by_flag_or_on_stdin() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p");
    let query = format!(
        "query --peer localhost:{} --radius 0.12km --json",
        provider.address.split('/').nth(4).unwrap()
    );
    check_station(&sandbox.run(&format!("{query} --lat 60.171 --lon 24.9414")).json());
    check_station(
        &sandbox.run_with_input(&format!("{query} --at -"), "60.171, 24.9414\r\n").json(),
    );
    let swapped = sandbox.run(&format!("{query} --at 24.94,60.17")).ok();
    assert!(
        swapped.stdout.contains(r#""places":[]"#)
            && swapped.stderr.contains("swapped the position lies in the coverage")
    );
    let elsewhere = sandbox.run(&format!("{query} --lat -33.86 --lon -70")).ok().stderr;
    assert!(elsewhere.contains("outside the coverage") && !elsewhere.contains("swapped"));
}

#[test]
fn every_command_has_an_example_and_completions() {
    let sandbox = Sandbox::default();
    let commands = ["", "publish", "node", "providers", "query", "inspect", "id", "completions"];
    for command in commands.into_iter().chain(["demo", "testnet up", "testnet run", "testnet load"])
    {
        let help = sandbox.run(&format!("{command} --help")).ok().stdout;
        assert!(
            help.split("\nExample").nth(1).unwrap().contains(&format!("olbsq {command}")),
            "{help}"
        );
    }
    assert_eq!(
        sandbox.run("--version").ok().stdout,
        format!("olbsq {}\n", env!("CARGO_PKG_VERSION"))
    );
    for shell in ["bash", "zsh", "fish"] {
        assert!(sandbox.run(&format!("completions {shell}")).ok().stdout.contains("max-window"));
    }
}

#[tokio::test]
async fn a_signal_lets_a_transfer_that_has_begun_finish() {
    let sandbox = Sandbox::helsinki("");
    let parameters = checked_parameters(&sandbox.publication("p"));
    for stop in [Signal::INT, Signal::TERM] {
        let mut provider = sandbox.node("--home p");
        let peer = RawPeer::connect(&provider.address).await.unwrap();
        let (user, query) = peer.prepare(&parameters, corner_window(2)).await.unwrap();
        let hello = Query::new(&parameters, corner_window(1), &mut system_rng())
            .unwrap()
            .begin(peer.peers)
            .1;
        signal(&provider.child, stop);
        while peer.refusal(&TransferRequest::Hello(hello).encode()).await != Some(Reason::BUSY) {}
        let Some(TransferReply::Answer(answer)) = peer.transfer(&query).await else {
            panic!("no answer")
        };
        assert!(user.accept(&answer, &mut system_rng()).is_ok());
        drop(peer);
        let _stdin_stays_open = provider.child.stdin.take();
        let exit = tokio::task::spawn_blocking(move || provider.child.wait().unwrap().code());
        assert_eq!(exit.await.unwrap(), Some(0));
    }
}

#[test]
fn cells_off_the_grid_are_exit_2_only_after_their_transfer() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p");
    let query = format!("query --peer {} --cells 4,0 --size 2x2", provider.address);
    sandbox.run(&query).fails(2, "does not fit in the 5x7 grid");
    assert_eq!(provider.finish("transfer").len(), 1);
}
