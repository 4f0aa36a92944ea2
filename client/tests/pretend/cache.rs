//! What the cache keeps, evicts and mends.

use olbsq_client::platform::Storage;
use olbsq_client::{Error, Results};
use olbsq_protocol::Header;

use crate::world::*;

const NAMES: [&str; 3] = ["a", "b", "c"];

fn three_providers() -> World {
    World::new(
        (0..)
            .zip(NAMES)
            .map(|(number, name)| Holder::replica(&publish(Kind::Grid, number, name, 1))),
    )
}

/// With room in the cache for this many publications and a half.
fn ask(world: &World, name: &str, room: u64) -> Result<Results, Error> {
    let (mut config, mut request) = (world.config(&[0]), usual_request());
    config.max_cache = grid().manifest.header().total_bytes() * (2 * room + 1) / 2;
    request.provider = Some(name.into());
    world.ask(config, &request)
}

/// Names and epochs, in order.
fn cached(world: &World) -> Vec<String> {
    let (contents, paths) = (world.memory().contents(), world.memory().find("header"));
    let headers = paths.iter().map(|path| Header::decode(&contents[path]).unwrap());
    let mut cached =
        Vec::from_iter(headers.map(|header| format!("{}{}", header.name(), header.epoch())));
    cached.sort();
    cached
}

#[test]
fn the_oldest_download_is_evicted_however_lately_it_was_used() {
    let world = three_providers();
    ["b", "a", "b", "c"].into_iter().for_each(|name| _ = check_usual(ask(&world, name, 2)));
    assert_eq!(cached(&world), ["a1", "c1"]);
}

#[test]
fn a_new_epoch_replaces_its_providers_last() {
    let world = three_providers();
    ["a", "b"].into_iter().for_each(|name| _ = check_usual(ask(&world, name, 9)));
    world.add(Holder::replica(&publish(Kind::Grid, 1, "b", 2)));
    check_usual(ask(&world, "b", 9));
    assert_eq!(cached(&world), ["a1", "b2"]);
}

#[test]
fn nothing_is_evicted_for_what_cannot_fit_nor_while_it_is_being_downloaded() {
    let world = three_providers();
    check_usual(ask(&world, "a", 1));
    world.take_trace();
    let is_too_large =
        |room| matches!(ask(&world, "b", room), Err(Error::TooLarge { cap: "cache cap", .. }));
    assert!(is_too_large(0));
    let epoch_folder = world.memory().find("header")[0].parent().unwrap().to_owned();
    let _downloading = world.memory().lock(&epoch_folder.with_file_name("lock")).unwrap();
    assert!(is_too_large(1));
    assert_eq!(cached(&world), ["a1"]);
    assert_eq!(world.take_trace().holders(Ask::Manifest), [0; 0]);
}

#[test]
fn damage_anywhere_means_downloading_everything_again_and_no_second_transfer() {
    let world = World::new([Holder::replica(&grid())]);
    check_usual(world.ask_via(&[0]));
    let requests =
        |trace: Trace| [Ask::Manifest, Ask::Chunks, Ask::Query].map(|ask| trace.count(0, ask));
    let first_time = requests(world.take_trace());
    for name in ["catalog", "index", "parameters", "manifest", "checked"] {
        let path = world.memory().find(name).remove(0);
        let mut flipped = world.memory().contents().remove(&path).unwrap();
        *flipped.iter_mut().nth_back(3).unwrap() ^= 1;
        for damaged in [&flipped[..], &flipped[..flipped.len() / 2]] {
            world.memory().replace(&path, damaged).unwrap();
            check_usual(world.ask_via(&[0]));
            assert_eq!(requests(world.take_trace()), first_time, "{name}");
        }
    }
}
