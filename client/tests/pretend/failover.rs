//! Turning to another holder.

use std::collections::HashSet;

use olbsq_client::{Error, Filter};
use olbsq_protocol::message::{Reason, Refusal};

use crate::world::*;

#[test]
fn whatever_fails_at_one_replica_the_other_soon_serves() {
    let town = grid();
    for ask in [Ask::Manifest, Ask::Chunks, Ask::Hello, Ask::Query] {
        for reply in [Reply::HangUp, Reply::CutShort, Reply::Silence] {
            let world =
                World::new([Holder::replica(&town).always(ask, reply), Holder::claimant(&town)]);
            check_usual(world.ask_via(&[0]));
            assert!(world.take_trace().count(0, ask) > 0, "{ask:?}, {reply:?}");
            // Round 2 is not raced, since she could be charged twice. It is sent again after a silence.
            let most = if ask == Ask::Query { seconds(21) } else { seconds(6) };
            assert!(world.now() < most, "{ask:?}, {reply:?}: {:?}", world.now());
        }
    }
}

#[test]
fn each_replica_gets_its_own_identity_and_its_own_blinding() {
    let town = grid();
    let world = World::new([
        Holder::replica(&town).always(Ask::Query, Reply::Spoilt),
        Holder::claimant(&town),
    ]);
    check_usual(world.ask_via(&[0]));
    let trace = world.take_trace();
    let [first, second] = [0, 1].map(|holder| trace.of(holder, Ask::Query)[0]);
    let payloads = [first, second].map(|asked| &asked.bytes[asked.bytes.len() - 400..]);
    let points = HashSet::<_>::from_iter(payloads[0].windows(32));
    assert!(
        first.user != second.user && !payloads[1].windows(32).any(|bytes| points.contains(bytes))
    );
}

#[test]
fn a_trusted_holder_is_tried_again_while_another_hangs() {
    let town = grid();
    let flaky = Holder::replica(&town).first(1, Ask::Manifest, Reply::HangUp).first(
        1,
        Ask::Hello,
        Reply::HangUp,
    );
    let hung = Holder::replica(&town)
        .always(Ask::Manifest, Reply::Silence)
        .always(Ask::Hello, Reply::Silence);
    let world = World::new([flaky, hung]);
    check_usual(world.ask_via(&[0, 1]));
    assert!(world.now() < seconds(5), "{:?}", world.now());
}

#[test]
fn nobody_less_trusted_hears_of_a_query_that_a_replica_has_only_put_off() {
    let (town, busy) = (grid(), Refusal::new(Reason::BUSY).retry_after(seconds(2)));
    for refusal in [busy, Refusal { limit: 1, ..busy }] {
        let world = World::new([
            Holder::replica(&town).first(4, Ask::Hello, Reply::Refusal(refusal)),
            Holder::claimant(&town),
        ]);
        check_usual(world.ask_via(&[0]));
        assert_eq!(world.take_trace().count(1, Ask::Dial), 0);
    }
}

#[test]
fn a_transfer_that_has_succeeded_is_not_repeated_when_a_later_one_fails() {
    let fails_second = |ask, nth| (ask == Ask::Hello && nth == 1).then_some(Reply::HangUp);
    let world =
        World::new(
            [Holder::replica(&publish(Kind::Nearest, 0, "town", 1)).with_rule(fails_second)],
        );
    let mut request = usual_request();
    request.filter = Filter::new(["bar", "cafe"], "");
    assert_eq!(world.ask(world.config(&[0]), &request).unwrap().transfers, 2);
    let trace = world.take_trace();
    assert_eq!([Ask::Hello, Ask::Query].map(|ask| trace.count(0, ask)), [3, 2]);
}

#[test]
fn a_mirror_gives_the_files_and_is_never_asked_for_an_answer() {
    let world = World::new([Holder::mirror(&grid())]);
    let error = world.ask_via(&[0]).unwrap_err();
    assert!(
        matches!(&error, Error::Unreachable { cause, .. } if cause.contains("answer")),
        "{error}"
    );
    world.add(Holder::replica(&grid()));
    check_usual(world.ask_via(&[0]));
    let trace = world.take_trace();
    assert_eq!([Ask::Manifest, Ask::Hello].map(|ask| trace.holders(ask)), [[0], [1]]);
}
