//! The ledger of a node that shares none: in memory for addresses, and on the disk for members.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use olbsq_client::lock::lock;
use olbsq_protocol::message::{Reason, Refusal};

use super::addresses::AddressQuota;
use super::disk::DiskLedger;
use super::health::{Health, Kind};
use super::members::Members;
use super::quotas::Quotas;
use super::rules::{Limit, Settlement, Step, Usage, failed, until_midnight};
use crate::clock::unix_s;
use crate::runtime::blocking;
use crate::telemetry::Telemetry;
use crate::{Error, Home, NodeConfig};

/// How often a database that has failed is opened again.
const REOPEN_EVERY: Duration = Duration::from_millis(500);

enum Accounts {
    /// Indexed by `[is_nearest][is_relayed]`. `None` sets no limit.
    ByAddress(Box<[[Option<Mutex<AddressQuota>>; 2]; 2]>),
    ByMember(Members, DiskLedger),
}

pub(crate) struct Embedded {
    accounts: Accounts,
    pub(super) health: Health,
}

impl Embedded {
    pub(super) fn new(
        home: &Home,
        config: &NodeConfig,
        telemetry: Arc<Telemetry>,
    ) -> Result<Self, Error> {
        let quota = |is_nearest, is_relayed| {
            Quotas::new(config).limit(is_nearest, is_relayed).map(AddressQuota::new).map(Mutex::new)
        };
        let (accounts, kind) = match &config.members {
            Some(file) => {
                let (members, ledger) =
                    (Members::load(file)?, DiskLedger::open(&home.ledger_path())?);
                (Accounts::ByMember(members, ledger), Kind::Disk)
            }
            None => (
                Accounts::ByAddress(Box::new(
                    [false, true]
                        .map(|nearest| [false, true].map(|relayed| quota(nearest, relayed))),
                )),
                if config.has_limits() { Kind::Memory } else { Kind::None },
            ),
        };
        Ok(Self { accounts, health: Health::new(kind, telemetry) })
    }

    pub(super) fn members(&self) -> Option<&Members> {
        match &self.accounts {
            Accounts::ByMember(members, _) => Some(members),
            Accounts::ByAddress(_) => None,
        }
    }

    /// It may wait for the disk.
    pub(in crate::provider) fn settle(&self, usage: &Usage, step: Step) -> Settlement {
        match &self.accounts {
            Accounts::ByAddress(quotas) => {
                let quota =
                    &quotas[usize::from(usage.is_nearest)][usize::from(usage.origin.is_relay())];
                quota.as_ref().map_or(Ok(None), |it| lock(it).settle(usage, step, Instant::now()))
            }
            Accounts::ByMember(members, ledger) => {
                let allowance =
                    members.allowance(usage.peer).ok_or(Refusal::new(Reason::NOT_MEMBER))?;
                let began = Instant::now();
                let settled = settle_member(ledger, usage, allowance, step, unix_s());
                if step == Step::Charge {
                    self.health.telemetry.ledger_latency.observe(began.elapsed().as_secs_f64());
                }
                settled.unwrap_or_else(|error| {
                    self.health.fail(error);
                    Err(failed(usage, step))
                })
            }
        }
    }

    /// Opens the members' database again whenever it has failed. Never returns.
    pub(super) async fn maintain(self: Arc<Self>) {
        if self.members().is_none() {
            return std::future::pending().await;
        }
        loop {
            tokio::time::sleep(REOPEN_EVERY).await;
            if !self.health.is_up() {
                let this = self.clone();
                match blocking(move || this.reopen()).await {
                    Ok(()) => self.health.recover(),
                    Err(error) => self.health.fail(error),
                }
            }
        }
    }

    fn reopen(&self) -> Result<(), Error> {
        match &self.accounts {
            Accounts::ByMember(_, ledger) => ledger.reopen(),
            Accounts::ByAddress(_) => Ok(()),
        }
    }
}

pub(super) fn settle_member(
    ledger: &DiskLedger,
    usage: &Usage,
    allowance: u64,
    step: Step,
    now_s: u64,
) -> Result<Settlement, Error> {
    let spent = match step {
        Step::Check => ledger.check(usage, allowance, now_s),
        Step::Charge => ledger.charge(usage, allowance, now_s),
    };
    Ok(match spent? {
        Some(spent) => Limit::Daily(allowance).leaving(allowance.saturating_sub(spent)),
        None => Limit::Daily(allowance).exceeded(usage, until_midnight(now_s)),
    })
}
