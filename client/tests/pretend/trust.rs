//! Whom she asks first, and whom she never asks again.

use std::collections::HashSet;

use olbsq_client::store::Store;
use olbsq_client::{Error, ErrorKind, Fetch, UserConfig};
use olbsq_protocol::message::{Reason, Refusal};

use crate::world::*;

fn refusal(reason: Reason) -> Reply {
    Reply::Refusal(Refusal::new(reason))
}

#[test]
fn false_holders_are_never_dialled_beside_a_replica_with_a_credential() {
    let town = grid();
    for seed in 0..4 {
        let claimants = (0..12).map(|_| Holder::claimant(&town));
        let world = World::seeded(
            seed,
            [Holder::bootstrap(), Holder::replica(&town)].into_iter().chain(claimants),
        );
        check_usual(world.ask_via(&[0]));
        assert_eq!(world.take_trace().holders(Ask::Dial), [0, 1, 1]);
    }
}

#[test]
fn for_answers_a_credential_goes_before_a_named_peer_and_that_before_the_rest() {
    let town = grid();
    for seed in 0..4 {
        let holders = [Holder::claimant(&town), Holder::claimant(&town), Holder::replica(&town)];
        let world =
            World::seeded(seed, holders.map(|holder| holder.always(Ask::Hello, Reply::Silence)));
        world.ask_via(&[1]).unwrap_err();
        let trace = world.take_trace();
        assert_eq!(trace.holders(Ask::Manifest), [1], "for files her own peer goes first");
        let [untrusted, named, replica] =
            [0, 1, 2].map(|holder| trace.of(holder, Ask::Hello)[0].at);
        assert_eq!([named - replica, untrusted - named], [seconds(4); 2]);
    }
}

#[test]
fn an_untrusted_replica_wins_the_race_against_any_number_that_hang() {
    let town = grid();
    for seed in 0..4 {
        let hung = (0..30).map(|_| Holder::claimant(&town).always(Ask::Dial, Reply::Silence));
        let world = World::seeded(
            seed,
            [Holder::bootstrap(), Holder::claimant(&town)].into_iter().chain(hung),
        );
        check_usual(world.ask_via(&[0]));
        assert!(world.take_trace().holders(Ask::Dial).len() > 3, "she met them");
        assert!(world.now() < UserConfig::default().timeout, "{:?}", world.now());
    }
}

#[test]
fn a_holder_that_cheats_is_reported_and_not_asked_again() {
    for (ask, cause) in [
        (Ask::Manifest, "manifest does not match"),
        (Ask::Chunks, "chunk does not match"),
        (Ask::Hello, "did not prove that it holds"),
        (Ask::Query, "answer's proof is not valid"),
    ] {
        let world = World::new([Holder::replica(&grid()).always(ask, Reply::Spoilt)]);
        let error = world.ask_via(&[0]).unwrap_err();
        assert!(
            matches!(error, Error::BadPeer { .. }) && error.to_string().contains(cause),
            "{error}"
        );
        let trace = world.take_trace();
        let asked = [Ask::Manifest, Ask::Hello, Ask::Query].map(|ask| trace.count(0, ask));
        assert_eq!(
            asked,
            [
                1,
                usize::from(matches!(ask, Ask::Hello | Ask::Query)),
                usize::from(ask == Ask::Query)
            ]
        );
        assert_eq!(error.kind(), ErrorKind::Verification);
    }
}

#[test]
fn an_honest_replica_beside_one_that_cheats_is_enough() {
    let town = grid();
    let cheats = [Ask::Chunks, Ask::Hello, Ask::Query].map(|ask| (ask, Reply::Spoilt));
    // Only round 2 may end her query, since by then the replica has proved the secret.
    for (ask, cheat) in cheats.into_iter().chain([(Ask::Hello, refusal(Reason::NOT_MEMBER))]) {
        let world =
            World::new([Holder::replica(&town).always(ask, cheat), Holder::claimant(&town)]);
        check_usual(world.ask_via(&[0]));
        assert!(world.take_trace().count(0, ask) > 0);
    }
}

