//! Keeps the shared ledger connected, and in step with this node's own record.

use std::sync::Arc;
use std::time::Duration;

use olbsq_client::lock::lock;
use tokio::time::{Instant, sleep_until, timeout};

use super::connection::{Connection, Fault};
use super::script::Calls;
use super::settings::Settings;
use super::{Club, Shared};
use crate::Error;
use crate::home::LedgerKey;
use crate::provider::ServedEpochs;
use crate::runtime::blocking;

const HEARTBEAT: Duration = Duration::from_secs(1);
const RECONNECT_AFTER: Duration = Duration::from_millis(250);
/// How often the settings are read, and every member's tally is exchanged and saved.
const REVIEW_EVERY: Duration = Duration::from_secs(15);
/// How long the other replicas get to restore what they know, after a server may have lost it.
const RESTORING: Duration = Duration::from_secs(2);
/// No other script runs meanwhile, so one call takes only a few milliseconds' worth.
const MEMBERS_IN_A_CALL: usize = 256;
const LAST_REVIEW_LIMIT: Duration = Duration::from_secs(5);

pub(in crate::provider::meter) struct Keeper {
    ledger: Arc<Shared>,
    epochs: ServedEpochs,
    settings: Settings,
    /// Whether the server has had a heartbeat, so that it ought to remember one.
    has_beaten: bool,
    review_at: Instant,
    save_at: Instant,
    restored_at: Instant,
}

impl Keeper {
    pub(in crate::provider::meter) async fn start(
        ledger: Arc<Shared>,
        epochs: ServedEpochs,
    ) -> Result<Self, Error> {
        let now = Instant::now();
        let mut keeper = Self {
            ledger,
            epochs,
            settings: Settings::default(),
            has_beaten: false,
            review_at: now,
            save_at: now,
            restored_at: now,
        };
        match keeper.tend().await {
            Err(fault @ Fault::Unfit(_)) => {
                return Err(Error::Invalid(fault.describe(&keeper.ledger.server)));
            }
            Err(fault) => keeper.fail(&fault),
            Ok(()) => {}
        }
        Ok(keeper)
    }

    /// Never returns.
    pub(in crate::provider::meter) async fn run(&mut self) {
        let mut epochs = self.epochs.subscribe();
        loop {
            let wait = if self.ledger.health.is_up() { HEARTBEAT } else { RECONNECT_AFTER };
            // A first epoch brings the key, and what the embedded ledger holds should follow at once.
            if timeout(wait, epochs.changed()).await.is_ok() {
                self.review_at = Instant::now();
            }
            if let Err(fault) = self.tend().await {
                self.fail(&fault);
            }
            if Instant::now() >= self.save_at {
                self.save().await;
            }
        }
    }

    /// Leaves the day's spending in the embedded ledger, in case the next start is without this one.
    pub(in crate::provider::meter) async fn finish(&mut self) {
        let connection = lock(&self.ledger.connection).clone();
        if let Some((connection, key)) = connection.zip(self.key()) {
            let calls = Calls { connection: &connection, key: &key, node: self.ledger.node };
            let _ = timeout(LAST_REVIEW_LIMIT, self.reconcile(&calls)).await;
        }
        self.save().await;
    }

    async fn tend(&mut self) -> Result<(), Fault> {
        let open = lock(&self.ledger.connection).clone();
        let is_new = open.is_none();
        let connection = match open {
            Some(connection) => connection,
            None => Arc::new(Connection::open(&self.ledger.server).await?),
        };
        let is_review_due = is_new || Instant::now() >= self.review_at;
        if is_review_due {
            self.review_at = Instant::now() + REVIEW_EVERY;
            self.take_in(Settings::of(&connection).await?);
        }
        if let Some(key) = self.key() {
            let calls = Calls { connection: &connection, key: &key, node: self.ledger.node };
            let has_lost_data = !calls.heartbeat().await? && self.has_beaten;
            self.has_beaten = true;
            if has_lost_data {
                self.distrust("has lost its data");
            }
            if is_review_due || has_lost_data {
                self.reconcile(&calls).await?;
            }
        }
        if is_new {
            sleep_until(self.restored_at).await;
            // In this order, a query that fails at once is not overruled.
            self.ledger.health.recover();
            *lock(&self.ledger.connection) = Some(connection);
        }
        Ok(())
    }

    fn take_in(&mut self, settings: Settings) {
        let former = std::mem::replace(&mut self.settings, settings.clone());
        self.ledger.health.set_durable(settings.weakness.is_none());
        if let Some(weakness) = settings.weakness.filter(|_| settings.weakness != former.weakness) {
            tracing::warn!("{} may lose charges in a crash: {weakness}", self.ledger.server);
        }
        if former.run_id.is_some() && former.run_id != settings.run_id {
            self.distrust("has restarted or been replaced");
        }
    }

    /// Addresses are forgiven, as by a restart of a node that counts for itself. Members are not.
    fn distrust(&mut self, event: &str) {
        let Shared { server, connection, health, .. } = &*self.ledger;
        if self.ledger.is_closed() {
            self.restored_at = Instant::now() + RESTORING;
            lock(connection).take();
            health
                .fail(format!("{server} {event}, so the replicas restore what members have spent"));
        } else {
            tracing::warn!("{server} {event}");
        }
    }

    fn fail(&self, fault: &Fault) {
        lock(&self.ledger.connection).take();
        self.ledger.health.fail(fault.describe(&self.ledger.server));
    }

    async fn reconcile(&self, calls: &Calls<'_>) -> Result<(), Fault> {
        let Some(Club { tallies, .. }) = &self.ledger.club else { return Ok(()) };
        let ledger = self.ledger.clone();
        let listed = blocking(move || Ok(ledger.club.as_ref().map(|club| club.members.listed())));
        for batch in listed.await.ok().flatten().unwrap_or_default().chunks(MEMBERS_IN_A_CALL) {
            let known = Vec::from_iter(batch.iter().map(|member| (*member, tallies.of(*member))));
            for (member, heard) in batch.iter().zip(calls.reconcile(&known).await?) {
                tallies.hear(*member, heard);
            }
        }
        Ok(())
    }

    /// The shared ledger has every charge, so a disk that fails here stops nothing.
    async fn save(&mut self) {
        self.save_at = Instant::now() + REVIEW_EVERY;
        let ledger = self.ledger.clone();
        let save = move || ledger.club.as_ref().map_or(Ok(()), |club| club.tallies.save());
        if let Err(error) = blocking(save).await {
            tracing::warn!("{error}; this node's own copy of the day's spending is out of date");
        }
    }

    /// `None` until the node answers for an epoch.
    fn key(&self) -> Option<LedgerKey> {
        self.epochs.own()?.answerer?.ledger_key.clone()
    }
}
