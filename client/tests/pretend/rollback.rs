//! Older epochs, and two headers for one.

use olbsq_client::Error;
use olbsq_client::platform::Storage;

use crate::world::*;

fn epoch(number: u64) -> Holder {
    Holder::replica(&publish(Kind::Grid, 0, "town", number))
}

#[test]
fn an_epoch_older_than_one_she_has_used_is_refused_even_after_the_cache_is_cleared() {
    let world = World::new([epoch(1), epoch(2)]);
    assert_eq!(check_usual(world.ask_via(&[0])).header.epoch(), 2);
    world.remove(1);
    world.memory().remove("home/cache".as_ref()).unwrap();
    assert!(matches!(world.ask_via(&[0]), Err(Error::Rollback { seen: 2, offered: 1, .. })));
    let trace = world.take_trace();
    assert_eq!([Ask::Manifest, Ask::Hello].map(|ask| trace.count(0, ask)), [0, 0]);
}

#[test]
fn an_epoch_that_she_has_only_heard_of_or_downloaded_does_not_shut_out_the_one_before() {
    for ask in [Ask::Dial, Ask::Hello] {
        let world = World::new([epoch(1), epoch(2).always(ask, Reply::HangUp)]);
        assert_eq!(check_usual(world.ask_via(&[0])).header.epoch(), 1);
        assert!(world.now() > seconds(9), "she falls back only after her timeout");
    }
}

#[test]
fn she_never_falls_back_from_an_epoch_that_she_has_sent_a_query_for() {
    let world = World::new([epoch(1), epoch(2).always(Ask::Query, Reply::HangUp)]);
    assert!(matches!(world.ask_via(&[0]), Err(Error::Interrupted { .. })));
    assert_eq!(world.take_trace().count(0, Ask::Hello), 0);
}

#[test]
fn two_headers_for_one_epoch_are_refused_until_the_next_epoch() {
    let second_face = || Holder::replica(&grid().republished(|files| files[2][127] ^= 1));
    for is_at_once in [true, false] {
        let world = World::new([Holder::bootstrap(), epoch(1)]);
        if !is_at_once {
            check_usual(world.ask_via(&[0]));
            world.remove(1);
        }
        let second = world.add(second_face());
        world.take_trace();
        assert!(matches!(world.ask_via(&[0]), Err(Error::Equivocation { epoch: 1, .. })));
        world.remove(second);
        world.add(epoch(1));
        assert!(
            matches!(world.ask_via(&[0]), Err(Error::Equivocation { .. })),
            "her home has the evidence"
        );
        assert_eq!(world.take_trace().holders(Ask::Dial), [0, 0]);
        world.add(epoch(2));
        check_usual(world.ask_via(&[0]));
    }
}
