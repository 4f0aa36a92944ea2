//! Checks that every kind of ledger keeps the same rules.

#[allow(dead_code, unreachable_pub)]
#[path = "../../../../tests/support/redis_server.rs"]
mod redis_server;

use std::time::{Duration, Instant};

use libp2p::PeerId;
use libp2p::identity::ed25519::Keypair;
use olbsq_client::net::Origin;
use olbsq_protocol::message::Reason;

use self::redis_server::{DURABLE, Redis};
use super::addresses::AddressQuota;
use super::disk::DiskLedger;
use super::embedded::settle_member;
use super::rules::{DAY_S, FREE_RESENDS, Limit, Settlement};
use super::*;
use crate::clock::unix_s;
use crate::home::LedgerKey;

const NOON: u64 = 20_000 * DAY_S + DAY_S / 2;

fn usage(peer: PeerId, cells: u64, query: u8) -> Usage {
    let origin = Origin::Ip([127, 0, 0, 1].into());
    Usage { peer, origin, cells, is_nearest: false, fingerprint: [query; 32] }
}

/// Checks a ledger of any kind whose limit is 100 cells. Returns the wait for one cell more than that.
fn charges_by_the_rules(mut settle: impl FnMut(&Usage, Step) -> Settlement) -> Duration {
    let peer = PeerId::random();
    let mut left = |cells, query, step| {
        settle(&usage(peer, cells, query), step).map(|balance| balance.unwrap().left)
    };
    for query in 0..5 {
        assert_eq!(left(100, query, Step::Check), Ok(100), "checking costs nothing");
    }
    for _ in 0..=FREE_RESENDS {
        assert!(left(75, 1, Step::Check).is_ok());
        assert_eq!(left(75, 1, Step::Charge), Ok(25));
    }
    assert!(left(75, 1, Step::Charge).is_err(), "resends are not free for ever");
    assert!(left(26, 2, Step::Charge).is_err());
    assert_eq!(left(25, 2, Step::Charge), Ok(0));
    assert_eq!(left(25, 2, Step::Charge), Ok(0), "a resend needs no room");
    assert_eq!(left(101, 4, Step::Charge).unwrap_err().wait(), None);
    let spent = left(1, 3, Step::Check).unwrap_err();
    assert_eq!(spent.limit, 100);
    spent.wait().unwrap()
}

#[test]
fn addresses_and_members_are_charged_by_the_same_rules() {
    let (mut quota, now) = (AddressQuota::new(100), Instant::now());
    assert_eq!(charges_by_the_rules(|usage, step| quota.settle(usage, step, now)).as_secs(), 36);
    let folder = tempfile::tempdir().unwrap();
    // Opened anew for every step, as after a restart.
    let open = || DiskLedger::open(&folder.path().join("ledger")).unwrap();
    let wait =
        charges_by_the_rules(|usage, step| settle_member(&open(), usage, 100, step, NOON).unwrap());
    assert_eq!(wait.as_secs(), DAY_S / 2);
}

#[test]
fn concurrent_queries_cannot_overspend_and_only_a_later_day_renews() {
    let (folder, peer) = (tempfile::tempdir().unwrap(), PeerId::random());
    let ledger = DiskLedger::open(&folder.path().join("ledger")).unwrap();
    let charge =
        |query, now_s| ledger.charge(&usage(peer, 9, query), 100, now_s).unwrap().is_some();
    let granted = std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..24).map(|query| scope.spawn(move || charge(query, NOON))).collect();
        threads.into_iter().map(|thread| usize::from(thread.join().unwrap())).sum::<usize>()
    });
    assert_eq!(granted, 11);
    assert!(!charge(50, NOON - DAY_S));
    assert!(charge(51, NOON + DAY_S));
}

#[test]
fn a_damaged_ledger_is_an_error_and_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ledger");
    for junk in [&b""[..], &[7; 5000]] {
        std::fs::write(&path, junk).unwrap();
        assert!(matches!(DiskLedger::open(&path), Err(Error::Ledger { .. })));
        assert_eq!(std::fs::read(&path).unwrap(), junk);
    }
}

#[test]
fn a_ledger_that_has_gone_is_not_made_anew_after_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let (path, aside) = (folder.path().join("ledger"), folder.path().join("aside"));
    let file = database::DatabaseFile::open_or_create(&path).unwrap();
    assert!(file.with::<()>(|_| Err("the disk failed".into())).is_err());
    std::fs::rename(&path, &aside).unwrap();
    assert!(file.reopen().is_err() && file.with(|_| Ok(())).is_err() && !path.exists());
    std::fs::rename(&aside, &path).unwrap();
    assert!(file.reopen().is_ok() && file.with(|_| Ok(())).is_ok());
}

