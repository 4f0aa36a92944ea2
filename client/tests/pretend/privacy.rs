//! The central promise: nothing that she sends, times or stores depends on where she is or what she wants.
//!
//! Each seed makes a script of faults and cheats, and two users who differ in all that is private. Both go
//! through that script in worlds of their own, and all that can be seen of them must be the same. Opening
//! takes each of them another time, so whatever waited for it would show.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use olbsq_client::platform::Storage;
use olbsq_client::store::Store;
use olbsq_client::{Area, Client, Error, Fetch, Filter, Request, api};
use olbsq_protocol::message::{Reason, Refusal};
use olbsq_protocol::{Cell, PageServer, Position, Retrieval, Size, Window};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::forgery::Forgery;
use crate::world::*;

/// What two users have in common, and the provider may know.
struct Script {
    seed: u64,
    publication: Forgery,
    pages: Option<Arc<PageServer>>,
    fetch: Fetch,
    is_member: bool,
    categories: usize,
    shape: Shape,
}

/// On a grid, this decides the window's size.
#[derive(Clone, Copy)]
enum Shape {
    Radius(f64),
    Nearest,
    Cells(u32),
}

impl Script {
    fn new(seed: u64, publications: &[Forgery], pages: Option<Arc<PageServer>>) -> Self {
        let rng = &mut StdRng::seed_from_u64(seed);
        let publication = publications[seed as usize % publications.len()].clone();
        let side = if publication.manifest.header().nearest().is_some() { 1 } else { 2 };
        let shapes =
            [Shape::Radius(100.0), Shape::Radius(350.0), Shape::Nearest, Shape::Cells(side)];
        Self {
            seed,
            publication,
            fetch: if pages.is_some() { Fetch::Private } else { Fetch::All },
            pages,
            is_member: rng.random_bool(0.2),
            categories: rng.random_range(0..=2),
            shape: *shapes.choose(rng).unwrap(),
        }
    }

    /// Its reply to the nth ask of a kind depends on nothing but the seed.
    fn holder(&self, number: u64) -> Holder {
        let roles = [Holder::replica, Holder::replica, Holder::claimant, Holder::mirror];
        let holder = roles[number as usize](&self.publication);
        let seed = self.seed << 8 | number;
        let holder = self.pages.iter().cloned().fold(holder, Holder::with_pages);
        holder.with_rule(move |ask, nth| {
            let rng = &mut StdRng::seed_from_u64((seed << 8 | ask as u64) << 16 | nth as u64);
            let share = if matches!(ask, Ask::Hello | Ask::Query | Ask::Page) { 0.3 } else { 0.1 };
            rng.random_bool(share).then(|| fault(ask, rng))
        })
    }

    /// A request that differs from another's in all that is private.
    fn request(&self, known: &[String], rng: &mut StdRng) -> Request {
        let position = match rng.random_range(0..6) {
            0 => Position::new(-33.86, 151.21).unwrap(),
            1 => place_in_town(0.0, 0.0),
            _ => place_in_town(rng.random_range(-0.2..1.2), rng.random_range(-0.2..1.2)),
        };
        let is_grid = self.publication.manifest.header().nearest().is_none();
        let own_radius_m = rng.random_range(0.0..5000.0);
        let mut request = Request::new(match self.shape {
            Shape::Radius(shared_m) => {
                Area::near(position, None, Some(if is_grid { shared_m } else { own_radius_m }))
            }
            Shape::Nearest => Area::near(
                position,
                Some(rng.random_range(1..30)),
                rng.random_bool(0.5).then_some(own_radius_m),
            ),
            // Some lie off the grid.
            Shape::Cells(side) => Area::Cells(Window {
                first: Cell { column: rng.random_range(0..6), row: rng.random_range(0..6) },
                size: Size { columns: side, rows: side },
            }),
        });
        let names = [known, &["unheard".into(), "nowhere".into()]].concat();
        let categories = names.sample(rng, self.categories).map(String::as_str);
        request.filter = Filter::new(categories, ["", "place 1", "nothing"].choose(rng).unwrap());
        if rng.random_bool(0.3) {
            request.filter = request.filter.with_property("wifi", "*").unwrap();
        }
        request.limit = rng.random_bool(0.3).then_some(1);
        request
    }
}

fn fault(ask: Ask, rng: &mut StdRng) -> Reply {
    let soon = |reason, limit| {
        Reply::Refusal(Refusal { limit, ..Refusal::new(reason).retry_after(seconds(1)) })
    };
    let late = Reply::After(Duration::from_millis(rng.random_range(0..9000)));
    let mut faults = vec![late, Reply::HangUp, Reply::Silence];
    if !matches!(ask, Ask::Dial | Ask::Adverts) {
        faults.extend([
            Reply::Spoilt,
            Reply::CutShort,
            Reply::TooLong,
            soon(Reason::BUSY, 0),
            soon(Reason::BUSY, 1),
        ]);
        faults.extend([
            soon(Reason::UNAVAILABLE, 1),
            soon(Reason::TOKEN, 0),
            soon(Reason::QUOTA, 9),
        ]);
    }
    *faults.choose(rng).unwrap()
}

