//! A network of scripted holders around one user.

mod clock;
mod holder;
mod memory;
mod network;
mod pipes;
mod publications;
mod trace;

use std::sync::Arc;
use std::time::Duration;

use olbsq_client::{Area, Client, Error, Request, Results, UserConfig};
use olbsq_protocol::Position;

pub(crate) use self::holder::{Ask, Holder, Reply};
pub(crate) use self::memory::Memory;
use self::network::Network;
pub(crate) use self::publications::{
    CATEGORIES, Kind, grid, place_in_town, publish, town, with_a_name_that_splits,
};
pub(crate) use self::trace::Trace;

/// The user's folder in [`World::memory`].
pub(crate) const HOME: &str = "home";

pub(crate) struct World(Arc<Network>);

pub(crate) fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// The five nearest places to the middle of the town.
pub(crate) fn usual_request() -> Request {
    Request::new(Area::near(place_in_town(0.5, 0.5), Some(5), None))
}

/// Requires the answer to [`usual_request`].
#[track_caller]
pub(crate) fn check_usual(results: Result<Results, Error>) -> Results {
    let (results, at): (_, Position) = (results.unwrap(), place_in_town(0.5, 0.5));
    let mut scanned = town();
    scanned.sort_by(|a, b| at.distance_m(a.position).total_cmp(&at.distance_m(b.position)));
    let found = Vec::from_iter(results.places.iter().map(|found| &found.place.name));
    assert_eq!(found, Vec::from_iter(scanned[..5].iter().map(|place| &place.name)));
    results
}

impl World {
    /// The holders are numbered from zero in this order. Each tells of all that are present.
    pub(crate) fn new(holders: impl IntoIterator<Item = Holder>) -> Self {
        Self::seeded(0, holders)
    }

    /// The seed decides the client's jitter and its order among equal holders.
    pub(crate) fn seeded(seed: u64, holders: impl IntoIterator<Item = Holder>) -> Self {
        let world = Self(Network::new(seed));
        holders.into_iter().for_each(|holder| _ = world.add(holder));
        world
    }

    /// Gives its number.
    pub(crate) fn add(&self, holder: Holder) -> usize {
        self.0.add(holder)
    }

    /// From now on it can neither be dialled nor heard of.
    pub(crate) fn remove(&self, holder: usize) {
        self.0.remove(holder);
    }

    /// With these holders as her peers.
    pub(crate) fn config(&self, peers: &[usize]) -> UserConfig {
        let mut config = UserConfig::default();
        config.peers = peers.iter().map(|peer| network::address(*peer).into()).collect();
        config
    }

    /// As a new process would be: it shares nothing with another but the storage.
    pub(crate) fn client(&self, config: UserConfig) -> Client {
        Client::new(self.0.clone(), HOME.into(), config).unwrap()
    }

    /// One query by a new client.
    pub(crate) fn ask(&self, config: UserConfig, request: &Request) -> Result<Results, Error> {
        self.run(self.client(config).query(request))
    }

    /// [`usual_request`], by a new client with these peers.
    pub(crate) fn ask_via(&self, peers: &[usize]) -> Result<Results, Error> {
        self.ask(self.config(peers), &usual_request())
    }

    /// Runs `work` to its end. The clock jumps whenever everything is waiting.
    pub(crate) fn run<T>(&self, work: impl Future<Output = T>) -> T {
        self.0.clock.run(work)
    }

    pub(crate) fn now(&self) -> Duration {
        self.0.clock.now()
    }

    pub(crate) fn wait(&self, time: Duration) {
        self.run(self.0.clock.sleep(time));
    }

    /// How long each piece of work after the hang-up takes. All other work takes no time.
    pub(crate) fn set_opening_time(&self, time: Duration) {
        *self.0.opening_time.lock().unwrap() = time;
    }

    pub(crate) fn memory(&self) -> &Memory {
        &self.0.memory
    }

    /// All that the network has seen since the last call.
    pub(crate) fn take_trace(&self) -> Trace {
        self.0.recorder.take()
    }
}