/// Two nodes' connections to one server, which are used alternately.
struct Replicas {
    runtime: tokio::runtime::Runtime,
    ledgers: [Arc<Shared>; 2],
    key: LedgerKey,
}

impl Replicas {
    fn on(redis: &Redis) -> Self {
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let ledgers = [(); 2].map(|()| {
            let (folder, telemetry) = (tempfile::tempdir().unwrap(), Arc::new(Telemetry::new().0));
            let (home, server) = (Home::new(folder.path()), redis.url().parse().unwrap());
            let ledger = Shared::new(&server, &home, &NodeConfig::default(), telemetry.clone());
            let (ledger, epochs) =
                (Arc::new(ledger.unwrap()), ServedEpochs::new(Duration::ZERO, telemetry));
            runtime.block_on(Monitor::start(ledger.clone(), epochs)).unwrap();
            ledger
        });
        Self { runtime, ledgers, key: LedgerKey::of(&Keypair::generate()) }
    }

    fn settle(&mut self, usage: &Usage, limit: Limit, step: Step) -> Settlement {
        self.ledgers.reverse();
        self.runtime.block_on(self.ledgers[0].settle(&self.key, usage, limit, step))
    }
}

#[test]
#[ignore = "needs redis-server"]
fn redis_keeps_the_same_rules_for_each_provider_apart_and_names_nobody() {
    let redis = Redis::start(DURABLE);
    for _provider in 0..2 {
        let mut replicas = Replicas::on(&redis);
        let wait =
            charges_by_the_rules(|usage, step| replicas.settle(usage, Limit::Hourly(100), step));
        assert!((1..=36).contains(&wait.as_secs()), "{wait:?}");
        let mut replicas = Replicas::on(&redis);
        let wait =
            charges_by_the_rules(|usage, step| replicas.settle(usage, Limit::Daily(100), step));
        assert!((unix_s() + wait.as_secs()) % DAY_S < 30, "{wait:?}");
    }
    let keys = redis.ask("KEYS *");
    let pseudonyms = keys.lines().map(|key| key.rsplit(':').next().unwrap());
    // Every run used the same address and the same two queries, yet no two runs may share a pseudonym.
    assert_eq!(std::collections::HashSet::<_>::from_iter(pseudonyms).len(), 4 * 3, "{keys}");
    for key in keys.lines() {
        let seconds: u64 = redis.ask(&format!("TTL {key}")).parse().unwrap();
        assert!(seconds <= if key.contains(":member:") { DAY_S + 3600 } else { 3601 }, "{key}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn redis_renews_a_member_only_on_a_later_day_and_refills_an_address_evenly() {
    let redis = Redis::start(DURABLE);
    let (mut replicas, peer) = (Replicas::on(&redis), PeerId::random());
    let mut queries = 0..;
    let mut charge = |cells, limit| {
        let settled =
            replicas.settle(&usage(peer, cells, queries.next().unwrap()), limit, Step::Charge);
        settled.map(|balance| balance.unwrap().left).map_err(|refusal| refusal.reason)
    };
    // The server's clock cannot be set, so what it has stored is moved in time.
    let shift = |kind: &str, field: &str, by: i64| {
        let key = redis.ask(&format!("KEYS *:{kind}:*"));
        assert!(redis.ask(&format!("HINCRBY {key} {field} {by}")).parse::<u64>().is_ok());
    };
    assert_eq!(charge(60, Limit::Daily(100)), Ok(40));
    shift("member", "day", 1);
    assert_eq!(charge(60, Limit::Daily(100)), Err(Reason::MEMBER_QUOTA));
    shift("member", "day", -2);
    assert_eq!(charge(70, Limit::Daily(100)), Ok(30));
    assert_eq!(charge(1, Limit::Daily(u64::MAX)), Ok(u64::MAX - 71));

    assert_eq!(charge(100, Limit::Hourly(100)), Ok(0));
    shift("address", "at_us", -1_800_000_000);
    assert_eq!(charge(51, Limit::Hourly(100)), Err(Reason::QUOTA));
    assert_eq!(charge(20, Limit::Hourly(100)), Ok(30));
    shift("address", "at_us", 7_200_000_000);
    assert_eq!(charge(30, Limit::Hourly(100)), Ok(0));
}
