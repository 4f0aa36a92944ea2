//! A user against dishonest providers, replicas and holders.

use std::collections::HashSet;

use crate::forgery::Forgery;
use crate::impostor::{Fault, Impostor};
use crate::support::{Output, Sandbox, copy_dir};
use crate::{STATION, check_station};

fn forgery(sandbox: &Sandbox) -> Forgery {
    Forgery::of(&sandbox.publication("p"))
}

fn ask(sandbox: &Sandbox, peer: &str, flags: &str) -> Output {
    sandbox.run(&format!("query --peer {peer} --json {flags}"))
}

#[test]
fn one_bad_table_entry_stops_every_query_wherever_she_is() {
    let sandbox = Sandbox::helsinki("");
    // The last row's end mark becomes a copy of the one before.
    let forged = forgery(&sandbox).republished(|files| {
        let end = files[0].len();
        files[0].copy_within(end - 384..end - 192, end - 192);
    });
    let provider = Impostor::start(forged, Fault::None);
    for at in ["60.1642,24.9352", "60.179,24.9533", "0,0"] {
        ask(&sandbox, &provider.address, &format!("--at {at} --radius 10"))
            .fails(5, "tables are not consistent");
    }
    assert_eq!(provider.take_kinds(), ["manifest", "chunks", "chunks", "chunks"]);
}

#[test]
fn a_cell_that_does_not_open_is_exit_5_and_looks_like_any_query() {
    let sandbox = Sandbox::helsinki("");
    let forged = forgery(&sandbox)
        .republished(|files| files[2].chunks_mut(128).skip(1).for_each(|block| block[50] ^= 1));
    let provider = Impostor::start(forged, Fault::None);
    // The north-west corner is a railway yard, whose cell is empty and so opens.
    let empty_cell = (0..35).map(|n| format!("--cells {},{} --size 1x1", n % 5, 6 - n / 5));
    assert!(
        empty_cell.into_iter().any(|cell| ask(&sandbox, &provider.address, &cell).code == Some(0))
    );
    provider.take_kinds();
    ask(&sandbox, &provider.address, STATION)
        .fails(5, "a cell that does not open")
        .fails(5, "can confirm its guess");
    assert_eq!(provider.take_kinds(), ["hello", "query"]);
}

#[test]
fn a_lie_is_exit_5_and_the_liar_is_not_asked_again() {
    let cases = [
        (Fault::BadChunks, "chunk does not match", 0, 0),
        (Fault::BadKeyProof, "did not prove that it holds", 1, 0),
        (Fault::BadAnswer, "answer's proof is not valid", 1, 1),
    ];
    for (fault, cause, hellos, queries) in cases {
        let sandbox = Sandbox::helsinki("");
        let liar = Impostor::start(forgery(&sandbox), fault);
        ask(&sandbox, &liar.address, &format!("{STATION} --timeout 2s")).fails(5, cause);
        let kinds = liar.take_kinds();
        let count = |kind| kinds.iter().filter(|asked| **asked == kind).count();
        assert_eq!([count("manifest"), count("hello"), count("query")], [1, hellos, queries]);
    }
}

#[test]
fn an_honest_node_beside_a_liar_is_enough() {
    let sandbox = Sandbox::helsinki("");
    let honest = Impostor::start(forgery(&sandbox), Fault::None);
    for (fault, bait) in [
        (Fault::BadChunks, "chunks"),
        (Fault::BadKeyProof, "hello"),
        (Fault::BadAnswer, "query"),
        (Fault::ClaimsNotMember, "hello"),
    ] {
        let liar = Impostor::start(forgery(&sandbox), fault);
        // She picks at random, so ask until she has met the liar.
        let has_met_liar = (0..40).any(|_| {
            let _ = std::fs::remove_dir_all(sandbox.path("u"));
            check_station(
                &ask(&sandbox, &liar.address, &format!("--peer {} {STATION}", honest.address))
                    .json(),
            );
            liar.take_kinds().contains(&bait)
        });
        assert!(has_met_liar);
    }
}

#[test]
fn a_member_shows_herself_only_to_a_node_that_has_proved_the_secret() {
    for (fault, is_shown) in
        [(Fault::BadKeyProof, false), (Fault::ClaimsNotMember, false), (Fault::None, true)]
    {
        let sandbox = Sandbox::helsinki("");
        let node = Impostor::start(forgery(&sandbox), fault);
        let asked = ask(&sandbox, &node.address, &format!("{STATION} --member --timeout 2s"));
        assert_eq!(asked.code, Some(if is_shown { 0 } else { 5 }));
        assert_eq!(asked.stderr.contains("too old to take a proof of membership"), is_shown);
        let lasting = sandbox.run("id").ok().stdout.trim().parse().unwrap();
        assert_eq!(node.take_requests().iter().any(|request| request.1 == lasting), is_shown);
    }
}

#[test]
fn a_lost_answer_is_asked_for_in_the_same_bytes_and_a_busy_one_afresh() {
    for (fault, sent, distinct) in [(Fault::LosesFirstAnswer, 2, 1), (Fault::BusyAtFirst, 3, 3)] {
        let sandbox = Sandbox::helsinki("");
        let provider = Impostor::start(forgery(&sandbox), fault);
        check_station(&ask(&sandbox, &provider.address, STATION).json());
        let (queries, others): (Vec<_>, Vec<_>) =
            provider.take_requests().into_iter().partition(|request| request.0 == "query");
        assert_eq!(queries.len(), sent);
        let identities: HashSet<_> = queries.iter().map(|query| query.1).collect();
        assert_eq!(
            (identities.len(), queries.iter().map(|query| &query.2).collect::<HashSet<_>>().len()),
            (distinct, distinct)
        );
        assert!(
            others.iter().all(|(kind, peer, _)| *kind == "hello" || !identities.contains(peer)),
            "downloads go unlinked"
        );
    }
}

#[test]
fn an_older_epoch_is_refused_even_after_the_cache_is_cleared() {
    let sandbox = Sandbox::helsinki("");
    copy_dir(&sandbox.path("p/publications"), &sandbox.path("stale/publications"));
    sandbox.run("publish helsinki.csv --home p").ok();
    let (current, stale) = (sandbox.node("--home p"), sandbox.node("--home stale"));
    check_station(&ask(&sandbox, &current.address, STATION).json());
    std::fs::remove_dir_all(sandbox.path("u/cache")).unwrap();
    ask(&sandbox, &stale.address, &format!("{STATION} --timeout 300ms"))
        .fails(5, "older than epoch");
    check_station(
        &ask(&sandbox, &stale.address, &format!("--peer {} {STATION}", current.address)).json(),
    );
    assert!(stale.finish("transfer").is_empty());
}

#[test]
fn two_headers_for_one_epoch_are_refused_until_the_next_epoch() {
    let sandbox = Sandbox::helsinki("");
    let other_face =
        Impostor::start(forgery(&sandbox).republished(|files| files[2][127] = 1), Fault::None);
    let provider = sandbox.node("--home p");
    check_station(&ask(&sandbox, &provider.address, STATION).json());
    for peer in [&other_face.address, &provider.address] {
        ask(&sandbox, peer, STATION).fails(5, "two different headers");
    }
    assert!(other_face.take_kinds().is_empty());

    provider.wait_for("transfer");
    sandbox.run("publish helsinki.csv --home p").ok();
    provider.wait_for("holder");
    check_station(&ask(&sandbox, &provider.address, STATION).json());
}
