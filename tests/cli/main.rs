//! The binary, driven as its users, and its ill-wishers, would drive it.

mod abuse;
mod adverts;
mod api;
mod apps;
mod cache;
mod fixtures;
mod fixtures_nearest;
mod floods;
mod hanging_up;
mod identity;
mod imports;
mod inputs;
mod metering;
mod nearby;
mod nearest;
mod nearest_privacy;
mod output;
mod page_exchange;
mod private_fetch;
mod publish;
mod readme;
mod relays;
mod released;
#[path = "../support/mod.rs"]
pub mod support;
mod trace;
mod usage;

use olbsq_protocol::{Cell, Size, Window};

use support::{HELSINKI, Oracle};

/// Held by the tests that use QUIC in this very process, since one of them counts its sockets.
static OWN_UDP: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());

/// The railway station, and a radius that finds a few dozen places.
const STATION: &str = "--at 60.171,24.9414 --radius 120";

/// Requires the right results for [`STATION`].
#[track_caller]
fn check_station(results: &serde_json::Value) {
    assert!(
        Oracle::new(&std::fs::read(HELSINKI).unwrap()).check(results, (60.171, 24.9414), 120.0)
            > 20
    );
}

fn corner_window(side: u32) -> Window {
    Window { first: Cell { column: 0, row: 0 }, size: Size { columns: side, rows: side } }
}

fn flip_byte(path: &std::path::Path, from_end: usize) {
    let mut bytes = std::fs::read(path).unwrap();
    let at = bytes.len() - 1 - from_end;
    bytes[at] ^= 1;
    std::fs::write(path, bytes).unwrap();
}

/// Every file under `folder`, with its bytes.
fn snapshot(folder: &std::path::Path) -> std::collections::BTreeMap<std::path::PathBuf, Vec<u8>> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                snapshot(&path)
            } else {
                [(path.clone(), std::fs::read(path).unwrap())].into()
            }
        })
        .collect()
}
