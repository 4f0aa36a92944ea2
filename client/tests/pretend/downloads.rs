//! Which holders a download uses, and for how long.

use std::collections::HashSet;

use olbsq_client::Error;
use olbsq_protocol::message::{FileRequest, Reason, Refusal};

use crate::world::*;

/// The file and number of each chunk that was asked for.
fn chunks(trace: &Trace, holder: usize) -> Vec<(u32, u32)> {
    let run = |bytes: &[u8]| match FileRequest::decode(bytes).unwrap() {
        FileRequest::Chunks { file, first, count, .. } => {
            (first..first + count).map(move |chunk| (file, chunk))
        }
        other => panic!("{other:?}"),
    };
    trace.of(holder, Ask::Chunks).iter().flat_map(|asked| run(&asked.bytes)).collect()
}

fn chunks_in_all() -> usize {
    grid().manifest.files().iter().map(|file| file.chunks() as usize).sum()
}

#[test]
fn each_chunk_is_asked_for_once_however_many_clients_share_the_home() {
    let (world, request) = (World::new([Holder::replica(&grid())]), usual_request());
    let clients = [(); 3].map(|()| world.client(world.config(&[0])));
    let all = futures::future::join_all(clients.iter().map(|client| client.query(&request)));
    world.run(all).into_iter().for_each(|results| _ = check_usual(results));
    check_usual(world.ask_via(&[0]));
    assert!(chunks_in_all() > 5);
    assert_eq!(chunks(&world.take_trace(), 0).len(), chunks_in_all());
}

#[test]
fn a_download_that_was_given_up_goes_on_where_it_stopped() {
    let dies = |ask, nth| (ask == Ask::Chunks && nth >= 2).then_some(Reply::HangUp);
    let world = World::new([Holder::replica(&grid()).with_rule(dies)]);
    assert!(matches!(world.ask_via(&[0]), Err(Error::Interrupted { .. })));
    let stored = HashSet::<_>::from_iter(chunks(&world.take_trace(), 0).into_iter().take(2));
    world.remove(0);
    world.add(Holder::replica(&grid()));
    check_usual(world.ask_via(&[1]));
    let trace = world.take_trace();
    assert_eq!(
        [chunks(&trace, 1).len(), trace.count(1, Ask::Manifest)],
        [chunks_in_all() - stored.len(), 0]
    );
}

#[test]
fn time_spent_on_a_download_that_moves_does_not_count() {
    let slow = Holder::replica(&grid()).always(Ask::Chunks, Reply::After(seconds(7)));
    let world = World::new([slow.first(1, Ask::Hello, Reply::HangUp)]);
    check_usual(world.ask_via(&[0]));
    assert!(world.now() > seconds(14), "{:?}", world.now());
}

#[test]
fn a_second_holder_is_taken_on_only_when_the_first_brings_nothing() {
    for (delay_s, helpers) in [(1, 0), (6, 1)] {
        let slow = Holder::replica(&grid()).always(Ask::Chunks, Reply::After(seconds(delay_s)));
        let world = World::new([slow, Holder::mirror(&grid())]);
        check_usual(world.ask_via(&[0]));
        assert_eq!(world.take_trace().count(1, Ask::Dial), helpers);
    }
}

#[test]
fn she_waits_her_turn_for_long_only_at_a_holder_that_she_trusts() {
    let wait = Reply::Refusal(Refusal::new(Reason::BUSY).retry_after(seconds(5)));
    for (holder, is_served) in
        [(Holder::replica(&grid()), true), (Holder::claimant(&grid()), false)]
    {
        let world = World::new([Holder::bootstrap(), holder.first(200, Ask::Chunks, wait)]);
        assert_eq!(world.ask_via(&[0]).is_ok(), is_served);
        assert_eq!(world.now() > seconds(60), is_served, "{:?}", world.now());
    }
}
