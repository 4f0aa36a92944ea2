//! Many users in this process against one provider process, for a fixed number of queries.

mod chart;
mod crowd;
mod plot;
mod questions;
mod remote;
mod report;

use std::path::Path;
use std::time::Duration;

use olbsq_node::protocol::{Scheme, Size};
use olbsq_node::{Fetch, Home, Request, Summary, User, UserConfig};

pub use self::chart::{latency_chart, load_chart};
use self::crowd::{Crowd, TIMEOUT, check_counts};
pub use self::plot::Plot;
use self::questions::Questions;
pub use self::remote::RemoteLoad;
pub use self::report::{Latency, LoadReport};
use crate::error::Mismatch;
use crate::net::{Deadline, NodeId, NodeSpec, Published, Testnet};
use crate::{Dataset, Error, Link};

const PROVIDER: NodeId = 0;

/// A load to put on a provider.
#[derive(Clone, Debug)]
pub struct Load {
    /// Users who ask at the same time, each one query after another.
    pub users: usize,
    /// Queries in all, shared among the users.
    pub queries: usize,
    /// The size of every window. Users of a nearest publication ask for its K nearest instead.
    pub size: Size,
    /// No query is begun after this time.
    pub time_limit: Duration,
    /// What the provider publishes.
    pub dataset: Dataset,
}

/// The variations of a [`Load`] to measure: each count of users at each size, in each scheme.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sweep {
    /// If empty, the load's own count.
    pub users: Vec<usize>,
    /// If empty, the load's own size.
    pub sizes: Vec<Size>,
    /// If empty, that of the load's own data.
    pub schemes: Vec<Scheme>,
    /// The provider's link, which all users share.
    pub link: Option<Link>,
    /// How users get the encrypted places.
    pub fetch: Fetch,
}

impl Load {
    /// The most users.
    pub const MAX_USERS: usize = 256;
    /// The most queries.
    pub const MAX_QUERIES: usize = 1_000_000;
    /// The most variations in a sweep.
    pub const MAX_RUNS: usize = 64;

    /// Starts a provider, makes the queries and ends it. A query that fails is counted, not an error.
    ///
    /// # Errors
    /// If a count or the size is out of range, or the provider does not start or dies.
    pub async fn run(&self, binary: &Path) -> Result<LoadReport, Error> {
        Ok(self.sweep(binary, &Sweep::default(), &|_| {}).await?.remove(0))
    }

    /// Measures each variation against a new provider process, size by size, and tells `on_run` of each.
    ///
    /// # Errors
    /// As for [`Load::run`]. Every variation is checked before the first begins.
    pub async fn sweep(
        &self,
        binary: &Path,
        sweep: &Sweep,
        on_run: &dyn Fn(&LoadReport),
    ) -> Result<Vec<LoadReport>, Error> {
        let users = if sweep.users.is_empty() { &[self.users][..] } else { &sweep.users };
        let own_size =
            self.dataset.plan.nearest.map_or(self.size, |_| Size { columns: 1, rows: 1 });
        let sizes = if sweep.sizes.is_empty() { &[own_size][..] } else { &sweep.sizes };
        let schemes =
            if sweep.schemes.is_empty() { &[self.dataset.plan.scheme][..] } else { &sweep.schemes };
        check_counts(
            users,
            self.queries,
            users.len().saturating_mul(sizes.len()).saturating_mul(schemes.len()),
        )?;
        let (link, mut reports) = (sweep.link.map(Link::checked).transpose()?, Vec::new());
        for &scheme in schemes {
            let mut dataset = self.dataset.clone();
            dataset.plan.scheme = scheme;
            let net =
                Testnet::new(binary, vec![NodeSpec { link, ..NodeSpec::new("provider", &[]) }])?;
            let published = net.publish(PROVIDER, &dataset, usual()).await?;
            let largest = published.header.grid().largest_window(published.header.window_cap());
            if !sizes.iter().all(|size| size.fits_in(largest)) {
                return Err(Error::Input(format!("the largest window on this data is {largest}")));
            }
            for &size in sizes {
                for &users in users {
                    let load = Self { users, size, ..self.clone() };
                    let measuring = load.measure(&net, &published, link, sweep.fetch);
                    reports.push(net.watch(measuring).await.inspect(on_run)?);
                }
            }
        }
        Ok(reports)
    }

    async fn measure(
        &self,
        net: &Testnet,
        published: &Published,
        link: Option<Link>,
        fetch: Fetch,
    ) -> Result<LoadReport, Error> {
        let header = &published.header;
        let refused_before = net.read(|journal| journal.nodes[PROVIDER].refusals.clone());
        net.start(&[PROVIDER], usual()).await?;
        let prepared = Deadline::after(Deadline::TO_PREPARE);
        net.wait(PROVIDER, prepared, |journal| journal.serves(PROVIDER, published)).await?;
        let mut config = UserConfig::default();
        let address = net.address(PROVIDER, None)?.parse().map_err(|_| {
            net.blame(PROVIDER, Mismatch::new("an address to dial", "one that does not parse"))
        })?;
        (config.peers, config.timeout) = (vec![address], TIMEOUT);
        let user = || User::new(Home::new(net.folder().join("users")), config.clone());
        let users = (0..self.users).map(|_| user()).collect::<Result<Vec<_>, _>>()?;
        let questions = Questions::new(&self.dataset, header, self.size);
        let request = |turn| {
            let mut request = Request::new(questions.area(turn));
            request.fetch = Some(fetch);
            request
        };
        // The users share a home, so this one query leaves the download out of the measurement.
        link.map(|_| net.set_link(PROVIDER, Link::default())).transpose()?;
        user()?.query(&request(0)).await?;
        link.map(|link| net.set_link(PROVIDER, link)).transpose()?;

        let (crowd, before) = (
            Crowd { users, queries: self.queries, time_limit: self.time_limit },
            net.measure(PROVIDER),
        );
        let measured = crowd.ask(request, |turn, found| questions.check(turn, found)).await;
        let after = net.measure(PROVIDER);
        // Once it has ended, all of its events have been read.
        net.stop(PROVIDER, usual()).await?;

        let mut refusals_by_reason = net.read(|journal| journal.nodes[PROVIDER].refusals.clone());
        refusals_by_reason.retain(|reason, count| {
            *count -= refused_before.get(reason).unwrap_or(&0);
            *count > 0
        });
        Ok(LoadReport {
            refusals: refusals_by_reason.values().sum(),
            refusals_by_reason,
            provider_cpu_seconds: before.zip(after).map(|(start, end)| end.cpu_s - start.cpu_s),
            provider_peak_memory_bytes: after.map(|usage| usage.peak_memory_bytes),
            link,
            ..LoadReport::new(&Summary::from(header), self.size, measured)
        })
    }
}

fn usual() -> Deadline {
    Deadline::after(Deadline::USUAL)
}
