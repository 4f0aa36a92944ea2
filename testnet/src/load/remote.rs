//! A load on a provider that is running already.

use std::time::Duration;

use olbsq_node::protocol::{Cell, Size, Window};
use olbsq_node::{Address, Area, Home, Request, Summary, User, UserConfig};

use super::crowd::{Crowd, TIMEOUT, check_counts};
use super::{LoadReport, Sweep};
use crate::Error;
use crate::net::Testnet;

/// A load on a provider on this machine. With no data to scan, it checks each answer's proofs alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RemoteLoad {
    /// A node on loopback that knows of the provider. No other address than loopback is ever dialled.
    pub peer: Address,
    /// The provider's name or id; `None` if there is just one.
    pub provider: Option<String>,
    /// Queries in each run, shared among the users.
    pub queries: usize,
    /// No query is begun after this time.
    pub time_limit: Duration,
}

impl RemoteLoad {
    /// On the only provider that `peer` knows.
    pub fn new(peer: Address, queries: usize, time_limit: Duration) -> Self {
        Self { peer, provider: None, queries, time_limit }
    }

    /// Measures each count of users at each size, and tells `on_run` of each. On a nearest publication
    /// every query is for one region.
    ///
    /// # Errors
    /// If a count or a size is out of range, or the provider does not answer a first query.
    pub async fn sweep(
        &self,
        sweep: &Sweep,
        on_run: &dyn Fn(&LoadReport),
    ) -> Result<Vec<LoadReport>, Error> {
        check_counts(
            &sweep.users,
            self.queries,
            sweep.users.len().saturating_mul(sweep.sizes.len()),
        )?;
        check_loopback(&self.peer)?;
        let (folder, mut config) = (Testnet::temporary_folder()?, UserConfig::default());
        (config.peers, config.fetch, config.loopback_only) =
            (vec![self.peer.clone()], sweep.fetch, true);
        let user = |config: &UserConfig| User::new(Home::new(folder.path()), config.clone());
        let one_cell = Size { columns: 1, rows: 1 };
        let mut first =
            Request::new(Area::Cells(Window { first: Cell { column: 0, row: 0 }, size: one_cell }));
        first.provider = self.provider.clone();
        // The users share a home, so this one query leaves the download out of the measurement.
        let header = user(&config)?.query(&first).await?.header;
        let (grid, largest) =
            (header.grid().size(), header.grid().largest_window(header.window_cap()));
        let sizes = if header.nearest().is_some() { &[one_cell][..] } else { &sweep.sizes };
        if !sizes.iter().all(|size| size.fits_in(largest)) {
            return Err(Error::Input(format!("the largest window at this provider is {largest}")));
        }
        config.timeout = TIMEOUT;
        let mut reports = Vec::new();
        for (&size, &count) in
            sizes.iter().flat_map(|size| sweep.users.iter().map(move |count| (size, count)))
        {
            let request = |turn: usize| {
                let first = Cell {
                    column: turn as u32 % grid.columns,
                    row: turn as u32 / grid.columns % grid.rows,
                };
                let mut request = Request::new(Area::Cells(Window { first, size }.slid_into(grid)));
                request.provider = Some(header.provider().to_string());
                request
            };
            let users = (0..count).map(|_| user(&config)).collect::<Result<_, _>>()?;
            let crowd = Crowd { users, queries: self.queries, time_limit: self.time_limit };
            let mut report = LoadReport::new(
                &Summary::from(&header),
                size,
                crowd.ask(request, |_, _| Ok(())).await,
            );
            report.checked = "proofs";
            report.refusals =
                report.samples.iter().filter(|sample| sample.outcome == "refused").count() as u64;
            on_run(&report);
            reports.push(report);
        }
        Ok(reports)
    }
}

fn check_loopback(peer: &Address) -> Result<(), Error> {
    let host = peer.to_string();
    if ["/ip4/127.", "/ip6/::1/", "localhost:"].iter().any(|start| host.starts_with(start)) {
        return Ok(());
    }
    Err(Error::Input(format!(
        "a load keeps to loopback, and {host} is not there; run it on the provider's machine"
    )))
}

#[test]
fn a_load_keeps_to_loopback() {
    let is_allowed = |peer: &str| check_loopback(&peer.parse().unwrap()).is_ok();
    assert!(["127.0.0.1:1", "[::1]:1", "localhost:1"].into_iter().all(is_allowed));
    assert!(
        !["192.0.2.1:1", "[::12]:1", "127.example:1", "localhost.example:1"]
            .into_iter()
            .any(is_allowed)
    );
}
