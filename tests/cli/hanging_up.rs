//! How a user's QUIC connections end, which no pretend platform can show.

use std::sync::{Arc, Mutex};

use libp2p::StreamProtocol;
use olbsq_node::{Area, ErrorKind, Home, Progress, Request, User, UserConfig};
use olbsq_protocol::message::FileRequest;

use crate::corner_window;
use crate::support::{RawPeer, Sandbox, files_of};

fn own_udp_sockets() -> usize {
    let table = std::fs::read_to_string("/proc/net/udp").unwrap();
    let files = std::fs::read_dir("/proc/self/fd").unwrap().flatten();
    let files: Vec<_> = files.flat_map(|file| file.path().read_link()).collect();
    let sockets = table.lines().skip(1).flat_map(|line| line.split_whitespace().nth(9));
    sockets.filter(|inode| files.contains(&format!("socket:[{inode}]").into())).count()
}

#[tokio::test]
async fn every_quic_socket_is_closed_before_she_unblinds() {
    let _alone = crate::OWN_UDP.lock().await;
    let sandbox = Sandbox::helsinki("");
    let quic = "--listen /ip4/127.0.0.1/udp/0/quic-v1";
    let relay = sandbox.node(&format!("--home r --relay-server {quic}"));
    let provider = sandbox.node(&format!("--home p {quic} --relay {}", relay.address));
    relay.wait_for("provider");
    for (home, is_relayed) in [("direct", false), ("relayed", true)] {
        let mut config = UserConfig::default();
        match is_relayed {
            true => config.relay = Some(relay.address.parse().unwrap()),
            false => config.peers.push(provider.address.parse().unwrap()),
        }
        let steps = Arc::new(Mutex::new(Vec::new()));
        let noted = steps.clone();
        let user = User::new(Home::new(sandbox.path(home)), config).unwrap();
        let user =
            user.with_progress(move |step| noted.lock().unwrap().push((step, own_udp_sockets())));
        user.query(&Request::new(Area::Cells(corner_window(1)))).await.unwrap();
        // The last report comes after the transfer and before the keys.
        let steps = steps.lock().unwrap();
        assert!(steps.iter().any(|(_, sockets)| *sockets > 0), "the count sees her sockets");
        assert_eq!(steps.last(), Some(&(Progress::Finished, 0)));
    }
}

#[test]
fn a_quic_holder_that_goes_away_in_mid_download_is_an_error_like_any() {
    let _alone = crate::OWN_UDP.blocking_lock();
    let sandbox = Sandbox::helsinki("");
    let quic = "--listen /ip4/127.0.0.1/udp/0/quic-v1";
    let provider = sandbox.node(&format!("--home p --max-downloads 1 --listen 127.0.0.1:0 {quic}"));
    let (runtime, manifest) =
        (tokio::runtime::Runtime::new().unwrap(), files_of(&sandbox.publication("p")).0);
    let chunk =
        FileRequest::Chunks { manifest: manifest.header().manifest(), file: 0, first: 0, count: 1 };
    let first_in_line = runtime.block_on(RawPeer::connect(&provider.address)).unwrap();
    runtime
        .block_on(first_in_line.call(StreamProtocol::new("/olbsq/files/2"), &chunk.encode()))
        .unwrap();

    let mut config = UserConfig::default();
    config.peers.push(provider.ready["addresses"][1].as_str().unwrap().parse().unwrap());
    config.timeout = std::time::Duration::from_millis(100);
    let provider = std::sync::Mutex::new(Some(provider));
    let user =
        User::new(Home::new(sandbox.path("u")), config).unwrap().with_progress(move |step| {
            if let Some(provider) = provider.lock().unwrap().take_if(|_| step == Progress::Waiting)
            {
                provider.finish("");
            }
        });
    let outcome = runtime.block_on(user.query(&Request::new(Area::Cells(corner_window(1)))));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Unreachable);
}