#[test]
fn a_replica_that_refused_goes_last_for_a_minute() {
    let town = grid();
    let world = World::new([
        Holder::replica(&town).always(Ask::Hello, refusal(Reason::BUSY)),
        Holder::replica(&town),
    ]);
    let client = world.client(world.config(&[0, 1]));
    for _ in 0..2 {
        (0..8).for_each(|_| _ = check_usual(world.run(client.query(&usual_request()))));
        assert_eq!(world.take_trace().count(0, Ask::Hello), 1);
        world.wait(seconds(60));
    }
}

#[test]
fn where_a_relay_may_be_used_no_query_chooses_the_next_ones_replica() {
    let town = grid();
    let replicas_used = |holder: &dyn Fn() -> Holder| {
        let world = World::new([Holder::bootstrap(), holder(), holder(), holder()]);
        let client = world.client(world.config(&[0]));
        (0..10).for_each(|_| _ = check_usual(world.run(client.query(&usual_request()))));
        HashSet::<_>::from_iter(world.take_trace().holders(Ask::Query)).len()
    };
    assert_eq!(replicas_used(&|| Holder::claimant(&town)), 1);
    assert_eq!(replicas_used(&|| Holder::claimant(&town).with_a_relay()), 3);
}

#[test]
fn a_member_connects_under_her_lasting_id_only_to_an_old_node_that_has_proved_the_secret() {
    let old = || Holder::claimant(&grid()).of_format_1();
    for (holder, is_answered, is_shown) in [
        (old().always(Ask::Hello, Reply::Spoilt), false, false),
        (old().always(Ask::Hello, refusal(Reason::NOT_MEMBER)), false, false),
        (old(), true, true),
        (Holder::claimant(&grid()), true, false),
    ] {
        let world = World::new([holder]);
        let mut config = world.config(&[0]);
        config.member = true;
        let log = tempfile::NamedTempFile::new().unwrap();
        let logger = tracing_subscriber::fmt().with_writer(log.reopen().unwrap()).finish();
        let outcome =
            tracing::subscriber::with_default(logger, || world.ask(config, &usual_request()));
        assert_eq!(outcome.is_ok(), is_answered);
        assert_eq!(
            std::fs::read_to_string(log).unwrap().contains("under your lasting id"),
            is_shown
        );
        let identity =
            Store::new(std::sync::Arc::new(world.memory().clone()), HOME.into()).identity();
        let lasting = olbsq_client::store::peer_id_of(&identity.unwrap());
        assert_eq!(world.take_trace().requests.iter().any(|asked| asked.user == lasting), is_shown);
    }
}

#[test]
fn what_is_wrong_for_everyone_stops_a_query_before_its_transfer() {
    let nearest = || publish(Kind::Nearest, 0, "town", 1);
    let copy_a_table_entry = |files: &mut [Vec<u8>]| {
        let end = files[0].len();
        files[0].copy_within(end - 384..end - 192, end - 192);
    };
    for (forged, cause) in [
        (grid().republished(copy_a_table_entry), "tables are not consistent"),
        (nearest().republished(|files| files[1][10..].fill(0xff)), "atlas"),
        (with_a_name_that_splits(nearest()), "does not fold to itself"),
    ] {
        let world = World::new([Holder::replica(&forged)]);
        for _ in 0..2 {
            let error = world.ask_via(&[0]).unwrap_err();
            assert!(
                matches!(error, Error::BadPublication(_)) && error.to_string().contains(cause),
                "{error}"
            );
        }
        let trace = world.take_trace();
        assert_eq!([Ask::Manifest, Ask::Hello].map(|ask| trace.count(0, ask)), [1, 0]);
    }
}

#[test]
fn only_the_form_of_a_page_can_make_her_ask_again() {
    let town = publish(Kind::Nearest, 0, "town", 1);
    for (reply, words, pages) in [
        (Reply::CutShort, "cut short", 2..9),
        (Reply::TooLong, "failed its check", 1..2),
        (Reply::Honest, "can confirm its guess", 1..2),
    ] {
        let world = World::new([Holder::replica(&town).always(Ask::Page, reply)]);
        let mut config = world.config(&[0]);
        (config.fetch, config.timeout) = (Fetch::Private, seconds(1) / 2);
        let error = world.ask(config, &usual_request()).unwrap_err().to_string();
        let count = world.take_trace().count(0, Ask::Page);
        assert!(error.contains(words) && pages.contains(&count), "{count}: {error}");
    }
}
