//! Many users in this process against one provider process, for a fixed number of queries.

use std::cell::Cell as Counter;
use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::time::{Duration, Instant};

use futures::future::join_all;
use olbsq_node::protocol::{Cell, Grid, Size, Window};
use olbsq_node::{Area, Home, Request, Results, User, UserConfig};
use serde::Serialize;

use crate::error::{Mismatch, ensure};
use crate::net::{Deadline, NodeId, NodeSpec, Testnet};
use crate::{Dataset, Error};

const PROVIDER: NodeId = 0;
/// How long a user keeps trying a provider that is busy.
const PATIENCE: Duration = Duration::from_secs(30);

/// A load to put on a provider.
#[derive(Clone, Debug)]
pub struct Load {
    /// Users who ask at the same time, each one query after another.
    pub users: usize,
    /// Queries in all, shared among the users.
    pub queries: usize,
    /// The size of every window.
    pub size: Size,
    /// No query is begun after this time.
    pub time_limit: Duration,
    /// What the provider publishes.
    pub dataset: Dataset,
}

/// What a [`Load`] measured.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LoadReport {
    /// The scheme's name.
    pub scheme: &'static str,
    /// Users who asked at the same time.
    pub users: usize,
    /// Queries made in all: fewer than asked for if the time limit came first.
    pub queries: usize,
    /// The windows' columns and rows.
    pub size: [u32; 2],
    /// From the first query to the end of the last.
    pub seconds: f64,
    /// Queries that gave the right places.
    pub answers: usize,
    /// `answers` over `seconds`.
    pub answers_per_second: f64,
    /// Of the answers, as the users felt it; `None` if there were none.
    pub latency_ms: Option<Latency>,
    /// Requests that the provider refused. A user who is told "busy" tries again.
    pub refusals: u64,
    /// The same by reason.
    pub refusals_by_reason: BTreeMap<String, u64>,
    /// Queries that ended in an error or in wrong places.
    pub failures: usize,
    /// Why one of them failed.
    pub first_failure: Option<String>,
    /// The provider's processor time during the load; `None` without `/proc`.
    pub provider_cpu_seconds: Option<f64>,
    /// The provider's largest resident set; `None` without `/proc`.
    pub provider_peak_memory_bytes: Option<u64>,
}

/// Percentiles by nearest rank.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Latency {
    /// The median.
    pub p50: f64,
    /// Nine in ten took no longer.
    pub p90: f64,
    /// 99 in 100 took no longer.
    pub p99: f64,
    /// The slowest.
    pub max: f64,
}

impl Latency {
    fn of(mut times: Vec<Duration>) -> Option<Self> {
        times.sort();
        let at = |percent: usize| {
            let rank = (times.len() * percent).div_ceil(100);
            Some(times.get(rank.checked_sub(1)?)?.as_micros() as f64 / 1000.0)
        };
        Some(Self { p50: at(50)?, p90: at(90)?, p99: at(99)?, max: at(100)? })
    }
}

impl Load {
    /// The most users.
    pub const MAX_USERS: usize = 256;
    /// The most queries.
    pub const MAX_QUERIES: usize = 1_000_000;

    /// Starts a provider, makes the queries and ends it. A query that fails is counted, not an error.
    ///
    /// # Errors
    /// If a count or the size is out of range, or the provider does not start or dies.
    pub async fn run(&self, binary: &Path) -> Result<LoadReport, Error> {
        for (what, count, most) in
            [("users", self.users, Self::MAX_USERS), ("queries", self.queries, Self::MAX_QUERIES)]
        {
            if !(1..=most).contains(&count) {
                return Err(Error::Input(format!("a load takes from 1 to {most} {what}")));
            }
        }
        let net = Testnet::new(binary, vec![NodeSpec::new("provider", &[])])?;
        net.watch(self.measure(&net)).await
    }