/// The categories that a map would offer her, which the provider chose.
fn categories_on_offer(world: &World, client: &Client) -> Vec<String> {
    let atlas = world.run(async {
        client.providers().await.ok()?;
        api::atlas(client, "town").await.ok()
    });
    let listed = |atlas: api::Document| {
        serde_json::from_slice::<Value>(&atlas.body).unwrap()["categories"].take()
    };
    atlas.map_or(CATEGORIES.map(String::from).into(), |atlas| {
        serde_json::from_value(listed(atlas)).unwrap()
    })
}

/// Takes one user through the script. She asks twice, so that what the first query left behind shows too.
fn live(script: &Script, user: u64, identity: &[u8]) -> (World, Vec<Result<usize, Error>>) {
    let rng = &mut StdRng::seed_from_u64(!(script.seed << 8 | user));
    let world = World::seeded(script.seed, (0..4).map(|number| script.holder(number)));
    world.memory().replace("home/identity.key".as_ref(), identity).unwrap();
    world.set_opening_time(Duration::from_millis(7 + 300 * user));
    let mut config = world.config(&[0, 2]);
    (config.fetch, config.member) = (script.fetch, script.is_member);
    let client = world.client(config);
    let known = categories_on_offer(&world, &client);
    let ask = |turn: u64| {
        // When she asks is her own choice, and both choose alike.
        world.wait(seconds(1200 * turn) - world.now());
        world.run(client.query(&script.request(&known, rng))).map(|results| results.places.len())
    };
    let outcomes = (1..=2).map(ask).collect();
    (world, outcomes)
}

/// Gives the kinds of pairs of outcomes that it met, to show that the users did fare differently.
fn check(
    seeds: u64,
    publications: &[Forgery],
    pages: Option<Arc<PageServer>>,
) -> BTreeSet<&'static str> {
    let keys = Memory::default();
    Store::new(Arc::new(keys.clone()), HOME.into()).identity().unwrap();
    let (identity, mut met) = (keys.contents().pop_first().unwrap().1, BTreeSet::new());
    for seed in 0..seeds {
        let script = Script::new(seed, publications, pages.clone());
        let [(one, first), (other, second)] = [0, 1].map(|user| live(&script, user, &identity));
        let [hers, others] = [&one, &other].map(|world| world.take_trace().on_the_wire);
        let difference = (0..hers.len().max(others.len()))
            .map(|at| (hers.get(at), others.get(at)))
            .find(|(a, b)| a != b);
        assert_eq!(difference, None, "seed {seed}: the network can tell them apart");
        assert_eq!(
            one.memory().changes(),
            other.memory().changes(),
            "seed {seed}: they write differently"
        );
        assert!(
            one.memory().contents() == other.memory().contents(),
            "seed {seed}: they store differently"
        );
        met.extend(first.iter().zip(&second).map(|outcomes| match outcomes {
            (Ok(one), Ok(other)) if one != other => "different places",
            (Ok(_), Err(Error::BadPage(_))) | (Err(Error::BadPage(_)), Ok(_)) => "one bad page",
            (Ok(_), Err(Error::Invalid(_))) | (Err(Error::Invalid(_)), Ok(_)) => "one off the grid",
            (Err(_), Err(_)) => "both failed",
            _ => "alike",
        }));
    }
    met
}

#[track_caller]
fn require(met: &BTreeSet<&str>, wanted: &[&str]) {
    assert!(wanted.iter().all(|kind| met.contains(kind)), "the seeds met only {met:?}");
}

#[test]
fn on_a_grid() {
    // One flipped bit in each third of the catalog spoils a few of its cells.
    let spoilt = grid().republished(|files| {
        let third = files[2].len() / 3;
        (0..3).for_each(|part| files[2][part * third + third / 2] ^= 1);
    });
    let met = check(48, &[grid(), spoilt], None);
    require(&met, &["different places", "one bad page", "one off the grid", "both failed"]);
}

#[test]
fn on_a_nearest_publication_that_is_downloaded() {
    let sound = publish(Kind::Nearest, 0, "town", 1);
    let spoilt = sound
        .clone()
        .with_pages(|number, page| page.iter_mut().for_each(|byte| *byte ^= number as u8 % 2));
    let met = check(48, &[with_a_name_that_splits(sound.clone()), sound, spoilt], None);
    require(&met, &["different places", "one bad page", "both failed"]);
}

#[test]
fn with_private_fetch() {
    let town = publish(Kind::Nearest, 0, "town", 1);
    let (retrieval, pages) = (Retrieval::new(&town.manifest).unwrap(), town.files.last().unwrap());
    // Every second page fails, so one server gives both outcomes.
    let server =
        PageServer::prepare_spoilt(&retrieval, &pages[..], &mut |_, _| ControlFlow::Continue(()));
    let met = check(16, &[town], Some(Arc::new(server.unwrap())));
    require(&met, &["different places", "one bad page", "both failed"]);
}
