//! The ledger that replicas share, in Redis.
//!
//! No worker thread waits for Redis. The first call that fails closes the connection, after which queries are
//! refused at once until the [`Monitor`] has opened another.

mod connection;
mod monitor;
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
use super::rules::{HOUR, Limit, Settlement, Step, Usage, failed, unavailable, until_midnight};
use crate::home::LedgerKey;
use crate::provider::caller::busy;
use crate::rate_limiter::Rate;
use crate::telemetry::Telemetry;
use crate::{Error, Home, LedgerConfig, NodeConfig};

pub(super) use self::monitor::Monitor;

/// Past this many, queries are told `busy`.
const MAX_CALLS_AT_ONCE: usize = 256;

/// The members of a closed provider, and what each has spent.
struct MemberAccounts {
    members: Members,
    tallies: Tallies,
}

pub(crate) struct Shared {
    server: LedgerConfig,
    node: PeerId,
    accounts: Option<MemberAccounts>,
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
        let accounts = |file| -> Result<MemberAccounts, Error> {
            Ok(MemberAccounts {
                members: Members::load(file)?,
                tallies: Tallies::open(&home.ledger_path())?,
            })
        };
        Ok(Self {
            server: server.clone(),
            node: home.peer_id()?,
            accounts: config.members.as_deref().map(accounts).transpose()?,
            quotas: Quotas::new(config),
            connection: Mutex::default(),
            calls: Semaphore::new(MAX_CALLS_AT_ONCE),
            health: Health::new(Kind::Redis, telemetry),
        })
    }

    pub(in crate::provider) fn is_closed(&self) -> bool {
        self.accounts.is_some()
    }

    pub(super) fn members(&self) -> Option<&Members> {
        self.accounts.as_ref().map(|accounts| &accounts.members)
    }

    /// The limit that applies to the query. At a closed provider this may read the members file, and so
    /// block.
    pub(in crate::provider) fn limit(&self, usage: &Usage) -> Result<Option<Limit>, Refusal> {
        let Some(MemberAccounts { members, .. }) = &self.accounts else {
            return Ok(self
                .quotas
                .limit(usage.is_nearest, usage.origin.is_relay())
                .map(Limit::Hourly));
        };
        let allowance = members.allowance(usage.peer).ok_or(Refusal::new(Reason::NOT_MEMBER))?;
        Ok(Some(Limit::Daily(allowance)))
    }

    pub(in crate::provider) async fn settle(
        &self,
        key: &LedgerKey,
        usage: &Usage,
        limit: Limit,
        step: Step,
    ) -> Settlement {
        let connection = lock(&self.connection).clone().ok_or_else(unavailable)?;
        // When too many calls are under way, a check is refused at once. A charge waits, ahead of any new
        // check, because its answer has already been computed.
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
            Limit::Hourly(cells) => settle_address(&calls, usage, cells, step).await,
            Limit::Daily(cells) => self.settle_member(&calls, usage, cells, step).await,
        };
        if step == Step::Charge {
            self.health.telemetry.ledger_latency.observe(began.elapsed().as_secs_f64());
        }
        settled.unwrap_or_else(|fault| {
            // Close the connection only if it is the one that this call used. A late failure on a former
            // connection says nothing of the present one.
            let mut open = lock(&self.connection);
            if open.take_if(|open| Arc::ptr_eq(open, &connection)).is_some() {
                self.health.fail(fault.describe(&self.server));
            }
            Err(if matches!(fault, Fault::Away(_)) { failed(usage, step) } else { unavailable() })
        })
    }

    async fn settle_member(
        &self,
        calls: &Calls<'_>,
        usage: &Usage,
        allowance: u64,
        step: Step,
    ) -> Result<Settlement, Fault> {
        let tallies = self.accounts.as_ref().map(|accounts| &accounts.tallies);
        let known = tallies.map(|tallies| tallies.of(usage.peer)).unwrap_or_default();
        let (is_granted, now_s, tally) = calls.member(usage, step, allowance, known).await?;
        tallies.inspect(|tallies| tallies.hear(usage.peer, tally));
        Ok(match is_granted {
            true => Limit::Daily(allowance).leaving(allowance.saturating_sub(tally.total)),
            false => Limit::Daily(allowance).exceeded(usage, until_midnight(now_s)),
        })
    }
}

async fn settle_address(
    calls: &Calls<'_>,
    usage: &Usage,
    cells_per_hour: u64,
    step: Step,
) -> Result<Settlement, Fault> {
    let (limit, rate) = (Limit::Hourly(cells_per_hour), Rate::new(cells_per_hour, HOUR));
    if usage.cells > cells_per_hour {
        return Ok(limit.exceeded(usage, HOUR));
    }
    Ok(match calls.address(usage, step, rate.drain_time(usage.cells)).await? {
        (true, backlog) => limit.leaving(rate.room(backlog)),
        (false, backlog) => limit.exceeded(usage, rate.wait(backlog, usage.cells)),
    })
}
