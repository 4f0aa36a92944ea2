//! The ledger that replicas share, in Redis.
//!
//! No worker waits for it. The first call that fails closes the connection, after which queries are
//! refused at once until the [`Keeper`] has opened another.

mod connection;
mod keeper;
mod script;
mod settings;
mod tallies;

use std::sync::{Arc, Mutex};
use std::time::Instant;

use libp2p::PeerId;
use olbsq_client::lock::lock;
use olbsq_protocol::message::{Reason, Refusal};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use self::connection::{CALL_TIMEOUT, Connection, Fault};
use self::script::Calls;
use self::tallies::Tallies;
use super::health::{Health, Kind};
use super::members::Members;
use super::quotas::Quotas;
use super::rules::{Bill, HOUR, Limit, Settlement, Step, failed, unavailable, until_midnight};
use crate::home::LedgerKey;
use crate::provider::caller::busy;
use crate::rate_limiter::Rate;
use crate::telemetry::Telemetry;
use crate::{Error, Home, LedgerConfig, NodeConfig};

pub(super) use self::keeper::Keeper;

/// Past this many, queries are told `busy`.
const MAX_CALLS_AT_ONCE: usize = 256;

/// What only a closed provider has.
struct Club {
    members: Members,
    tallies: Tallies,
}

pub(crate) struct Shared {
    server: LedgerConfig,
    node: PeerId,
    club: Option<Club>,
    quotas: Quotas,
    connection: Mutex<Option<Arc<Connection>>>,
    calls: Semaphore,
    pub(super) health: Health,
}

impl Shared {
    pub(super) fn new(
        server: &LedgerConfig,
        home: &Home,
        config: &NodeConfig,
        telemetry: Arc<Telemetry>,
    ) -> Result<Self, Error> {
        let club = |file| -> Result<Club, Error> {
            Ok(Club { members: Members::load(file)?, tallies: Tallies::open(&home.ledger_path())? })
        };
        Ok(Self {
            server: server.clone(),
            node: home.peer_id()?,
            club: config.members.as_deref().map(club).transpose()?,
            quotas: Quotas::new(config),
            connection: Mutex::default(),
            calls: Semaphore::new(MAX_CALLS_AT_ONCE),
            health: Health::new(Kind::Redis, telemetry),
        })
    }

    pub(in crate::provider) fn is_closed(&self) -> bool {
        self.club.is_some()
    }

    pub(super) fn members(&self) -> Option<&Members> {
        self.club.as_ref().map(|club| &club.members)
    }

    /// A closed provider may read its members file for this.
    pub(in crate::provider) fn limit(&self, bill: &Bill) -> Result<Option<Limit>, Refusal> {
        let Some(Club { members, .. }) = &self.club else {
            return Ok(self
                .quotas
                .limit(bill.is_nearest, bill.origin.is_relay())
                .map(Limit::Hourly));
        };
        let allowance = members.allowance(bill.peer).ok_or(Refusal::new(Reason::NOT_MEMBER))?;
        Ok(Some(Limit::Daily(allowance)))
    }

    pub(in crate::provider) async fn settle(
        &self,
        key: &LedgerKey,
        bill: &Bill,
        limit: Limit,
        step: Step,
    ) -> Settlement {
        let connection = lock(&self.connection).clone().ok_or_else(unavailable)?;
        // The work is done by the time of a charge, so that waits, and goes before any new check.
        let permit = match step {
            Step::Check => self.calls.try_acquire().ok(),
            Step::Charge => {
                timeout(CALL_TIMEOUT, self.calls.acquire()).await.ok().and_then(Result::ok)
            }
        };
        let _call = permit.ok_or_else(|| busy().refusal)?;
        let (calls, began) =
            (Calls { connection: &connection, key, node: self.node }, Instant::now());
        let settled = match limit {
            Limit::Hourly(cells) => settle_address(&calls, bill, cells, step).await,
            Limit::Daily(cells) => self.settle_member(&calls, bill, cells, step).await,
        };
        if step == Step::Charge {
            self.health.telemetry.ledger_latency.observe(began.elapsed().as_secs_f64());
        }
        settled.unwrap_or_else(|fault| {
            // A call that lingers on a former connection says nothing of the present one.
            let mut open = lock(&self.connection);
            if open.take_if(|open| Arc::ptr_eq(open, &connection)).is_some() {
                self.health.fail(fault.describe(&self.server));
            }
            Err(if matches!(fault, Fault::Away(_)) { failed(bill, step) } else { unavailable() })
        })
    }

    async fn settle_member(
        &self,
        calls: &Calls<'_>,
        bill: &Bill,
        allowance: u64,
        step: Step,
    ) -> Result<Settlement, Fault> {
        let tallies = self.club.as_ref().map(|club| &club.tallies);
        let known = tallies.map(|tallies| tallies.of(bill.peer)).unwrap_or_default();
        let (is_granted, now_s, tally) = calls.member(bill, step, allowance, known).await?;
        tallies.inspect(|tallies| tallies.hear(bill.peer, tally));
        Ok(match is_granted {
            true => Limit::Daily(allowance).leaving(allowance.saturating_sub(tally.total)),
            false => Limit::Daily(allowance).exceeded(bill, until_midnight(now_s)),
        })
    }
}

async fn settle_address(
    calls: &Calls<'_>,
    bill: &Bill,
    cells_per_hour: u64,
    step: Step,
) -> Result<Settlement, Fault> {
    let (limit, rate) = (Limit::Hourly(cells_per_hour), Rate::new(cells_per_hour, HOUR));
    if bill.cells > cells_per_hour {
        return Ok(limit.exceeded(bill, HOUR));
    }
    Ok(match calls.address(bill, step, rate.drain_time(bill.cells)).await? {
        (true, backlog) => limit.leaving(rate.room(backlog)),
        (false, backlog) => limit.exceeded(bill, rate.wait(backlog, bill.cells)),
    })
}
