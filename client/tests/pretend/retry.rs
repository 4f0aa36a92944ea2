//! When she tries again, for how long, and what she reports.

use std::collections::HashSet;
use std::time::Duration;

use olbsq_client::{Error, Results};
use olbsq_protocol::message::{Reason, Refusal};

use crate::world::*;

fn refusal(reason: Reason) -> Reply {
    Reply::Refusal(Refusal::new(reason).retry_after(seconds(1)))
}

fn waitlisted() -> Reply {
    Reply::Refusal(Refusal { limit: 1, ..Refusal::new(Reason::BUSY).retry_after(seconds(2)) })
}

/// The outcome with one holder, how long it took, and what the holder saw.
fn alone(holder: Holder) -> (Result<Results, Error>, Duration, Trace) {
    let world = World::new([holder]);
    (world.ask_via(&[0]), world.now(), world.take_trace())
}

fn distinct(trace: &Trace, ask: Ask) -> [usize; 3] {
    let asked = trace.of(0, ask);
    let users = HashSet::<_>::from_iter(asked.iter().map(|asked| asked.user));
    [
        asked.len(),
        users.len(),
        HashSet::<_>::from_iter(asked.iter().map(|asked| &asked.bytes)).len(),
    ]
}

#[test]
fn a_query_that_may_have_been_charged_is_resent_in_the_same_bytes_and_any_other_afresh() {
    let unsure = Refusal { limit: 9, ..Refusal::new(Reason::UNAVAILABLE).retry_after(seconds(1)) };
    for (reply, sent_users_and_bytes) in [
        (Reply::HangUp, [2, 1, 1]),
        (Reply::Refusal(unsure), [2, 1, 1]),
        (refusal(Reason::BUSY), [2, 2, 2]),
        (refusal(Reason::TOKEN), [2, 2, 2]),
    ] {
        let (results, _, trace) = alone(Holder::replica(&grid()).first(1, Ask::Query, reply));
        check_usual(results);
        assert_eq!(distinct(&trace, Ask::Query), sent_users_and_bytes, "{reply:?}");
        let asker = trace.of(0, Ask::Query)[0].user;
        assert!(
            trace.of(0, Ask::Chunks).iter().all(|asked| asked.user != asker),
            "downloads go unlinked"
        );
    }
}

#[test]
fn she_backs_off_and_gives_up_at_her_timeout() {
    let (outcome, took, trace) = alone(Holder::replica(&grid()).always(Ask::Dial, Reply::HangUp));
    assert!(matches!(outcome, Err(Error::Unreachable { .. })));
    assert!((seconds(9)..=seconds(10)).contains(&took), "{took:?}");
    let dials = trace.of(0, Ask::Dial);
    let gaps = Vec::from_iter(dials.windows(2).map(|two| two[1].at - two[0].at));
    assert!(
        gaps[0] < seconds(1) / 8 && gaps[4..].iter().all(|gap| *gap > seconds(1) / 2),
        "{gaps:?}"
    );
}

#[test]
fn a_refusal_that_time_cannot_mend_ends_the_query_at_once() {
    let town = grid();
    for reason in [Reason::QUOTA, Reason::MEMBER_QUOTA, Reason::NOT_MEMBER] {
        let world = World::new(
            [(); 2].map(|()| Holder::replica(&town).always(Ask::Query, refusal(reason))),
        );
        assert!(
            matches!(world.ask_via(&[0]), Err(Error::Refused(refusal)) if refusal.reason == reason)
        );
        assert_eq!(
            world.take_trace().holders(Ask::Query).len(),
            1,
            "she does not go round the replicas"
        );
    }
}

#[test]
fn a_hint_to_wait_is_heeded_up_to_two_seconds() {
    let busy = Reply::Refusal(Refusal::new(Reason::BUSY).retry_after(seconds(3600)));
    let (results, _, trace) = alone(Holder::replica(&grid()).first(1, Ask::Hello, busy));
    check_usual(results);
    let hellos = trace.of(0, Ask::Hello);
    assert!((seconds(2)..seconds(3)).contains(&(hellos[1].at - hellos[0].at)));
}

#[test]
fn on_a_waiting_list_she_keeps_her_connection_and_outwaits_her_timeout() {
    let crowded = Holder::replica(&grid()).first(20, Ask::Hello, waitlisted()).first(
        20,
        Ask::Query,
        waitlisted(),
    );
    let (results, took, trace) = alone(crowded);
    check_usual(results);
    assert!(took > seconds(40));
    assert_eq!([Ask::Hello, Ask::Query].map(|ask| distinct(&trace, ask)), [[21, 1, 1]; 2]);
}

#[test]
fn she_waits_five_minutes_for_a_replica_and_no_longer_than_her_timeout_for_a_mere_claim() {
    for (holder, from_s, to_s) in
        [(Holder::replica(&grid()), 300, 315), (Holder::claimant(&grid()), 7, 11)]
    {
        let (outcome, took, _) = alone(holder.always(Ask::Hello, waitlisted()));
        assert!(matches!(outcome, Err(Error::Refused(refusal)) if refusal.reason == Reason::BUSY));
        assert!((seconds(from_s)..seconds(to_s)).contains(&took), "{took:?}");
    }
}

#[test]
fn a_name_that_is_not_heard_of_is_looked_for_until_her_timeout_and_the_others_are_listed() {
    let (world, mut request) = (World::new([Holder::replica(&grid())]), usual_request());
    request.provider = Some("village".into());
    let error = world.ask(world.config(&[0]), &request).unwrap_err();
    assert!(
        matches!(&error, Error::NoProvider { known, .. } if known[0].starts_with("town (")),
        "{error}"
    );
    assert!(world.now() > seconds(9) && world.memory().changes().is_empty());
}