    async fn measure(&self, net: &Testnet) -> Result<LoadReport, Error> {
        let usual = || Deadline::after(Deadline::USUAL);
        let header = net.publish(PROVIDER, &self.dataset, usual()).await?.header;
        let largest = header.grid().largest_window(header.window_cap());
        if !self.size.fits_in(largest) {
            return Err(Error::Input(format!("the largest window on this data is {largest}")));
        }
        net.start(&[PROVIDER], usual()).await?;

        let mut config = UserConfig::default();
        let address = net.address(PROVIDER)?.parse().map_err(|_| {
            net.blame(PROVIDER, Mismatch::new("an address to dial", "one that does not parse"))
        })?;
        (config.peers, config.timeout) = (vec![address], PATIENCE);
        let user = || User::new(Home::new(net.folder().join("users")), config.clone());
        let users = (0..self.users).map(|_| user()).collect::<Result<Vec<_>, _>>()?;
        let windows = Windows::new(&self.dataset, *header.grid(), self.size);
        // The users share a home, so this one query leaves the download out of the measurement.
        user()?.query(&Request::new(Area::Cells(windows.nth(0)))).await?;

        let (before, began, turns) = (net.measure(PROVIDER), Instant::now(), Counter::new(0));
        let keep_asking = async |user: &User| {
            let mut outcomes = Vec::new();
            while turns.get() < self.queries && began.elapsed() < self.time_limit {
                outcomes.push(windows.ask(user, turns.replace(turns.get() + 1)).await);
            }
            outcomes
        };
        let outcomes = join_all(users.iter().map(keep_asking)).await.concat();
        let (seconds, after) = (began.elapsed().as_secs_f64(), net.measure(PROVIDER));
        // Once it has ended, all of its events have been read.
        net.stop(PROVIDER, usual()).await?;

        let refusals_by_reason = net.read(|journal| journal.nodes[PROVIDER].refusals.clone());
        let times: Vec<Duration> = outcomes.iter().flatten().copied().collect();
        Ok(LoadReport {
            scheme: header.scheme().name(),
            users: self.users,
            queries: outcomes.len(),
            size: [self.size.columns, self.size.rows],
            seconds,
            answers: times.len(),
            answers_per_second: times.len() as f64 / seconds,
            refusals: refusals_by_reason.values().sum(),
            refusals_by_reason,
            failures: outcomes.len() - times.len(),
            first_failure: outcomes.into_iter().find_map(Result::err),
            latency_ms: Latency::of(times),
            provider_cpu_seconds: before.zip(after).map(|(start, end)| end.cpu_s - start.cpu_s),
            provider_peak_memory_bytes: after.map(|usage| usage.peak_memory_bytes),
        })
    }
}

/// The windows to ask for, and how many places each must yield.
struct Windows<'a> {
    dataset: &'a Dataset,
    grid: Grid,
    size: Size,
    places_in: HashMap<Cell, usize>,
}

impl<'a> Windows<'a> {
    fn new(dataset: &'a Dataset, grid: Grid, size: Size) -> Self {
        let mut places_in = HashMap::new();
        for place in dataset.places() {
            *places_in.entry(grid.cell_of(place.position)).or_default() += 1;
        }
        Self { dataset, grid, size, places_in }
    }

    /// Each one holds a place, so an empty answer is never right.
    fn nth(&self, turn: usize) -> Window {
        let (cell, grid) = (self.grid.cell_of(self.dataset.spot(turn)), self.grid.size());
        let first = Cell {
            column: cell.column.min(grid.columns - self.size.columns),
            row: cell.row.min(grid.rows - self.size.rows),
        };
        Window { first, size: self.size }
    }

    /// How long a right answer took, or what was wrong.
    async fn ask(&self, user: &User, turn: usize) -> Result<Duration, String> {
        let (window, began) = (self.nth(turn), Instant::now());
        let results = user.query(&Request::new(Area::Cells(window))).await;
        let latency = began.elapsed();
        let Results { places, .. } = results.map_err(|error| error.to_string())?;
        let count: usize = window.cells().filter_map(|cell| self.places_in.get(&cell)).sum();
        ensure(places.len() == count, || (count, places.len())).map_err(|wrong| {
            format!("expected {} places, found {}", wrong.expected, wrong.found)
        })?;
        Ok(latency)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_go_by_nearest_rank() {
        let of = |count| Latency::of((1..=count).rev().map(Duration::from_millis).collect());
        assert_eq!(of(200), Some(Latency { p50: 100.0, p90: 180.0, p99: 198.0, max: 200.0 }));
        assert_eq!(of(3), Some(Latency { p50: 2.0, p90: 3.0, p99: 3.0, max: 3.0 }));
        assert_eq!(of(0), None);
    }
}
